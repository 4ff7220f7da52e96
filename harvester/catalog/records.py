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
from harvester.catalog.facts import digest_of, facts_of
from harvester.catalog.properties import LISTS, NEVER_LISTED, is_facet, is_indexed
from harvester.catalog.series_slots import Slot, slot_of
from harvester.catalog.values import INDEXED_LENGTH, encode, encode_instant, field_of, short_hash
from harvester.catalog.words import words_of_item
from harvester.errors import HarvesterError

# These have columns of their own.
TIME_PROPERTIES = frozenset({"datetime", "start_datetime", "end_datetime", "created", "updated"})
_VARIABLE_FIELDS = ("type", "dimensions", "unit", "description", "cf:standard_name")


Value = tuple[int, int, str]
"""A field, a place in a list, and an encoded value."""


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
    values: list[Value]
    """Every property's. `indexed` and `counted` are parts of them."""
    indexed: list[Value]
    counted: list[Value]
    facts: list[str]
    profile: int
    slot: Slot | None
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
    values, indexed, counted, facets = (list[Value]() for _ in range(4))
    kinds = []
    for name, value in properties.items():
        if value is not None and name not in TIME_PROPERTIES:
            own, instant = _values(name, value)
            values += own + instant
            indexed += instant + (own[name in LISTS and len(own) > 1 :] if is_indexed(name) else [])
            counted += own if name == "title" or name not in NEVER_LISTED else ()
            facets += own if is_facet(name) else ()
            kinds += [(name, encoded[0]) for _, _, encoded in own[:1] + instant]
    return Record(
        collection=item["collection"],
        starts=starts,
        ends=ends,
        footprint=_footprint(item),
        values=values,
        indexed=indexed,
        counted=counted,
        facts=[digest_of(*fact) for fact in facts_of(properties).items()],
        profile=short_hash(orjson.dumps([item["collection"], facets])),
        slot=slot_of(item, starts, ends),
        kinds=kinds,
        variables=list({_definition(*named) for named in variables if named[1].get("type") != "auxiliary"}),
        words=words_of_item(item, variables),
    )


def instant_of(item: Json, name: str) -> int:
    text = item["properties"].get(name)
    instant = instants.parse_timestamp(text) if isinstance(text, str) else None
    if instant is None:
        raise InvalidItemError(f"item {item['id']!r}: {name} is not an RFC 3339 timestamp: {text!r}")
    return instant


def _values(name: str, value: Any) -> tuple[list[Value], list[Value]]:
    """The property itself and then its members; and the instant that it spells, if any."""
    own = [(field_of(name), 0, encode(value))]
    if isinstance(value, list):
        field = field_of(name, "members")
        own += [(field, *member) for member in enumerate(dict.fromkeys(map(encode, value)))]
    elif (
        isinstance(value, str)
        and value[4:5] == "-"
        and (instant := instants.parse_instant(value)) is not None
    ):
        return own, [(field_of(name, "instant"), 0, encode_instant(instant))]
    return own, []


def _variables(item: Json) -> Iterator[tuple[str, Json]]:
    assets = item.get("assets")
    for holder in (item["properties"], *(assets.values() if isinstance(assets, dict) else ())):
        variables = holder.get("cube:variables") if isinstance(holder, dict) else None
        if isinstance(variables, dict):
            yield from (named for named in variables.items() if isinstance(named[1], dict))


def _definition(name: str, variable: Json) -> bytes:
    return orjson.dumps([name, {key: variable[key] for key in _VARIABLE_FIELDS if key in variable}])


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
