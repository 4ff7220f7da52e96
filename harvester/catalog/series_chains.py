"""Keeps the items of each series in a chain by time, from which repeats and gaps are read.

A change looks only at its neighbours in the chain, so its cost does not grow with the series.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, bindparam, delete, literal_column, select, update

from harvester.catalog.backends import backend_of
from harvester.catalog.records import Record
from harvester.catalog.series_slots import Marks, Slot, Standing, series_key
from harvester.catalog.tables import series_times, value_counts
from harvester.catalog.values import encode, field_of

_WINDOW, _WIDEST_WINDOW = 8, 256
_SHORT = 32
"""Series of up to this many items are read whole, and all in one query."""
_FARTHEST_FINAL = 1000
"""How many provisional items one final item can replace."""
_row = series_times.c
_KEY = ("series", "first", "last", "item")
_THIS = [_row[name] == bindparam(f"its_{name}") for name in _KEY]
_UPDATE = update(series_times).where(*_THIS)
_OF_SERIES = select(series_times).where(_row.series == bindparam("series"))
CHAIN = _OF_SERIES.where(_row.standing + 0 < int(Standing.SUPERSEDED))
BACKWARDS = (_row.first.desc(), _row.last.desc(), _row.item.desc())
_BEFORE = CHAIN.where(_row.first < bindparam("first")).order_by(*BACKWARDS).limit(2)
_ONWARD = (
    CHAIN.where(_row.first >= bindparam("first"))
    .order_by(_row.first, _row.last, _row.item)
    .limit(bindparam("most"))
)
_NOT_FINAL = _OF_SERIES.where(
    _row.standing > literal_column("0"), _row.first.between(bindparam("first"), bindparam("last"))
)
_earlier = (
    _OF_SERIES.where(_row.first <= bindparam("first")).order_by(*BACKWARDS).limit(_FARTHEST_FINAL).subquery()
).c
_COVERING = select(_earlier.item).where(_earlier.standing == 0, _earlier.last >= bindparam("last")).limit(1)


def settle(
    connection: Connection, added: Mapping[int, Record], removed: Mapping[int, Record]
) -> dict[int, Marks]:
    """Takes items in and out, after they were counted. Returns the new marks of those whose marks change."""
    touched: dict[int, list[Slot]] = defaultdict(list)
    for record in (*added.values(), *removed.values()):
        if record.slot:
            touched[record.slot.series].append(record.slot)
    if not touched:
        return {}
    gone = [
        _key_of(slot.series, slot.first, slot.last, key) for key, one in removed.items() if (slot := one.slot)
    ]
    if gone:
        connection.execute(delete(series_times).where(*_THIS), gone)
    rows = (
        (slot.series, slot.first, slot.last, key, int(slot.is_provisional), None, False)
        for key, record in added.items()
        if (slot := record.slot)
    )
    backend_of(connection).insert_rows(connection, series_times, rows)
    marks: dict[int, Marks] = {}
    left = {one.slot.series for key, one in removed.items() if one.slot and one.slot != _slot_at(added, key)}
    sizes = _sizes_past_one(connection, added)
    short = _rows_by_series(connection, [series for series, size in sizes.items() if size <= _SHORT])
    changes: list[dict[str, Any]] = []
    for series in left | sizes.keys():
        chain = _Chain(connection, series, any(slot.is_forecast for slot in touched[series]), marks, changes)
        if series in short and all(row.standing == Standing.FINAL for row in short[series]):
            chain.link(short[series], is_first=True, is_last=True)
        else:
            chain.relink(sorted({slot.first for slot in touched[series]} | chain.supersede(touched[series])))
    if changes:
        connection.execute(_UPDATE, changes)
    return marks


def _rows_by_series(connection: Connection, series: list[int]) -> dict[int, list[Any]]:
    wanted = select(series_times).where(backend_of(connection).one_of(_row.series, series))
    rows = connection.execute(wanted.order_by(*(_row[name] for name in _KEY))) if series else ()
    return {key: list(own) for key, own in groupby(rows, itemgetter(0))}


def _slot_at(records: Mapping[int, Record], key: int) -> Slot | None:
    return records[key].slot if key in records else None


def _key_of(*values: int) -> dict[str, int]:
    return {f"its_{name}": value for name, value in zip(_KEY, values, strict=False)}


def _sizes_past_one(connection: Connection, records: Mapping[int, Record]) -> dict[int, int]:
    """Most Zarr stores are a series by themselves, and one query spares them all the rest."""
    slots = [(record.collection, record.slot) for record in records.values() if record.slot]
    counts, one_of = value_counts.c, backend_of(connection).one_of
    several = select(counts.collection, counts.value, counts.item_count).where(
        counts.field == field_of("harvester:series"),
        one_of(counts.collection, list({collection for collection, _ in slots})),
        one_of(counts.value, list({encode(slot.name) for _, slot in slots})),
        counts.item_count > 1,
    )
    found = {
        series_key(collection, value[1:]): size for collection, value, size in connection.execute(several)
    }
    return {slot.series: found[slot.series] for _, slot in slots if slot.series in found}


@dataclass
class _Chain:
    _connection: Connection
    _series: int
    _is_forecast: bool
    _marks: dict[int, Marks]
    _changes: list[dict[str, Any]]
    """The new leaps and repeats, which are written together."""

    def supersede(self, slots: Sequence[Slot]) -> set[int]:
        """Judges the provisional items at these times anew. Returns where the chain gained or lost one."""
        moved = set()
        span = {"first": min(slot.first for slot in slots), "last": max(slot.last for slot in slots)}
        for row in self._rows(_NOT_FINAL, **span):
            if any(slot.first <= row.first <= slot.last for slot in slots):
                is_covered = bool(self._rows(_COVERING, first=row.first, last=row.last))
                standing = Standing.SUPERSEDED if is_covered else Standing.PROVISIONAL
                if standing != row.standing:
                    change = {"standing": int(standing), "leap": None, "repeats": False}
                    self._connection.execute(_UPDATE, _key_of(*row) | change)
                    self._marks[row.item] = Marks(is_deprecated=is_covered)
                    moved.add(row.first)
        return moved

    def relink(self, places: list[int]) -> None:
        """Works out the leaps and repeats around these times, which are in order."""
        most = _WINDOW
        while places:
            before, onward = (
                self._rows(_BEFORE, first=places[0]),
                self._rows(_ONWARD, first=places[0], most=most),
            )
            is_last = len(onward) < most
            if not is_last and onward[-2].first <= places[0]:
                most *= 4
                continue
            self.link([*reversed(before), *onward], is_first=len(before) < 2, is_last=is_last)
            done = len(places) if is_last else bisect_left(places, onward[-2].first)
            places, most = places[done:], min(2 * most, _WIDEST_WINDOW) if done > 1 else _WINDOW

    def link(self, rows: list[Any], *, is_first: bool, is_last: bool) -> None:
        """Where the chain goes on past the rows, the outermost is there only as a neighbour."""
        leaps = [None, *(row.first - previous.last for previous, row in pairwise(rows)), None]
        for place in range(not is_first, len(rows) - (not is_last)):
            row, overlaps = rows[place], (leap is not None and leap <= 0 for leap in leaps[place : place + 2])
            repeats = not self._is_forecast and any(overlaps)
            if (row.leap, row.repeats) != (leaps[place], repeats):
                self._changes.append(_key_of(*row) | {"leap": leaps[place], "repeats": repeats})
            if row.repeats != repeats:
                self._marks[row.item] = Marks(repeats=repeats)

    def _rows(self, statement: Any, **values: int) -> Sequence[Any]:
        return self._connection.execute(statement, {"series": self._series, **values}).all()
