"""The declared schema of sources, their crawls, and what is known about each dataset."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Index, Integer, Table, Text, text

from harvester.catalog.tables import Instant, OrderedText, metadata

sources = Table(
    "sources",
    metadata,
    Column("id", OrderedText, primary_key=True),
    Column("url", Text, nullable=False),
    Column("endpoint", Text),
    Column("settings", JSON, nullable=False),  # without credentials
    Column("schedule", Text),
    Column("next_crawl", Instant),
    Column("last_full", Instant),  # or the first crawl, until there has been a full one
    Column("last_good", Instant),
    Column("totals", JSON, nullable=False),  # over all its crawls, for metrics
    Column("claimed_by", Text),
    Column("claim_expires", Instant),
)

crawls = Table(
    "crawls",
    metadata,
    Column("source", OrderedText, primary_key=True),
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("state", Text, nullable=False),  # running, complete, incomplete or interrupted
    Column("started", Instant, nullable=False),
    Column("finished", Instant),
    Column("is_full", Boolean, nullable=False),
    Column("part", Text, nullable=False),  # the path under the source, or empty for all of it
    Column("settings_digest", Text, nullable=False),
    Column("counts", JSON, nullable=False),
    Column("errors", JSON, nullable=False),
    Column("passed_over", JSON),  # how many files of each suffix
)

UNDESCRIBED = text("state <> 'described'")
datasets = Table(
    "datasets",
    metadata,
    Column("id", OrderedText, primary_key=True),  # its item's
    Column("source", OrderedText, nullable=False),
    Column("path", OrderedText, nullable=False),
    Column("state", OrderedText, nullable=False),  # described, failed or ignored
    Column("version", Text, nullable=False),
    Column("recipe", Text, nullable=False),
    Column("watched", JSON, nullable=False),
    Column("half_written", Boolean, nullable=False),  # of the item that it has
    Column("stale_copy", Boolean, nullable=False),  # whether its consolidated metadata was found stale
    Column("failures", Integer, nullable=False),
    Column("retry_at", Instant),  # of a failure, its next try; else the end of a close watch
    Index("datasets_undescribed", "source", "path", sqlite_where=UNDESCRIBED, postgresql_where=UNDESCRIBED),
    sqlite_with_rowid=False,
)

problems = Table(
    "problems",
    metadata,
    Column("dataset", OrderedText, primary_key=True),
    Column("kind", OrderedText, primary_key=True),  # failure or note
    Column("code", OrderedText, primary_key=True),
    Column("source", OrderedText, nullable=False),
    Column("message", Text, nullable=False),
    Index("problems_by_code", "kind", "code", "source", "dataset"),
    sqlite_with_rowid=False,
)

# The paths that events have named, and that are yet to be checked. Times are in microseconds.
hints = Table(
    "hints",
    metadata,
    Column("source", OrderedText, primary_key=True),
    Column("path", OrderedText, primary_key=True),  # empty for all of the source
    Column("received", BigInteger),  # the first event that no check has begun on; null if there is none
    Column("due", BigInteger, nullable=False),
    Column("leased_until", BigInteger, nullable=False),
    Column("insists", Boolean, nullable=False),  # whether to describe it though its version is the same
    Column("tries", Integer, nullable=False),
    Index("hints_by_due", "source", "due"),
    sqlite_with_rowid=False,
)

# What events had checked while a crawl was running, whose own listing may be older.
recent_checks = Table(
    "recent_checks",
    metadata,
    Column("source", OrderedText, primary_key=True),
    Column("path", OrderedText, primary_key=True),
    sqlite_with_rowid=False,
)

event_counts = Table(
    "event_counts",
    metadata,
    Column("source", OrderedText, primary_key=True),  # empty for events that belong to none
    Column("name", OrderedText, primary_key=True),
    Column("item_count", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)
