"""What crawls passed over, the state of each export, and what was pushed to other STAC APIs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ORDERED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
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
