"""Reads the times that a dataset's coordinate sets point to, and turns them into one span."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from harvester.coordinates import Coordinates, CoordinateSet, Date, TimeScale, Timing, units
from harvester.describing.cells import cell_ends
from harvester.describing.stated_time import Witnesses
from harvester.describing.time_values import extremes, usable_times
from harvester.extents.axes import Numbers
from harvester.extents.time_spans import TimeSource, TimeSpan, covering
from harvester.formats import Array, UnreadableError
from harvester.formats.unpacking import blocks
from harvester.notes import Notes

_FARTHEST_PIXEL = timedelta(days=400)
_FARTHEST_SCAN_LINE = timedelta(days=2)
_LONELY = 1000
"""A value that is this many times farther from the rest than they are from each other is suspect."""


def time_span(sets: Sequence[CoordinateSet], witnesses: Witnesses, notes: Notes) -> TimeSpan:
    latitudes = {
        one.timing: one.geolocations[0].y if one.geolocations else None for one in sets if one.timing
    }
    # A time that pixels count from is no observation's, not even of the arrays in other groups.
    origins = {timing.time for timing in latitudes if timing.pixels}
    timings = [timing for timing in latitudes if timing.pixels or timing.time not in origins]
    spans: list[TimeSpan] = []
    for stand_ins in (False, True):
        chosen = [timing for timing in timings if timing.is_stand_in == stand_ins]
        found = (_span_or_note(timing, latitudes[timing], witnesses.covered, notes) for timing in chosen)
        spans = spans or list(filter(None, found))
    span = witnesses.reconciled(covering(spans), notes) if spans else witnesses.last_resort(notes)
    if span.was_moved:
        ends = f"{span.start.isoformat()} to {span.end.isoformat()}"
        notes.add("date-moved", f"{ends} in the {span.calendar} calendar was moved to Gregorian dates")
    return span


def _span_or_note(
    timing: Timing, latitudes: Array | None, covered: TimeSpan | None, notes: Notes
) -> TimeSpan | None:
    try:
        span = _span(timing, latitudes, covered, notes)
        other = timing.counterpart
        return (
            covering([span, _span(Timing(other, timing.rule), latitudes, covered, notes)]) if other else span
        )
    except UnreadableError as error:
        notes.add(error.code, str(error))
    except (ValueError, OverflowError) as error:
        notes.add("time-undecodable", f"{timing.time.name}: {error}")
    return None


def _span(timing: Timing, latitudes: Array | None, covered: TimeSpan | None, notes: Notes) -> TimeSpan:
    time, scale = timing.time, _scale(timing.time)
    if scale.months or scale.packed in ("month", "year"):
        notes.add(
            "calendar-months", f"{time.name} was read in months and years of the {scale.calendar} calendar"
        )
    values = usable_times(time, notes, latitudes)
    _note_strays(time, values, notes)
    if timing.lead:
        return _forecast(time, values, timing.lead, notes)
    if time.size == values.size or not isinstance(time.boundaries, Array):
        ends = cell_ends(time, values, notes)
        if ends is not None:
            edges = np.nanmin(values + ends[:, 0]), np.nanmax(values + ends[:, 1])
            if time.climatological and (np.nanmax(values) < edges[0] or np.nanmin(values) > edges[1]):
                notes.add(
                    "time-contradicted", f"the climatology bounds were believed, and do not hold {time.name}"
                )
            return _spanning([time.date(edge) for edge in edges], scale, TimeSource.BOUNDS)
    dates = [time.date(v) for v in (np.nanmin(values), np.nanmax(values))]
    if timing.pixels:
        try:
            if finer := _pixel_dates(time, values, timing.pixels):
                coarse = _spanning(dates, scale, TimeSource.VALUES)
                return _checked(
                    _spanning(finer, scale, TimeSource.PIXELS), coarse, covered, timing.pixels, notes
                )
        except UnreadableError as error:
            notes.add(error.code, str(error))
    return _spanning(dates, scale, TimeSource.VALUES)


def _checked(
    fine: TimeSpan, coarse: TimeSpan, covered: TimeSpan | None, pixels: Coordinates, notes: Notes
) -> TimeSpan:
    """The pixels' span, unless it reaches far past both the time coordinate and the coverage attributes."""
    (start, end), (first, last) = fine.instants, covering([coarse, covered or coarse]).instants
    if max(first - start, end - last) <= (
        _FARTHEST_SCAN_LINE + (last - first) if covered else _FARTHEST_PIXEL
    ):
        return fine
    ends = f"{fine.start.isoformat()} to {fine.end.isoformat()}"
    if covered is None:
        notes.add("time-implausible", f"{pixels.name} gives {ends}, far from the time coordinate")
        return fine
    notes.add("time-contradicted", f"{pixels.name} gives {ends}; the coverage attributes were believed")
    return replace(covered, calendar=coarse.calendar)


