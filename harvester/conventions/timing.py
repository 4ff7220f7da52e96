"""Chooses an array's valid time among its time coordinates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harvester.conventions import date_fields, gdal, ioapi, labels, odim
from harvester.conventions.cf_axes import coordinates_of
from harvester.conventions.context import Context, fits
from harvester.coordinates import Axis, Coordinates, Explicit, TimeScale, Timing, units
from harvester.coordinates.dates import parse_date
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array

_PIXEL_OFFSETS = re.compile(r"(\w+_)?dtime|delta_time|time_offset")
_PIXEL_TIMES = re.compile(r"(pixel|delta|scan|scanline|obs|observation|acquisition)_time")
_MONTH_FIRST = re.compile(r"(\d\d)/(\d\d)/(\d{4}) \((\d\d:\d\d)\)")
_ERA = re.compile(r"[ _]\(?(A\.?D|C\.?E)\.?\)?$", re.I)
_MOST_TEXTS = 50_000
_DIGITS = {len(spelling): spelling for spelling in ("yyyymm", "yyyymmdd", "yyyymmddhh")}

_AXIS, _LISTED, _UNLISTED = range(3)
_RULES = ("an axis", "listed in coordinates", "a time with the same dimensions")


@dataclass(frozen=True)
class _Candidate:
    coordinates: Coordinates
    closeness: int
    dims: frozenset[str]
    label: labels.Label

    def rank(self) -> tuple[object, ...]:
        label = self.label
        return (
            labels.is_reference_time(label),
            label.name.lower() != "valid_time",
            self.closeness if self.dims or self.closeness == _UNLISTED else _LISTED,
            not labels.claims_time(label),
            not self.dims,
            self.coordinates.boundaries is None,
            len(label.name),
        )


def timing_of(array: Array, axes: list[Axis], context: Context) -> Timing | None:
    candidates = list(_candidates(array, axes, context))
    for best in sorted(candidates, key=_Candidate.rank):
        if time := _as_times(best, context):
            break
    else:
        return _without_coordinates(array, candidates, context)
    leads = [one for one in candidates if labels.is_lead(one.label) and not one.coordinates.is_text]
    lead = min(leads, key=lambda one: one.closeness, default=None)
    rule = _RULES[best.closeness]
    if labels.is_reference_time(best.label) and not lead and "forecast" in best.label.standard_name:
        context.notes.add(
            "forecast-assumed", f"{time.name} is a reference time with no lead, and stands for the valid time"
        )
    elif lead and not labels.is_reference_time(best.label):
        # A lead along a dimension that the time lacks cannot be part of that time already.
        if best.label.standard_name == "time" or lead.dims <= best.dims or time.name == "valid_time":
            lead = None
        else:
            context.notes.add(
                "forecast-assumed", f"{time.name} was taken for the reference time of {lead.coordinates.name}"
            )
    if lead:
        return Timing(time, f"{rule}, plus the lead {lead.coordinates.name}", lead.coordinates)
    if clock := _time_of_day(time, context):
        return Timing(time, f"{rule}, plus the time of day {clock.name}", clock)
    is_stand_in = best.closeness == _UNLISTED and (time.size == 1 or time.array is array)
    return Timing(time, rule, None, _pixel_times(array, time, context), is_stand_in)


def _candidates(array: Array, axes: list[Axis], context: Context) -> Iterator[_Candidate]:
    seen: set[Array | None] = {None}
    for axis in axes:
        for coordinates in axis.coordinates:
            seen.add(coordinates.array)
            source = coordinates.array if coordinates.rule != "cs" else None
            label = context.label(source) if source else labels.Label.of_coordinates(coordinates)
            yield _Candidate(coordinates, _AXIS, frozenset({axis.name} & set(array.dims)), label)
    sizes = context.with_instance_dimensions(array)
    listed = [other for other in context.listed(array, "coordinates") if fits(other, array, sizes)]
    for closeness, others in ((_LISTED, listed), (_UNLISTED, context.nearby(array, context.times, sizes))):
        for other in others:
            label = context.label(other)
            # A field of dates, such as the onset of spring, is data.
            named = labels.is_time_name(other.name) or labels.claims_time(label)
            plausible = (
                named
                or labels.is_lead(label)
                or (counts_time(label.unit) and (closeness == _LISTED or len(other.shape) == 1))
            )
            if plausible and other not in seen and other not in context.bounds:
                seen.add(other)
                yield _Candidate(
                    coordinates_of(other, _RULES[closeness], context),
                    closeness,
                    frozenset(other.sizes),
                    label,
                )


def _as_times(candidate: _Candidate, context: Context) -> Coordinates | None:
    coordinates, label = candidate.coordinates, candidate.label
    if coordinates.time or not coordinates.size:
        return coordinates if coordinates.size else None
    key = "as times", coordinates
    if key not in context.coordinates:
        named = labels.claims_time(label) or (
            labels.is_time_name(label.name) and len(labels.words(label.name)) < 3
        )
        if coordinates.is_text and named and not labels.is_reference_time(label):
            context.coordinates[key] = _from_text(coordinates, context)
        elif not coordinates.is_text and candidate.closeness == _AXIS:
            spelled = _from_digits(coordinates, label, context)
            context.coordinates[key] = spelled or _from_years(coordinates, label)
        elif not coordinates.is_text and label.name.lower() == "date" and len(candidate.dims) == 1:
            context.coordinates[key] = _from_digits(coordinates, label, context) or coordinates
    converted = context.coordinates.get(key, coordinates)
    return converted if converted.time else None


def _from_text(coordinates: Coordinates, context: Context) -> Coordinates:
    """Dates spelled out, such as WRF's `Times`."""
    texts = coordinates.labels
    distinct = sorted(set(texts) - {""})
    if len(distinct) > _MOST_TEXTS:  # their spelling sorts as they do, or they would not be parsed at all
        texts = distinct = [distinct[0], distinct[-1]]
    spelled = {text: found for text in distinct if (found := parse_date(text)) and found.precision != "year"}
    if 2 * len(spelled) <= len(distinct):
        return coordinates
    stated = coordinates.array.text("calendar") if coordinates.array else ""
    try:
        scale = TimeScale.parse(
            "seconds since 1970-01-01", stated or context.assumed_calendar(coordinates.name)
        )
        seconds = {text: scale.seconds_to(found) for text, found in spelled.items()}
    except ValueError as error:
        context.notes.add("time-undecodable", f"{coordinates.name}: {error}")
        return coordinates
    values = Explicit(np.array([seconds.get(text, np.nan) for text in texts]))
    return replace(coordinates, values=values, time=scale, rule="dates as text", spelled_in=coordinates.array)


