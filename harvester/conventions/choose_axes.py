"""Finds an array's x and y: among its axes, from a transform, or as single positions beside it."""

from dataclasses import replace
from operator import attrgetter

from harvester.conventions import labels
from harvester.conventions.choosing import choose
from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Subject, UnfitError
from harvester.conventions.standards import grid_mapping
from harvester.conventions.standards.cf_axes import coordinates_of
from harvester.coordinates import Axis, Coordinates, Regular, Transform, units
from harvester.coordinates.model import Abbreviation
from harvester.formats import Array


def with_stated_axes(subject: Subject) -> Subject:
    """With those that have coordinates of their own, and their grid mapping. No values are read."""
    array, axes, context = subject.array, subject.axes, subject.context
    found: dict[str, Coordinates] = {}
    for axis in axes:
        if axis.coordinates and not axis.coordinates[0].is_text:
            found.setdefault(axis.abbreviation, axis.coordinates[0])
    x, y = found.get("X"), found.get("Y")
    mapping = grid_mapping.mapping_of(array, [one.name for one in (x, y) if one], context)
    return replace(subject, x=x, y=y, mapping=mapping)


def with_implied_axes(subject: Subject) -> Subject:
    """With axes from a transform where they are missing or mere indices, else with single positions."""
    if not (subject.x and subject.y) or are_indices(subject.x, subject.y):
        subject = _from_transform(subject)
    if subject.x and subject.y:
        return subject
    x, y = subject.x or _lone_position(subject, "X"), subject.y or _lone_position(subject, "Y")
    return replace(subject, x=x, y=y)


def are_indices(x: Coordinates, y: Coordinates) -> bool:
    """Both count from 0, ½ or 1 in steps of one, and are neither degrees nor a transform's."""
    if units.degrees_in(y.unit) or y.standard_name == "latitude" or y.is_raster:
        return False
    counting = [one.extent and one.extent[0] in (0, 0.5, 1) and abs(one.step or 1) == 1 for one in (x, y)]
    return all(counting) and max(x.size, y.size) > 1 and units.metres_in(y.unit) in (None, 1)


def _from_transform(subject: Subject) -> Subject:
    array, axes, context = subject.array, list(subject.axes), subject.context
    if len(array.shape) < 2:
        return subject
    lettered = {axis.abbreviation: axis.name for axis in axes if axis.name in array.dims}
    named = [lettered.get("Y") or "y", lettered.get("X") or "x"]
    rows, columns = named if set(named) <= set(array.dims) else array.dims[-2:]

    def checked(transform: Transform, candidate: Candidate[Transform]) -> tuple[Transform, str]:
        for axis in axes:
            is_other = axis.abbreviation in ("T", "Z") or labels.is_time_name(axis.name)
            if axis.name in (rows, columns) and (rows == columns or (is_other and len(axis.name) > 1)):
                raise UnfitError(f"{axis.name} is no horizontal dimension")
        return transform, candidate.rule

    chosen = choose(subject, "transform", attrgetter("transforms"), checked, is_credited=True)
    if not chosen:
        return subject
    transform, rule = chosen
    shear = transform.b, transform.d

    def regular(name: str, first: float, step: float, letter: Abbreviation) -> Coordinates:
        index = array.dims.index(name)
        values = Regular(first, step, array.shape[index])
        coordinates = context.coordinates.setdefault(
            (name, values), Coordinates(name, values, rule, is_raster=True)
        )
        # On a turned grid, no one x belongs to a column.
        axes[index] = Axis(name, values.size, letter, () if any(shear) else (coordinates,))
        return coordinates

    x, y = regular(columns, transform.c, transform.a, "X"), regular(rows, transform.f, transform.e, "Y")
    return replace(subject, axes=axes, x=x, y=y, shear=shear)


def _lone_position(subject: Subject, letter: str) -> Coordinates | None:
    """A section has a single value for one axis. An area's mean has bounds, and a pixel a mapping."""
    context = subject.context
    if subject.x or subject.y:
        others = context.nearby(subject.array, context.positions)
    else:
        listed = context.listed(subject.array, "coordinates")
        others = [
            one
            for one in listed
            if context.listed(one, "bounds") or (subject.mapping and _is_planar(one, context))
        ]
    for other in others:
        label = context.label(other)
        kind = labels.horizontal(label)
        if other.size == 1 and kind and kind.axis == letter and not labels.is_stand_in(label):
            return coordinates_of(other, "a single position", context)
    return None


def _is_planar(array: Array, context: Context) -> bool:
    kind = labels.horizontal(context.label(array))
    return bool(kind and kind.frame != "geographic")
