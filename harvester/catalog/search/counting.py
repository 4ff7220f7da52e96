"""Counts all the items that pass some conditions: exactly, or not at all.

A budget is the number of candidates that may be tested. They come from the index that has fewest.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Select, func, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Sql
from harvester.catalog.collections import CATALOG_SIZE
from harvester.catalog.search.conditions import ITEM_KEY, Condition, tightest
from harvester.catalog.search.gauge import Gauge, by_place_and_time, count_holding
from harvester.catalog.search.order import TIME_ORDER, SortKey
from harvester.catalog.search.paths import Path, along_column, is_listed_by
from harvester.catalog.tables import collections

IN_PASSING = 1_000
WHEN_ASKED = 250_000
"""For an aggregation, and for a page of one item, which is how clients ask for the count."""
_BY_TIME = [SortKey(False, column) for column in TIME_ORDER]


def count_matches(gauge: Gauge, conditions: Sequence[Condition], budget: int) -> int | None:
    connection = gauge.connection
    if (known := gauge.matches.get(tuple(conditions))) is not None:
        return known
    if (kept := _kept_count(connection, conditions)) is not None:
        return int(connection.scalar(kept) or 0)
    statement = select_matches(gauge, conditions, budget, func.count())
    return None if statement is None else int(connection.execute(statement).scalar_one())


def collections_meant(conditions: Sequence[Condition]) -> Sequence[str] | None:
    """Those that the conditions name, if they ask nothing else. None of them stands for all."""
    if len(conditions) != 1:
        return None if conditions else ()
    return conditions[0].collections or None


def select_matches(
    gauge: Gauge, conditions: Sequence[Condition], budget: int, *columns: Sql
) -> Select[Any] | None:
    """A statement over all the matches, in no order. None if it would be past the budget."""
    path = _cheapest(gauge, conditions, budget)
    if path is None:
        return None
    return select(*columns).select_from(path.tables).where(*path.where, *path.tests(conditions))


def _kept_count(connection: Connection, conditions: Sequence[Condition]) -> Select[Any] | None:
    """The catalog keeps the size of each collection, and the number of its items with each value."""
    held = [each.holds for each in conditions if each.holds and each.is_counted]
    within = collections_meant([each for each in conditions if not (each.holds and each.is_counted)])
    if within is None or len(held) > 1:
        return None
    statement = count_holding(held[0]) if held else CATALOG_SIZE
    return statement.where(backend_of(connection).one_of(collections.c.id, within)) if within else statement


def _cheapest(gauge: Gauge, conditions: Sequence[Condition], budget: int) -> Path | None:
    backend, bounds = backend_of(gauge.connection), tightest([condition.bounds for condition in conditions])
    listed = [each for each in conditions if is_listed_by(each, "starts")]
    shortlists = [
        each.shortlist
        for each in conditions
        if each.shortlist and each not in listed and each.surely_more_than <= budget
    ]
    shortlists += by_place_and_time(conditions, bounds, backend)
    sizes, lengths, everything = gauge.sizes(shortlists, listed, budget + 1)
    fewest = min([everything, *lengths, *sizes])
    if fewest > budget:
        return None
    if fewest not in (everything, *lengths):
        return Path(where=[backend.among(ITEM_KEY, shortlists[sizes.index(fewest)]())])
    rarest_first = sorted(listed, key=lambda each: lengths[listed.index(each)])
    return along_column(_BY_TIME, rarest_first, bounds, is_resumed=False)
