"""Epochs that a time coordinate states somewhere else than in its unit."""

import re

from harvester.coordinates import units
from harvester.coordinates.dates import parse_date
from harvester.formats import Array
from harvester.notes import Notes

_IN_PROSE = re.compile(
    r"(?:(\w+)\s+)?(?:since|from)\s+(\d{4}-?\d\d?-?\d\d?(?:[T ]\d\d?:\d\d(?::\d\d)?)?)(?![\d:])", re.I
)
_FIVE_NUMBERS = re.compile(r"(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)(?:\.0*)?\s+-?0(?:\.0*)?")
_LONGEST_PROSE = 500


def full_unit(time: Array, unit: str, notes: Notes) -> str:
    """The unit with its epoch, or as it stands if none is found."""
    if origin := time.text("time_origin"):
        return f"{unit} since {origin}"
    found = _from_base_date(time, unit) or _from_prose(time, unit)
    if found:
        notes.add("units-assumed", f"{time.name} was read as {found}, going by what else is said of it")
    return found or unit


def _from_base_date(time: Array, unit: str) -> str | None:
    """Coastal models count seconds from it. SCHISM spells it as year, month, day, hour and zone."""
    stated = time.text("base_date")[:_LONGEST_PROSE]
    if numbers := _FIVE_NUMBERS.fullmatch(stated):
        stated = "{}-{}-{} {}:00".format(*numbers.groups())
    is_countable = not unit or units.seconds_in(unit)
    return f"{unit or 'seconds'} since {stated}" if is_countable and parse_date(stated) else None


def _from_prose(time: Array, unit: str) -> str | None:
    prose = " ".join(time.text(name)[:_LONGEST_PROSE] for name in ("long_name", "description", "title"))
    is_tai93 = re.search(r"\bTAI-?93\b", prose) or time.path.startswith("HDFEOS/SWATHS/")
    if is_tai93 and units.seconds_in(unit) == 1:
        return "seconds since 1993-01-01"
    found = _IN_PROSE.search(prose)
    counted = found and next((one for one in (unit, found[1] or "") if units.seconds_in(one)), None)
    return f"{counted} since {found[2]}" if found and counted else None
