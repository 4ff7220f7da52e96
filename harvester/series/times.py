"""What a dataset's content says of its times, against which the numbers in its path are tested."""

from calendar import isleap
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from harvester.coordinates.dates import Date
from harvester.memo import lazy

_ROUNDING = timedelta(minutes=2)


@dataclass(frozen=True)
class Times:
    marks: tuple[Date, ...]
    """The moments that a path may name: the ends, the first and last value, a forecast's start."""
    leads: frozenset[int] = frozenset()
    """The first and last, in hours either way."""
    is_swath: bool = False
    counters: frozenset[int] = frozenset()
    """The numbers of its orbit, cycle or pass."""

    @lazy
    def moments(self) -> set[Date]:
        """The marks, and the labels that they would get by rounding."""
        return {near for mark in self.marks for near in _around(mark)}

    @lazy
    def may_name_a_clock(self) -> bool:
        """A file of a whole day or more is not told from the next by an hour, unless it is a forecast."""
        first, last = min(self.marks), max(self.marks)
        days = (last.year - first.year) * 365 + min(_days_of_year(last)) - min(_days_of_year(first))
        return bool(self.leads) or 24 * days + last.hour - first.hour < 23

    def has(self, *fields: int) -> bool:
        """Whether a moment begins with this year, month, day, hour and minute, as far as they are given."""
        return any(moment[: len(fields)] == fields for moment in self.moments)

    def is_near(self, year: int) -> bool:
        return any(abs(year - mark.year) <= 1 for mark in self.marks)

    def lies_within(self, first_year: int, last_year: int) -> bool:
        years = [mark.year for mark in self.marks]
        return bool(years) and first_year - 1 <= min(years) and max(years) <= last_year + 1

    def day_of_year(self, year: int, number: int) -> tuple[int, int, int] | None:
        """The date with this number, if a moment lies on it."""
        days = (one[:3] for one in self.moments if one.year == year and number in _days_of_year(one))
        return min(days, default=None)

    def has_clock(self, digits: str) -> bool:
        """HHMM, the minute of the day, or HHMMSS."""
        hour, minute = int(digits[:2]), int(digits[2:4])
        if len(digits) == 4:
            return any(
                (mark.hour, mark.minute) == (hour, minute) or mark.hour * 60 + mark.minute == int(digits)
                for mark in self.marks
            )
        return any((moment.hour, moment.minute) == (hour, minute) for moment in self.moments)


def _around(mark: Date) -> Iterator[Date]:
    yield mark
    try:
        moment = datetime(*mark)  # noqa: DTZ001
        yield from (Date.of(moment + share * _ROUNDING) for share in (-1, -0.5, 0.5, 1))
    except (ValueError, OverflowError):  # a model calendar's day
        return


def _days_of_year(date: Date) -> set[int]:
    """A model's year may lack the leap day."""
    common = sum((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30)[: date.month - 1]) + date.day
    return {common, common + (date.month > 2 and isleap(date.year))}
