"""Sums up a collection's items from its counts, so that the cost does not grow with their number."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby
from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, func, select

from harvester.catalog import counts
from harvester.catalog.boxes import Box
from harvester.catalog.documents import Json
from harvester.catalog.properties import NEVER_LISTED
from harvester.catalog.tables import items, property_counts, value_counts, variable_counts
from harvester.catalog.values import INDEXED_LENGTH, SCALAR_KINDS, Kind, decode, encode, field_of

LONGEST_ENUMERATION = 100
MOST_VARIABLES = 2000
_VARIABLE_LISTS = ("harvester:variables", "harvester:standard_names")

_counted = value_counts.c
_OF_FIELD = (_counted.field == bindparam("field"), _counted.collection == bindparam("collection"))
_FIRST_VALUES = (
    select(_counted.value, _counted.item_count)
    .where(*_OF_FIELD)
    .order_by(_counted.value)
    .limit(bindparam("most"))
)
_WITHIN = (*_OF_FIELD, _counted.value >= bindparam("low"), _counted.value < bindparam("high"))
_EXTREMES = select(
    select(func.min(_counted.value)).where(*_WITHIN).scalar_subquery(),
    select(func.max(_counted.value)).where(*_WITHIN).scalar_subquery(),
)
_SPAN = select(
    *(
        select(extreme).where(items.c.collection == bindparam("collection")).scalar_subquery()
        for extreme in (func.min(items.c.starts), func.max(items.c.ends))
    )
)


@dataclass(frozen=True, kw_only=True)
class Property:
    """What the items of one collection hold under one property."""

    name: str
    kinds: dict[Kind, int]  # how many items hold it as each kind
    choices: list[Any] | None  # all its values, or all the members of its lists, if they are few and short
    limits: tuple[float, float] | None  # of its numbers


class CollectionSummary:
    """The extent, properties and variables of a collection that has at least one item."""

    def __init__(self, connection: Connection, collection: str) -> None:
        self._connection, self._collection = connection, collection

    def span(self) -> tuple[int, int]:
        earliest, latest = self._connection.execute(_SPAN, {"collection": self._collection}).one()
        return earliest, latest

    def box(self) -> Box | None:
        """The box that leaves out the widest gap in longitude. None if no item has a location."""
        souths, norths = self._limits(counts.SOUTH), self._limits(counts.NORTH)
        wests, easts = self._limits(counts.WEST), self._limits(counts.EAST)
        if not (souths and norths and wests and easts):
            return None
        box = Box(float(wests[0]), float(souths[0]), float(easts[1]), float(norths[1]))
        for gap in sorted(self._free_degrees(), key=len)[-1:]:
            west, _ = self._extremes(counts.WEST, encode(gap[0]), Kind.OBJECT)
            _, east = self._extremes(counts.EAST, Kind.NUMBER, encode(gap[0]))
            if decode(west) - decode(east) > 360 - (box.east - box.west):
                return box._replace(west=float(decode(west)), east=float(decode(east)))
        return box

    def properties(self) -> list[Property]:
        row = property_counts.c
        kinds: dict[str, dict[Kind, int]] = {}
        for name, kind, count in self._connection.execute(
            select(row.name, row.kind, row.item_count).where(row.collection == self._collection)
        ):
            kinds.setdefault(name, {})[Kind(kind)] = count
        return [
            Property(
                name=name,
                kinds=held,
                choices=self._choices(name, held),
                limits=self._limits(field_of(name)) if Kind.NUMBER in held else None,
            )
            for name, held in sorted(kinds.items())
        ]

    def variables(self) -> dict[str, Json]:
        """Each data variable, with the fields that all its items agree on and its commonest dimensions."""
        row = variable_counts.c
        rows = self._connection.scalars(
            select(row.definition)
            .where(row.collection == self._collection)
            .order_by(row.item_count.desc(), row.digest)
            .limit(10 * MOST_VARIABLES)
        )
        variables: dict[str, Json] = {}
        for name, definition in map(orjson.loads, rows):
            agreed = variables.setdefault(name, {"dimensions": []} | definition)
            for key in [key for key in agreed if key != "dimensions" and agreed[key] != definition.get(key)]:
                del agreed[key]
        return dict(sorted(list(variables.items())[:MOST_VARIABLES]))

    def _choices(self, name: str, kinds: dict[Kind, int]) -> list[Any] | None:
        if name in NEVER_LISTED or Kind.OBJECT in kinds:
            return None
        most = MOST_VARIABLES if name in _VARIABLE_LISTS else LONGEST_ENUMERATION
        field = field_of(name, "members" if set(kinds) == {Kind.ARRAY} else "value")
        values = list(self._counts(field, most + 1))
        if len(values) <= most and all(map(_is_whole_scalar, values)):
            return [decode(value) for value in values]
        return None

    def _free_degrees(self) -> list[list[int]]:
        """Each run of whole degrees of longitude that no item reaches, with items on both its sides."""
        steps: Counter[int] = Counter()
        for value, count in self._counts(counts.FIRST_DEGREE, 360).items():
            steps[decode(value)] += count
        for value, count in self._counts(counts.LAST_DEGREE, 360).items():
            steps[decode(value) + 1] -= count
        degrees = range(min(steps), max(steps))
        depth = dict(zip(degrees, accumulate(steps[degree] for degree in degrees), strict=True))
        return [list(run) for free, run in groupby(degrees, key=lambda degree: not depth[degree]) if free]

    def _counts(self, field: int, most: int) -> dict[str, int]:
        wanted = {"field": field, "collection": self._collection, "most": most}
        return dict(self._connection.execute(_FIRST_VALUES, wanted).all())

    def _extremes(self, field: int, low: str, high: str) -> Sequence[Any]:
        wanted = {"field": field, "collection": self._collection, "low": str(low), "high": str(high)}
        return self._connection.execute(_EXTREMES, wanted).one()

    def _limits(self, field: int) -> tuple[float, float] | None:
        least, greatest = self._extremes(field, Kind.NUMBER, Kind.OBJECT)
        return None if least is None else (decode(least), decode(greatest))


def _is_whole_scalar(encoded: str) -> bool:
    return encoded[0] in SCALAR_KINDS and len(encoded) < INDEXED_LENGTH
