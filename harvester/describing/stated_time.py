"""What attributes and the path say of the time: witnesses against the coordinates, or a last resort."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from harvester.conventions.standards.acdd import GlobalAttributes
from harvester.coordinates import Date, TimeScale
from harvester.coordinates.dates import Spelled, parse_date
from harvester.extents.time_spans import TimeSource, TimeSpan
from harvester.notes import Notes

_LONGEST_WIDENING_DAYS = 366
_COVERAGE_SLACK = timedelta(days=32)
_NAME_SLACK = timedelta(days=366)
"""A name may give a forecast's start, or one day of a longer mean."""
# After a c or a v, a date is that of creation or of a version.
_DATE_IN_NAME = re.compile(
    r"(?<![\dcvCV])((?:19|20)\d\d)([-_.]?)(0[1-9]|1[0-2])\2([0-2]\d|3[01])(?:[T_]?([01]\d|2[0-3])([0-5]\d)?([0-5]\d)?)?(?!\d)"
)
_FILLED_PART = ("valid_time_start", "valid_time_stop")


@dataclass(frozen=True)
class Witnesses:
    """All but the coordinates that speaks of the time."""

    covered: TimeSpan | None
    coverage_names: str
    filled: TimeSpan | None
    """The part of a time axis that is said to hold data."""
    captured: TimeSpan | None
    named: list[TimeSpan]
    """The dates in the dataset's name."""
    modified: datetime | None

    @classmethod
    def of(
        cls, attributes: GlobalAttributes, path: str, captured: str, modified: datetime | None
    ) -> "Witnesses":
        coverage, date = attributes.coverage(), parse_date(captured) if captured else None
        filled = [parse_date(text) if (text := attributes.text(name)) else None for name in _FILLED_PART]
        named = (_date_of(found) for found in _DATE_IN_NAME.finditer(path.rpartition("/")[2]))
        return cls(
            coverage and _between(coverage.start, coverage.end, TimeSource.ATTRIBUTES),
            coverage.names if coverage else "",
            filled[0] and filled[1] and _between(filled[0], filled[1], TimeSource.ATTRIBUTES),
            date and _between(date, date, TimeSource.PATH),
            [span for one in named if one and (span := _between(one, one, TimeSource.PATH))],
            modified,
        )

    def reconciled(self, span: TimeSpan, notes: Notes) -> TimeSpan:
        """The coordinates' span, with what the witnesses add to it. A disagreement is noted."""
        if self.filled and span.start <= self.filled.end < span.end and span.start <= self.filled.start:
            ends = f"{span.start.isoformat()} to {span.end.isoformat()}"
            notes.add(
                "time-axis-unfilled", f"the axis runs from {ends}; {' and '.join(_FILLED_PART)} were believed"
            )
            return TimeSpan(self.filled.start, self.filled.end, span.calendar, TimeSource.WIDENED)
        start, end = span.instants
        if self.named and span.calendar != "360_day" and not self._is_near_name(start, end):
            notes.add(
                "time-contradicted",
                f"the coordinates were believed; the name says {self.named[0].start.isoformat()}",
            )
        stated = self.covered
        if stated is None or stated.start == stated.end:
            return span
        first, last = stated.instants
        is_apart = (end - first).days < -1 or (last - start).days < -1
        if is_apart or max(first - start, end - last) > max(_COVERAGE_SLACK, last - first):
            ends = f"{stated.start.isoformat()} to {stated.end.isoformat()}"
            notes.add("time-contradicted", f"the coverage attributes say {ends}")
        # They widen a lone instant that they hold. Beyond that they are often a parent's.
        is_lone = span.source is TimeSource.VALUES and span.start == span.end
        if is_lone and all(0 <= gap.days < _LONGEST_WIDENING_DAYS for gap in (start - first, last - end)):
            return TimeSpan(stated.start, stated.end, span.calendar, TimeSource.WIDENED)
        return span

    def last_resort(self, notes: Notes) -> TimeSpan:
        if self.covered:
            notes.add("time-from-attributes", f"the time span comes from {self.coverage_names}")
            return self.covered
        if self.captured:
            notes.add("time-from-path", "the time span comes from the path")
            return self.captured
        if self.named:
            notes.add("time-from-path", "the time span comes from a date in the name")
            first, last = self.named[0], self.named[:2][-1]
            return TimeSpan(first.start, max(first.end, last.end), "standard", TimeSource.PATH)
        instant = Date.of(self.modified) if self.modified else Date(1970)
        stand_in = (
            "the modification time stands in"
            if self.modified
            else "the storage gives no modification time either"
        )
        notes.add("no-time", f"nothing says when the data is from; {stand_in}")
        return TimeSpan(instant, instant, "standard", TimeSource.MODIFIED)

    def _is_near_name(self, start: datetime, end: datetime) -> bool:
        first, last = min(one.instants[0] for one in self.named), max(one.instants[1] for one in self.named)
        return start - last <= _NAME_SLACK and first - end <= _COVERAGE_SLACK


def _date_of(found: re.Match[str]) -> Spelled | None:
    clock = f"T{found[5]}:{found[6] or 0}:{found[7] or 0}" if found[5] else ""
    return parse_date(f"{found[1]}-{found[3]}-{found[4]}{clock}")


def _between(first: Spelled, last: Spelled, source: TimeSource) -> TimeSpan | None:
    """An end that names a day, month or year means all of it."""
    calendar = "proleptic_gregorian"
    try:
        start = TimeScale(calendar, first.day, first.seconds, seconds=1).date(0)
        if last.precision in ("year", "month"):
            end = TimeScale(calendar, last.day, -1, months=12 if last.precision == "year" else 1).date(1)
        else:
            end = TimeScale(calendar, last.day, last.seconds, seconds=1).date(
                86399 * (last.precision == "day")
            )
    except ValueError:
        return None
    return TimeSpan(start, end, "standard", source) if start <= end else None
