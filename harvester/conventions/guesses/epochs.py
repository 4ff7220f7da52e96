"""Epochs that a time coordinate states somewhere else than in its unit."""

import re

from harvester.conventions import labels
from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import TIME_UNIT, restate_time_unit
from harvester.coordinates import TimeScale, units
from harvester.coordinates.dates import parse_date
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Dataset, Group
from harvester.formats.unpacking import numbers
from harvester.notes import Notes

_IN_PROSE = re.compile(
    r"(?:(\w+)\s+)?(?:since|from)\s+(\d{4}-?\d\d?-?\d\d?(?:[T ]\d\d?:\d\d(?::\d\d)?)?)(?![\d:])", re.I
)
_FIVE_NUMBERS = re.compile(r"(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)(?:\.0*)?\s+-?0(?:\.0*)?")
_NAMED_EPOCH = re.compile(r"(.{1,40}?)\s+(since|after|from|before)\s+([A-Za-z].*|00:00[^-/]*)", re.I)
_MIDNIGHT = re.compile(r"midnight|(the )?(start|beginning) of (the )?day|00:00", re.I)
_EPOCHS = {"present": "1950-01-01", "unix epoch": "1970-01-01"}
_LONGEST_PROSE = 500


def _restate(dataset: Dataset, notes: Notes) -> None:
    for time in dataset.root.all_arrays():
        unit = time.text("units") or time.text("unit")
        if not time.is_numeric or TIME_UNIT in time.attrs:
            continue
        if named := _NAMED_EPOCH.fullmatch(unit[:_LONGEST_PROSE]):
            if counts_time(unit) and (epoch := _named_epoch(time, named[3])):
                restate_time_unit(time, f"{named[1]} {named[2]} {epoch}", is_guess=True)
        elif not counts_time(unit) and len(time.shape) < 3 and labels.claims_time(labels.Label.of(time)):
            if origin := time.text("time_origin"):
                restate_time_unit(time, f"{unit} since {origin}", is_guess=False)
            elif found := _from_base_date(time, unit) or _from_prose(time, unit):
                restate_time_unit(time, found, is_guess=True)


def _named_epoch(time: Array, name: str) -> str | None:
    """The date that a word stands for: another variable, the file's day, or the present of dating."""
    other = time.group.arrays.get(name)
    if other and other.is_numeric and other.size == 1:
        try:
            return (
                TimeScale.parse(other.text("units"), other.text("calendar"))
                .date(numbers(other).item())
                .isoformat()
            )
        except ValueError:
            return None
    if _MIDNIGHT.match(name):
        return _day_of(time.group.root)
    return _EPOCHS.get(name.lower().removeprefix("the "))


def _day_of(root: Group) -> str | None:
    parts = [root.number(name) for name in ("year", "month", "day")]
    texts = ["-".join(f"{part:.0f}" for part in parts if part)] if all(parts) else []
    texts += map(root.text, ("date", "base_date", "start_date", "time_coverage_start"))
    spelled = next(
        (found for text in texts if (found := parse_date(text)) and found.precision in ("day", "clock")), None
    )
    return spelled and spelled.day.isoformat()


def _from_base_date(time: Array, unit: str) -> str | None:
    """Coastal models count seconds from it, and some spell it as year, month, day, hour and zone."""
    stated = time.text("base_date")[:_LONGEST_PROSE]
    if numbers := _FIVE_NUMBERS.fullmatch(stated):
        stated = "{}-{}-{} {}:00".format(*numbers.groups())
    is_countable = not unit or units.seconds_in(unit)
    return f"{unit or 'seconds'} since {stated}" if is_countable and parse_date(stated) else None


def _from_prose(time: Array, unit: str) -> str | None:
    prose = " ".join(
        time.text(name)[:_LONGEST_PROSE] for name in ("long_name", "description", "title", "comment")
    )
    is_tai93 = re.search(r"\bTAI-?93\b", prose)
    if is_tai93 and units.seconds_in(unit) == 1:
        return "seconds since 1993-01-01"
    found = _IN_PROSE.search(prose)
    counted = found and next((one for one in (unit, found[1] or "") if units.seconds_in(one)), None)
    return f"{counted} since {found[2]}" if found and counted else None


CONVENTION = Convention("epochs", restate=_restate, listed_as=unlisted)
