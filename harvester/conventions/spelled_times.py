"""Times that count from no epoch: dates as text, as digits, or as plain years."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from harvester.conventions import labels
from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Strength, UnfitError
from harvester.coordinates import Coordinates, Explicit, TimeScale, Timing, units
from harvester.coordinates.dates import parse_date

_ERA = re.compile(r"[ _]\(?(A\.?D|C\.?E)\.?\)?$", re.I)
_MOST_TEXTS = 50_000
_DIGITS = {len(spelling): spelling for spelling in ("yyyymm", "yyyymmdd", "yyyymmddhh")}
_UNIX = "seconds since 1970-01-01"


def unix_times(
    seconds: Sequence[float], rule: str, strength: Strength = Strength.HINTED
) -> Candidate[Timing]:
    """A candidate for times that attributes give, in seconds since 1970."""

    def timing() -> Timing:
        if not seconds:
            raise UnfitError("they spell no date")
        values = Explicit(np.unique(np.array(seconds, np.float64)))
        return Timing(Coordinates("stated time", values, rule, time=TimeScale.parse(_UNIX)), rule)

    return Candidate(strength, rule, timing)


def stated_times(texts: Iterable[str], rule: str, strength: Strength = Strength.HINTED) -> Candidate[Timing]:
    """The same for dates as text. Those that are no dates are left out."""
    seconds = []
    for spelled in filter(None, map(parse_date, texts)):
        with suppress(ValueError):
            seconds.append(TimeScale.parse(_UNIX).seconds_to(spelled))
    return unix_times(seconds, rule, strength)


def as_times(
    coordinates: Coordinates, label: labels.Label, context: Context, *, is_axis: bool
) -> Coordinates | None:
    """The coordinates with a time scale, if they have one or spell dates."""
    if coordinates.time or not coordinates.size:
        return coordinates if coordinates.size else None
    key = "as times", coordinates
    if key not in context.coordinates:
        is_along_time = bool(coordinates.array and any(map(labels.is_time_name, coordinates.array.sizes)))
        is_short = len(labels.words(label.name)) < 3
        named = labels.claims_time(label) or (labels.is_time_name(label.name) and (is_short or is_along_time))
        if coordinates.is_text and named and not labels.is_reference_time(label):
            context.coordinates[key] = _from_text(coordinates, context)
        elif not coordinates.is_text and is_axis:
            spelled = _from_digits(coordinates, label, context)
            context.coordinates[key] = spelled or _from_years(coordinates, label)
        elif (
            not coordinates.is_text
            and label.name.lower() == "date"
            and coordinates.array
            and len(coordinates.array.sizes) == 1
        ):
            context.coordinates[key] = _from_digits(coordinates, label, context) or coordinates
    converted = context.coordinates.get(key, coordinates)
    return converted if converted.time else None


def _from_text(coordinates: Coordinates, context: Context) -> Coordinates:
    """Dates that are spelled out, such as `2024-01-31_06:00:00`."""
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
