"""The declared schema of items and collections. The migrations must give exactly this.

`items` is narrow, so that a search reads little; what is bulky sits in tables beside it under the same key.
Times in these tables are plain numbers (see `instants`), and property values are encoded (see `values`).
"""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Dialect,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Sequence,
    Table,
    Text,
    TypeDecorator,
    column,
    event,
    table,
    text,
)
from sqlalchemy.types import UserDefinedType

from harvester.catalog import instants
from harvester.catalog.packing import unpacked

metadata = MetaData()


class Instant(TypeDecorator[datetime]):
    """An aware datetime, stored as microseconds since 1970 and read back in UTC."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else instants.from_datetime(value)

    def process_result_value(self, value: int | None, dialect: Dialect) -> datetime | None:
        return None if value is None else instants.to_datetime(value)


class Document(TypeDecorator[str]):
    """An item's JSON. SQLite holds it packed, and PostgreSQL compresses it itself."""

    impl = Text
    cache_ok = True

    def process_result_value(self, value: str | bytes | None, dialect: Dialect) -> str | None:
        return None if value is None else unpacked(value)


class PostgisGeometry(UserDefinedType[bytes]):
    cache_ok = True

    def get_col_spec(self, **options: Any) -> str:
        return "geometry(Geometry, 4326)"


# Ordered by code point on both databases, whatever the server's locale.
OrderedText = Text().with_variant(Text(collation="C"), "postgresql")
# Only a key declared as INTEGER is SQLite's row id.
Key = BigInteger().with_variant(Integer(), "sqlite")
Shape = LargeBinary().with_variant(PostgisGeometry(), "postgresql")

_BOX = ("west", "south", "east", "north")

