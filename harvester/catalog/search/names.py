"""What a property's name in a filter or a sort order refers to."""

from sqlalchemy import Connection, bindparam, select

from harvester.catalog.backends import backend_of
from harvester.catalog.documents import is_storable
from harvester.catalog.properties import is_indexed
from harvester.catalog.search.conditions import Condition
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
from harvester.catalog.tables import property_counts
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

    def kinds_of(self, name: str) -> frozenset[Kind]:
        """What the catalog's items hold under a top-level property."""
        if name not in self._kinds:
            held = self._connection.scalars(_KINDS, {"field": field_of(name)})
            self._kinds[name] = frozenset(map(Kind, held))
        return self._kinds[name]
