"""Arrays that give each value's position: CF's auxiliary coordinates, discrete sampling, UGRID and radar."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import pyproj

from harvester.conventions import labels
from harvester.conventions.context import Context, computed, distance, fits, names_in
from harvester.coordinates import Axis, Geolocation, Layout, ReferenceSystem, Standing, units
from harvester.formats import Array
from harvester.formats.unpacking import numbers

_CELL_DIMENSION = re.compile(
    r"cell|node|nele|elem|face|edge|vert|ncol|^nod\d|^values$|rgrid|pixel|gridpoint", re.I
)
_MOST_PAIRED = 64
_MOST_STATIONS = 1000
_RADAR_STEPS = 128


@dataclass(frozen=True)
class Search:
    array: Array
    axes: list[Axis]
    context: Context
    planar_system: Callable[[], ReferenceSystem | None]
    """The array's stated reference system, for positions that are not longitude and latitude."""


def geolocations_of(search: Search) -> list[Geolocation]:
    for rule in _RULES:
        if found := list(rule(search))[:2]:
            return found
    return []


def layout_of(x: Array, array: Array, context: Context) -> Layout:
    """How the positions hang together, which decides what lies between them."""
    long_dims = [name for name, size in x.sizes.items() if size > 1]
    feature = " ".join(
        n.text(key) for n in x.lineage() for key in ("featureType", "CF:featureType", "cdm_data_type")
    ).lower()
    if len(long_dims) > 1 and not re.search("trajectory|station|timeseries", feature):
        sparse = "gcp" in x.path.lower().split("/") or labels.is_stand_in(context.label(x))
        return Layout.CONTROL_POINTS if sparse and len(x.shape) == 2 and x.size < 1 << 18 else Layout.GRID
    if long_dims and "trajectory" in feature:
        return Layout.TRACK
    if not long_dims or re.search("point|station|timeseries|profile", feature):
        return Layout.POINTS
    bounds = context.find(x, x.text("bounds")) if x.text("bounds") else None
    if array.text("mesh") or (bounds and bounds.size > 2 * x.size) or _CELL_DIMENSION.search(long_dims[0]):
        return Layout.MESH_NODES if re.search("nod|vert", long_dims[0], re.I) else Layout.MESH
    if any(other.sizes == x.sizes for other in context.nearby(x, context.times)):
        return Layout.TRACK
    if x.size <= _MOST_STATIONS:
        return Layout.POINTS
    context.notes.add("layout-assumed", f"the positions along {long_dims[0]} were outlined as a mesh's cells")
    return Layout.MESH


def _ugrid_mesh(search: Search) -> Iterator[Geolocation]:
    array, context = search.array, search.context
    for mesh in context.listed(array, "mesh")[:1]:
        for location in dict.fromkeys((array.text("location") or "node", "node")):
            positions = context.listed(mesh, f"{location}_coordinates")
            layout = Layout.MESH_NODES if location == "node" else Layout.MESH
            for x, y in _pairs(positions, context) or pairwise(positions[:2]):
                yield from _geolocation(x, y, layout, f"UGRID {location} coordinates", search)


def _geometry_container(search: Search) -> Iterator[Geolocation]:
    context = search.context
    for container in context.listed(search.array, "geometry")[:1]:
        layout = Layout.POINTS if container.text("geometry_type").lower() == "point" else Layout.SHAPES
        counts = next(iter(context.listed(container, "node_count")), None)
        for x, y in _pairs(context.listed(container, "node_coordinates"), context):
            yield from _geolocation(x, y, layout, "CF geometry nodes", search, counts)


def _subsampled_coordinates(search: Search) -> Iterator[Geolocation]:
    names = [name.rstrip(":") for name in names_in(search.array.attr("coordinate_interpolation"))]
    arrays = [found for name in names if (found := search.context.find(search.array, name))]
    for x, y in _pairs(arrays, search.context):
        layout = Layout.CONTROL_POINTS if len(x.shape) == 2 else Layout.TRACK
        yield from _geolocation(x, y, layout, "CF tie points", search)


