"""Puts the conventions' rules together: which arrays are data, and the coordinate set of each."""

import json
import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from harvester.conventions import cf_axes, cs, geozarr, labels
from harvester.conventions.context import Assumptions, Context
from harvester.conventions.geolocation import Search, geolocations_of
from harvester.conventions.horizontal import crs_of, planar_system
from harvester.conventions.horizontal_axes import completed, stated_axes
from harvester.conventions.timing import timing_of
from harvester.coordinates import Axis, Coordinates, CoordinateSet, Geolocation, Timing
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Dataset, Group, UnreadableError
from harvester.formats.model import prefetch
from harvester.notes import Notes

# Attributes that say nothing about coordinates. Arrays that differ only in these share a coordinate set.
_DESCRIPTIVE = re.compile(
    r"(long|standard|short)_name|units|comment|description|source|references|history|_?fillvalue|missing_value"
    r"|(valid|actual)_(min|max|range)|scale_factor|add_offset|flag_\w+|cell_methods|ancillary_variables|stagger",
    re.I,
)
_SECONDARY_GROUPS = ("coordinates", "geolocation")
_DECLARED = {
    "cf": r"\bCF-?\s?\d|^CF$",
    "acdd": "ACDD|Dataset Discovery",
    "ugrid": "UGRID",
    "coards": "COARDS",
}


@dataclass
class Cubes:
    data: dict[Array, CoordinateSet]
    """The data variables. For a dataset of coordinates alone, those that say where and when stand in."""
    secondary: set[Array]
    conventions: set[str]
    has_data: bool


def resolve(dataset: Dataset, notes: Notes, assumptions: Assumptions) -> Cubes:
    is_pyramid = geozarr.drop_overviews(dataset.root)
    context = Context(dataset, notes, assumptions)
    secondary = cf_axes.secondary_arrays(context)
    prefetch(_likely_coordinates(context))
    stated = {array: cs.read(array, context) for array in context.arrays if cs.uses_cs(array)}
    if stated:
        referenced = [array for one in stated.values() for array in one.secondary]
        secondary.update(referenced)
        secondary.update(a for a in context.arrays if a.group.name in _SECONDARY_GROUPS and a not in stated)
        prefetch(_stated_coordinates(stated))
    data: dict[Array, CoordinateSet] = {}
    shared: dict[object, CoordinateSet] = {}
    # What may prove to be another array's coordinate waits until the others have had their say.
    doubtful = {*context.positions, *context.times}
    for array in sorted(context.arrays, key=lambda array: array in doubtful):
        if array not in secondary:
            key = _signature(array) if array not in doubtful else array
            if key not in shared:
                shared[key] = _coordinate_set(array, stated.get(array) or cs.Stated(), context)
                secondary.update(shared[key].secondary)
            data[array] = shared[key]
    data = {array: data[array] for array in context.arrays if array in data and array not in secondary}
    has_data = any(array.size for array in data)
    if not has_data:
        notes.add("no-data-variables", "the dataset holds no values besides coordinates")
        data |= _stand_ins(context)
    conventions = {name for one in data.values() for name in one.conventions} | _declared(dataset.root)
    return Cubes(data, secondary, conventions | ({"multiscales"} if is_pyramid else set()), has_data)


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


def _stated_coordinates(stated: dict[Array, cs.Stated]) -> list[Array]:
    sets = [CoordinateSet(tuple(one.axes.values()), None, tuple(one.geolocations)) for one in stated.values()]
    return [array for one in sets for array in one.arrays_to_read()]


def _signature(array: Array) -> object:
    attributes = {name: value for name, value in array.attrs.items() if not _DESCRIPTIVE.fullmatch(name)}
    return array.group, array.dims, array.shape, array.dtype == "S1", json.dumps(attributes)


def _coordinate_set(array: Array, stated: cs.Stated, context: Context) -> CoordinateSet:
    axes = _axes(array, stated, context)
    geolocations: list[Geolocation] = []
    grid = stated_axes(array, axes, context)
    crs, convention, timing = None, "", None
    try:
        search = Search(array, axes, context, partial(planar_system, grid, stated.definitions, context))
        geolocations = stated.geolocations or geolocations_of(search)
        located = any(one.x.size > 1 and not one.is_second_opinion for one in geolocations)
        grid = completed(grid, context, located=located)
        crs, convention = crs_of(grid, stated.definitions, context, located=located)
    except UnreadableError as error:
        context.notes.add(error.code, str(error))
    axes = grid.axes
    try:
        timing = timing_of(array, axes, context)
    except UnreadableError as error:
        context.notes.add(error.code, str(error))
    if timing:
        axes = [_with_time(axis, timing, geolocations) for axis in axes]
    conventions = {
        "cs": "cs" in array.attrs,
        "geolocation": bool(stated.geolocations),
        "ugrid": bool(array.text("mesh")),
        "geozarr": bool(crs and crs.y.rule.startswith("GeoZarr")),
        "ghrsst": bool(timing and timing.pixels and timing.pixels.name == "sst_dtime"),
        convention: True,
    }
    used = [one for axis in axes for one in axis.coordinates]
    used += filter(None, (timing.time, timing.lead, timing.pixels) if timing else ())
    secondary: list[object] = [
        *stated.secondary,
        *(part for one in used for part in (one.array, one.boundaries)),
    ]
    secondary += [grid.mapping, *(part for one in geolocations for part in (one.x, one.y))]
    return CoordinateSet(
        tuple(axes),
        crs,
        tuple(geolocations),
        timing,
        tuple(dict.fromkeys(one for one in secondary if isinstance(one, Array) and one.parent)),
        frozenset(name for name, found in conventions.items() if name and found),
    )


def _axes(array: Array, stated: cs.Stated, context: Context) -> list[Axis]:
    """One for each dimension, in order, then the single-valued ones. What `cs` leaves out, CF may say."""
    axes = [
        stated.axes[axis.name]
        if axis.name in stated.axes and (stated.axes[axis.name].coordinates or not axis.coordinates)
        else axis
        for axis in cf_axes.dimension_axes(array, context)
    ]
    scalars = {axis.name: axis for axis in cf_axes.scalar_axes(array, context)} | stated.axes
    axes += [axis for name, axis in scalars.items() if name not in array.dims and axis.coordinates]
    return [
        replace(axis, coordinates=tuple(c for c in axis.coordinates if _is_readable(c, context)))
        for axis in axes
    ]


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
            found[whole] = _coordinate_set(whole, cs.Stated(), context)
    return found


def _declared(root: Group) -> set[str]:
    text = " ".join(
        root.text(name) for name in ("Conventions", "Metadata_Conventions", "NC_GLOBAL#Conventions")
    )
    names = {name for name, pattern in _DECLARED.items() if re.search(pattern, text.strip(), re.I)}
    return names | ({"ghrsst"} if root.text("gds_version_id") else set())
