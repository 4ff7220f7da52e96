"""A geometry that STAC can publish: on the globe, valid, counter-clockwise, and with few vertices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
import shapely
from numpy.typing import NDArray

from harvester.extents.raster import MOST_PARTS, PRECISION, Bounds, BoxRaster, Geometry
from harvester.memo import lazy

MOST_VERTICES = 1000
AIMED_VERTICES = 100
GLOBE = shapely.box(-180, -90, 180, 90)
_MOST_EXACT_VERTICES = 5000
"""Past this many in all, shapes are united in a raster, since their crossings may grow as their square."""
_MOST_MERGING = 3
_PAINTING_STEPS = 1024
_SPECK_SMOOTHING = 0.008


@dataclass(frozen=True)
class Footprint:
    """Where a dataset is, in longitude and latitude."""

    shape: Geometry

    @classmethod
    def of_area(cls, unwrapped: Geometry) -> Footprint:
        """From polygons whose longitudes may run past ±180."""
        return cls(shapely.orient_polygons(_polygons(shapely.set_precision(folded(unwrapped), PRECISION))))

    @classmethod
    def of_box(cls, west: float, south: float, east: float, north: float) -> Footprint:
        """`east` is at least `west`, and may lie past 180. With no width or height, it is a line or point."""
        if east - west >= 360:
            west, east = -180, 180
        turns = (round(west, 7) + 180) // 360 * 360
        spans = [(west - turns, min(east - turns, 180))]
        if round(east - turns, 7) > 180:
            spans.append((-180, east - turns - 360))
        south, north = round(max(south, -90), 7), round(min(north, 90), 7)
        boxes = [(round(w, 7), south, round(e, 7), north) for w, e in spans]
        if south == north or boxes[0][0] == boxes[0][2]:
            parts = [shapely.MultiPoint([box[:2], box[2:]]).convex_hull for box in boxes]
            return cls(parts[0] if len(parts) == 1 else shapely.MultiLineString(parts))
        parts = [shapely.box(*box) for box in boxes]
        return cls(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))

    @classmethod
    def of_points(cls, positions: NDArray[np.float64]) -> Footprint:
        return cls(shapely.Point(positions[0]) if len(positions) == 1 else shapely.multipoints(positions))

    @classmethod
    def of_raster(cls, raster: BoxRaster, smoothing: float = 0) -> Footprint | None:
        """`smoothing` is how far edges may move to save vertices, as a share of the outline's size."""
        outline = raster.outline()
        if outline is None:
            return None
        return simplified_outward(
            outline.shape, outline.least_tolerance, max(outline.most_tolerance, smoothing)
        )

    @lazy
    def geojson(self) -> dict[str, Any]:
        geometry: dict[str, Any] = orjson.loads(shapely.to_geojson(self.shape))
        return geometry

    @lazy
    def bbox(self) -> Bounds:
        """The narrowest box, which has west > east where it crosses the antimeridian."""
        return _narrowest_box(shapely.get_parts(self.shape))


def _narrowest_box(parts: NDArray[Any]) -> Bounds:
    bounds = shapely.bounds(parts)
    bounds = bounds[np.argsort(bounds[:, 0])]
    reach = np.maximum.accumulate(bounds[:, 2])
    west, east = bounds[0, 0], reach[-1]
    gaps = bounds[1:, 0] - reach[:-1]
    if gaps.size and gaps.max() > west + 360 - east:
        west, east = bounds[gaps.argmax() + 1, 0], reach[gaps.argmax()]
    return float(west), float(bounds[:, 1].min()), float(east), float(bounds[:, 3].max())


def union(footprints: Sequence[Footprint]) -> Footprint | None:
    """One footprint that covers them all. It is exact where they are few and simple."""
    distinct = list(dict.fromkeys(footprints))
    if len(distinct) < 2:
        return distinct[0] if distinct else None
    parts = shapely.get_parts([footprint.shape for footprint in distinct])
    has_length = shapely.get_dimensions(parts) > 0
    if shapely.get_num_coordinates(parts[has_length]).sum() > _MOST_EXACT_VERTICES:
        return _union_by_raster(parts)
    parts = shapely.get_parts(shapely.union_all([footprint.shape for footprint in distinct]))
    if len(parts) <= MOST_VERTICES and not has_length.any():
        return Footprint.of_points(shapely.get_coordinates(parts))
    ring_count = len(parts) + shapely.get_num_interior_rings(parts).sum()
    return _union_by_raster(parts) if ring_count > MOST_PARTS else _union_of_disjoint(parts)