def _gathered_cells(search: Search) -> Iterator[Geolocation]:
    """Compression by gathering: one dimension lists the cells of a grid that hold data."""
    context = search.context
    for axis in search.axes:
        index = axis.coordinates[0].array if axis.coordinates else None
        parts = context.listed(index, "compress") if index and index.is_numeric else []
        found = {
            kind.axis: part
            for part in parts
            if (kind := labels.horizontal(context.label(part))) and kind.frame == "geographic"
        }
        if index and found.keys() == {"X", "Y"} and all(len(part.shape) == 1 and part.size for part in parts):
            shape = [part.size for part in parts]
            cells = np.unravel_index(np.clip(index.read(), 0, np.prod(shape) - 1).astype(np.intp), shape)
            x, y = (
                computed(part.name, numbers(part)[cells[parts.index(part)]])
                for part in (found["X"], found["Y"])
            )
            yield Geolocation(x, y, Layout.MESH, "compression by gathering")


def _radar_gates(search: Search) -> Iterator[Geolocation]:
    """A radar at a fixed site covers the ground under its beams."""
    array, context = search.array, search.context
    if "range" not in array.dims:
        return
    parts = [context.find(array, name) for name in ("longitude", "latitude", "azimuth", "range", "elevation")]
    known = [part for part in parts if part and part.is_numeric and part.size]
    if len(known) < 5 or known[0].size > 1 or known[1].size > 1:
        return
    lon, lat, azimuth, ranges, elevation = (numbers(part).astype(np.float64).ravel() for part in known)
    reach = np.fmax.reduce(ranges) * (units.metres_in(known[3].text("units")) or 1)
    reach *= np.cos(np.radians(np.fmin.reduce(np.abs(elevation))))
    bearings, metres = np.meshgrid(
        np.unique(np.round(azimuth % 360 * 2) / 2), np.linspace(0, reach, _RADAR_STEPS)
    )
    if reach > 100:  # not a beam that points straight up
        site = (np.full(bearings.shape, lon[0]), np.full(bearings.shape, lat[0]))
        x, y, _ = pyproj.Geod(ellps="WGS84").fwd(*site, bearings, metres)
        yield Geolocation(
            computed("gate longitude", x), computed("gate latitude", y), Layout.GRID, "radar site and beams"
        )


def _auxiliary_coordinates(search: Search) -> Iterator[Geolocation]:
    """Listed ones first, then any pair with the array's dimensions: producers often list none."""
    array, context = search.array, search.context
    sizes = context.with_instance_dimensions(array)
    own = {one.array for axis in search.axes for one in axis.coordinates}
    listed = [other for other in context.listed(array, "coordinates") if fits(other, array, sizes)]
    grid = {
        axis.abbreviation: axis
        for axis in search.axes
        if axis.abbreviation in ("X", "Y") and axis.coordinates
    }
    frames = [labels.horizontal(labels.Label.of_coordinates(axis.coordinates[0])) for axis in grid.values()]
    true_axes = len(grid) == 2 and all(frame and frame.frame == "geographic" for frame in frames)
    unlisted = [] if true_axes else context.nearby(array, context.positions, sizes)

    def rank(pair: tuple[Array, Array]) -> tuple[object, ...]:
        x, stand_in = pair[0], labels.is_stand_in(context.label(pair[0]))
        geographic = _frame(x, context) == "geographic"
        return stand_in, not geographic, x not in listed, distance(array.group, x.group), -x.size, len(x.name)

    found = False
    for x, y in sorted(_pairs(list(dict.fromkeys(listed + unlisted))[:_MOST_PAIRED], context), key=rank):
        geographic = _frame(x, context) == "geographic"
        # A pair that does not vary over the grid is something else, such as a storm's track.
        misses_grid = len(grid) == 2 and x.size < grid["X"].size * grid["Y"].size
        needless = not geographic and (found or len(grid) == 2 or x.size == 1)
        if misses_grid or needless or (x in own and y in own):
            continue
        found = True
        rule = "listed in coordinates" if x in listed else "positions with the same dimensions"
        yield from _geolocation(x, y, layout_of(x, array, context), rule, search)


