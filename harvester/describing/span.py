"""Reads the times that a dataset's coordinate sets point to, and turns them into one span."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.conventions.standards.acdd import StatedPeriod
from harvester.coordinates import Coordinates, Date, Regular, TimeScale, Timing, units
from harvester.coordinates.dates import Spelled
from harvester.coordinates.time_scale import counts_time
from harvester.describing.cells import cell_ends
from harvester.extents.axes import Numbers
from harvester.extents.time_spans import TimeSource, TimeSpan, covering
from harvester.formats import Array, UnreadableError
from harvester.formats.documents import as_list
from harvester.formats.model import Region, as_number
from harvester.formats.unpacking import BLOCK_VALUES, LARGE_READS, Packing, blocks, declares_zero_missing
from harvester.notes import Notes

_LONGEST_WIDENING_DAYS = 366


def time_span(
    timings: Sequence[Timing],
    coverage: StatedPeriod | None,
    captured: Spelled | None,
    modified: datetime | None,
    notes: Notes,
) -> TimeSpan:
    spans: list[TimeSpan] = []
    # A time that pixels count from is no observation's, not even of the arrays in other groups.
    origins = {timing.time for timing in timings if timing.pixels}
    timings = [timing for timing in timings if timing.pixels or timing.time not in origins]
    for stand_ins in (False, True):
        chosen = [timing for timing in dict.fromkeys(timings) if timing.is_stand_in == stand_ins]
        spans = spans or [span for timing in chosen if (span := _span_or_note(timing, notes))]
    stated = coverage and _between(coverage.start, coverage.end, TimeSource.ATTRIBUTES)
    if spans:
        span = _reconciled(covering(spans), stated, notes)
    elif coverage and stated:
        span = stated
        notes.add("time-from-attributes", f"the time span comes from {coverage.names}")
    elif captured and (from_path := _between(captured, captured, TimeSource.PATH)):
        span = from_path
        notes.add("time-from-path", "the time span comes from the path")
    else:
        instant = Date.of(modified) if modified else Date(1970)
        span = TimeSpan(instant, instant, "standard", TimeSource.MODIFIED)
        stand_in = (
            "the modification time stands in" if modified else "the storage gives no modification time either"
        )
        notes.add("no-time", f"nothing says when the data is from; {stand_in}")
    if span.was_moved:
        ends = f"{span.start.isoformat()} to {span.end.isoformat()}"
        notes.add("date-moved", f"{ends} in the {span.calendar} calendar was moved to Gregorian dates")
    return span


def _reconciled(span: TimeSpan, stated: TimeSpan | None, notes: Notes) -> TimeSpan:
    """Coverage attributes widen a lone instant that they hold. Beyond that they are often a parent's."""
    if stated is None or stated.start == stated.end:
        return span
    start, end = span.instants
    before, after = start - stated.instants[0], stated.instants[1] - end
    if (end - stated.instants[0]).days < -1 or (stated.instants[1] - start).days < -1:
        notes.add(
            "time-contradicted",
            f"the coverage attributes say {stated.start.isoformat()} to {stated.end.isoformat()}",
        )
    is_lone = span.source is TimeSource.VALUES and span.start == span.end
    if is_lone and all(0 <= gap.days < _LONGEST_WIDENING_DAYS for gap in (before, after)):
        return TimeSpan(stated.start, stated.end, span.calendar, TimeSource.WIDENED)
    return span


def _between(first: Spelled, last: Spelled, source: TimeSource) -> TimeSpan | None:
    """An end that names a day, month or year means all of it."""
    calendar = "proleptic_gregorian"
    try:
        start = TimeScale(calendar, first.day, first.seconds, seconds=1).date(0)
        if last.precision in ("year", "month"):
            end = TimeScale(calendar, last.day, -1, months=12 if last.precision == "year" else 1).date(1)
        else:
            end = TimeScale(calendar, last.day, last.seconds, seconds=1).date(
                86399 * (last.precision == "day")
            )
    except ValueError:
        return None
    return TimeSpan(start, end, "standard", source) if start <= end else None


def _span_or_note(timing: Timing, notes: Notes) -> TimeSpan | None:
    try:
        return _span(timing, notes)
    except UnreadableError as error:
        notes.add(error.code, str(error))
    except (ValueError, OverflowError) as error:
        notes.add("time-undecodable", f"{timing.time.name}: {error}")
    return None


