"""Reads the positions that a dataset's coordinate sets point to, and turns them into one footprint."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from harvester.coordinates import Coordinates, CoordinateSet, Crs, Geolocation, Layout, Regular, Standing
from harvester.describing.cells import cell_ends
from harvester.describing.outlining import outlined
from harvester.extents import axes, positions
from harvester.extents.footprint import Footprint, union
from harvester.extents.planes import Plane, footprint_of_plane
from harvester.formats import Array, Group, UnreadableError
from harvester.memo import Memo
from harvester.notes import Notes

_SITE_ATTRIBUTES = ("platform_code", "site_code", "wmo_platform_code", "station_id", "station_name")
_planes: Memo[Footprint | None] = Memo(256)


@dataclass
class Whereabouts:
    """Where a dataset is, and what came of the claims about it."""

    footprint: Footprint | None = None
    contradicted: set[Coordinates] = field(default_factory=set)
    """Axes that do not lie where the geolocation says, and whose reference system is therefore unknown."""
    used: set[Geolocation] = field(default_factory=set)
    """The arrays of positions that gave part of the footprint."""


def locate(sets: Iterable[CoordinateSet], notes: Notes) -> Whereabouts:
    found = Whereabouts()
    distinct = {(one.geolocations, one.crs and (one.crs.x, one.crs.y, one.crs.system)): one for one in sets}
    for standing in Standing:
        chosen = [one for one in distinct.values() if _standing(one) == standing]
        if found.footprint and standing == Standing.STAND_IN and chosen:
            names = ", ".join(dict.fromkeys(one.geolocations[0].y.path for one in chosen))
            notes.add("coordinates-ignored", f"{names} do not count towards the footprint")
        elif not found.footprint:
            found.footprint = union([part for one in chosen if (part := _footprint(one, found, notes))])
            if found.footprint and _is_placeholder(found.footprint, chosen):
                notes.add(
                    "coordinates-invalid",
                    "the only position is 0°, 0°, as a mean or an instrument without a fix gives it",
                )
                found.footprint = None
            if found.footprint:
                _note_layout(chosen, notes)
    return found


def _is_placeholder(footprint: Footprint, sets: list[CoordinateSet]) -> bool:
    """Whether all there is lies at exactly 0°, 0°, and nothing says that it is the buoy moored there."""
    if any(footprint.bbox):
        return False
    arrays = [one.geolocations[0].y if one.geolocations else one.crs and one.crs.y.array for one in sets]
    nodes = [node for array in arrays if isinstance(array, Array) for node in array.lineage()]
    is_named = any(
        one.text("cf_role") == "timeseries_id"
        for node in nodes
        if isinstance(node, Group)
        for one in node.arrays.values()
    )
    return not is_named and not any(node.text(name) for node in nodes for name in _SITE_ATTRIBUTES)


def _note_layout(sets: list[CoordinateSet], notes: Notes) -> None:
    """Of the largest pair alone: a swath's lists of scan line ends add nothing to its outline."""
    pairs = [one.geolocations[0] for one in sets if one.geolocations]
    if pairs and (guess := max(pairs, key=lambda pair: pair.x.size).layout_guess):
        notes.add("layout-assumed", guess)


def _standing(one: CoordinateSet) -> Standing | None:
    if one.geolocations:
        return one.geolocations[0].standing
    if one.crs is None:
        return None
    is_scalar = one.crs.y.array is not None and not one.crs.y.array.shape
    is_guessed_mean = one.crs.x is None and not one.crs.is_stated_mean
    return (
        Standing.SUMMARY
        if is_guessed_mean or (is_scalar and one.crs.x and one.crs.x.size == 1)
        else Standing.CELLS
    )


def _footprint(one: CoordinateSet, found: Whereabouts, notes: Notes) -> Footprint | None:
    for geolocation in one.geolocations:
        try:
            footprint, contradicts, said = outlined(geolocation, one.crs)
        except UnreadableError as error:
            notes.add(error.code, str(error))
            continue
        if geolocation.is_second_opinion and one.crs and not contradicts:
            break
        notes.extend(said)
        if footprint:
            found.used.add(geolocation)
            if contradicts and one.crs and one.crs.x:
                found.contradicted |= {one.crs.x, one.crs.y}
            further = _further_shapes(one, geolocation, found)
            return union([footprint, *further]) if further else footprint
    return _on_axes(one.crs, notes) if one.crs else None


def _further_shapes(one: CoordinateSet, chosen: Geolocation, found: Whereabouts) -> list[Footprint]:
    """Two sets of outlines are not rivals, as two sets of positions are: the features fill both."""
    others = [pair for pair in one.geolocations if pair.layout is chosen.layout is Layout.SHAPES]
    found.used.update(others)
    return [shape for pair in others if pair is not chosen and (shape := outlined(pair, None)[0])]


