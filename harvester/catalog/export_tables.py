"""The declared schema of exports: the state of each, and what was pushed to other STAC APIs."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Table, Text, text

from harvester.catalog.tables import Instant, OrderedText, metadata

exports = Table(
    "exports",
    metadata,
    Column("key", BigInteger, primary_key=True, autoincrement=False),  # a hash of destination and format
    Column("dest", Text, nullable=False),  # without credentials
    Column("format", Text, nullable=False),
    Column("configured", Boolean, nullable=False),
    Column("version", Text),  # of the catalog that the destination holds; null while that is in doubt
    Column("written", Instant),
    Column("error", Text),  # of the last try
    Column("failures", BigInteger, nullable=False),  # over all tries, for metrics
    Column("leased_to", Text),
    Column("lease_expires", Instant),
)

pushed = Table(
    "pushed",
    metadata,
    Column("export", BigInteger, primary_key=True),
    Column("collection", OrderedText, primary_key=True),
    Column("item", OrderedText, primary_key=True),  # empty for the collection itself
    Column("version", Text),  # that the server took or refused; null until it has answered
    Column("is_ours", Boolean, nullable=False),  # whether the export may remove it
    Column("refusal", Text),
    Index(
        "pushed_refusals",
        "export",
        "collection",
        "item",
        sqlite_where=text("refusal IS NOT NULL"),
        postgresql_where=text("refusal IS NOT NULL"),
    ),
    sqlite_with_rowid=False,
)
