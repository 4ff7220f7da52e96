"""Finds an array's x and y: among its axes, from a transform, or as single positions beside it."""

from dataclasses import dataclass, replace

from harvester.conventions import gdal, geozarr, grid_mapping, hdf_eos, hints, ioapi, labels, odim
from harvester.conventions.cf_axes import coordinates_of
from harvester.conventions.context import Context
from harvester.conventions.geozarr import Transform
from harvester.coordinates import Axis, Coordinates, CrsError, Regular, units
from harvester.coordinates.model import Abbreviation
from harvester.formats import Array


@dataclass(frozen=True)
class HorizontalAxes:
    array: Array
    axes: list[Axis]
    """All the array's axes, with what was learnt about these two."""
    x: Coordinates | None
    y: Coordinates | None
    mapping: Array | None
    shear: tuple[float, float] = (0, 0)


def stated_axes(array: Array, axes: list[Axis], context: Context) -> HorizontalAxes:
    """Those that have coordinates of their own. No values are read."""
    letters: tuple[Abbreviation, ...] = ("Y", "X")
    declared = dict(zip(geozarr.spatial_dimensions(array) or (), letters, strict=False))
    axes = [
        replace(axis, abbreviation=declared[axis.name])
        if axis.name in declared and not axis.abbreviation
        else axis
        for axis in axes
    ]
    found: dict[str, Coordinates] = {}
    for axis in axes:
        if axis.coordinates and not axis.coordinates[0].is_text:
            found.setdefault(axis.abbreviation, axis.coordinates[0])
    x, y = found.get("X"), found.get("Y")
    mapping = grid_mapping.mapping_of(array, [one.name for one in (x, y) if one], context)
    return HorizontalAxes(array, axes, x, y, mapping)


def completed(grid: HorizontalAxes, context: Context, *, located: bool) -> HorizontalAxes:
    """With axes from a transform where they are missing or mere indices, else with single positions."""
    if not (grid.x and grid.y) or are_indices(grid.x, grid.y):
        grid = _from_transform(grid, context, located)
    if grid.x and grid.y:
        return grid
    x, y = grid.x or _lone_position(grid, "X", context), grid.y or _lone_position(grid, "Y", context)
    return replace(grid, x=x, y=y)


def are_indices(x: Coordinates, y: Coordinates) -> bool:
    """Both count from 0, ½ or 1 in steps of one, and are neither degrees nor a transform's."""
    if units.degrees_in(y.unit) or y.standard_name == "latitude" or (not y.array and y.rule != "cs"):
        return False
    counting = [one.extent and one.extent[0] in (0, 0.5, 1) and abs(one.step or 1) == 1 for one in (x, y)]
    return all(counting) and max(x.size, y.size) > 1 and units.metres_in(y.unit) in (None, 1)


def _stated_transform(grid: HorizontalAxes, located: bool) -> tuple[str, Transform] | None:
    array = grid.array
    try:
        spellings = (
            ("GeoZarr spatial", geozarr.transform_of(array)),
            ("GDAL's GeoTransform", gdal.transform_of(array, grid.mapping)),
            ("HDF-EOS grid metadata", eos[1] if (eos := hdf_eos.grid_of(array)) else None),
            ("WRF's global attributes", None if located else hints.wrf_transform(array)),
            ("the I/O API's global attributes", ioapi.transform_of(array)),
            ("ODIM's attributes", odim.transform_of(array)),
        )
    except CrsError:
        return None
    return next(((rule, transform) for rule, transform in spellings if transform), None)


def _from_transform(grid: HorizontalAxes, context: Context, located: bool) -> HorizontalAxes:
    array, axes = grid.array, list(grid.axes)
    if len(array.shape) < 2 or not (stated := _stated_transform(grid, located)):
        return grid
    rule, transform = stated
    shear = transform.b, transform.d

    def regular(name: str, first: float, step: float, letter: Abbreviation) -> Coordinates:
        index = array.dims.index(name)
        values = Regular(first, step, array.shape[index])
        coordinates = context.coordinates.setdefault((name, values), Coordinates(name, values, rule))
        # On a turned grid, no one x belongs to a column.
        axes[index] = Axis(name, values.size, letter, () if any(shear) else (coordinates,))
        return coordinates

    lettered = {axis.abbreviation: axis.name for axis in axes if axis.name in array.dims}
    named = [lettered.get("Y") or "y", lettered.get("X") or "x"]
    rows, columns = geozarr.spatial_dimensions(array) or (
        named if set(named) <= set(array.dims) else array.dims[-2:]
    )
    x, y = regular(columns, transform.c, transform.a, "X"), regular(rows, transform.f, transform.e, "Y")
    return replace(grid, axes=axes, x=x, y=y, shear=shear)


def _lone_position(grid: HorizontalAxes, letter: str, context: Context) -> Coordinates | None:
    """A section has one horizontal axis and a single value for the other. An area's mean has bounds."""
    if grid.x or grid.y:
        others = context.nearby(grid.array, context.positions)
    else:
        others = [one for one in context.listed(grid.array, "coordinates") if context.listed(one, "bounds")]
    for other in others:
        label = context.label(other)
        kind = labels.horizontal(label)
        if other.size == 1 and kind and kind.axis == letter and not labels.is_stand_in(label):
            return coordinates_of(other, "a single position", context)
    return None