items = Table(
    "items",
    metadata,
    Column("key", BigInteger, primary_key=True, autoincrement=False),
    Column("id", OrderedText, nullable=False),
    Column("collection", OrderedText, nullable=False),
    Column("source", OrderedText),
    Column("path", OrderedText),
    Column("starts", BigInteger, nullable=False),
    Column("ends", BigInteger, nullable=False),
    Column("created", BigInteger, nullable=False),
    Column("updated", BigInteger, nullable=False),
    *(Column(edge, Double) for edge in _BOX),  # west > east across the antimeridian; null with no geometry
    Column("fills_box", Boolean, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("profile", BigInteger, nullable=False, server_default="0"),  # equal where all facets are
    Index("items_by_id", "id", unique=True),
    Index("items_by_source", "source", "path"),
    # The box rides along, so that a walk in time order tests most items without leaving the index.
    Index("items_by_start", "starts", "ends", "key", *_BOX, "fills_box", "collection"),
    Index("items_by_collection", "collection", "starts", "ends", "key", *_BOX, "fills_box"),
    Index("items_by_end", "ends", "starts", "key"),
    Index("items_by_collection_and_end", "collection", "ends", "starts", "key"),
    Index("items_by_created", "created", "starts", "ends", "key"),
    Index("items_by_updated", "updated", "starts", "ends", "key"),
    sqlite_with_rowid=False,  # SQLite cannot seek by a row value that ends in a row id
)

item_keys = Sequence("item_keys", metadata=metadata)  # on PostgreSQL, where crawls write side by side

item_documents = Table(
    "item_documents",
    metadata,
    Column("item", Key, primary_key=True, autoincrement=False),
    Column("document", Document, nullable=False),
)

# Both databases index a box in longitude, latitude and time. A tree splits best when time has about the scale
# of degrees; and an item without a location is put off the map, where it is still found by its time.
TIME_UNIT = 30.0 * instants.DAY
NOWHERE = 1000.0
EXTENT = "ST_MakeLine({}, {})".format(
    *(
        f"ST_MakePoint(coalesce(ST_X{side}(shape), {NOWHERE}), coalesce(ST_Y{side}(shape), {NOWHERE}), "
        f"{time} / CAST({TIME_UNIT} AS float8))"
        for side, time in (("Min", "starts"), ("Max", "ends"))
    )
)

item_footprints = Table(
    "item_footprints",
    metadata,
    Column("item", Key, primary_key=True, autoincrement=False),
    Column("starts", BigInteger, nullable=False),
    Column("ends", BigInteger, nullable=False),
    Column("shape", Shape),
    Index(
        "item_footprints_by_extent", text(f"{EXTENT} gist_geometry_ops_nd"), postgresql_using="gist"
    ).ddl_if(dialect="postgresql"),
)

WORD_VECTOR = "array_to_tsvector(string_to_array(btrim(words), ' '))"
item_words = Table(
    "item_words",
    metadata,
    Column("item", Key, primary_key=True, autoincrement=False),
    Column("words", OrderedText, nullable=False),
    Index("item_words_by_word", text(WORD_VECTOR), postgresql_using="gin").ddl_if(dialect="postgresql"),
)

# One row for each property that is indexed (see `properties`), and one for each member of a list.
item_values = Table(
    "item_values",
    metadata,
    Column("item", BigInteger, primary_key=True),
    Column("field", BigInteger, primary_key=True),
    Column("starts", BigInteger, nullable=False),
    Column("ends", BigInteger, nullable=False),
    Column("place", Integer, primary_key=True),
    Column("value", OrderedText, nullable=False),
    Column("rest", OrderedText, nullable=False),  # what a long text has beyond the indexed part
    # The items with one value are listed in the default order, so a page of them needs no sorting.
    Index("item_values_by_value", "field", "value", "starts", "ends", "item"),
    sqlite_with_rowid=False,
)

# The items of each series in the order of their times: see `series_chains`.
series_times = Table(
    "series_times",
    metadata,
    *(Column(name, BigInteger, primary_key=True) for name in ("series", "first", "last", "item")),
    Column("standing", Integer, nullable=False),
    Column("leap", BigInteger),  # from the last time of the item before
    Column("repeats", Boolean, nullable=False),
    *(
        Index(name, "series", key, sqlite_where=text(where), postgresql_where=text(where))
        for name, key, where in (
            ("series_times_by_leap", "leap", "leap IS NOT NULL"),
            ("series_times_not_final", "first", "standing > 0"),
        )
    ),
    sqlite_with_rowid=False,
)

# Holds a row while a migration has items left to index: see `reindexing`.
reindexing = Table("reindexing", metadata, Column("after", BigInteger, primary_key=True, autoincrement=False))

# What sortable fields held before their latest changes, so that paging can keep a changed item in its place.
former_values = Table(
    "former_values",
    metadata,
    Column("field", BigInteger, primary_key=True),
    Column("revision", BigInteger, primary_key=True),
    Column("item", BigInteger, nullable=False),
    Column("value", Text, nullable=False),  # JSON
    sqlite_with_rowid=False,
)

collections = Table(
    "collections",
    metadata,
    Column("id", OrderedText, primary_key=True),
    Column("item_count", BigInteger, nullable=False),
    Column("stale", Boolean, nullable=False),  # whether its items changed since the columns below were made
    Column("starts", BigInteger),
    Column("ends", BigInteger),
    *(Column(edge, Double) for edge in _BOX),
    Column("words", OrderedText),
    Column("queryables", Text),
    Column("document", Text),
)

# Apart from `collections`, since settings may come before a collection's first item and outlive its last.
collection_settings = Table(
    "collection_settings",
    metadata,
    Column("collection", OrderedText, primary_key=True),
    Column("fields", Text, nullable=False),
)

# Counts, changed with the items, from which a collection is summed up without reading any item.
property_counts = Table(
    "property_counts",
    metadata,
    Column("field", BigInteger, primary_key=True),
    Column("collection", OrderedText, primary_key=True),
    Column("kind", OrderedText, primary_key=True),
    Column("name", Text, nullable=False),
    Column("item_count", BigInteger, nullable=False),
    Index("property_counts_by_collection", "collection"),
    sqlite_with_rowid=False,
)

value_counts = Table(
    "value_counts",
    metadata,
    Column("field", BigInteger, primary_key=True),
    Column("collection", OrderedText, primary_key=True),
    Column("value", OrderedText, primary_key=True),
    Column("item_count", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

variable_counts = Table(
    "variable_counts",
    metadata,
    Column("collection", OrderedText, primary_key=True),
    Column("digest", BigInteger, primary_key=True),
    Column("definition", Text, nullable=False),
    Column("item_count", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# SQLite keeps its spatial and word indexes in virtual tables.
item_boxes = table("item_boxes", *map(column, ("id", "west", "east", "south", "north", "starts", "ends")))
item_word_index = table("item_word_index", *map(column, ("item_word_index", "rowid", "words")))


@event.listens_for(metadata, "after_create")
def _create_virtual_tables(target: MetaData, connection: Connection, **options: Any) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(
            "CREATE VIRTUAL TABLE item_boxes USING rtree(id, west, east, south, north, starts, ends)"
        )
        connection.exec_driver_sql(
            "CREATE VIRTUAL TABLE item_word_index USING "
            "fts5(words, content='', tokenize='ascii', detail='none', columnsize=0)"
        )
