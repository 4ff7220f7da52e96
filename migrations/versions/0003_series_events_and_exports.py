"""Series, bucket events, the states of exports, and smaller indexes that free text finds more by."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ORDERED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    _add_exports()
    _add_series()
    _add_events()
    _empty_indexes()
    if op.get_bind().dialect.name == "postgresql":
        op.execute("CREATE SEQUENCE item_keys")
        op.execute("SELECT setval('item_keys', max(key)) FROM items")


def _add_series() -> None:
    op.add_column("items", sa.Column("profile", sa.BigInteger, nullable=False, server_default="0"))
    op.create_table(
        "series_times",
        *(sa.Column(name, sa.BigInteger, primary_key=True) for name in ("series", "first", "last", "item")),
        sa.Column("standing", sa.Integer, nullable=False),
        sa.Column("leap", sa.BigInteger),
        sa.Column("repeats", sa.Boolean, nullable=False),
        sqlite_with_rowid=False,
    )
    for name, key, condition in (
        ("series_times_by_leap", "leap", "leap IS NOT NULL"),
        ("series_times_not_final", "first", "standing > 0"),
    ):
        where = sa.text(condition)
        op.create_index(name, "series_times", ["series", key], sqlite_where=where, postgresql_where=where)


def _add_events() -> None:
    op.drop_index("items_by_source")
    op.create_index("items_by_source", "items", ["source", "path"])
    op.drop_index("datasets_by_source")
    where = sa.text("state <> 'described'")
    op.create_index(
        "datasets_undescribed", "datasets", ["source", "path"], sqlite_where=where, postgresql_where=where
    )
    op.create_table(
        "hints",
        sa.Column("source", ORDERED_TEXT, primary_key=True),
        sa.Column("path", ORDERED_TEXT, primary_key=True),
        sa.Column("received", sa.BigInteger),
        sa.Column("due", sa.BigInteger, nullable=False),
        sa.Column("leased_until", sa.BigInteger, nullable=False),
        sa.Column("insists", sa.Boolean, nullable=False),
        sa.Column("tries", sa.Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("hints_by_due", "hints", ["source", "due"])
    op.create_table(
        "recent_checks",
        sa.Column("source", ORDERED_TEXT, primary_key=True),
        sa.Column("path", ORDERED_TEXT, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "event_counts",
        sa.Column("source", ORDERED_TEXT, primary_key=True),
        sa.Column("name", ORDERED_TEXT, primary_key=True),
        sa.Column("item_count", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )


def _empty_indexes() -> None:
    """The row in `reindexing` has the harvester fill them again from the items, a batch at a time."""
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    for table in ("item_values", "item_words", "property_counts", "value_counts", "variable_counts"):
        op.execute(f"DELETE FROM {table}" if is_sqlite else f"TRUNCATE {table}")
    if is_sqlite:
        op.execute("INSERT INTO item_word_index (item_word_index) VALUES ('delete-all')")
    else:
        op.drop_index("item_words_by_word")
        vector = sa.text("array_to_tsvector(string_to_array(btrim(words), ' '))")
        op.create_index("item_words_by_word", "item_words", [vector], postgresql_using="gin")
        op.execute("ALTER TABLE item_documents ALTER COLUMN document SET STORAGE MAIN")
    op.create_table("reindexing", sa.Column("after", sa.BigInteger, primary_key=True, autoincrement=False))
    op.execute("INSERT INTO reindexing SELECT 0 WHERE EXISTS (SELECT 1 FROM items)")


def _add_exports() -> None:
    op.add_column("crawls", sa.Column("passed_over", sa.JSON))
    op.create_table(
        "exports",
        sa.Column("key", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("dest", sa.Text, nullable=False),
        sa.Column("format", sa.Text, nullable=False),
        sa.Column("configured", sa.Boolean, nullable=False),
        sa.Column("version", sa.Text),
        sa.Column("written", sa.BigInteger),
        sa.Column("error", sa.Text),
        sa.Column("failures", sa.BigInteger, nullable=False),
        sa.Column("leased_to", sa.Text),
        sa.Column("lease_expires", sa.BigInteger),
    )
    op.create_table(
        "pushed",
        sa.Column("export", sa.BigInteger, primary_key=True),
        sa.Column("collection", ORDERED_TEXT, primary_key=True),
        sa.Column("item", ORDERED_TEXT, primary_key=True),
        sa.Column("version", sa.Text),
        sa.Column("is_ours", sa.Boolean, nullable=False),
        sa.Column("refusal", sa.Text),
        sqlite_with_rowid=False,
    )
    refused = sa.text("refusal IS NOT NULL")
    op.create_index(
        "pushed_refusals",
        "pushed",
        ["export", "collection", "item"],
        sqlite_where=refused,
        postgresql_where=refused,
    )
