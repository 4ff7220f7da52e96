"""Reads the positions that a dataset's coordinate sets point to, and turns them into one footprint."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from harvester.conventions import Cubes
from harvester.conventions.standards.acdd import GlobalAttributes
from harvester.coordinates import Coordinates, CoordinateSet, Crs, Regular, Standing
from harvester.describing.cells import cell_ends
from harvester.describing.outlining import outlined
from harvester.extents import axes, positions
from harvester.extents.footprint import Footprint, union
from harvester.extents.planes import Plane, footprint_of_plane
from harvester.formats import Array, UnreadableError
from harvester.memo import Memo
from harvester.notes import Notes

_SITE_ATTRIBUTES = ("featureType", "platform_code", "site_code")
_planes: Memo[Footprint | None] = Memo(256)


@dataclass
class Whereabouts:
    footprint: Footprint | None = None
    contradicted: set[Coordinates] = field(default_factory=set)
    """Axes that do not lie where the geolocation says, and whose reference system is therefore unknown."""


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
                    "coordinates-invalid", "the only position is 0°, 0°, as an area's mean is often given"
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
    return not any(node.text(name) for node in nodes for name in _SITE_ATTRIBUTES)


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
    return Standing.SUMMARY if one.crs.x is None or (is_scalar and one.crs.x.size == 1) else Standing.CELLS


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
            if contradicts and one.crs and one.crs.x:
                found.contradicted |= {one.crs.x, one.crs.y}
            return footprint
    return _on_axes(one.crs, notes) if one.crs else None


def _on_axes(crs: Crs, notes: Notes) -> Footprint | None:
    if crs.x is None:
        notes.add(
            "zonal-mean",
            f"{crs.y.name} has no longitudes to go with it, so the data was taken to circle the globe",
        )
        return _box((-180, 180), crs, notes)
    if crs.system.is_wgs84_aligned and not any(crs.shear):
        values, ends = _cells(crs.x, crs.scale, notes, circular=True)
        if crs.x.unit.lower().endswith(("west", "_w")):
            values, ends = -values, None if ends is None else -ends[:, ::-1]
        return _box(
            axes.longitude_edges(values, ends, step=crs.x.step and crs.x.step * crs.scale), crs, notes
        )
    plane = _plane(crs, crs.x, notes)
    if not (any(plane.across) and any(plane.along)):  # a single row or column, of no known width
        return positions.footprint_of_stations(
            *plane.lon_lat(*[np.linspace(0, 1, min(crs.x.size * crs.y.size, 2000))] * 2)
        )
    footprint = _planes.get(plane, lambda: footprint_of_plane(plane))
    if footprint is None:
        notes.add("coordinates-invalid", f"by {crs.rule}, {crs.x.name} and {crs.y.name} are off the Earth")
    return footprint


def _box(longitudes: axes.Edges, crs: Crs, notes: Notes) -> Footprint:
    values, ends = _cells(crs.y, crs.scale, notes)
    south, north = axes.linear_edges(values, ends)
    if longitudes == (-180, 180) and (ends is None or crs.y.boundaries is None):
        south, north = axes.closed_over_poles((south, north), values)
    return Footprint.of_box(longitudes[0], south, longitudes[1], north)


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
    """An axis's values and its cells' ends. Of an evenly spaced one, the two outermost cells are enough."""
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


def location_from_attributes(attributes: GlobalAttributes, cubes: Cubes, notes: Notes) -> Footprint | None:
    """The last resort. A series of global means is nowhere, though its attributes claim the globe."""
    has_fields = any(sum(size > 1 for size in array.shape) > 1 for array in cubes.data)
    for west, south, east, north in attributes.boxes() if cubes.has_data else ():
        if has_fields or east - west < 350:
            notes.add(
                "location-from-attributes", "no coordinates locate the data; its summary attributes were used"
            )
            return Footprint.of_box(west, south, east, north)
    notes.add("no-location", "nothing says where the data is")
    return None
