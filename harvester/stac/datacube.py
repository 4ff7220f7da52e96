"""`cube:dimensions` and `cube:variables` for one group of a dataset."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from harvester.coordinates import Axis, Coordinates, CoordinateSet, Crs, TimeScale
from harvester.coordinates.model import tidy
from harvester.extents.time_spans import gregorian, rfc3339, step_of
from harvester.formats import Array, Group, UnreadableError
from harvester.formats.unpacking import declared_fills
from harvester.notes import Notes

Json = dict[str, Any]

_MOST_VALUES = 64
_MOST_LABELS = 256
_MOST_TIMES = 12
_LONGEST_TEXT = 500
_TELLING_FIELDS = ("extent", "step", "values", "reference_system")
_COMPLEX_TYPES = {8: "cfloat32", 16: "cfloat64"}


class CubeWriter:
    """Writes the datacube fields of one dataset's groups.

    `unplaced` axes are not in the system that they claim. `time_values` leaves out a time's fill.
    """

    def __init__(
        self, unplaced: Collection[Coordinates], time_values: Callable[[Coordinates], Any], notes: Notes
    ) -> None:
        self._unplaced, self._time_values, self._notes = unplaced, time_values, notes

    def fields(
        self,
        group: Group,
        data: Mapping[Array, CoordinateSet],
        secondary: Collection[Array],
        set_names: Mapping[Array, str],
    ) -> Json:
        sets = list(
            dict.fromkeys(
                one for _, one in sorted(data.items(), key=lambda pair: (-pair[0].size, pair[0].name))
            )
        )
        dimensions: dict[str, Json] = {}
        names: dict[tuple[str, int], str] = {}
        on_axes: set[Array | None] = set()

        def declare(axis: Axis, crs: Crs | None) -> str:
            if (axis.name, axis.size) not in names:
                # One name can mean two lengths in a broken store, or where arrays come from other groups.
                name = axis.name if axis.name not in dimensions else f"{axis.name}_{axis.size}"
                names[axis.name, axis.size], dimensions[name] = name, self._dimension(axis, crs)
                on_axes.update(one.array for one in axis.coordinates if one.name == axis.name)
            return names[axis.name, axis.size]

        first: dict[str, tuple[Axis, Crs | None]] = {}
        for one in sets:
            for axis in one.axes:
                declare(axis, one.crs)
                if axis.coordinates and self._differ(
                    first.setdefault(axis.name, (axis, one.crs)), (axis, one.crs)
                ):
                    self._notes.add(
                        "dimensions-differ", f"variables have different coordinates along {axis.name}"
                    )
        listed = {array: "data" for array in data if array.name}
        nearby = [array for array in group.arrays.values() if array in secondary]
        used = [array for one in sets for array in one.secondary]
        listed |= {
            array: "auxiliary" for array in (*nearby, *used) if array not in on_axes and array not in listed
        }
        variables = {}
        for array, kind in listed.items():
            dims = [
                declare(_own_axis(group, *pair), None) for pair in zip(array.dims, array.shape, strict=True)
            ]
            variables[array.name if array.parent is group else f"/{array.path}"] = _variable(
                array, kind, dims
            ) | ({"harvester:coordinate_set": set_names[array]} if kind == "data" else {})
        return {"cube:dimensions": dimensions, "cube:variables": dict(sorted(variables.items()))}

    def _differ(self, one: tuple[Axis, Crs | None], other: tuple[Axis, Crs | None]) -> bool:
        if one[0].coordinates[0] is other[0].coordinates[0]:
            return False
        described = [
            self._dimension(axis, crs if one[1] and other[1] else None) for axis, crs in (one, other)
        ]
        return any(described[0].get(name) != described[1].get(name) for name in _TELLING_FIELDS)

    def _dimension(self, axis: Axis, crs: Crs | None) -> Json:
        for coordinates in axis.coordinates:
            try:
                if fields := self._described(axis, coordinates, crs):
                    about = {
                        "description": coordinates.description[:_LONGEST_TEXT],
                        "harvester:formula": coordinates.formula,
                    }
                    return fields | {name: value for name, value in about.items() if value}
            except (UnreadableError, ValueError, OverflowError):
                continue  # whatever could not be read or decoded has its note already
        return {"type": "index", "extent": [0, axis.size - 1] if axis.size else [None, None]}

    def _described(self, axis: Axis, coordinates: Coordinates, crs: Crs | None) -> Json | None:
        if coordinates.is_text:
            short = 0 < axis.size <= _MOST_LABELS
            return (
                {"type": "label", "values": [text[:_LONGEST_TEXT] for text in coordinates.labels]}
                if short
                else None
            )
        if coordinates.extent is None:
            return None
        if coordinates.time:
            return self._temporal(coordinates, coordinates.time)
        if crs and coordinates in (crs.x, crs.y) and coordinates not in self._unplaced:
            system = crs.system
            return {
                "type": "spatial",
                "axis": "x" if coordinates is crs.x else "y",
                **_numeric(coordinates, crs.scale * coordinates.sign, list_regular=False),
                "unit": system.unit_name.lower(),
                "reference_system": system.epsg or system.projjson,
            }
        kind: Json = {"type": "spatial", "axis": "z"} if axis.abbreviation == "Z" else {"type": "other"}
        unit = {"unit": coordinates.unit[:_LONGEST_TEXT]} if coordinates.unit else {}
        return kind | _numeric(coordinates, 1, list_regular=axis.abbreviation not in ("X", "Y")) | unit

    def _temporal(self, times: Coordinates, scale: TimeScale) -> Json:
        values = self._time_values(times)
        first, last = (times.date(float(pick(values))) for pick in (np.nanmin, np.nanmax))
        first, last = min(first, last), max(first, last)
        fields: Json = {
            "type": "temporal",
            "extent": [rfc3339(gregorian(first, later=False)), rfc3339(gregorian(last, later=True))],
            "step": step_of(times, scale, first, last) if np.isfinite(values).all() else None,
        }
        if times.size <= _MOST_TIMES:
            dates = [
                times.date(float(value))
                for value in times.numbers.ravel()
                if values.size != times.size or value in values
            ]
            if all(
                gregorian(date, later=False) == gregorian(date, later=True) and 0 < date.year < 10_000
                for date in dates
            ):
                fields["values"] = [rfc3339(gregorian(date, later=False)) for date in dates]
        return fields | ({"harvester:calendar": scale.calendar} if scale.calendar != "standard" else {})


def _own_axis(group: Group, name: str, size: int) -> Axis:
    """A dimension that only secondary arrays use, with its coordinate variable if it has one."""
    array = group.arrays.get(name)
    usable = array and array.is_numeric and array.sizes == {name: size} and array.whole is not None
    return Axis(
        name, size, "", (Coordinates(name, array, "", unit=array.text("units")),) if array and usable else ()
    )


def _numeric(coordinates: Coordinates, scale: float, *, list_regular: bool) -> Json:
    step = coordinates.step
    fields: Json = {
        "extent": sorted(_number(end * scale) for end in coordinates.extent or ()),
        "step": step and _number(step * scale),
    }
    if coordinates.size <= _MOST_VALUES and (list_regular or not step):
        values = [tidy(value) for value in coordinates.numbers.ravel()]
        if all(map(math.isfinite, values)):
            fields["values"] = [_number(value * scale) for value in values]
    return fields


def _number(value: float) -> float:
    value = tidy(value)
    return int(value) if value.is_integer() and abs(value) < 1 << 53 else value


def _variable(array: Array, kind: str, dims: list[str]) -> Json:
    fields = {
        "type": kind,
        "dimensions": dims,
        "shape": list(array.shape),
        "chunks": list(array.chunks) if array.chunks else None,
        "data_type": _data_type(array),
        "unit": array.text("units")[:_LONGEST_TEXT] or None,
        "nodata": _nodata(array),
        "description": (array.text("long_name") or array.text("description"))[:_LONGEST_TEXT] or None,
        "cell_methods": array.text("cell_methods")[:_LONGEST_TEXT] or None,
        "scale": _finite(array.number("scale_factor")),
        "offset": _finite(array.number("add_offset")),
        "cf:standard_name": array.text("standard_name")[:_LONGEST_TEXT] or None,
    }
    return {name: value for name, value in fields.items() if value is not None}


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _data_type(array: Array) -> str:
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "c":
        return _COMPLEX_TYPES.get(size, "other")
    if kind == "i" and array.text("_Unsigned").lower() == "true":
        kind = "u"
    names = {"i": "int", "u": "uint", "f": "float"}
    return f"{names[kind]}{8 * size}" if kind in names and size <= 8 else "other"


def _nodata(array: Array) -> float | str | None:
    fills = declared_fills(array) if array.is_numeric else []
    if not fills:
        return None
    fill = fills[0]
    if not math.isfinite(fill):
        return str(fill)
    if array.dtype.kind == "f":
        return (
            tidy(np.float32(fill)) if array.dtype.itemsize == 4 and abs(fill) < 3.4028236e38 else float(fill)
        )
    if fill < 0 and _data_type(array).startswith("u"):
        fill += 1 << 8 * array.dtype.itemsize
    return int(fill) if -(1 << 63) <= fill < 1 << 64 else float(fill)
