"""One set of coordinates as the `cs` convention's coordinates object."""

import math
from typing import Any

import numpy as np

from harvester.coordinates import Coordinates, Crs, Date, Offsets, Regular, TimeScale, units
from harvester.coordinates.dates import Spelled
from harvester.coordinates.model import Abbreviation, tidy
from harvester.formats import Array, UnreadableError

Json = dict[str, Any]

_MOST_LISTED = 256
_LONGEST_TEXT = 200
_SECONDS = {86400: "days", 3600: "hours", 60: "minutes", 1: "seconds", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}
_MONTHS = {1: "months", 12: "years", 12e3: "ky", 12e6: "My"}
_METRES: dict[float, str] = {1: "m", 1000: "km"}
_COMPASS = {"X": ("east", "west"), "Y": ("north", "south")}
_DOWNWARD = ("depth", "pressure")


def reference(array: Array) -> Json:
    uri = array.uri or array.group.root.uri
    return {**({"uri": uri} if uri else {}), "node": f"/{array.path}"}


def coordinates_object(
    one: Coordinates, letter: Abbreviation, crs: Crs | None, *, is_axis: bool = True
) -> Json:
    """It has no `values` if they are worked out, and too many to list."""
    fields: Json = {"name": one.name}
    scale = one.time
    if scale and scale.packed:  # `cs` has no dates that are spelled in digits
        scale = TimeScale.parse("seconds since 1970-01-01", scale.calendar)
    if scale:
        fields |= {
            "direction": "past" if min(scale.seconds, scale.months) < 0 else "future",
            "time": _time(scale),
        }
    elif not one.is_text:
        fields |= {"direction": _direction(one, letter), "unit": _unit(one, letter, crs)[:_LONGEST_TEXT]}
    try:
        values = _values(one, scale, is_axis)
    except (UnreadableError, ValueError, OverflowError):  # which has its note already
        values = None
    attributes: Json = {"standard_name": one.standard_name[:_LONGEST_TEXT], "climatology": one.climatological}
    if one.array and "external" not in (values or {}):
        attributes["harvester:array"] = f"/{one.array.path}"
    parametric = {
        "formula": one.formula,
        "terms": {role: {"external": reference(term)} for role, term in one.terms},
    }
    fields |= {
        "values": values,
        "boundaries": _boundaries(one) if scale is one.time else None,
        "parametric": parametric if one.formula else None,
        "attributes": {name: value for name, value in attributes.items() if value},
    }
    return {name: value for name, value in fields.items() if value}


def auxiliary_object(array: Array) -> Json:
    """Further coordinates along an axis, such as the stations' names. Their values are not read."""
    meaning = {"direction": "unspecified", "unit": array.text("units")[:_LONGEST_TEXT] or "1"}
    return {
        "name": array.name,
        **(meaning if array.is_numeric else {}),
        "values": {"external": reference(array)},
    }


def _values(one: Coordinates, scale: TimeScale | None, is_axis: bool) -> Json | None:
    stored = one.values
    if isinstance(stored, Array) and scale is one.time and (stored.sizes or not is_axis):
        return {"external": reference(stored)}
    if isinstance(stored, Regular) and is_axis and scale is one.time:
        return (
            {"regular": [tidy(stored.first), tidy(stored.step)]}
            if stored.step
            else {"explicit": [stored.first]}
        )
    if one.is_text:
        return (
            {"explicit": [text[:_LONGEST_TEXT] for text in one.labels]} if one.size <= _MOST_LISTED else None
        )
    if one.size > _MOST_LISTED:
        is_even = is_axis and scale is one.time and one.step
        return {"regular": [float(one.numbers[0]), one.step]} if is_even else None
    numbers = [
        tidy(value) if isinstance(value, np.float32) else float(value) for value in np.ravel(one.numbers)
    ]
    if scale and scale is not one.time:
        numbers = [_seconds(one, value, scale) if math.isfinite(value) else value for value in numbers]
    return {"explicit": [value if math.isfinite(value) else None for value in numbers]}


def _seconds(one: Coordinates, value: float, scale: TimeScale) -> float:
    date = one.date(value)
    return scale.seconds_to(
        Spelled(Date(*date[:3]), date.hour * 3600 + date.minute * 60 + date.second, "clock")
    )


def _boundaries(one: Coordinates) -> Json | None:
    if isinstance(one.boundaries, Array):
        return {"external": reference(one.boundaries)}
    offsets = one.boundaries
    if offsets is None and one.is_raster and isinstance(one.values, Regular):
        offsets = Offsets(-abs(one.values.step) / 2, abs(one.values.step) / 2)
    return offsets and {"regular": [tidy(end) for end in offsets]}


def _time(scale: TimeScale) -> Json:
    seconds, months = abs(scale.seconds), abs(scale.months)
    unit = (
        _MONTHS.get(months, f"{months:.12g} months")
        if months
        else _SECONDS.get(seconds, f"{seconds:.12g} seconds")
    )
    epoch = TimeScale(scale.calendar, scale.epoch, scale.epoch_seconds, seconds=1).date(0)
    return {"unit": unit, "epoch": epoch.isoformat(), "calendar": scale.calendar}


def _direction(one: Coordinates, letter: Abbreviation) -> str:
    if letter in _COMPASS:
        return _COMPASS[letter][one.sign < 0]
    if one.direction or letter != "Z":
        return one.direction[:_LONGEST_TEXT] or ("future" if letter == "T" else "unspecified")
    is_downward = units.is_pressure(one.unit) or any(
        word in f"{one.name} {one.standard_name}" for word in _DOWNWARD
    )
    return "down" if is_downward else "up"


def _unit(one: Coordinates, letter: Abbreviation, crs: Crs | None) -> str:
    """A horizontal axis's is the one that it was read in, which the file may have had wrong."""
    if crs is None or one not in (crs.x, crs.y):
        return "degrees" if units.compass_point(one.unit) else one.unit or "1"
    size = crs.scale * crs.system.unit_size
    if crs.system.is_angular:
        return (
            "degrees"
            if math.isclose(size, 1)
            else one.unit
            if units.degrees_in(one.unit)
            else crs.system.unit_name
        )
    if height := crs.system.satellite_height:
        if math.isclose(size, height):
            return "radians"
        if math.isclose(size, height * math.radians(units.degrees_in(one.unit) or 0)):
            return one.unit
    return _METRES.get(round(size, 9), f"{size:.12g} m")
