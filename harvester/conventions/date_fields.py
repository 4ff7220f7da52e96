"""Times that are spread over arrays for the year, the month, the day and the time of day."""

from collections.abc import Iterator

import numpy as np

from harvester import limits
from harvester.conventions.context import Context
from harvester.coordinates import Coordinates, Explicit, TimeScale
from harvester.formats import Array
from harvester.formats.unpacking import numbers

_CLOCK = {
    "hour": (3600, 24),
    "minute": (60, 59),
    "second": (1, 61),
    "millisecond": (0.001, 999),
    "msec": (0.001, 86_401_000),
}
"""Seconds in each unit, and the largest count."""
_DAY_NAMES = ("day", "dayofmonth", "day_of_month")
_FIRST_YEAR, _LAST_YEAR = 1583, 2300
"""Before that, or after, the years are a model's, in a calendar that nothing names."""


def times_of(array: Array, context: Context) -> Coordinates | None:
    for year in context.nearby(array, context.years):
        key = "date fields", year
        if key not in context.coordinates and (times := _assembled(year)):
            context.notes.add("units-assumed", f"{year.path} and its siblings were read as dates in UTC")
            context.coordinates[key] = times
        if key in context.coordinates:
            return context.coordinates[key]
    return None


def _assembled(year: Array) -> Coordinates | None:
    fields = dict(_fields_beside(year))
    month, day = fields.get("month"), next((fields[name] for name in _DAY_NAMES if name in fields), None)
    if (month is None and day is None) or not 0 < year.size <= limits.AXIS_VALUES:
        return None
    years = numbers(year).astype(np.float64).ravel()
    months, days = (np.ones(year.size) if one is None else numbers(one).ravel() for one in (month, day))
    is_date = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (months >= 1) & (months <= 12) & (days >= 1)
    is_date &= days <= (31 if month else 366)  # without a month, the day is that of the year
    if not is_date.any():
        return None
    first_days = np.where(is_date, (years - 1970) * 12 + months - 1, 0).astype("datetime64[M]")
    seconds = (first_days.astype("datetime64[D]").astype(np.int64) + days - 1) * 86400.0
    for name in _CLOCK.keys() & fields.keys():
        (unit, most), counts = _CLOCK[name], numbers(fields[name]).astype(np.float64).ravel()
        is_date &= (counts >= 0) & (counts <= most)
        seconds += counts * unit
    values, scale = Explicit(np.where(is_date, seconds, np.nan)), TimeScale.parse("seconds since 1970-01-01")
    return Coordinates(year.dims[0], values, "date fields", time=scale) if is_date.any() else None


def _fields_beside(year: Array) -> Iterator[tuple[str, Array]]:
    for other in year.group.arrays.values():
        if other.is_numeric and other.sizes == year.sizes:
            yield other.name.lower(), other