def _from_digits(coordinates: Coordinates, label: labels.Label, context: Context) -> Coordinates | None:
    """Whole numbers that spell dates, such as 20240131, with no unit to say so."""
    if label.unit not in ("", "1") or not labels.is_time_name(label.name) or not coordinates.extent:
        return None
    spelling = _DIGITS.get(len(f"{coordinates.extent[0]:.0f}"))
    values = coordinates.numbers
    if not spelling or (values % 1).any():
        return None
    fields = values // 10 ** (len(spelling) - 4), values // 10 ** (len(spelling) - 6) % 100
    if not ((fields[0] >= 1800) & (fields[0] <= 2300) & (fields[1] >= 1) & (fields[1] <= 12)).all():
        return None
    context.notes.add("units-assumed", f"{coordinates.name} was read as dates spelled {spelling.upper()}")
    return replace(coordinates, time=TimeScale.parse(spelling), rule="dates as digits")


def _time_of_day(days: Coordinates, context: Context) -> Coordinates | None:
    """EPIC keeps whole days in `time`, and the milliseconds of each in `time2`."""
    if not days.array or days.unit.lower() != "true julian day":
        return None
    clock = days.array.group.arrays.get(f"{days.name}2")
    if not (clock and clock.is_numeric and clock.dims == days.array.dims):
        return None
    return context.coordinates.setdefault(("clock", clock), Coordinates(clock.name, clock, "EPIC", unit="ms"))


def _from_years(coordinates: Coordinates, label: labels.Label) -> Coordinates:
    """An axis of plain years, such as 1990 or 1990.5."""
    unit = _ERA.sub("", label.unit)
    in_years = units.months_in(unit) == 12 or (not unit and label.name.lower() == "year")
    if not (
        in_years and coordinates.extent and 1000 <= coordinates.extent[0] <= coordinates.extent[1] < 3000
    ):
        return coordinates
    if not (labels.claims_time(label) or label.name.lower() == "year"):
        return coordinates
    return replace(
        coordinates, time=TimeScale.parse("year as %Y.%f", "proleptic_gregorian"), rule="plain years"
    )


def _without_coordinates(array: Array, candidates: list[_Candidate], context: Context) -> Timing | None:
    if stated := gdal.band_times(array) or odim.times_of(array) or _grib_record_time(array, context):
        return Timing(stated, stated.rule)
    flags = array.group.arrays.get("TFLAG")
    if flags and flags.dims[:1] == array.dims[:1] and (steps := ioapi.times_in(flags)):
        return Timing(context.coordinates.setdefault(("steps", flags), steps), steps.rule)
    if assembled := date_fields.times_of(array, context):
        return Timing(assembled, assembled.rule)
    for candidate in candidates:
        coordinates = candidate.coordinates
        cause = context.undecodable.get(coordinates.array) if coordinates.array else None
        if coordinates.size and (cause or labels.claims_time(candidate.label)):
            unit = f"its unit {coordinates.unit!r} names no epoch" if coordinates.unit else "it has no unit"
            context.notes.add("time-undecodable", f"{coordinates.name}: {cause or unit}")
    return None


def _grib_record_time(array: Array, context: Context) -> Coordinates | None:
    """NCL converts a GRIB file of one time into attributes: `initial_time`, and maybe `forecast_time`."""
    found = _MONTH_FIRST.fullmatch(array.text("initial_time"))
    if not found:
        return None
    try:
        scale = TimeScale.counting(array.text("forecast_time_units") or "hours", found.expand(r"\3-\1-\2 \4"))
    except ValueError:
        return None
    steps = [context.find(array, name) for name in array.dims]
    leads = next((one for one in steps if one and labels.is_lead(context.label(one))), None)
    if leads and leads.is_numeric and units.seconds_in(leads.text("units")) == scale.seconds:
        return Coordinates(leads.name, leads, "leads from initial_time", time=scale)
    lead = Explicit(np.array([array.number("forecast_time") or 0.0]))
    return Coordinates("initial_time", lead, "the attributes of a GRIB record", time=scale)


def _pixel_times(array: Array, time: Coordinates, context: Context) -> Coordinates | None:
    """GHRSST's `sst_dtime` and its like: the time of each pixel or scan line."""
    for other in array.group.arrays.values():
        name, unit = other.name.lower(), context.label(other).unit
        is_offset = _PIXEL_OFFSETS.fullmatch(name) and (units.seconds_in(unit) or not unit)
        is_time = _PIXEL_TIMES.fullmatch(name) and counts_time(unit)
        if (is_offset or is_time) and other.is_numeric and other.size > time.size:
            pixels = coordinates_of(other, "per-pixel times", context)
            if pixels.time or is_offset:
                return pixels
    return None