def _on_axes(crs: Crs, notes: Notes) -> Footprint | None:
    if crs.x is None and crs.beside and (edges := _longitudes(crs.beside, 1, notes)) != (-180, 180):
        notes.add("layout-assumed", f"fields along {crs.y.name} alone were taken to span {crs.beside.name}")
        return _box(edges, crs, notes)
    if crs.x is None:
        notes.add(
            "zonal-mean",
            f"{crs.y.name} has no longitudes to go with it, so the data was taken to circle the globe",
        )
        return _box((-180, 180), crs, notes)
    if crs.system.is_wgs84_aligned and not any(crs.shear):
        return _box(_longitudes(crs.x, crs.scale, notes), crs, notes)
    plane = _plane(crs, crs.x, notes)
    if not (any(plane.across) and any(plane.along)) and 1 in (
        crs.x.size,
        crs.y.size,
    ):  # a single row or column, of no known width
        x, y = np.broadcast_arrays(np.ravel(crs.x.numbers) * crs.scale, np.ravel(crs.y.numbers) * crs.scale)
        return positions.footprint_of_stations(*crs.system.to_lon_lat(x, y))
    footprint = _planes.get(plane, lambda: footprint_of_plane(plane))
    if footprint is None:
        notes.add("coordinates-invalid", f"by {crs.rule}, {crs.x.name} and {crs.y.name} are off the Earth")
    return footprint


def _longitudes(x: Coordinates, scale: float, notes: Notes) -> axes.Edges:
    values, ends = _cells(x, scale, notes, circular=True)
    return axes.longitude_edges(values, ends, step=x.step and x.step * scale)


def _box(longitudes: axes.Edges, crs: Crs, notes: Notes) -> Footprint:
    values, ends = _cells(crs.y, crs.scale, notes)
    south, north = axes.linear_edges(values, ends)
    if longitudes == (-180, 180) and (ends is None or crs.y.boundaries is None):
        south, north = axes.closed_over_poles((south, north), values)
    west, east = longitudes
    bands = [axes.linear_edges(band) for band in axes.bands(values)] if ends is None else []
    if len(bands) < 2:
        return Footprint.of_box(west, south, east, north)
    bands[0], bands[-1] = (south, bands[0][1]), (bands[-1][0], north)
    boxes = [Footprint.of_box(west, low, east, high) for low, high in bands]
    return union(boxes) or boxes[0]


def _plane(crs: Crs, x: Coordinates, notes: Notes) -> Plane:
    if any(crs.shear) and isinstance(x.values, Regular) and isinstance(crs.y.values, Regular):
        column = np.array([x.values.step, crs.shear[1]]) * crs.scale
        row = np.array([crs.shear[0], crs.y.values.step]) * crs.scale
        corner = np.array([x.values.first, crs.y.values.first]) * crs.scale - (column + row) / 2
        return Plane(crs.system, tuple(corner), tuple(column * x.size), tuple(row * crs.y.size))
    south, north = axes.linear_edges(*_cells(crs.y, crs.scale, notes))
    values, ends = _cells(x, crs.scale, notes, circular=crs.system.is_angular)
    if crs.system.is_angular and crs.system.unit_size == 1:
        west, east = axes.longitude_edges(values, ends, step=x.step and x.step * crs.scale)
        south, north = max(south, -90), min(north, 90)
    else:
        west, east = axes.linear_edges(values, ends)
    return Plane(crs.system, (west, south), (east - west, 0), (0, north - south))


def _cells(
    axis: Coordinates, scale: float, notes: Notes, *, circular: bool = False
) -> tuple[axes.Numbers, axes.Numbers | None]:
    """An axis's values and its cells' ends, towards the east or north."""
    values, ends = _stored_cells(axis, scale, notes, circular)
    return (values, ends) if axis.sign > 0 else (-values, None if ends is None else -ends[:, ::-1])


def _stored_cells(
    axis: Coordinates, scale: float, notes: Notes, circular: bool
) -> tuple[axes.Numbers, axes.Numbers | None]:
    """Of an evenly spaced axis, the two outermost cells are enough."""
    step = axis.values.step if isinstance(axis.values, Regular) and axis.is_raster else axis.step
    if step and axis.extent and not isinstance(axis.boundaries, Array):
        values = np.array(axis.extent)
        ends = cell_ends(axis, values, notes)
        return values * scale, (
            np.tile([-abs(step) / 2, abs(step) / 2], (2, 1)) if ends is None else ends
        ) * scale
    values = np.ravel(axis.numbers).astype(np.float64)
    ends = cell_ends(axis, values, notes, circular=circular and scale == 1)
    return values * scale, None if ends is None else ends * scale