def _union_of_disjoint(parts: NDArray[Any]) -> Footprint:
    # STAC has no geometry collections, so points and lines beside an area become specks of area.
    thin = shapely.get_dimensions(parts) < 2
    parts[thin] = shapely.buffer(parts[thin], 100 * PRECISION, cap_style="square", join_style="mitre")
    whole = Footprint.of_area(shapely.union_all(parts))
    if shapely.get_num_coordinates(whole.shape) <= AIMED_VERTICES:
        return whole
    west, _, east, _ = whole.bbox
    unwrapped = [
        _moved(part, 360) if part.bounds[0] < west else part for part in shapely.get_parts(whole.shape)
    ]
    return simplified_outward(shapely.union_all(unwrapped) if west > east else whole.shape, 0.0005, 0.003)


def _union_by_raster(parts: NDArray[Any]) -> Footprint | None:
    west, south, east, north = _narrowest_box(parts)
    width = east - west if west <= east else east - west + 360
    step = max(width, north - south, 100 * PRECISION) / _PAINTING_STEPS
    raster, is_area = BoxRaster(), shapely.get_dimensions(parts) == 2
    # The only lines are boxes without a width or height, so their bounds say no more than they do.
    raster.add(*(shapely.bounds(parts[~is_area]) + step * np.array([-1, -1, 1, 1])).T)
    for area in parts[is_area]:
        raster.add_polygons(area, step)
    return Footprint.of_raster(raster, 0 if is_area.all() else _SPECK_SMOOTHING)


def simplified_outward(unwrapped: Geometry, least: float, most: float, margin: float = 0) -> Footprint:
    """A simpler shape that covers this one, and has its box, widened by `margin`.

    All three are shares of the shape's width and height. The tolerance starts at `least`, grows to `most`
    while that gets the vertices down to the aim, and beyond only to meet the limit.
    """
    west, south, east, north = unwrapped.bounds
    origin, size = np.array([west, south]), np.array([east - west, north - south])
    unit = shapely.transform(unwrapped, lambda points: (points - origin) / size)
    frame = shapely.box(-margin, -margin, 1 + margin, 1 + margin)
    tolerance = least
    while True:
        simple = shapely.simplify(unit, tolerance)
        allowed = AIMED_VERTICES if tolerance < most else MOST_VERTICES
        # Growing is the costly step, and merges away only so many vertices.
        if shapely.get_num_coordinates(simple) <= _MOST_MERGING * allowed or tolerance > 1:
            grown = _grown(unit, simple, tolerance).intersection(frame)
            if shapely.get_num_coordinates(grown) <= allowed:
                footprint = Footprint.of_area(shapely.transform(grown, lambda points: points * size + origin))
                if shapely.get_num_coordinates(footprint.shape) <= MOST_VERTICES:
                    return footprint
        tolerance = min(tolerance * 1.6, most) if tolerance < most else tolerance * 1.5


def _grown(shape: Geometry, simple: Geometry, tolerance: float) -> Geometry:
    """Simplifying moves no edge farther than the tolerance, so a buffer of that much covers the original."""
    grown = shapely.buffer(simple, tolerance * 1.05, join_style="mitre", mitre_limit=2)
    if not grown.covers(shape):  # GEOS may drop a spike, or a ring's first vertex
        grown = shapely.union(grown, shape.difference(grown).buffer(tolerance / 2, quad_segs=1))
    return grown


def folded(unwrapped: Geometry) -> Geometry:
    """Cuts at every antimeridian, and lays the pieces onto the one globe."""
    if not unwrapped.is_valid:
        unwrapped = shapely.make_valid(unwrapped, method="structure", keep_collapsed=False)
    west, south, east, north = unwrapped.bounds
    if west >= -180 and east <= 180 and south >= -90 and north <= 90:
        return unwrapped
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    return shapely.union_all(
        [_polygons(_moved(unwrapped, -360 * turn).intersection(GLOBE)) for turn in turns]
    )


def _moved(shape: Geometry, degrees: float) -> Geometry:
    return shapely.transform(shape, lambda points: points + np.array([degrees, 0]))


def _polygons(shape: Geometry) -> Geometry:
    """The areas of a shape, without vertices that lie on a straight edge."""
    parts = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon" and not part.is_empty]
    return shapely.simplify(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts), 0)


def wrapped(lon: Any) -> Any:
    """Longitudes, or their differences, in [-180, 180]."""
    return lon - 360 * np.rint(lon / 360)