def _positions_of_the_same_length(search: Search) -> Iterator[Geolocation]:
    """In-situ files give time, latitude and longitude a dimension each, all of one length."""
    array, context = search.array, search.context
    if any(axis.abbreviation in ("X", "Y") for axis in search.axes):
        return
    lengths = {axis.size for axis in search.axes if axis.abbreviation == "T"}
    found = {
        kind.axis: other
        for other in context.positions_in(array.group)
        if len(other.shape) == 1
        and other.size in lengths
        and (kind := labels.horizontal(context.label(other)))
        if kind.frame == "geographic" and not context.is_gridded_by(other)
    }
    if found.keys() == {"X", "Y"}:
        names = f"{found['X'].name} and {found['Y'].name}"
        context.notes.add("layout-assumed", f"{names} were taken for the position at each time")
        yield from _geolocation(
            found["X"], found["Y"], Layout.TRACK, "positions as many as the times", search
        )


_RULES: tuple[Callable[[Search], Iterator[Geolocation]], ...] = (
    _ugrid_mesh,
    _geometry_container,
    _subsampled_coordinates,
    _gathered_cells,
    _radar_gates,
    _auxiliary_coordinates,
    _positions_of_the_same_length,
)


def _frame(array: Array, context: Context) -> str:
    found = labels.horizontal(context.label(array))
    return found.frame if found else "unknown"


def _pairs(arrays: list[Array], context: Context) -> list[tuple[Array, Array]]:
    """Each x with its y: of one shape and frame, and named alike unless there is no choice."""
    found = [
        (kind, array)
        for array in arrays
        if array.is_numeric and (kind := labels.horizontal(context.label(array)))
    ]
    xs, ys = ([(kind.frame, array) for kind, array in found if kind.axis == axis] for axis in "XY")
    possible = [
        (x, y)
        for (x_frame, x), (y_frame, y) in product(xs, ys)
        if x_frame == y_frame
        and x.shape == y.shape
        and x.size
        and (x.dims == y.dims or not x.named_dims or x.size == 1)
    ]
    alike = [
        (x, y)
        for x, y in possible
        if labels.pairing_key(x.name) == labels.pairing_key(y.name) and x.group is y.group
    ]
    used = {array for pair in alike for array in pair}
    return alike + [(x, y) for x, y in possible if x not in used and y not in used][:1]


def _geolocation(
    x: Array, y: Array, layout: Layout, rule: str, search: Search, counts: Array | None = None
) -> Iterator[Geolocation]:
    label = search.context.label(x)
    kind, angle = labels.horizontal(label), units.degrees_in(label.unit)
    standing = (
        Standing.SUMMARY
        if x.size == 1
        else Standing.STAND_IN
        if labels.is_stand_in(label)
        else Standing.CELLS
    )
    if (
        x.shape != y.shape
        or not (x.is_numeric and y.is_numeric)
        or (x.size == 1 and labels.is_stand_in(label))
    ):
        return
    if kind and kind.frame == "geographic":
        if not angle and x.group.root.text("on_a_sphere").upper() == "YES":  # MPAS, which gives radians
            angle = units.degrees_in("radian")
        yield Geolocation(x, y, layout, rule, None, angle or 1, standing, counts, kind.is_guess)
    elif system := search.planar_system():
        unit = (angle if system.is_angular else units.metres_in(label.unit)) or system.unit_size
        yield Geolocation(x, y, layout, rule, system, unit / system.unit_size, standing, counts)
