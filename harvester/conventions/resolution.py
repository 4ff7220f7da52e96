"""Puts the conventions' rules together: which arrays are data, and the coordinate set of each."""

import json
from dataclasses import dataclass, replace

import numpy as np

from harvester.conventions import labels, registry
from harvester.conventions.choose_axes import with_implied_axes, with_stated_axes
from harvester.conventions.choose_crs import crs_of
from harvester.conventions.choose_positions import geolocations_of
from harvester.conventions.choose_time import timing_of
from harvester.conventions.choosing import costing_a_note
from harvester.conventions.context import Assumptions, Context
from harvester.conventions.convention import Subject
from harvester.conventions.standards import cf_axes
from harvester.coordinates import Axis, Coordinates, CoordinateSet, Geolocation, Timing
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Dataset, UnreadableError
from harvester.formats.model import prefetch
from harvester.notes import Notes

_DESCRIPTIVE = frozenset(
    {"long_name", "standard_name", "short_name", "units", "comment", "description", "source", "references"}
    | {"history", "_fillvalue", "fillvalue", "missing_value", "scale_factor", "add_offset", "stagger"}
    | {f"{kind}_{end}" for kind in ("valid", "actual") for end in ("min", "max", "range")}
    | {"flag_values", "flag_masks", "flag_meanings", "cell_methods", "ancillary_variables"}
)
"""Attributes that say nothing about coordinates. Arrays that differ only in these share a coordinate set."""


@dataclass
class Cubes:
    """A dataset's arrays, sorted into data and the rest."""

    data: dict[Array, CoordinateSet]
    """The data variables. For a dataset of coordinates alone, those that say where and when stand in."""
    secondary: set[Array]
    conventions: set[str]
    has_data: bool


def resolve(dataset: Dataset, notes: Notes, assumptions: Assumptions) -> Cubes:
    context = Context(dataset, notes, assumptions, registry.restated(dataset, notes))
    prefetch(_likely_coordinates(context))
    secondary, conventions = set[Array](), set[str]()
    for convention in context.conventions:
        with costing_a_note(convention, notes):
            secondary.update(convention.secondary(context) if convention.secondary else ())
            conventions.update(convention.listed_as(dataset) if convention.listed_as else [convention.name])
    data: dict[Array, CoordinateSet] = {}
    shared: dict[object, CoordinateSet] = {}
    # What may prove to be another array's coordinate waits until the others have had their say.
    doubtful = {*context.positions, *context.times}
    for array in sorted(context.arrays, key=lambda array: (array in doubtful, array.path)):
        if array not in secondary:
            key = _signature(array) if array not in doubtful else array
            if key not in shared:
                shared[key] = _coordinate_set(array, context)
                secondary.update(shared[key].secondary)
            data[array] = shared[key]
    data = {array: data[array] for array in context.arrays if array in data and array not in secondary}
    has_data = any(array.size for array in data)
    if not has_data:
        notes.add("no-data-variables", "the dataset holds no values besides coordinates")
        data |= _stand_ins(context)
    conventions.update(name for one in data.values() for name in one.conventions)
    return Cubes(data, secondary, conventions, has_data)


def _likely_coordinates(context: Context) -> list[Array]:
    """What nearly always has to be read, so that it can be asked for at once."""
    wanted = []
    listed = {
        other
        for array in context.arrays
        if "coordinates" in array.attrs
        for other in context.listed(array, "coordinates")
    }
    for array in context.arrays:
        label = context.label(array)
        places = labels.horizontal(label) or counts_time(label.unit)
        if cf_axes.is_coordinate_variable(array) or (array in listed and (places or not array.shape)):
            wanted.append(array)
            if places and (len(array.shape) < 2 and not (labels.horizontal(label) and array in listed)):
                wanted += [b for b in context.listed(array, "bounds") if b.size == 2 * array.size]
    return wanted


