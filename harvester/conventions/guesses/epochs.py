"""Epochs that a time coordinate states somewhere else than in its unit."""

import re

from harvester.conventions import labels
from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import restate_time_unit
from harvester.coordinates import units
from harvester.coordinates.dates import parse_date
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Dataset
from harvester.notes import Notes

_IN_PROSE = re.compile(
    r"(?:(\w+)\s+)?(?:since|from)\s+(\d{4}-?\d\d?-?\d\d?(?:[T ]\d\d?:\d\d(?::\d\d)?)?)(?![\d:])", re.I
)
_FIVE_NUMBERS = re.compile(r"(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)(?:\.0*)?\s+-?0(?:\.0*)?")
_LONGEST_PROSE = 500


def _restate(dataset: Dataset, notes: Notes) -> None:
    for time in dataset.root.all_arrays():
        label = labels.Label.of(time) if len(time.shape) < 3 and time.is_numeric else None
        if label is None or not labels.claims_time(label) or counts_time(label.unit):
            continue
        if origin := time.text("time_origin"):
            restate_time_unit(time, f"{label.unit} since {origin}", is_guess=False)
        elif found := _from_base_date(time, label.unit) or _from_prose(time, label.unit):
            restate_time_unit(time, found, is_guess=True)


def _from_base_date(time: Array, unit: str) -> str | None:
    """Coastal models count seconds from it, and some spell it as year, month, day, hour and zone."""
    stated = time.text("base_date")[:_LONGEST_PROSE]
    if numbers := _FIVE_NUMBERS.fullmatch(stated):
        stated = "{}-{}-{} {}:00".format(*numbers.groups())
    is_countable = not unit or units.seconds_in(unit)
    return f"{unit or 'seconds'} since {stated}" if is_countable and parse_date(stated) else None


def _from_prose(time: Array, unit: str) -> str | None:
    prose = " ".join(time.text(name)[:_LONGEST_PROSE] for name in ("long_name", "description", "title"))
    is_tai93 = re.search(r"\bTAI-?93\b", prose)
    if is_tai93 and units.seconds_in(unit) == 1:
        return "seconds since 1993-01-01"
    found = _IN_PROSE.search(prose)
    counted = found and next((one for one in (unit, found[1] or "") if units.seconds_in(one)), None)
    return f"{counted} since {found[2]}" if found and counted else None


CONVENTION = Convention("epochs", restate=_restate, listed_as=unlisted)
