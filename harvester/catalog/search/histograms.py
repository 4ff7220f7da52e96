"""Counts of items over time."""

from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import select

from harvester.catalog import instants
from harvester.catalog.counts import FIRST_YEAR, LAST_YEAR
from harvester.catalog.search.tallies import Numbers, Tally
from harvester.catalog.tables import value_counts
from harvester.catalog.values import decode

Interval = Literal["year", "month", "day", "hour"]
_UNITS = {"year": "Y", "month": "M", "day": "D", "hour": "h"}
_MOST_BARS = 72
_BARS = [
    ("h", 1),
    ("h", 6),
    ("D", 1),
    ("D", 5),
    ("M", 1),
    ("M", 3),
    *(("Y", n) for n in (1, 2, 5, 10, 25, 50, 200)),
]


class Histogram(NamedTuple):
    edges: list[str]
    """One more than there are bars."""
    counts: list[int]


def by_start(starts: Numbers, interval: Interval) -> dict[str, int]:
    """How many start in each interval that has any, by its first instant."""
    marks, counts = np.unique(_floored(starts, _UNITS[interval]), return_counts=True)
    return dict(zip(_texts(marks, _UNITS[interval]), counts.tolist(), strict=True))


def coverage(starts: Numbers, ends: Numbers, weights: tuple[Numbers, Numbers] | None = None) -> Histogram:
    """How many items reach into each bar. With `weights`, the instants only say the year."""
    if not starts.size:
        return Histogram([], [])
    outermost = np.array([starts.min(), ends.max()])
    for unit, width in (bar for bar in _BARS if weights is None or bar[0] == "Y"):
        origin = 1970 if unit == "Y" else 0  # so that decades start at round years
        first, last = ((_floored(outermost, unit) + origin) // width).tolist()
        if last - first < _MOST_BARS:
            break
    begun, ended = (
        np.bincount((_floored(times, unit) + origin) // width - first, weight, last - first + 1).cumsum()
        for times, weight in zip((starts, ends), weights or (None, None), strict=True)
    )
    edges = _texts(np.arange(first, last + 2) * width - origin, unit)
    return Histogram(edges, (begun - np.append(0, ended[:-1])).astype(int).tolist())


def kept_coverage(tally: Tally) -> Histogram:
    """Of whole collections, by year."""
    row, sides = value_counts.c, []
    for field in (FIRST_YEAR, LAST_YEAR):
        years = Counter[int]()
        wanted = select(row.value, row.item_count).where(row.field == field, *tally.only(row.collection))
        for value, count in tally.connection.execute(wanted):
            years[decode(value)] += count
        firsts = (np.array(list(years), np.int64) - 1970).astype("M8[Y]").astype("M8[us]").astype(np.int64)
        sides.append((firsts, np.array(list(years.values()), np.int64)))
    return coverage(sides[0][0], sides[1][0], (sides[0][1], sides[1][1]))


def _floored(times: Numbers, unit: str) -> Numbers:
    return times.astype("M8[us]").astype(f"M8[{unit}]").astype(np.int64)


def _texts(marks: Numbers, unit: str) -> list[str]:
    times = marks.astype(f"M8[{unit}]").astype("M8[us]").astype(np.int64)
    return [instants.to_text(instants.within_years(time)) for time in times.tolist()]
