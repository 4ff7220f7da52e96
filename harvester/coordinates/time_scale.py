"""What turns a time coordinate's numbers into dates: a unit, an epoch and a calendar."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from functools import lru_cache
from typing import Any

import cftime

from harvester.coordinates import units
from harvester.coordinates.dates import Date, Spelled, parse_date

__all__ = ["Date", "TimeScale", "calendar_named", "counts_time"]

_CALENDARS = {
    **dict.fromkeys(("", "standard", "gregorian", "mixedgregorianjulian"), "standard"),
    **dict.fromkeys(("prolepticgregorian", "proleptic", "iso8601", "utc", "tai"), "proleptic_gregorian"),
    **dict.fromkeys(("noleap", "365day", "365", "365d"), "noleap"),
    **dict.fromkeys(("allleap", "366day", "366", "366d"), "all_leap"),
    **dict.fromkeys(("360day", "360", "360d", "uniform30day", "thirtydaymonth"), "360_day"),
    "julian": "julian",
}
_YEAR_DAYS = {"noleap": 365, "all_leap": 366, "360_day": 360, "julian": 365.25}
_SINCE = re.compile(r"(.{1,40}?)[\s_]+(since|after|from|ref|before)[\s_]+(.+)", re.I | re.S)
_ASIDE = re.compile(r"\s*(\(.*\)|[!#;].*|(utc|tai|gps|ad|ce)\b.*)$", re.I | re.S)
_PACKED_DATES = {
    **dict.fromkeys(("day as %y%m%d.%f", "day as %y%m%d", "yyyymmdd", "yyyymmdd.f"), "day"),
    **dict.fromkeys(("month as %y%m.%f", "month as %y%m", "yyyymm"), "month"),
    **dict.fromkeys(("year as %y.%f", "year as %y", "yyyy", "decimal year", "decimal_year"), "year"),
    "yyyymmddhh": "hour",
}
_DAY_COUNTS = {
    **dict.fromkeys(("modified julian day", "modified julian date", "mjd"), "days since 1858-11-17"),
    **dict.fromkeys(("unix time", "unix_time", "unixtime", "posix time"), "seconds since 1970-01-01"),
}
_EXACT_YEARS = 100_000
"""Farther from its epoch, a date is given to the year: cftime counts its way there month by month."""
_EXACT_SECONDS = _EXACT_YEARS * 360 * 86400

warnings.filterwarnings("ignore", category=cftime.CFWarning)


def calendar_named(name: str) -> str:
    """The CF calendar that a name or alias stands for. Raises ValueError."""
    key = re.sub(r"[\s_/-]", "", name.lower()).removesuffix("s")
    key = key.removesuffix("calendar") or key
    if key not in _CALENDARS:
        raise ValueError(f"{name!r} is not a calendar that has dates")
    return _CALENDARS[key]


@lru_cache(maxsize=1024)
def counts_time(unit: str) -> bool:
    """Whether a unit claims to give dates, usable or not."""
    found = _SINCE.fullmatch(unit[:200])
    if found:
        return bool(units.seconds_in(found[1]) or units.months_in(found[1]))
    return unit.lower() in _PACKED_DATES or unit.lower() in _DAY_COUNTS


@dataclass(frozen=True)
class TimeScale:
    calendar: str
    epoch: Date = Date(0)  # noqa: RUF009
    epoch_seconds: float = 0
    seconds: float = 0
    """The length of a unit. Negative where values count backwards."""
    months: float = 0
    """The same, for units that are calendar months or years."""
    packed: str = ""
    """For numbers that spell the date, such as 20240131.5: the field that the whole part ends in."""

    @staticmethod
    @lru_cache(maxsize=256)
    def parse(unit: str, calendar: str = "") -> TimeScale:
        """From CF's `units` and `calendar`. Raises ValueError with the cause."""
        if packed := _PACKED_DATES.get(unit.lower()):
            return TimeScale(calendar_named(calendar), packed=packed)
        if counted := _DAY_COUNTS.get(unit.lower()):
            return TimeScale.parse(counted, "proleptic_gregorian")
        found = _SINCE.fullmatch(unit[:200].strip())
        if not found:
            raise ValueError(f"the unit {unit!r} names no epoch")
        return TimeScale.counting(found[1], found[3], calendar, backwards=found[2].lower() == "before")

    @staticmethod
    def counting(unit: str, epoch: str, calendar: str = "", *, backwards: bool = False) -> TimeScale:
        seconds, months = units.seconds_in(unit) or 0, units.months_in(unit) or 0
        if not seconds and not months:
            raise ValueError(f"{unit!r} is no unit of time")
        spelled = parse_date(epoch) or parse_date(_ASIDE.sub("", epoch[:200]))
        if spelled is None:
            raise ValueError(f"the epoch {epoch!r} is no date")
        sign = -1 if backwards else 1
        scale = TimeScale(
            calendar_named(calendar), spelled.day, spelled.seconds, sign * seconds, sign * months
        )
        try:
            scale._moment(spelled.day)
        except ValueError as error:
            raise ValueError(
                f"the epoch {epoch!r} does not exist in the {scale.calendar} calendar"
            ) from error
        return scale

    def date(self, value: float, plus_seconds: float = 0, precision: float = 0) -> Date:
        """Raises ValueError for a value that is no date. `precision` is the stored value's last digit."""
        if not math.isfinite(value * (self.seconds or self.months or 1) + plus_seconds):
            raise ValueError("a time value is not finite")
        elapsed = value * self.seconds + self.epoch_seconds + plus_seconds
        if self.seconds >= 1 and elapsed % 1 == 0 and abs(elapsed) < _EXACT_SECONDS:
            return _whole_seconds_on(self, int(elapsed))
        if self.packed:
            day, seconds, unit = *self._unpacked(value), 86400.0
        elif self.months:
            day, seconds, unit = *self._months_after(self.epoch, value * self.months), self.months * 2.7e6
        else:
            day, seconds, unit = self.epoch, Fraction(value) * Fraction(str(self.seconds)), self.seconds
        total = seconds + Fraction(self.epoch_seconds) + Fraction(plus_seconds)
        years = int(total / 86400 / Fraction(_YEAR_DAYS.get(self.calendar, 365.2425)))
        if max(abs(years), abs(day.year)) > _EXACT_YEARS:
            return Date(day.year + years)
        noise = abs(unit) * 2 * max(precision, math.ulp(value)) + 1e-6
        for grain in (1, 1000):  # 0.1 days is 2:24:00, however it was rounded for storage
            if abs(total - Fraction(round(total * grain), grain)) <= noise:
                total = Fraction(round(total * grain), grain)
                break
        return Date.of(self._moment(day) + timedelta(microseconds=round(total * 1_000_000)))

    def seconds_to(self, spelled: Spelled) -> float:
        """From the epoch to a date. Raises ValueError if the calendar lacks that date."""
        days = self._moment(spelled.day).toordinal() - self._moment(self.epoch).toordinal()
        return float(days * 86400 + spelled.seconds - self.epoch_seconds)

    def _moment(self, date: Date) -> Any:
        # The mixed and Julian calendars have no year 0, unless the data itself counts from one.
        year_zero = self.calendar not in ("standard", "julian") or 0 in (self.epoch.year, date.year)
        return cftime.datetime(*date, calendar=self.calendar, has_year_zero=year_zero)

    def _months_after(self, start: Date, months: float) -> tuple[Date, Fraction]:
        whole = math.floor(months + 1e-6)
        year, month = divmod(start.year * 12 + start.month - 1 + whole, 12)
        if abs(year) > _EXACT_YEARS:
            return Date(year), Fraction(0)
        length = self._moment(Date(year, month + 1)).daysinmonth
        days = min(start.day, length) - 1 + max(months - whole, 0) * length
        return Date(year, month + 1), Fraction(days * 86400)

    def _unpacked(self, value: float) -> tuple[Date, Fraction]:
        whole, part = divmod(value, 1)
        number = int(whole)
        if self.packed == "year":
            return self._months_after(Date(number), part * 12)
        if self.packed == "month":
            if not 1 <= number % 100 <= 12:
                raise ValueError(f"{number} spells no month")
            return self._months_after(Date(*divmod(number, 100)), part)
        if self.packed == "hour":
            number, hour = divmod(number, 100)
            part = (hour + part) / 24
        day = Date(number // 10000, number // 100 % 100, number % 100)
        if not (1 <= day.month <= 12 and 1 <= day.day <= 31):
            raise ValueError(f"{number} spells no date")
        return day, Fraction(part * 86400)


@lru_cache(maxsize=4096)
def _whole_seconds_on(scale: TimeScale, elapsed: int) -> Date:
    """cftime counts its way there month by month, and each of an item's ends is asked for several times."""
    return Date.of(scale._moment(scale.epoch) + timedelta(seconds=elapsed))
