"""Positions that no pair of arrays holds, and that follow from what a dataset does say."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyproj

from harvester.conventions import labels, odim
from harvester.conventions.context import Context, computed
from harvester.coordinates import Geolocation, Layout, units
from harvester.formats import Array
from harvester.formats.unpacking import numbers

_STEPS = 128
_SHORTEST_REACH = 100
"""Metres. A beam that covers less ground points straight up."""
_SITE_DEGREES = 1e-3
"""How far the position of a fixed radar may wander, where each ray has its own."""
_FINEST_HEALPIX = 29


def implied_geolocation(array: Array, context: Context) -> Geolocation | None:
    return next((found for rule in _RULES for found in rule(array, context)), None)


def _gathered_cells(array: Array, context: Context) -> Iterator[Geolocation]:
    """Compression by gathering: one dimension lists the cells of a grid that hold data."""
    for index in filter(None, (context.find(array, name) for name in array.dims)):
        parts = context.listed(index, "compress") if index.is_numeric and len(index.shape) == 1 else []
        found = {
            kind.axis: part
            for part in parts
            if (kind := labels.horizontal(context.label(part))) and kind.frame == "geographic"
        }
        if found.keys() == {"X", "Y"} and all(len(part.shape) == 1 and part.size for part in parts):
            shape = [part.size for part in parts]
            cells = np.unravel_index(np.clip(index.read(), 0, np.prod(shape) - 1).astype(np.intp), shape)
            x, y = (
                computed(part.name, numbers(part)[cells[parts.index(part)]])
                for part in (found["X"], found["Y"])
            )
            yield Geolocation(x, y, Layout.MESH, "compression by gathering")


def _cfradial_gates(array: Array, context: Context) -> Iterator[Geolocation]:
    """A radar at a fixed site covers the ground under its beams."""
    if not {"range", "n_points"}.intersection(array.dims):  # the latter where rays differ in length
        return
    parts = [context.find(array, name) for name in ("longitude", "latitude", "azimuth", "range", "elevation")]
    known = [part for part in parts if part and part.is_numeric and part.size]
    if len(known) < len(parts):
        return
    lon, lat, azimuth, ranges, elevation = (numbers(part).astype(np.float64).ravel() for part in known)
    if np.ptp(lon) + np.ptp(lat) < _SITE_DEGREES:
        reach = np.fmax.reduce(ranges) * (units.metres_in(known[3].text("units")) or 1)
        reach *= np.cos(np.radians(np.fmin.reduce(np.abs(elevation))))
        yield from _under_beams(lon[0], lat[0], np.unique(np.round(azimuth % 360 * 2) / 2), reach)


def _odim_gates(array: Array, context: Context) -> Iterator[Geolocation]:
    if scan := odim.scan_of(array):
        yield from _under_beams(scan.lon, scan.lat, np.arange(0.0, 360, 2), scan.reach)


def _under_beams(lon: float, lat: float, azimuths: Any, reach: float) -> Iterator[Geolocation]:
    if reach > _SHORTEST_REACH:
        bearings, metres = np.meshgrid(azimuths, np.linspace(0, reach, _STEPS))
        site = np.full(bearings.shape, lon), np.full(bearings.shape, lat)
        x, y, _ = pyproj.Geod(ellps="WGS84").fwd(*site, bearings, metres)
        gates = computed("gate longitude", x), computed("gate latitude", y)
        yield Geolocation(*gates, Layout.GRID, "radar site and beams")


def _ranges_of_a_flat_grid(array: Array, context: Context) -> Iterator[Geolocation]:
    """GMT's first format, which GEBCO long used: one list of values, and the two ends of each axis."""
    ranges = [context.find(array, name) for name in ("x_range", "y_range")] if "xysize" in array.dims else []
    known = [one for one in ranges if one and one.is_numeric and one.shape == (2,)]
    if len(known) < 2:
        return
    (west, east), (south, north) = (numbers(one) for one in known)
    if max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90:
        x, y = np.meshgrid(np.linspace(west, east, _STEPS), np.linspace(south, north, _STEPS))
        by_name = not units.degrees_in(known[1].text("units"))
        lon, lat = computed("x_range", x), computed("y_range", y)
        yield Geolocation(lon, lat, Layout.CONTROL_POINTS, "GMT's ranges", by_name=by_name)


def _esmf_nodes(array: Array, context: Context) -> Iterator[Geolocation]:
    """ESMF's meshes keep longitude and latitude in the two columns of one array."""
    nodes = context.find(array, "nodeCoords") if "elementCount" in array.dims else None
    if nodes and nodes.is_numeric and nodes.size and nodes.shape[1:] == (2,):
        lon, lat = numbers(nodes).T * (units.degrees_in(nodes.text("units")) or np.nan)
        pair = computed("node longitude", lon), computed("node latitude", lat)
        yield Geolocation(*pair, Layout.MESH_NODES, "ESMF's node coordinates")


def _whole_healpix_sphere(array: Array, context: Context) -> Iterator[Geolocation]:
    """A dimension with every pixel of its level covers the globe, in whichever order."""
    mapping = context.find(array, array.text("grid_mapping") or "crs")
    if not mapping or mapping.text("grid_mapping_name").lower() != "healpix":
        return
    level = mapping.number("refinement_level")
    is_level = level is not None and 0 <= level <= _FINEST_HEALPIX
    side = 2 ** (level or 0) if is_level else mapping.number("healpix_nside")
    if side and 12 * side * side in array.shape:
        lon, lat = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-85.0, 90, 10))
        pair = computed("pixel longitude", lon), computed("pixel latitude", lat)
        yield Geolocation(*pair, Layout.GRID, "every pixel of a HEALPix sphere")


_RULES: tuple[Callable[[Array, Context], Iterator[Geolocation]], ...] = (
    _gathered_cells,
    _cfradial_gates,
    _odim_gates,
    _ranges_of_a_flat_grid,
    _esmf_nodes,
    _whole_healpix_sphere,
)
