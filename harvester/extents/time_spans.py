"""Spans between dates of any calendar, and how they are published in the Gregorian one."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import Enum

import numpy as np

from harvester.coordinates import Coordinates, Date, Regular, TimeScale
from harvester.durations import iso_duration


class TimeSource(Enum):
    """In the order of preference. The values are those of `harvester:time_source`."""

    BOUNDS = "bounds"
    PIXELS = "pixel-times"
    VALUES = "values"
    WIDENED = "values-and-attributes"
    ATTRIBUTES = "attributes"
    PATH = "path"
    MODIFIED = "modified"


@dataclass(frozen=True)
class TimeSpan:
    start: Date
    end: Date
    calendar: str
    source: TimeSource
    is_end_open: bool = False
    """Whether the end is a cell's upper bound, which the cell does not hold."""

    @property
    def instants(self) -> tuple[datetime, datetime]:
        return gregorian(self.start, later=False), gregorian(self.end, later=True)

    @property
    def published(self) -> tuple[datetime, datetime]:
        """STAC's end is inclusive."""
        start, end = self.instants
        is_cut = self.is_end_open and end > start and self.end.year <= 9999
        return start, max(start, end - timedelta(milliseconds=1)) if is_cut else end

    @property
    def was_moved(self) -> bool:
        return tuple(map(Date.of, self.instants)) != (self.start, self.end)


def covering(spans: Sequence[TimeSpan]) -> TimeSpan:
    """The span of them all, with the calendar and source of the best."""
    best = min(spans, key=lambda span: list(TimeSource).index(span.source))
    start, end = min(span.start for span in spans), max(span.end for span in spans)
    is_end_open = all(span.is_end_open for span in spans if span.end == end)
    return TimeSpan(start, end, best.calendar, best.source, is_end_open)


def gregorian(date: Date, *, later: bool) -> datetime:
    """The instant with the date's label. One that does not exist moves to the nearest that does."""
    if date.year < 1:
        return datetime.min.replace(tzinfo=UTC)
    if date.year > 9999:
        return datetime.max.replace(microsecond=0, tzinfo=UTC)
    last_day = monthrange(date.year, date.month)[1]
    if date.day <= last_day:
        return datetime(*date, tzinfo=UTC)
    last_second = datetime(date.year, date.month, last_day, 23, 59, 59, tzinfo=UTC)
    return last_second + timedelta(seconds=later)


def rfc3339(instant: datetime) -> str:
    return f"{Date.of(instant).isoformat()}Z"


def step_of(times: Coordinates, scale: TimeScale, first: Date, last: Date) -> str | None:
    """An ISO 8601 duration if the times are evenly spaced, in seconds or in calendar months."""
    steps = times.size - 1
    if steps < 1:
        return None
    months, rest = divmod((last.year - first.year) * 12 + last.month - first.month, steps)
    if months and not rest and _steps_by_months(times, scale, months, first, last):
        return f"P{months // 12}Y" if months % 12 == 0 else f"P{months}M"
    unit = scale.seconds or (86400 if scale.packed == "day" else 0)
    return iso_duration(abs(times.step * unit)) if times.step and unit else None


def _steps_by_months(times: Coordinates, scale: TimeScale, months: int, first: Date, last: Date) -> bool:
    if scale.months or scale.packed in ("month", "year"):
        return times.step is not None or scale.packed == "month"
    if scale.packed:
        year, month = np.divmod(times.numbers // (100 if scale.packed == "day" else 10_000), 100)
        return bool((np.diff(year * 12 + month) == months).all())
    steps = (
        np.array([times.values.step]) if isinstance(times.values, Regular) else np.diff(times.numbers.ravel())
    )
    days = steps * np.sign(steps[0]) * abs(scale.seconds) / 86400
    if scale.calendar == "360_day":
        return bool(np.allclose(days, 30 * months, atol=0.01))
    # Steps of exactly 30 days drift through the months; true months keep their day, or stay at its end.
    keeps_day = first.day == last.day or (times.step is None and abs(first.day - last.day) <= 3)
    return keeps_day and bool((np.abs(days - 30.44 * months) <= 3 + months / 50).all())
