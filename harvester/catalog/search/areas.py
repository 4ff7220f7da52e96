"""Checks the boxes and GeoJSON geometries of a search, and turns them into areas."""

from typing import Any

import shapely
from shapely import Geometry

from harvester.catalog.boxes import Box
from harvester.catalog.search.request import Area, SearchError, shown

MOST_VERTICES = 10_000
_MOST_BOXES = 4
_SIMPLE_TYPES = ("Point", "LineString", "Polygon")


def area_of_bbox(numbers: Any) -> Area:
    """Heights are checked and then ignored: footprints are flat."""
    if not (isinstance(numbers, list) and len(numbers) in (4, 6) and all(map(_is_number, numbers))):
        raise SearchError(f"a bbox must be 4 or 6 finite numbers, not {shown(numbers)}")
    low, high = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
    box = Box(*_position(low, "bbox"), *_position(high, "bbox"))
    if box.south > box.north:
        raise SearchError(f"the bbox's south ({box.south:g}) is above its north ({box.north:g})")
    if low[2:] > high[2:]:
        raise SearchError("the bbox's lowest height is above its highest")
    halves = box.halves()
    return Area(shape=_united([_box_shape(half) for half in halves]), boxes=halves, fills_boxes=True)


def area_of_geojson(geometry: Any) -> Area:
    parts = _parts(geometry, may_collect=True)
    if shapely.get_num_coordinates(parts).sum() > MOST_VERTICES:
        raise SearchError(f"a geometry may have at most {MOST_VERTICES} vertices")
    for part in parts:
        if not part.is_valid:
            raise SearchError(f"the geometry is not valid: {shapely.is_valid_reason(part)}")
    shape = _united(parts)
    covered = parts if len(parts) <= _MOST_BOXES else [shape]
    boxes = [Box(*part.bounds) for part in covered]
    fills_boxes = all(part.equals(_box_shape(box)) for part, box in zip(covered, boxes, strict=True))
    return Area(shape=shape, boxes=boxes, fills_boxes=fills_boxes)


def _parts(geometry: Any, *, may_collect: bool) -> list[Geometry]:
    if not isinstance(geometry, dict):
        raise SearchError(f"a geometry must be a GeoJSON object, not {shown(geometry)}")
    type = geometry.get("type")
    if type == "GeometryCollection" and may_collect:
        members = _listed(geometry.get("geometries"), "geometries", 1)
        return [part for member in members for part in _parts(member, may_collect=False)]
    if type in _SIMPLE_TYPES:
        return [_simple(type, geometry.get("coordinates"))]
    if type in [f"Multi{simple}" for simple in _SIMPLE_TYPES]:
        members = _listed(geometry.get("coordinates"), "parts", 1)
        return [_simple(type.removeprefix("Multi"), member) for member in members]
    raise SearchError(f"{shown(type)} is not a geometry type that can be searched by")


def _simple(type: str, coordinates: Any) -> Geometry:
    if type == "Point":
        return shapely.Point(_position(coordinates, "geometry"))
    if type == "LineString":
        return shapely.LineString(_positions(coordinates, 2))
    rings = [_positions(ring, 4) for ring in _listed(coordinates, "rings", 1)]
    if any(ring[0] != ring[-1] for ring in rings):
        raise SearchError("each ring of the geometry must end where it starts")
    return shapely.Polygon(rings[0], rings[1:])


def _listed(members: Any, what: str, fewest: int) -> list[Any]:
    if not isinstance(members, list) or len(members) < fewest:
        raise SearchError(f"the geometry needs a list of {fewest} or more {what}, not {shown(members)}")
    if len(members) > MOST_VERTICES:
        raise SearchError(f"a geometry may have at most {MOST_VERTICES} vertices")
    return members


def _positions(coordinates: Any, fewest: int) -> list[tuple[float, float]]:
    return [_position(position, "geometry") for position in _listed(coordinates, "positions", fewest)]


def _position(numbers: Any, within: str) -> tuple[float, float]:
    if not (isinstance(numbers, list) and len(numbers) in (2, 3) and all(map(_is_number, numbers))):
        raise SearchError(f"a position in the {within} must be 2 or 3 finite numbers, not {shown(numbers)}")
    longitude, latitude = numbers[:2]
    if not -180 <= longitude <= 180:
        raise SearchError(
            f"the {within}'s longitude {longitude:g} is outside -180 to 180; "
            "to cross the antimeridian, give a bbox whose west is greater than its east"
        )
    if not -90 <= latitude <= 90:
        raise SearchError(f"the {within}'s latitude {latitude:g} is outside -90 to 90")
    return float(longitude), float(latitude)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _box_shape(box: Box) -> Geometry:
    """A box without width or height is a line or a point; as a polygon it would be invalid."""
    if box.west < box.east and box.south < box.north:
        return shapely.box(*box)
    return shapely.Point(box[:2]) if box[:2] == box[2:] else shapely.LineString([box[:2], box[2:]])


def _united(parts: list[Geometry]) -> Geometry:
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)