def _note_strays(time: Coordinates, values: Numbers, notes: Notes) -> None:
    if values.size < 5 or time.step or not (time.time and time.time.seconds):
        return
    distinct = np.unique(values[np.isfinite(values)])
    for stray, rest in (
        ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])) if distinct.size > 3 else ()
    ):
        gap = np.abs(rest - stray).min()
        if gap > _LONELY * np.ptp(rest) and gap * abs(time.time.seconds) > _FARTHEST_PIXEL.total_seconds():
            notes.add(
                "time-implausible", f"one value of {time.name}, {stray:g}, lies far from all the others"
            )


def _scale(time: Coordinates) -> TimeScale:
    if time.time is None:
        raise ValueError("it has no epoch")
    return time.time


def _spanning(dates: list[Date], scale: TimeScale, source: TimeSource) -> TimeSpan:
    is_cell = source is TimeSource.BOUNDS and min(dates) < max(dates)
    return TimeSpan(min(dates), max(dates), scale.calendar, source, is_cell)


def _forecast(time: Coordinates, values: Numbers, lead: Coordinates, notes: Notes) -> TimeSpan:
    scale = _scale(time)
    leads = np.ravel(lead.numbers).astype(np.float64)
    if not np.isfinite(leads).any():
        raise ValueError(f"all values of its lead {lead.name} are missing")
    ends = cell_ends(lead, leads, notes)
    early, late = (leads, leads) if ends is None else (leads + ends[:, 0], leads + ends[:, 1])
    seconds, months = units.seconds_in(lead.unit) or 0, units.months_in(lead.unit) or 0
    paired = bool(
        time.array and lead.array and time.array.dims == lead.array.dims and values.size == leads.size
    )
    dates = []
    for pick, offsets in ((np.nanargmin, early), (np.nanargmax, late)):
        sums = values * (scale.seconds or scale.months * 2.63e6 or 86400) + (
            offsets * (seconds or months * 2.63e6) if paired else 0
        )
        offset = float(offsets[pick(sums if paired else offsets)])
        date = time.date(values[pick(sums)], offset * seconds)
        dates.append(
            TimeScale(
                scale.calendar, Date(*date[:3]), date.hour * 3600 + date.minute * 60, months=months
            ).date(offset)
            if months
            else date
        )
    return _spanning(dates, scale, TimeSource.VALUES if ends is None else TimeSource.BOUNDS)


def _pixel_dates(time: Coordinates, values: Numbers, pixels: Coordinates) -> list[Date]:
    """Of a stack of images, only the first and the last can hold the extremes."""
    array, dates = pixels.array, []
    if array is None:
        return []
    time_dims = time.array.dims if time.array else (time.name,)
    axis = array.dims.index(time_dims[0]) if len(time_dims) == 1 and time_dims[0] in array.dims else None
    for step in {int(np.nanargmin(values)), int(np.nanargmax(values))}:
        regions = blocks(
            array, within=None if axis is None or values.size != array.shape[axis] else (axis, step)
        )
        for extreme in extremes(array, regions):
            seconds = extreme * (units.seconds_in(pixels.unit) or 1)
            dates.append(pixels.time.date(extreme) if pixels.time else time.date(values[step], seconds))
    return dates
