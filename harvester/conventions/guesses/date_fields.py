"""Times that are spread over arrays for the year, the month, the day and the time of day."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from harvester import limits
from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Convention, Strength, Subject, UnfitError, unlisted
from harvester.coordinates import Coordinates, Explicit, TimeScale, Timing
from harvester.formats import Array, Dataset
from harvester.formats.unpacking import numbers

_UNITS: dict[str, tuple[float, float]] = {
    "hour": (3600, 24),
    "minute": (60, 59),
    "second": (1, 61),
    "millisecond": (0.001, 999),
    "msec": (0.001, 86_401_000),
}
"""Seconds in each unit, and the largest count."""
_SYNONYMS = {
    "dayofmonth": "day",
    "dayofyear": "doy",
    "yyyymmdd": "ymd",
    "hhmmss": "hms",
    "min": "minute",
    "sec": "second",
}
_FIELDS = {"year", "month", "day", "doy", "ymd", "hms", *_UNITS}
_FIRST_YEAR, _LAST_YEAR = 1583, 2300
"""Before that, or after, the years are a model's, in a calendar that nothing names."""


@lru_cache(maxsize=4096)
def _field_of(name: str) -> tuple[str, str] | None:
    """What comes before the field's name, as in `prof_YYYYMMDD`, and the field."""
    name = name.lower().replace("day_of_", "dayof")
    prefix, _, last = name.rpartition("_")
    field = _SYNONYMS.get(last, last)
    return (prefix, field) if field in _FIELDS else None


def _leading_fields(dataset: Dataset) -> list[Array]:
    arrays = (one for one in dataset.root.all_arrays() if one.is_numeric and len(one.shape) <= 1)
    found = [one for one in arrays if (field := _field_of(one.name)) and field[1] in ("year", "ymd")]
    return sorted(found, key=lambda one: (len(one.name), one.name))


def _fields_beside(leading: Array) -> dict[str, Array]:
    prefix = (_field_of(leading.name) or ("",))[0]
    siblings = (one for one in leading.group.arrays.values() if one.is_numeric and one.sizes == leading.sizes)
    return {field[1]: one for one in siblings if (field := _field_of(one.name)) and field[0] == prefix}


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    context = subject.context

    def timing(leading: Array) -> Timing:
        if not (times := context.once(("date fields", leading), lambda: _assembled(leading))):
            raise UnfitError("they spell no dates")
        context.notes.add("units-assumed", f"{leading.path} and its siblings were read as dates in UTC")
        subject.secondary.extend(_fields_beside(leading).values())
        return Timing(times, times.rule)

    for leading in context.nearby(
        subject.array, context.once("years", lambda: _leading_fields(context.dataset))
    ):
        yield Candidate(Strength.INFERRED, f"{leading.path} and its siblings", partial(timing, leading))


def _assembled(leading: Array) -> Coordinates | None:
    arrays = _fields_beside(leading)
    if not arrays.keys() & {"month", "day", "doy", "ymd"} or not 0 < leading.size <= limits.AXIS_VALUES:
        return None
    fields = {name: numbers(array).astype(np.float64).ravel() for name, array in arrays.items()}
    for packed, names in (("ymd", ("year", "month", "day")), ("hms", ("hour", "minute", "second"))):
        if packed in fields:
            digits = fields[packed]
            fields = (
                dict(zip(names, (digits // 10000, digits // 100 % 100, digits % 100), strict=True)) | fields
            )
    ones, years = np.ones(leading.size), fields["year"]
    # Without a month, the day is that of the year.
    has_month = "month" in fields and ("day" in fields or "doy" not in fields)
    months, days = fields["month"] if has_month else ones, fields.get("day", fields.get("doy", ones))
    is_date = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (months >= 1) & (months <= 12) & (days >= 1)
    month = np.where(is_date, (years - 1970) * 12 + months - 1, 0).astype("datetime64[M]")
    first_day, following = (
        one.astype("datetime64[D]").astype(np.int64) for one in (month, month + (1 if has_month else 12))
    )
    is_date &= days < following - first_day + 1
    seconds = (first_day + days - 1) * 86400.0
    for name in _UNITS.keys() & fields.keys():
        unit, most = _UNITS[name]
        is_date &= (fields[name] >= 0) & (fields[name] <= most)
        seconds += fields[name] * unit
    values, scale = Explicit(np.where(is_date, seconds, np.nan)), TimeScale.parse("seconds since 1970-01-01")
    name = leading.dims[0] if leading.dims else leading.name
    return Coordinates(name, values, "date fields", time=scale) if is_date.any() else None


def _secondary(context: Context) -> Iterator[Array]:
    """The parts of dates are no data, even where a time coordinate says the same."""
    for leading in _leading_fields(context.dataset):
        if (fields := _fields_beside(leading)).keys() & {"month", "day", "doy", "ymd"}:
            yield from fields.values()


CONVENTION = Convention(
    "date fields",
    lambda dataset: bool(_leading_fields(dataset)),
    secondary=_secondary,
    times=_times,
    listed_as=unlisted,
)