def _span(timing: Timing, notes: Notes) -> TimeSpan:
    time, scale = timing.time, _scale(timing.time)
    if scale.months or scale.packed in ("month", "year"):
        notes.add(
            "calendar-months", f"{time.name} was read in months and years of the {scale.calendar} calendar"
        )
    values = usable_times(time, notes)
    if timing.lead:
        return _forecast(time, values, timing.lead, notes)
    if time.size == values.size or not isinstance(time.boundaries, Array):
        ends = cell_ends(time, values, notes)
        if ends is not None:
            edges = np.nanmin(values + ends[:, 0]), np.nanmax(values + ends[:, 1])
            return _spanning([time.date(edge) for edge in edges], scale, TimeSource.BOUNDS)
    dates = [time.date(v) for v in (np.nanmin(values), np.nanmax(values))]
    if timing.pixels:
        try:
            if finer := _pixel_dates(time, values, timing.pixels):
                return _spanning(finer, scale, TimeSource.PIXELS)
        except UnreadableError as error:
            notes.add(error.code, str(error))
    return _spanning(dates, scale, TimeSource.VALUES)


def _scale(time: Coordinates) -> TimeScale:
    if time.time is None:
        raise ValueError("it has no epoch")
    return time.time


def _spanning(dates: list[Date], scale: TimeScale, source: TimeSource) -> TimeSpan:
    return TimeSpan(min(dates), max(dates), scale.calendar, source)


def usable_times(time: Coordinates, notes: Notes) -> Numbers:
    """The flat values with NaN for fill; of a regular axis or a huge array, only the extremes."""
    if isinstance(time.values, Regular) and not isinstance(time.boundaries, Array):
        values = np.array(time.extent or np.nan, np.float64).ravel()
    elif isinstance(time.values, Array) and len(time.values.shape) > 1 and time.size > BLOCK_VALUES:
        values = np.array(_extremes(time.values, blocks(time.values)) or [np.nan])
    else:
        values = np.ravel(time.numbers).astype(np.float64)
        if isinstance(time.values, Array):
            values = _without_undeclared_fill(values, time.values, notes)
    if not np.isfinite(values).any():
        raise ValueError("all its values are missing")
    return values


def _without_undeclared_fill(values: Numbers, array: Array, notes: Notes) -> Numbers:
    """Drops a zero or a run of nines that lies far outside all the other times."""
    is_axis = array.dims == (array.name,)
    if is_axis and values.size > 1 and not values.any():
        raise ValueError("its values were never written")
    if is_axis and np.isnan(values).any():
        notes.add("time-values-invalid", f"some values of {array.path} are missing")
    for pick in (np.fmin, np.fmax):
        extreme = pick.reduce(values)
        if extreme != 0 and not _is_nines(extreme):
            continue
        is_extreme = values == extreme
        others = values[~is_extreme & np.isfinite(values)]
        if not others.size:
            continue
        far = np.abs(others - extreme).min() > 10 * np.ptp(others) and others.size > 1
        # An axis may start at zero or end there, but it does not stay there or turn back to it.
        steps = np.diff(values)
        unwritten = (
            is_axis
            and is_extreme[-1]
            and (steps[-1] == 0 or ((steps[:-1] > 0).all() and steps[-1] < 0 and others.size > 1))
        )
        declared = extreme == 0 and declares_zero_missing(array)
        if unwritten or (far and (extreme != 0 or (not is_axis and (declared or is_extreme.sum() > 1)))):
            if is_axis or not declared:
                notes.add("time-values-invalid", f"the value {extreme:g} in {array.path} was taken for fill")
            values = np.where(is_extreme, np.nan, values)
    return values


def _is_nines(value: float) -> bool:
    return math.isfinite(value) and abs(value) >= 99 and set(f"{abs(value):.10g}") <= set("9.")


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
        for extreme in _extremes(array, regions):
            seconds = extreme * (units.seconds_in(pixels.unit) or 1)
            dates.append(pixels.time.date(extreme) if pixels.time else time.date(values[step], seconds))
    return dates


def _extremes(array: Array, regions: Iterable[Region]) -> list[float]:
    packing, found = Packing.of(array), []
    if declares_zero_missing(array) and counts_time(array.text("units")):  # as an offset, zero is a value
        packing = replace(packing, fills=(*packing.fills, 0))
    for region in regions:
        with LARGE_READS:
            stored = array.read(region)
        missing = packing.missing(stored)
        known = _within_valid_range(stored if missing is None else stored[~missing], array)
        if known.size:
            ends = [np.fmin.reduce(known, axis=None), np.fmax.reduce(known, axis=None)]
            found += packing.unpack(np.unique(known) if packing.unsigned else np.array(ends)).tolist()
    found = [value for value in found if math.isfinite(value)]
    return [min(found), max(found)] if found else []


def _within_valid_range(stored: NDArray[Any], array: Array) -> NDArray[Any]:
    """One value alone outside the range is undeclared fill. Many show that the range is wrong."""
    stated = [array.attr("valid_min"), array.attr("valid_max")]
    low, high = map(as_number, (as_list(array.attr("valid_range")) + stated)[:2])
    if low is None or high is None or not stored.size or low <= stored.min() <= stored.max() <= high:
        return stored
    outside = (stored < low) | (stored > high)
    return stored[~outside] if outside.any() and np.ptp(stored[outside]) == 0 else stored
