"""The series that a dataset belongs to, and how often it has values."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np

from harvester.coordinates import CoordinateSet
from harvester.coordinates.dates import Date
from harvester.coordinates.time_scale import TimeScale
from harvester.durations import frequency_of, iso_duration
from harvester.extents.time_spans import TimeSource, gregorian
from harvester.formats.model import Array, Node, UnreadableError, as_number
from harvester.formats.unpacking import numbers
from harvester.series import Times, series_of
from harvester.stac.items import Findings, principal_array

Json = dict[str, Any]
_LONGEST_GRANULE = timedelta(hours=4)
_MOST_RUNS = 10_000
_COUNTER = re.compile(r"orbit|cycle|pass|granule|frame|swath", re.IGNORECASE)
_STATED_FREQUENCIES = {
    "day": "P1D",
    "daily": "P1D",
    "mon": "P1M",
    "month": "P1M",
    "monthly": "P1M",
    "yr": "P1Y",
    "year": "P1Y",
    **{f"{hours}{unit}": f"PT{hours}H" for hours in (1, 3, 6, 12) for unit in ("h", "hr", "hrpt")},
}
_CELLS = (TimeSource.BOUNDS, TimeSource.WIDENED, TimeSource.ATTRIBUTES)


def membership(findings: Findings, attributes: Node, path: str, properties: Json) -> Json:
    """`properties` are the rest of the item's."""
    array = principal_array(findings.cubes)
    coordinates = findings.cubes.data[array] if array else CoordinateSet(())
    values = list(_first_and_last_value(coordinates))
    runs = sorted(_runs(array)) if array else []
    is_swath = _is_swath(findings, coordinates)
    times = _times(findings, attributes, values, runs, is_swath)
    series = series_of(path, times, _layout(coordinates, is_swath), properties["harvester:variables"])
    dimension = _time_dimension(coordinates, properties["cube:dimensions"])
    step = properties["cube:dimensions"][dimension].get("step") if dimension else None
    fields = {
        "harvester:series": series.id,
        "harvester:series_pattern": series.pattern,
        "harvester:provisional": series.is_provisional,
        "harvester:forecast": series.has_lead or any(times.leads),
        "harvester:time_dimension": dimension,
        "harvester:frequency": not is_swath and _frequency(findings, attributes, step, len(set(values))),
    }
    return {name: value for name, value in fields.items() if value}


def _times(
    findings: Findings, attributes: Node, values: list[Date], runs: list[Date], is_swath: bool
) -> Times:
    span = findings.span
    if span.source is TimeSource.MODIFIED:
        return Times(())
    ends = values or [span.start, span.end]
    hours = (
        abs(gregorian(end, later=False) - gregorian(run, later=False)) / timedelta(hours=1)
        for run, end in zip(runs, ends, strict=False)
    )
    counters = (as_number(value) for name, value in attributes.attrs.items() if _COUNTER.search(name))
    return Times(
        (span.start, span.end, *values, *runs),
        frozenset(map(round, hours)),
        is_swath,
        frozenset(int(number) for number in counters if number and number.is_integer()),
    )


def _first_and_last_value(coordinates: CoordinateSet) -> Iterator[Date]:
    timing = coordinates.timing
    if timing and not timing.lead and timing.time.size <= 1_000_000:
        with suppress(UnreadableError, ValueError, OverflowError):  # which the span has noted
            yield from [timing.time.date(end) for end in timing.time.extent or ()]


def _runs(array: Array) -> Iterator[Date]:
    """The first and last of a forecast's reference times."""
    for other in array.group.arrays.values():
        is_reference = other.text("standard_name") == "forecast_reference_time"
        if is_reference and other.is_numeric and 0 < other.size <= _MOST_RUNS:
            with suppress(UnreadableError, ValueError, OverflowError):
                scale, values = TimeScale.parse(other.text("units"), other.text("calendar")), numbers(other)
                yield from [scale.date(float(pick.reduce(values, axis=None))) for pick in (np.fmin, np.fmax)]
            return


def _is_swath(findings: Findings, coordinates: CoordinateSet) -> bool:
    """Whether it is a short piece of an orbit or a track, whose place and size differ from file to file."""
    start, end = findings.span.instants
    if coordinates.crs or not coordinates.geolocations or not timedelta(0) < end - start < _LONGEST_GRANULE:
        return False
    return findings.span.source is not TimeSource.BOUNDS and (
        findings.span.source is not TimeSource.VALUES or _moves(coordinates)
    )


def _moves(coordinates: CoordinateSet) -> bool:
    time = coordinates.timing and coordinates.timing.time.array
    return bool(time and time.dims and set(time.dims) <= set(coordinates.geolocations[0].x.dims))


def _layout(coordinates: CoordinateSet, is_swath: bool) -> object:
    crs = None if is_swath else coordinates.crs
    members = [
        one.extent
        for axis in coordinates.axes
        for one in axis.coordinates[:1]
        if one.standard_name == "realization" and axis.size == 1
    ]
    return crs and (crs.x and crs.x.size, crs.y.size), members


def _time_dimension(coordinates: CoordinateSet, dimensions: Json) -> str | None:
    """Of the item's temporal dimensions, that of the valid time."""
    time = coordinates.timing and coordinates.timing.time
    names = (axis.name for axis in coordinates.axes if time in axis.coordinates)
    return next((name for name in names if dimensions.get(name, {}).get("type") == "temporal"), None)


def _frequency(findings: Findings, attributes: Node, step: str | None, values: int) -> str | None:
    """The step; else, for a lone time, what the attributes say or the length of its cell."""
    if step or values > 1:
        return step and frequency_of(step)
    for name in ("frequency", "time_coverage_resolution", "temporal_resolution"):
        text = attributes.text(name)
        text = _STATED_FREQUENCIES.get(text.lower(), text)
        if re.fullmatch(r"P(1[DMY]|T[1-9]\d?H)", text):
            return frequency_of(text)
    start, end = findings.span.instants
    hours = (end - start) / timedelta(hours=1)
    if findings.span.source not in _CELLS or abs(hours - round(hours)) > 0.02 or not round(hours):
        return None
    days = round(hours) / 24
    length = "P1M" if 28 <= days <= 31 else "P1Y" if 360 <= days <= 366 else iso_duration(days * 86400)
    return frequency_of(length) if length and (days <= 1 or length[-1] in "MY") else None
