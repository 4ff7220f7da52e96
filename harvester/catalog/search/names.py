"""What a property's name in a filter or a sort order refers to."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, bindparam, false, func, select

from harvester.catalog.backends import backend_of
from harvester.catalog.documents import is_storable
from harvester.catalog.properties import is_indexed
from harvester.catalog.search.conditions import Condition, all_of
from harvester.catalog.search.operands import (
    ANY_KIND,
    DocumentProperty,
    IndexedProperty,
    ItemSpan,
    NameColumn,
    NestedProperty,
    Operand,
    TimeColumn,
)
from harvester.catalog.search.request import Area, SearchError, shown
from harvester.catalog.search.spatial import relate_footprint
from harvester.catalog.tables import collections, items, property_counts
from harvester.catalog.values import Kind, field_of

_TIMES: dict[str, Operand] = {
    "datetime": ItemSpan(),
    "start_datetime": TimeColumn("start_datetime", "starts"),
    "end_datetime": TimeColumn("end_datetime", "ends"),
    "created": TimeColumn("created", "created"),
    "updated": TimeColumn("updated", "updated"),
}
_OUTSIDE_PROPERTIES = ("assets", "bbox", "geometry", "links", "stac_extensions", "stac_version", "type")
_LONGEST_PATH = 10
_SAMPLE, _SAMPLED_FROM, _GOLDEN_RATIO = 96, 20_000, 0.6180339887
_NOTHING = Condition(test=false(), shortlist=lambda: select(items.alias("listed").c.key).where(false()))
_KINDS = select(property_counts.c.kind).where(property_counts.c.field == bindparam("field")).distinct()


class Names:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._kinds: dict[str, frozenset[Kind]] = {}

    def resolve(self, name: object) -> Operand:
        """A name that no item has is not an error: it is null everywhere."""
        if not (isinstance(name, str) and name and is_storable(name)):
            raise SearchError(f"{shown(name)} is not a property name")
        if name in ("id", "collection"):
            return NameColumn(name)
        bare = name.removeprefix("properties.")
        if bare in _TIMES:
            return _TIMES[bare]
        if name != "geometry" and (kinds := self.kinds_of(bare)):
            if is_indexed(bare):
                return IndexedProperty(bare, kinds)
            return DocumentProperty(bare, kinds, backend_of(self._connection))
        path = bare.split(".")
        if len(path) > _LONGEST_PATH:
            raise SearchError(f"the property {shown(name)} has more than {_LONGEST_PATH} parts")
        if outer := self.kinds_of(path[0]) if len(path) > 1 else None:
            if Kind.OBJECT not in outer:
                raise SearchError(f"{shown(name)} reaches into {shown(path[0])}, which is not an object")
            return NestedProperty(name, ["properties", *path], backend_of(self._connection))
        if name == bare and path[0] in _OUTSIDE_PROPERTIES:
            return NestedProperty(name, path, backend_of(self._connection))
        return IndexedProperty(bare, ANY_KIND)

    def relate_footprint(self, op: str, area: Area) -> Condition:
        return relate_footprint(op, area, backend_of(self._connection))

    def lacking(self, operand: Operand) -> Condition:
        """IS NULL. The counts tell which collections can have such items."""
        test = Condition(test=operand.is_null())
        if not isinstance(operand, IndexedProperty):
            return test
        return all_of([collections_lacking(self._connection, operand) or _NOTHING, test])

    def sized(self, condition: Condition) -> Condition:
        """With a guess at how many items pass, for a condition whose shortlist is costly even to start."""
        last = self._connection.scalar(select(func.max(items.c.key))) or 0
        if last < _SAMPLED_FROM:
            return condition
        keys = (np.arange(_SAMPLE) * _GOLDEN_RATIO % 1 * last).astype(int).tolist()
        sampled = backend_of(self._connection).one_of(items.c.key, keys)
        passing = self._connection.scalar(select(func.count()).where(sampled, condition.test)) or 0
        return replace(condition, surely_more_than=last * max(0, passing - 4) // (2 * _SAMPLE))

    def kinds_of(self, name: str) -> frozenset[Kind]:
        """What the catalog's items hold under a top-level property."""
        if name not in self._kinds:
            held = self._connection.scalars(_KINDS, {"field": field_of(name)})
            self._kinds[name] = frozenset(map(Kind, held))
        return self._kinds[name]


def collections_lacking(connection: Connection, held: IndexedProperty) -> Condition | None:
    """Those in which some item lacks the property, if there are any."""
    counts = property_counts.c
    having = select(func.coalesce(func.sum(counts.item_count), 0)).where(
        counts.field == field_of(held.name),
        counts.collection == collections.c.id,
        counts.kind != Kind.TIMESTAMP.value,
    )
    lacking = select(collections.c.id).where(collections.c.item_count > having.scalar_subquery())
    ids = connection.scalars(lacking).all()
    return NameColumn("collection").is_one_of(ids, backend_of(connection)) if ids else None
