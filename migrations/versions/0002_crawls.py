"""Sources, their crawls, and each dataset's fingerprint and problems."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ORDERED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def key(name: str, type: Any = ORDERED_TEXT) -> sa.Column[Any]:
    return sa.Column(name, type, primary_key=True, autoincrement=False)


def required(name: str, type: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, type, nullable=False)


def upgrade() -> None:
    op.create_table(
        "sources",
        key("id"),
        required("url"),
        sa.Column("endpoint", sa.Text),
        required("settings", sa.JSON),
        sa.Column("schedule", sa.Text),
        sa.Column("next_crawl", sa.BigInteger),
        sa.Column("last_full", sa.BigInteger),
        sa.Column("last_good", sa.BigInteger),
        required("totals", sa.JSON),
        sa.Column("claimed_by", sa.Text),
        sa.Column("claim_expires", sa.BigInteger),
    )
    op.create_table(
        "crawls",
        key("source"),
        key("number", sa.BigInteger),
        required("state"),
        required("started", sa.BigInteger),
        sa.Column("finished", sa.BigInteger),
        required("is_full", sa.Boolean),
        required("part"),
        required("settings_digest"),
        required("counts", sa.JSON),
        required("errors", sa.JSON),
    )
    op.create_table(
        "datasets",
        key("id"),
        required("source", ORDERED_TEXT),
        required("path", ORDERED_TEXT),
        required("state", ORDERED_TEXT),
        required("version"),
        required("recipe"),
        required("watched", sa.JSON),
        required("half_written", sa.Boolean),
        required("stale_copy", sa.Boolean),
        required("failures", sa.Integer),
        sa.Column("retry_at", sa.BigInteger),
        sqlite_with_rowid=False,
    )
    op.create_index("datasets_by_source", "datasets", ["source", "id"])
    op.create_table(
        "problems",
        key("dataset"),
        key("kind"),
        key("code"),
        required("source", ORDERED_TEXT),
        required("message"),
        sqlite_with_rowid=False,
    )
    op.create_index("problems_by_code", "problems", ["kind", "code", "source", "dataset"])
