"""CF's arrays of positions: auxiliary coordinates, geometries, tie points and gathered cells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harvester.conventions import labels
from harvester.conventions.context import distance, fits, names_in
from harvester.conventions.convention import Strength, Subject
from harvester.conventions.layouts import layout_of
from harvester.conventions.pairing import (
    MOST_PAIRED,
    Positions,
    frame_of,
    geolocation_from,
    offered,
    pairs_among,
)
from harvester.conventions.restating import computed
from harvester.coordinates import Geolocation, Layout
from harvester.formats import Array
from harvester.formats.unpacking import numbers


def positions(subject: Subject) -> Iterator[Positions]:
    for rule in (_geometry_container, _subsampled_coordinates, _gathered_cells, _auxiliary_coordinates):
        yield from rule(subject)


def _geometry_container(subject: Subject) -> Iterator[Positions]:
    context, rule = subject.context, "CF geometry nodes"
    for container in context.listed(subject.array, "geometry")[:1]:
        layout = Layout.POINTS if container.text("geometry_type").lower() == "point" else Layout.SHAPES
        counts = next(iter(context.listed(container, "node_count")), None)
        for x, y in pairs_among(context.listed(container, "node_coordinates"), context):
            yield offered(Strength.STATED, rule, geolocation_from(x, y, layout, rule, subject, counts))


def _subsampled_coordinates(subject: Subject) -> Iterator[Positions]:
    names = [name.rstrip(":") for name in names_in(subject.array.attr("coordinate_interpolation"))]
    arrays = [found for name in names if (found := subject.context.find(subject.array, name))]
    for x, y in pairs_among(arrays, subject.context):
        layout, rule = Layout.CONTROL_POINTS if len(x.shape) == 2 else Layout.TRACK, "CF tie points"
        yield offered(Strength.STATED, rule, geolocation_from(x, y, layout, rule, subject))


def _gathered_cells(subject: Subject) -> Iterator[Positions]:
    """Compression by gathering: one dimension lists the cells of a grid that hold data."""
    array, context, rule = subject.array, subject.context, "compression by gathering"

    def scattered(index: Array, parts: list[Array], *pair: Array) -> Iterator[Geolocation]:
        shape = [part.size for part in parts]
        cells = np.unravel_index(np.clip(index.read(), 0, np.prod(shape) - 1).astype(np.intp), shape)
        x, y = (computed(part.name, numbers(part)[cells[parts.index(part)]]) for part in pair)
        yield Geolocation(x, y, Layout.MESH, rule)

    for index in filter(None, (context.find(array, name) for name in array.dims)):
        parts = context.listed(index, "compress") if index.is_numeric and len(index.shape) == 1 else []
        found = {
            kind.axis: part
            for part in parts
            if (kind := labels.horizontal(context.label(part))) and kind.frame == "geographic"
        }
        if found.keys() == {"X", "Y"} and all(len(part.shape) == 1 and part.size for part in parts):
            yield offered(Strength.DERIVED, rule, scattered(index, parts, found["X"], found["Y"]))


def _auxiliary_coordinates(subject: Subject) -> Iterator[Positions]:
    """Listed ones first, then any pair with the array's dimensions: producers often list none."""
    array, context = subject.array, subject.context
    sizes = context.with_instance_dimensions(array)
    own = {one.array for axis in subject.axes for one in axis.coordinates}
    listed = [other for other in context.listed(array, "coordinates") if fits(other, array, sizes)]
    grid = {
        axis.abbreviation: axis
        for axis in subject.axes
        if axis.abbreviation in ("X", "Y") and axis.coordinates
    }
    frames = [labels.horizontal(labels.Label.of_coordinates(axis.coordinates[0])) for axis in grid.values()]
    true_axes = len(grid) == 2 and all(frame and frame.frame == "geographic" for frame in frames)
    # Ocean models and cubed spheres label nominal axes as true ones, and keep the truth beside them.
    rivals = [one for one in context.positions if len(one.shape) > 1 and labels.is_bare_position(one.name)]
    unlisted = context.nearby(array, rivals if true_axes else context.positions, sizes)

    def rank(pair: tuple[Array, Array]) -> tuple[object, ...]:
        x, stand_in = pair[0], labels.is_stand_in(context.label(pair[0]))
        geographic = frame_of(x, context) == "geographic"
        return stand_in, not geographic, x not in listed, distance(array.group, x.group), -x.size, len(x.name)

    usable: list[tuple[Array, Array]] = []
    for x, y in sorted(pairs_among(list(dict.fromkeys(listed + unlisted))[:MOST_PAIRED], context), key=rank):
        # A pair that does not vary over the grid is something else, such as a storm's track.
        misses_grid = len(grid) == 2 and x.size < grid["X"].size * grid["Y"].size
        needless = frame_of(x, context) != "geographic" and (usable or len(grid) == 2 or x.size == 1)
        is_one_cell = x.size == 1 and x in listed and all(context.listed(one, "bounds") for one in (x, y))
        if not (misses_grid or needless or is_one_cell or (x in own and y in own)):
            usable.append((x, y))

    def rule_for(x: Array) -> str:
        return "listed in coordinates" if x in listed else "positions with the same dimensions"

    def geolocations() -> Iterator[Geolocation]:
        best = usable[0]
        for x, y in usable:
            if x is not best[0] and x not in listed and x.size > 1 and rank(best)[:-1] == rank((x, y))[:-1]:
                chosen = f"{best[0].name} and {best[1].name}"
                context.notes.add("coordinates-ignored", f"{chosen} were chosen over {x.name} and {y.name}")
            layout, guess = layout_of(x, array, context)
            for geolocation in geolocation_from(x, y, layout, rule_for(x), subject):
                yield replace(
                    geolocation, is_second_opinion=true_axes and x not in listed, layout_guess=guess
                )

    if usable:
        yield offered(Strength.LABELLED, rule_for(usable[0][0]), geolocations())
