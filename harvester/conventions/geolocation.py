"""Arrays that give each value's position: CF's auxiliary coordinates, discrete sampling and UGRID."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product

from harvester.conventions import labels
from harvester.conventions.context import Context, distance, fits, names_in
from harvester.conventions.implied_positions import implied_geolocation
from harvester.conventions.layouts import layout_of
from harvester.coordinates import Axis, Geolocation, Layout, ReferenceSystem, Standing, units
from harvester.formats import Array

_MOST_PAIRED = 64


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


def _implied_positions(search: Search) -> Iterator[Geolocation]:
    if found := implied_geolocation(search.array, search.context):
        yield found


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
    # Ocean models and cubed spheres label nominal axes as true ones, and keep the truth beside them.
    rivals = [one for one in context.positions if len(one.shape) > 1 and labels.is_bare_position(one.name)]
    unlisted = context.nearby(array, rivals if true_axes else context.positions, sizes)

    def rank(pair: tuple[Array, Array]) -> tuple[object, ...]:
        x, stand_in = pair[0], labels.is_stand_in(context.label(pair[0]))
        geographic = _frame(x, context) == "geographic"
        return stand_in, not geographic, x not in listed, distance(array.group, x.group), -x.size, len(x.name)

    found: tuple[Array, Array] | None = None
    for x, y in sorted(_pairs(list(dict.fromkeys(listed + unlisted))[:_MOST_PAIRED], context), key=rank):
        geographic = _frame(x, context) == "geographic"
        # A pair that does not vary over the grid is something else, such as a storm's track.
        misses_grid = len(grid) == 2 and x.size < grid["X"].size * grid["Y"].size
        needless = not geographic and (found or len(grid) == 2 or x.size == 1)
        is_one_cell = x.size == 1 and x in listed and all(context.listed(one, "bounds") for one in (x, y))
        if misses_grid or needless or is_one_cell or (x in own and y in own):
            continue
        if found and x not in listed and x.size > 1 and rank(found)[:-1] == rank((x, y))[:-1]:
            chosen = f"{found[0].name} and {found[1].name}"
            context.notes.add("coordinates-ignored", f"{chosen} were chosen over {x.name} and {y.name}")
        found = found or (x, y)
        rule = "listed in coordinates" if x in listed else "positions with the same dimensions"
        layout, guess = layout_of(x, array, context)
        for geolocation in _geolocation(x, y, layout, rule, search):
            yield replace(geolocation, is_second_opinion=true_axes and x not in listed, layout_guess=guess)


def _positions_of_the_same_shape(search: Search) -> Iterator[Geolocation]:
    """Converters from HDF give each array dimensions of its own, so that only the lengths match."""
    array, context = search.array, search.context
    if any(axis.abbreviation in ("X", "Y") for axis in search.axes):
        return
    shapes = set(pairwise(array.shape))
    alike = [one for one in context.positions[:_MOST_PAIRED] if one.shape in shapes and min(one.shape) > 1]
    alike.sort(key=lambda one: distance(array.group, one.group))
    for x, y in [pair for pair in _pairs(alike, context) if _frame(pair[0], context) == "geographic"][:1]:
        context.notes.add("layout-assumed", f"{x.name} and {y.name} were matched to the data by shape alone")
        yield from _geolocation(x, y, layout_of(x, array, context)[0], "positions of the same shape", search)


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
    _implied_positions,
    _auxiliary_coordinates,
    _positions_of_the_same_shape,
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
    is_single, is_stand_in = x.size == 1, labels.is_stand_in(label)
    if x.shape != y.shape or not (x.is_numeric and y.is_numeric) or (is_single and is_stand_in):
        return
    standing = Standing.SUMMARY if is_single else Standing.STAND_IN if is_stand_in else Standing.CELLS
    if kind and kind.frame == "geographic":
        if not angle and x.group.root.text("on_a_sphere").upper() == "YES":  # MPAS, which gives radians
            angle = units.degrees_in("radian")
        yield Geolocation(x, y, layout, rule, None, angle or 1, standing, counts, kind.is_guess)
    elif system := search.planar_system():
        unit = (angle if system.is_angular else units.metres_in(label.unit)) or system.unit_size
        yield Geolocation(x, y, layout, rule, system, unit / system.unit_size, standing, counts)
