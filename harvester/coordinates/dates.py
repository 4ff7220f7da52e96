"""Dates as labels in any calendar, and the ways that people spell them."""

import re
from datetime import datetime
from operator import attrgetter
from typing import NamedTuple

_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"""
    (?:[T_\s:,;/-]+ (?P<hour>\d{1,2}) (?: [:_h]? (?P<minute>\d{1,2}) (?: [:_m]? (?P<second>\d{1,2}) )? )?
        (?P<fraction>[.,]\d*)? )?
"""
_PACKED_CLOCK = (
    r"(?:[T_\s.-]? (?P<hour>\d\d) (?: :?(?P<minute>\d\d) (?: :?(?P<second>\d\d) (?P<fraction>\.\d*)? )? )? )?"
)
_ZONE = r"""
    \s* \(? (?:Z|UTC?|GMT)? \s*
    (?: (?P<sign>[+-]|(?<=\s)) (?P<zone_hour>\d{1,2}) (?: :?(?P<zone_minute>\d\d) )? )?
    \s* (?:Z|UTC?|GMT)? \)?
"""
_DAYS = (
    r"(?P<year>[+-]?\d{1,7}) (?P<gap>[-./_:\s]) \s? (?P<month>\d{1,2}) (?P=gap) \s? (?P<day>\d{1,2})"
    + _CLOCK,
    r"(?P<year>\d{4}) (?P<month>\d\d) (?P<day>\d\d)" + _PACKED_CLOCK,
    r"(?P<day>\d{1,2}) [-\s]? (?P<month>[a-z]{3,9}) [-\s,]* (?P<year>\d{4})" + _CLOCK,
    r"(?P<month>[a-z]{3,9}) \.? [-\s] (?P<day>\d{1,2}) ,? [-\s] (?P<year>\d{4})" + _CLOCK,
    r"(?P<year>\d{4}) [-\s] (?P<month>[a-z]{3,9}) [-\s] (?P<day>\d{1,2})" + _CLOCK,
    r"(?P<year>\d{4}) - (?P<ordinal>\d{3})" + _CLOCK,
)
_SPELLINGS = [re.compile(day + _ZONE, re.I | re.X | re.A) for day in _DAYS] + [
    re.compile(r"(?P<year>-?\d{1,4})(?:-(?P<month>\d{1,2}))?", re.A),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)", re.A),
]
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?)(?: ?(?:Z|UTC?|GMT))?,? (?:on )?(.{8,})", re.I | re.A)
_TWICE = re.compile(r"^(\d{4}-\d\d?-\d\d?) \1\b", re.A)
_DASHED_CLOCK = re.compile(r"(?<=\d[T_ ])(\d\d)([-.])(\d\d)\2(\d\d)(?=Z?$)", re.A)
_MONTH_AND_CLOCK = re.compile(r"^(\d{4}-\d\d?)[T ](?=\d\d?:\d\d)", re.A)
_YEAR_LAST = re.compile(r"(\d\d?)[-./](\d\d?)[-./](\d{4})((?:\D.*)?)", re.A)


class Date(NamedTuple):
    """A label, which need not exist in the Gregorian calendar. Labels sort in time's order."""

    year: int
    month: int = 1
    day: int = 1
    hour: int = 0
    minute: int = 0
    second: int = 0
    microsecond: int = 0

    @classmethod
    def of(cls, moment: datetime) -> "Date":
        """Also takes cftime's dates."""
        return cls(*attrgetter(*cls._fields)(moment))

    def isoformat(self) -> str:
        year = f"{self.year:05}" if self.year < 0 else f"{self.year:04}"
        fraction = f".{self.microsecond:06}".removesuffix("000") if self.microsecond else ""
        return (
            f"{year}-{self.month:02}-{self.day:02}T{self.hour:02}:{self.minute:02}:{self.second:02}{fraction}"
        )


class Spelled(NamedTuple):
    """A date as written. Its instant is `seconds` after the start of `day`, in UTC."""

    day: Date
    seconds: float
    precision: str
    """The finest of `year`, `month`, `day` and `clock` that the text gave."""


def _in_order(text: str) -> str:
    """With the clock last, and the year first where day and month cannot be mistaken for each other."""
    text = _DASHED_CLOCK.sub(r"\1:\3:\4", _TWICE.sub(r"\1", text))
    text = _MONTH_AND_CLOCK.sub(r"\1-01 ", text)
    if found := _CLOCK_FIRST.fullmatch(text):
        text = f"{found[2]} {found[1]}"
    if found := _YEAR_LAST.fullmatch(text):
        month, day = sorted(map(int, found.group(1, 2)))
        if day == month or day > 12:
            return f"{found[3]}-{month}-{day}{found[4]}"
    return text


def parse_date(text: str) -> Spelled | None:
    text = _in_order(" ".join(text[:80].split()))
    found = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if found is None:
        return None
    parts = {name: value for name, value in found.groupdict().items() if value is not None}
    month_name = parts.get("month", "1").lower()
    if not month_name.isdigit() and month_name[:3] not in _MONTH_NAMES:
        return None
    month = int(month_name) if month_name.isdigit() else _MONTH_NAMES.index(month_name[:3]) + 1
    day, ordinal = int(parts.get("day", 1)), int(parts.get("ordinal", 1))
    hour, minute, second, zone_hour, zone_minute = (
        int(parts.get(name, 0)) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    valid_day = 1 <= month <= 12 and 1 <= day <= 31 and 1 <= ordinal <= 366
    if not (valid_day and hour <= 24 and minute < 60 and second <= 60 and zone_hour <= 14):
        return None
    last_unit = 1 if "second" in parts else 60 if "minute" in parts else 3600
    fraction = float("0." + parts.get("fraction", ".")[1:] + "0") * last_unit
    zone = (zone_hour * 3600 + zone_minute * 60) * (-1 if parts.get("sign") == "-" else 1)
    seconds = (ordinal - 1) * 86400 + hour * 3600 + minute * 60 + second + fraction - zone
    given = {"clock": "hour" in parts, "day": "day" in parts or "ordinal" in parts, "month": "month" in parts}
    precision = next((name for name, present in given.items() if present), "year")
    return Spelled(Date(int(parts["year"]), month, day), seconds, precision)
