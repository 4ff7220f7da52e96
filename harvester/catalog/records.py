"""Everything that is indexed or counted about one item, derived from its document alone.

An item is taken out of the counts by deriving its record again, so a change to what is derived here needs a
migration that rebuilds them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import orjson
import shapely

from harvester.catalog import instants
from harvester.catalog.boxes import Box
from harvester.catalog.documents import Json
from harvester.catalog.values import INDEXED_LENGTH, Kind, encode, encode_instant, field_of
from harvester.catalog.words import searchable
from harvester.errors import HarvesterError

# These have columns of their own.
TIME_PROPERTIES = frozenset({"datetime", "start_datetime", "end_datetime", "created", "updated"})
_VARIABLE_FIELDS = ("type", "dimensions", "unit", "description", "cf:standard_name")


class InvalidItemError(HarvesterError):
    """A document lacks what every item must have."""


class IndexedShape(NamedTuple):
    """An item's geometry as the spatial indexes take it."""

    wkb: bytes
    box: Box
    fills_box: bool


@dataclass(frozen=True, kw_only=True, slots=True)
class Record:
    """What the indexes and counts hold of one item."""

    collection: str
    starts: int
    ends: int
    footprint: IndexedShape | None
    values: list[tuple[int, int, str]]  # field, place in a list, encoded value
    kinds: list[tuple[str, str]]  # property name, kind
    variables: list[bytes]  # each data variable's name and definition, as JSON
    words: str

    def sort_values(self) -> dict[int, str | int]:
        """What the item is sorted by under each field that can change, `updated` aside."""
        own = {field_of(name) for name, _ in self.kinds}
        return {
            **{field: value[:INDEXED_LENGTH] for field, _, value in self.values if field in own},
            field_of("collection", "column"): self.collection,
            field_of("starts", "column"): self.starts,
            field_of("ends", "column"): self.ends,
        }


def record_of(item: Json) -> Record:
    properties = item["properties"]
    starts, ends = (
        instant_of(item, name if properties.get(name) else "datetime")
        for name in ("start_datetime", "end_datetime")
    )
    if starts > ends:
        raise InvalidItemError(f"item {item['id']!r} ends before it starts")
    variables = list(_variables(item))
    values, kinds = _values(properties)
    return Record(
        collection=item["collection"],
        starts=starts,
        ends=ends,
        footprint=_footprint(item),
        values=values,
        kinds=kinds,
        variables=list({_definition(*named) for named in variables if named[1].get("type") != "auxiliary"}),
        words=searchable(_texts(properties, variables)),
    )


def instant_of(item: Json, name: str) -> int:
    text = item["properties"].get(name)
    instant = instants.parse_timestamp(text) if isinstance(text, str) else None
    if instant is None:
        raise InvalidItemError(f"item {item['id']!r}: {name} is not an RFC 3339 timestamp: {text!r}")
    return instant


def _values(properties: Json) -> tuple[list[tuple[int, int, str]], list[tuple[str, str]]]:
    values, kinds = [], []
    for name, value in properties.items():
        if value is None or name in TIME_PROPERTIES:
            continue
        encoded = encode(value)
        values.append((field_of(name), 0, encoded))
        kinds.append((name, encoded[0]))
        if isinstance(value, list):
            field = field_of(name, "members")
            values += [(field, *member) for member in enumerate(dict.fromkeys(map(encode, value)))]
        elif isinstance(value, str) and value[4:5] == "-":
            instant = instants.parse_instant(value)
            if instant is not None:
                values.append((field_of(name, "instant"), 0, encode_instant(instant)))
                kinds.append((name, Kind.TIMESTAMP.value))
    return values, kinds


def _variables(item: Json) -> Iterator[tuple[str, Json]]:
    assets = item.get("assets")
    for holder in (item["properties"], *(assets.values() if isinstance(assets, dict) else ())):
        variables = holder.get("cube:variables") if isinstance(holder, dict) else None
        if isinstance(variables, dict):
            yield from (named for named in variables.items() if isinstance(named[1], dict))


def _definition(name: str, variable: Json) -> bytes:
    return orjson.dumps([name, {key: variable[key] for key in _VARIABLE_FIELDS if key in variable}])


def _texts(properties: Json, variables: list[tuple[str, Json]]) -> Iterator[Any]:
    yield properties.get("title")
    yield properties.get("description")
    for name in ("keywords", "harvester:variables", "harvester:standard_names"):
        listed = properties.get(name)
        yield from listed if isinstance(listed, list) else [listed]
    for name, variable in variables:
        yield from (name, variable.get("cf:standard_name"), variable.get("description"))


def _footprint(item: Json) -> IndexedShape | None:
    if item.get("geometry") is None:
        return None
    try:
        bbox = item.get("bbox") or (0, 0, 0, 0)
        west, east = bbox[0], bbox[len(bbox) // 2]
        return _measure(orjson.dumps(item["geometry"]), (west + east) / 2 if west > east else None)
    except (shapely.errors.ShapelyError, TypeError, LookupError) as error:
        raise InvalidItemError(f"item {item['id']!r} has a broken geometry or bbox: {error}") from error


@lru_cache(maxsize=256)  # the datasets of one grid share a footprint
def _measure(geojson: bytes, gap: float | None) -> IndexedShape | None:
    """`gap` is a longitude that a footprint across the antimeridian leaves free."""
    shape = shapely.from_geojson(geojson)
    if shape.is_empty:
        return None
    if shape.geom_type == "GeometryCollection":
        shape = shapely.union_all(shapely.get_parts(shapely.make_valid(shape)))  # GEOS trips over overlaps
    box = Box(*shape.bounds)
    fills_box = shape.geom_type == "Point" or (
        shapely.get_num_coordinates(shape) == 5 and shape.equals(shape.envelope)
    )
    if gap is not None:
        parts = shapely.bounds(shapely.get_parts(shape)).tolist()
        west = min((part[0] for part in parts if part[0] > gap), default=None)
        east = max((part[2] for part in parts if part[0] <= gap), default=None)
        if west is not None and east is not None and west > east:
            box, fills_box = box._replace(west=west, east=east), False
    return IndexedShape(shapely.to_wkb(shape, output_dimension=2, byte_order=1), box, bool(fills_box))
