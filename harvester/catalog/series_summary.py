"""The cadence of a series and the stretches that have data, from a sample and the longest leaps."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from sqlalchemy import BigInteger, Connection, bindparam, cast, func, select

from harvester.catalog.counts import DURATION
from harvester.catalog.instants import DAY, SECOND, to_datetime
from harvester.catalog.series_chains import BACKWARDS, CHAIN
from harvester.catalog.tables import items, series_times, value_counts
from harvester.durations import iso_duration, seconds_of

MOST_STRETCHES = 50
_SAMPLE = 400
_MONTHLY_STEPS = {"P1M": (28, 31), "P3M": (89, 92), "P6M": (180, 184), "P1Y": (360, 366)}
_row, _item, _own = series_times.c, items.alias("other").c, items.alias("own").c
_OF_COLLECTION = _item.collection == bindparam("collection")
_leaps = (
    select(_row.item, _row.leap, (_row.first - _row.leap // 2).label("middle"))
    .where(_row.series == bindparam("series"), _row.leap.is_not(None), _row.leap > bindparam("longest"))
    .order_by(_row.leap.desc(), _row.first.desc())
    .limit(MOST_STRETCHES - 1)
    .subquery()
).c
_LONGEST_ITEM = select(cast(func.max(value_counts.c.value), BigInteger)).where(
    value_counts.c.field == DURATION, value_counts.c.collection == bindparam("collection")
)
_GAPS = select(
    select(func.max(_item.ends)).where(_OF_COLLECTION, _item.ends < _leaps.middle).scalar_subquery(),
    select(_own.starts).where(_own.key == _leaps.item).scalar_subquery(),
    _leaps.leap,
    select(_item.key)  # an item that spans the leap all the same
    .where(
        _OF_COLLECTION,
        _item.ends.between(_leaps.middle, _leaps.middle + _LONGEST_ITEM.scalar_subquery()),
        _item.starts + 0 <= _leaps.middle,
    )
    .limit(1)
    .scalar_subquery(),
)
_FIRST = select(func.min(_row.first)).where(_row.series == bindparam("series"))


@dataclass(frozen=True)
class SeriesTimes:
    first: int
    last: int
    step: str | None
    gaps: list[tuple[int, int]]
    """From one item's end to the next one's start, in order."""


def series_times_of(
    connection: Connection,
    collection: str,
    series: int,
    own_step: str | None,
    *,
    are_instants: bool,
    is_gregorian: bool,
) -> SeriesTimes | None:
    """`own_step` is the one within the files, if they agree on one."""
    wanted = {"series": series, "collection": collection}
    rows = connection.execute(CHAIN.order_by(*BACKWARDS).limit(_SAMPLE), wanted).all()
    if not rows:
        return None
    strides = [later.first - row.first for later, row in pairwise(rows) if later.first > row.first]
    step = own_step or (_cadence(strides) if are_instants and strides else None)
    length = int(seconds_of(step) * SECOND) if step else 0
    if own_step:
        longest = length * 3 // 2
    else:
        leaps = [row.leap for row in rows if row.leap and row.leap > 0] or [0]
        longest = median_low(leaps) + length // 2 if step else 3 * median_low(leaps)
    gaps = [
        (end, start)
        for end, start, leap, spanning in connection.execute(_GAPS, wanted | {"longest": longest})
        if spanning is None and end is not None and end < start
        if is_gregorian or not _may_be_missing_days(end, start, leap - longest)
    ]
    first = connection.execute(_FIRST, wanted).scalar_one()
    return SeriesTimes(first, max(row.last for row in rows), step, sorted(set(gaps)))


def _cadence(strides: list[int]) -> str | None:
    """The usual stride, if half of all have it. Instruments start a little early or late."""
    usual = median_low(strides)
    for step, (fewest, most) in _MONTHLY_STEPS.items():
        within = [stride for stride in strides if fewest * DAY <= stride <= most * DAY]
        if 2 * len(within) >= len(strides) and usual in within and set(within) != {28 * DAY}:
            return step
    if 2 * sum(abs(stride - usual) <= usual / 50 for stride in strides) < len(strides):
        return None
    seconds = usual / SECOND
    rounded = next(
        (
            whole
            for unit in (3600, 60, 1)
            if abs((whole := round(seconds / unit) * unit) - seconds) <= min(seconds / 50, 60)
        ),
        seconds,
    )
    return iso_duration(rounded)


def _may_be_missing_days(end: int, start: int, excess: int) -> bool:
    """A model's calendar lacks days at the ends of months, which leave a gap only in the Gregorian one."""
    return excess < 2 * DAY and to_datetime(end).month != to_datetime(start).month
