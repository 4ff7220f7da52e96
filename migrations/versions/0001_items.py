"""Items, collections, and what indexes and tallies them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


class Geometry(sa.types.UserDefinedType[bytes]):
    cache_ok = True

    def get_col_spec(self, **options: Any) -> str:
        return "geometry(Geometry, 4326)"


ORDERED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
BOX = ("west", "south", "east", "north")


def key(name: str, type: Any = sa.BigInteger) -> sa.Column[Any]:
    return sa.Column(name, type, primary_key=True, autoincrement=False)


def required(name: str, type: Any = sa.BigInteger) -> sa.Column[Any]:
    return sa.Column(name, type, nullable=False)


def upgrade() -> None:
    on_postgresql = op.get_bind().dialect.name == "postgresql"
    if on_postgresql:
        op.execute("CREATE EXTENSION IF NOT EXISTS postgis")
    create_items()
    create_collections()
    if on_postgresql:
        index_on_postgresql()
    else:
        index_on_sqlite()


def create_items() -> None:
    op.create_table(
        "items",
        key("key"),
        required("id", ORDERED_TEXT),
        required("collection", ORDERED_TEXT),
        sa.Column("source", ORDERED_TEXT),
        sa.Column("path", ORDERED_TEXT),
        *map(required, ("starts", "ends", "created", "updated")),
        *(sa.Column(edge, sa.Double) for edge in BOX),
        required("fills_box", sa.Boolean),
        required("digest", sa.LargeBinary),
        sqlite_with_rowid=False,
    )
    op.create_index("items_by_id", "items", ["id"], unique=True)
    op.create_index("items_by_source", "items", ["source"])
    op.create_index("items_by_start", "items", ["starts", "ends", "key", *BOX, "fills_box", "collection"])
    op.create_index(
        "items_by_collection", "items", ["collection", "starts", "ends", "key", *BOX, "fills_box"]
    )
    op.create_index("items_by_end", "items", ["ends", "starts", "key"])
    op.create_index("items_by_collection_and_end", "items", ["collection", "ends", "starts", "key"])
    op.create_index("items_by_created", "items", ["created", "starts", "ends", "key"])
    op.create_index("items_by_updated", "items", ["updated", "starts", "ends", "key"])

    row_id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table("item_documents", key("item", row_id), required("document", sa.Text))
    op.create_table("item_words", key("item", row_id), required("words", ORDERED_TEXT))
    op.create_table(
        "item_footprints",
        key("item", row_id),
        required("starts"),
        required("ends"),
        sa.Column("shape", sa.LargeBinary().with_variant(Geometry(), "postgresql")),
    )
    op.create_table(
        "item_values",
        key("item"),
        key("field"),
        required("starts"),
        required("ends"),
        key("place", sa.Integer),
        required("value", ORDERED_TEXT),
        required("rest", ORDERED_TEXT),
        sqlite_with_rowid=False,
    )
    op.create_index("item_values_by_value", "item_values", ["field", "value", "starts", "ends", "item"])
    op.create_table(
        "former_values",
        key("field"),
        key("revision"),
        required("item"),
        required("value", sa.Text),
        sqlite_with_rowid=False,
    )


def create_collections() -> None:
    op.create_table(
        "collections",
        key("id", ORDERED_TEXT),
        required("item_count"),
        required("stale", sa.Boolean),
        sa.Column("starts", sa.BigInteger),
        sa.Column("ends", sa.BigInteger),
        *(sa.Column(edge, sa.Double) for edge in BOX),
        sa.Column("words", ORDERED_TEXT),
        sa.Column("queryables", sa.Text),
        sa.Column("document", sa.Text),
    )
    op.create_table("collection_settings", key("collection", ORDERED_TEXT), required("fields", sa.Text))
    op.create_table(
        "property_counts",
        key("field"),
        key("collection", ORDERED_TEXT),
        key("kind", ORDERED_TEXT),
        required("name", sa.Text),
        required("item_count"),
        sqlite_with_rowid=False,
    )
    op.create_index("property_counts_by_collection", "property_counts", ["collection"])
    op.create_table(
        "value_counts",
        key("field"),
        key("collection", ORDERED_TEXT),
        key("value", ORDERED_TEXT),
        required("item_count"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "variable_counts",
        key("collection", ORDERED_TEXT),
        key("digest"),
        required("definition", sa.Text),
        required("item_count"),
        sqlite_with_rowid=False,
    )


def index_on_sqlite() -> None:
    op.execute("CREATE VIRTUAL TABLE item_boxes USING rtree(id, west, east, south, north, starts, ends)")
    op.execute(
        "CREATE VIRTUAL TABLE item_word_index USING "
        "fts5(words, content='', tokenize='ascii', detail='none', columnsize=0)"
    )


def index_on_postgresql() -> None:
    low, high = (
        f"ST_MakePoint(coalesce(ST_X{side}(shape), 1000.0), coalesce(ST_Y{side}(shape), 1000.0), "
        f"{time} / CAST(2592000000000.0 AS float8))"
        for side, time in (("Min", "starts"), ("Max", "ends"))
    )
    op.execute(
        "CREATE INDEX item_footprints_by_extent ON item_footprints "
        f"USING gist (ST_MakeLine({low}, {high}) gist_geometry_ops_nd)"
    )
    op.execute("CREATE INDEX item_words_by_word ON item_words USING gin (string_to_array(words, ' '))")
    # Much faster than the default compression, where the server was built with it.
    has_lz4 = "SELECT 'lz4' = ANY(enumvals) FROM pg_settings WHERE name = 'default_toast_compression'"
    if op.get_bind().scalar(sa.text(has_lz4)):
        op.execute("ALTER TABLE item_documents ALTER document SET COMPRESSION lz4")