def _signature(array: Array) -> object:
    attributes = {name: value for name, value in array.attrs.items() if name.lower() not in _DESCRIPTIVE}
    if "lon" in array.text("cell_methods"):  # it may be a zonal mean
        attributes["cell_methods"] = array.text("cell_methods")
    return array.group, array.dims, array.shape, array.dtype == "S1", json.dumps(attributes, sort_keys=True)


def _coordinate_set(array: Array, context: Context) -> CoordinateSet:
    subject = with_stated_axes(_with_axes(array, context))
    geolocations, crs = geolocations_of(subject), None
    is_located = any(one.x.size > 1 and not one.is_second_opinion for one in geolocations)
    try:
        subject = with_implied_axes(replace(subject, is_located=is_located))
        crs = crs_of(subject)
    except UnreadableError as error:
        context.notes.add(error.code, str(error))
    timing = timing_of(subject)
    axes = [_with_time(axis, timing, geolocations) if timing else axis for axis in subject.axes]
    used = [one for axis in axes for one in axis.coordinates]
    used += filter(None, (timing.time, timing.lead, timing.pixels, timing.counterpart) if timing else ())
    secondary: list[object] = [
        *subject.secondary,
        *(part for one in used for part in (one.array, one.boundaries)),
    ]
    secondary += [subject.mapping, *(part for one in geolocations for part in (one.x, one.y))]
    return CoordinateSet(
        tuple(axes),
        crs,
        tuple(geolocations),
        timing,
        tuple(dict.fromkeys(one for one in secondary if isinstance(one, Array) and one.parent)),
        frozenset(subject.believed),
        tuple(subject.passed_over),
        tuple(one for one in context.listed(array, "coordinates") if one not in secondary),
    )


def _with_axes(array: Array, context: Context) -> Subject:
    """One axis for each dimension, in order, then the single-valued ones. CF's are the starting point."""
    scalars = {axis.name: axis for axis in cf_axes.scalar_axes(array, context)}
    subject = Subject(array, [*cf_axes.dimension_axes(array, context), *scalars.values()], context)
    for convention in context.conventions:
        if convention.axes:
            with costing_a_note(convention, context.notes):
                subject.axes[:] = convention.axes(subject)
    subject.axes[:] = [
        replace(axis, coordinates=tuple(one for one in axis.coordinates if _is_readable(one, context)))
        for axis in subject.axes
    ]
    return subject


def _is_readable(coordinates: Coordinates, context: Context) -> bool:
    try:
        if coordinates.array and coordinates.array.dtype.kind not in "iufSUO":
            return False
        if coordinates.array and coordinates.array.is_numeric:
            _ = coordinates.numbers
    except UnreadableError as error:
        context.notes.add(error.code, str(error))
        return False
    return True


def _with_time(axis: Axis, timing: Timing, geolocations: list[Geolocation]) -> Axis:
    """A dimension whose real times stand in an array of another name is the time axis all the same."""
    time, source = timing.time, timing.time.array
    along = (
        source.sizes == {axis.name: axis.size} and time.size == axis.size
        if source
        else time.name == axis.name
    )
    lists_positions = any(axis.name in one.x.dims and len(one.x.dims) == 1 for one in geolocations)
    if not along or time in axis.coordinates or (lists_positions and not labels.is_time_name(axis.name)):
        return axis
    return replace(axis, abbreviation="T", coordinates=(time, *axis.coordinates))


def _stand_ins(context: Context) -> dict[Array, CoordinateSet]:
    """A grid file or a bare track has a place and time all the same."""
    found: dict[Array, CoordinateSet] = {}
    for group in context.dataset.root.walk():
        parts = [
            a
            for a in (*context.positions_in(group), *context.times)
            if a.group is group and a not in context.bounds
        ]
        sizes = {name: size for part in parts for name, size in part.sizes.items()}
        if parts and all(sizes.values()):
            whole = replace(
                parts[0],
                name="",
                attrs={},
                dims=tuple(sizes),
                shape=tuple(sizes.values()),
                dtype=np.dtype("f4"),
            )
            found[whole] = _coordinate_set(whole, context)
    return found
