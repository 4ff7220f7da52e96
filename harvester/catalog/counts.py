"""Keeps each collection's counts of properties, values, variables and edges in step with its items."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection, Table, bindparam, delete

from harvester.catalog import instants, tables
from harvester.catalog.backends import backend_of
from harvester.catalog.facts import FACT
from harvester.catalog.records import Record
from harvester.catalog.values import INDEXED_LENGTH, encode, field_of, short_hash

WEST, SOUTH, EAST, NORTH, FIRST_DEGREE, LAST_DEGREE = (
    field_of(name, "extent") for name in ("west", "south", "east", "north", "first degree", "last degree")
)

# In microseconds, rounded up to a power of two so that there are few; the value is just its digits.
DURATION = field_of("duration", "extent")


FIRST_YEAR, LAST_YEAR = field_of("first year", "extent"), field_of("last year", "extent")


class _Counts:
    """The counts of some items of one collection."""

    def __init__(self) -> None:
        self.items = 0
        self.kinds: Counter[tuple[str, str]] = Counter()
        self.values: Counter[tuple[int, str]] = Counter()
        self.variables: Counter[bytes] = Counter()

    def add(self, record: Record) -> None:
        self.items += 1
        self.kinds.update(record.kinds)
        self.variables.update(record.variables)
        self.values.update({(field, value[:INDEXED_LENGTH]) for field, _, value in record.counted})
        self.values.update((FACT, digest) for digest in record.facts)
        self.values.update(_edges(record))

    def subtract(self, other: "_Counts") -> None:
        self.items -= other.items
        self.kinds.subtract(other.kinds)
        self.values.subtract(other.values)
        self.variables.subtract(other.variables)


def update_counts(
    connection: Connection, *, added: Iterable[Record], removed: Iterable[Record]
) -> dict[str, int]:
    """Count items in and out. Returns the change in the size of each collection that was touched."""
    changes = _by_collection(added)
    for collection, counted in _by_collection(removed).items():
        changes[collection].subtract(counted)
    kinds: list[tuple[Any, ...]] = []
    values: list[tuple[Any, ...]] = []
    variables: list[tuple[Any, ...]] = []
    for collection, counted in changes.items():
        kinds += [(field_of(name), collection, kind, name, n) for (name, kind), n in counted.kinds.items()]
        values += [(field, collection, value, n) for (field, value), n in counted.values.items()]
        variables += [
            (collection, short_hash(json), json.decode(), n) for json, n in counted.variables.items()
        ]
    _apply(connection, tables.property_counts, kinds)
    _apply(connection, tables.value_counts, values)
    _apply(connection, tables.variable_counts, variables)
    return {collection: counted.items for collection, counted in changes.items()}


def _by_collection(records: Iterable[Record]) -> defaultdict[str, _Counts]:
    by_collection: defaultdict[str, _Counts] = defaultdict(_Counts)
    for record in records:
        by_collection[record.collection].add(record)
    return by_collection


def _edges(record: Record) -> Iterator[tuple[int, str]]:
    yield DURATION, f"{1 << (record.ends - record.starts).bit_length():018d}"
    yield FIRST_YEAR, encode(instants.year_of(record.starts))
    yield LAST_YEAR, encode(instants.year_of(record.ends))
    if record.footprint:
        box = record.footprint.box
        yield SOUTH, encode(box.south)
        yield NORTH, encode(box.north)
        for half in box.halves():
            yield WEST, encode(half.west)
            yield EAST, encode(half.east)
            yield FIRST_DEGREE, encode(_degree(half.west))
            yield LAST_DEGREE, encode(_degree(half.east))


def _degree(longitude: float) -> int:
    return max(-180, min(179, math.floor(longitude)))


def _apply(connection: Connection, table: Table, rows: list[tuple[Any, ...]]) -> None:
    """Each row is the table's key columns, perhaps more, and last the change in its count."""
    if changed := [row for row in rows if row[-1]]:
        backend_of(connection).add_counts(connection, table, changed)
    names = [column.name for column in table.primary_key]
    if lowered := [dict(zip(names, row, strict=False)) for row in rows if row[-1] < 0]:
        same_key = (table.c[name] == bindparam(name) for name in names)
        connection.execute(delete(table).where(*same_key, table.c.item_count == 0), lowered)
