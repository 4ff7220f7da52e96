"""Replaces the numbers in a path that only say when.

Mixing two products is worse than splitting one. So a short number counts as a time only where it continues
a date, and the content has that very time: the `02` of `2020/02` may as well be a member.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from harvester.series.times import Times

MASK = "*"
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in _MONTHS)
_NUMBER = re.compile(rf"[0-9]+|(?<![a-z])(?:{_MONTH})(?![a-z])", re.IGNORECASE | re.ASCII)
_STAMP = re.compile(r"(\d{4})(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])((?:[01]\d|2[0-4])(?:\d\d\d*)?)?")
_ORDINAL_STAMP = re.compile(r"(\d{4})([0-3]\d\d)((?:[01]\d|2[0-3])(?:\d\d\d*)?)?")
_SPELLED_OUT = re.compile(r"([-_.])(0[1-9]|1[0-2])\1(0[1-9]|[12]\d|3[01])(?!\d)")
_LINK = re.compile(r"[-_./:T ]?|[-_./](?:month|day|doy|hour|minute|mon|[mdh])[=_]?", re.IGNORECASE)
_VERSION = re.compile(r"(?<![a-z])(?:v|ver|version|rev)[-_=]?$", re.IGNORECASE)
_LEAD_BEFORE = re.compile(r"(?:f|fh|fhr|tm|lead|step|\+|(?<![a-z0-9])pt?)[_=]?$", re.IGNORECASE)
_USUAL_LEAD = re.compile(r"[._-](?:f\d{3}|tm\d\d)$")
_RUN = re.compile(r"(?:[01]\d|2[0-3])(?:00)?(?:z|utc)(?![a-z])", re.IGNORECASE)
_YEARS = re.compile(r"(\d{4})(?:-|_|_?to_?)(\d{4})(?!\d)")
_MINUTES = 5
"""How many fields a date has down to its minute."""


@dataclass(frozen=True)
class Masked:
    pattern: str
    has_lead: bool
    has_stray_date: bool
    """Whether a date was masked that the content does not confirm."""


def masked(path: str, times: Times) -> Masked:
    scan = _Scan(path, times)
    pattern = _NUMBER.sub(scan.replace, path) if times.marks else path
    return Masked(re.sub(r"\*+", MASK, pattern), scan.has_lead, scan.has_stray_date)


class _Scan:
    """Goes through the numbers from left to right, and remembers the date that the last ones spelled."""

    def __init__(self, path: str, times: Times) -> None:
        self.has_lead = self.has_stray_date = False
        self._path, self._times = path, times
        self._date: tuple[int, ...] = ()
        self._date_end = self._masked_until = -1
        self._has_hour = False
        self._rules: tuple[Callable[[str, int], bool], ...] = (
            self._is_lead,
            self._continues_date,
            self._is_stamp,
            self._is_year,
            self._is_clock,
            self._is_orbit,
        )

    def replace(self, found: re.Match[str]) -> str:
        text, start = found[0], found.start()
        if not text.isdigit():
            month = [name[:3] for name in _MONTHS].index(text[:3].lower()) + 1
            is_time = self._has_month(month, start) and self._spell((self._year(), month), found.end())
        elif start < self._masked_until:
            is_time = True
        else:
            is_version = _VERSION.search(self._path, 0, start)
            is_time = not is_version and any(rule(text, start) for rule in self._rules)
        return MASK if is_time else text

    def _spell(self, date: tuple[int, ...], end: int) -> bool:
        self._date, self._date_end = date, end
        self._has_hour |= len(date) > 3
        return True

    def _year(self) -> int:
        return self._date[0] if self._date else self._times.marks[0].year

    def _has_month(self, month: int, start: int) -> bool:
        is_dated = self._date or re.match(r"[a-zA-Z]+[-_]?\d{4}", self._path[start:])
        return bool(is_dated) and any(moment.month == month for moment in self._times.moments)

    def _gap(self, start: int) -> str | None:
        """The text since the last date."""
        return self._path[self._date_end : start] if self._date else None

    def _continues_date(self, digits: str, start: int) -> bool:
        date, end, times, gap = self._date, start + len(digits), self._times, self._gap(start)
        if gap is None or not _LINK.fullmatch(gap):
            return False
        if len(date) == 1 and len(digits) == 3:
            day = times.day_of_year(date[0], int(digits))
            return day is not None and self._spell(day, end)
        if len(date) == _MINUTES:
            return gap == ":" or self._is_second(digits, gap)
        fields = tuple(int(digits[at : at + 2]) for at in range(0, len(digits), 2))
        is_clock = len(date) == 3 and _STAMP.fullmatch("20000101" + digits)
        is_sure = (
            is_clock and (gap == "T" or len(digits) == 6 or self._path[end : end + 1] == ":")
        ) or gap == ":"
        if len(digits) in (2, 4, 6) or (len(digits) == 1 and "=" in gap):
            spelled = (*date, *fields)[:_MINUTES]
            is_held = times.has(*spelled) and (len(spelled) <= 3 or times.may_name_a_clock)
            if is_sure or is_held or (is_clock and self._is_run(digits)):
                return self._spell(spelled, end)
        return bool(is_sure) and self._spell((*date, 0, 0), end)

    def _is_second(self, digits: str, gap: str) -> bool:
        same_gaps = self._path[self._date_end - 3 : self._date_end - 2] == gap
        return (
            len(digits) == 2 and same_gaps and any(int(digits) == mark.second for mark in self._times.marks)
        )

    def _is_run(self, digits: str) -> bool:
        """Whether the path names this hour as a forecast's start elsewhere too."""
        return any(found[0].startswith(digits) for found in _RUN.finditer(self._path))

    def _is_stamp(self, digits: str, start: int) -> bool:
        """A whole date. One that is far from the content's is a creation stamp, unless it names a folder."""
        end, times = start + len(digits), self._times
        if len(digits) == 4 and (rest := _SPELLED_OUT.match(self._path, end)):
            digits, end = digits + rest[2] + rest[3], rest.end()
        year = int(digits[:4])
        if found := _STAMP.fullmatch(digits):
            date, clock = (year, int(found[2]), int(found[3])), found[4] or ""
        elif (found := _ORDINAL_STAMP.fullmatch(digits)) and 0 < int(found[2]) <= 366:
            day = times.day_of_year(year, int(found[2]))
            date, clock = day or (year, 1, 1), found[3] or ""
            if not (day or len(clock) >= 4 or times.is_near(year)):
                return False
        elif len(digits) == 6 and times.is_near(year) and 1 <= int(digits[4:]) <= 12:
            date, clock = (year, int(digits[4:]), 1), ""
            return (year > 999 or times.has(*date[:2])) and self._spell(date[:2], end)
        else:
            return False
        if not times.is_near(year):
            has_clock = len(clock) >= 4 or re.match(r"T\d{4}", self._path[end:])
            if not (1950 < year < 2100 and (has_clock or "/" not in self._path[end:])):
                return False
            self.has_stray_date = True
        self._masked_until = end
        return self._spell((*date, *(int(clock[at : at + 2]) for at in (0, 2) if clock[at:])), end)

    def _is_year(self, digits: str, start: int) -> bool:
        if len(digits) != 4:
            return False
        year, end, path = int(digits), start + 4, self._path
        if (years := _YEARS.match(path, start)) and self._times.lies_within(year, int(years[2])):
            self._masked_until = years.end()
            return True
        is_last = not re.search(r"\d{4}", path[end:].partition("/")[0])
        # A case such as B1850 is named after a year, and a model's year 1 looks like any counter.
        is_plain = year > 999 and not path[start - 1 : start].isalpha()
        is_dated = self._times.is_near(year) if year > 999 else self._times.has(year)
        return is_dated and (is_plain or is_last) and self._spell((year,), end)

    def _is_clock(self, digits: str, start: int) -> bool:
        path, times, gap = self._path, self._times, self._gap(start)
        if _RUN.match(path, start):
            self._has_hour = True
            return True
        if len(digits) == 2 and re.match(_MONTH, path[start + 2 :].lstrip("-_"), re.IGNORECASE):
            return any(moment.day == int(digits) for moment in times.moments)
        if len(self._date) >= 3 and len(digits) == 4 and not times.may_name_a_clock:
            return times.has(self._year(), int(digits[:2]), int(digits[2:]))
        if len(digits) == 4 and self._date and times.has(self._year(), int(digits[:2]), int(digits[2:])):
            return self._spell((self._year(), int(digits[:2]), int(digits[2:])), start + 4)
        return len(digits) in (4, 6) and len(self._date) >= 3 and gap is not None and times.has_clock(digits)

    def _is_lead(self, digits: str, start: int) -> bool:
        path, end = self._path, start + len(digits)
        is_marked = (len(digits) > 1 and _LEAD_BEFORE.search(path, 0, start)) or re.match(
            r"[hH](?![a-zA-Z])", path[end:]
        )
        follows_run = len(self._date) > 3 and len(digits) == 3 and len(self._gap(start) or "") == 1
        if self._times.leads:
            is_lead = int(digits) in self._times.leads and bool(is_marked or follows_run)
        else:
            is_lead = self._has_hour and bool(_USUAL_LEAD.search(path, 0, end))
        self.has_lead |= is_lead
        return is_lead

    def _is_orbit(self, digits: str, start: int) -> bool:
        """The counters that stand next to a granule's time stamps."""
        end, gap = start + len(digits), self._gap(start)
        if not self._times.is_swath or len(digits) < 3:
            return False
        if int(digits) in self._times.counters or re.match(r"(_\d{3,5})*_\d{8}T\d{6}", self._path[end:]):
            return not self._path[start - 1 : start].isalpha() or len(digits) > 3
        follows = len(self._date) >= 3 and gap is not None and re.fullmatch(r"([-_.][A-Z]?\d{3,})*[_.]", gap)
        return bool(follows) and (len(digits) >= 5 or (len(self._date) == _MINUTES and str(gap)[-1] == "_"))
