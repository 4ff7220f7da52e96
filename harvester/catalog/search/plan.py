"""Reads the first items of an order that pass some conditions, by the index that promises least work.

There are two ways. Walking an index that is already in order stops as soon as the page is full, which is
quick when many items pass. Sorting a shortlist is quick when few do. Counting each shortlist, up to a small
limit, tells which is the case; the databases' own estimates cannot, since they know nothing of properties.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from sqlalchemy import Connection, Select, func, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Backend, Keys, united
from harvester.catalog.boxes import Box
from harvester.catalog.search.conditions import ANY_TIME, ITEM_KEY, Bounds, Condition, tightest
from harvester.catalog.search.names import collections_lacking
from harvester.catalog.search.operands import IndexedProperty
from harvester.catalog.search.order import Order, Position, comes_after
from harvester.catalog.search.paths import Path, along_column, along_property, is_listed_by
from harvester.catalog.tables import (
    NOWHERE,
    TIME_UNIT,
    collections,
    items,
    value_counts,
)

SHORTEST_LIMIT = 200  # a shortlist of fewer items is always worth sorting
SORTING_COST = 4  # of an item on a shortlist, against one that a walk passes over

_ANYWHERE = Box(-NOWHERE, -NOWHERE, NOWHERE, NOWHERE)
_listed = items.alias("listed").c

Hit = tuple[int, Position]  # an item's key, and its place in the order


class Planner:
    def __init__(self, connection: Connection, catalog_size: int) -> None:
        self._connection, self._catalog_size = connection, catalog_size
        self._backend = backend_of(connection)

    def first(
        self, conditions: Sequence[Condition], order: Order, after: Position | None, count: int
    ) -> list[Hit]:
        bounds = tightest([condition.bounds for condition in conditions])
        lead = order[0]
        in_order = [each for each in conditions if is_listed_by(each, lead.column)]
        limit = self._longest_shortlist(count)
        shortlists = [
            each.shortlist
            for each in conditions
            if each.shortlist and each not in in_order and each.surely_more_than < limit
        ]
        shortlists += by_place_and_time(
            conditions, tightest([bounds, _bounds_after(order, after)]), self._backend
        )
        shortest, rarest_first = self._choose(shortlists, in_order, limit)
        if shortest is not None:
            path = Path(where=[self._backend.among(ITEM_KEY, shortest)])
        elif lead.property and not lead.property.is_in_order:
            path = Path()
        elif lead.property:
            return self._first_by_property(lead.property, conditions, order, after, count)
        else:
            path = along_column(order, rarest_first, bounds, is_resumed=after is not None)
        return self._read(path, conditions, order, after, count)

    def all_among(self, keys: Keys, conditions: Sequence[Condition], order: Order) -> list[Hit]:
        return self._read(Path(where=[self._backend.among(ITEM_KEY, keys)]), conditions, order, None, None)

    def _longest_shortlist(self, count: int) -> int:
        """Where sorting M items costs as much as walking past count * size / M of them."""
        return max(SHORTEST_LIMIT, math.isqrt(count * self._catalog_size // SORTING_COST))

    def _choose(
        self, shortlists: Sequence[Callable[[], Keys]], in_order: Sequence[Condition], limit: int
    ) -> tuple[Keys | None, Sequence[Condition]]:
        """A shortlist, if one is worth sorting; and `in_order`, from the fewest items to the most."""
        if not shortlists and len(in_order) < 2:
            return None, in_order
        lists = [shortlist() for shortlist in shortlists]
        counts = [select(func.count()).select_from(keys.limit(limit).subquery()) for keys in lists]
        counts += map(exact_count, in_order)
        sizes = self._connection.execute(select(*(each.scalar_subquery() for each in counts))).one()
        walks = dict(zip(in_order, (size or 0 for size in sizes[len(lists) :]), strict=True))
        fewest = min(sizes[: len(lists)], default=limit)
        shortest = lists[sizes.index(fewest)] if fewest < min([limit, *walks.values()]) else None
        return shortest, sorted(walks, key=walks.__getitem__)

    def _first_by_property(
        self,
        held: IndexedProperty,
        conditions: Sequence[Condition],
        order: Order,
        after: Position | None,
        count: int,
    ) -> list[Hit]:
        """The items that have the property, by its index; and then those that lack it."""
        hits, absent = [], order[0].absent()
        if after is None or after[0] != absent:
            hits, after = self._read(along_property(held.name), conditions, order, after, count), None
        if len(hits) < count and (lacking := collections_lacking(self._connection, held)):
            rest = [*conditions, lacking, Condition(test=held.is_null())]
            others = self.first(rest, order[1:], after and after[1:], count - len(hits))
            hits += [(key, (absent, *position)) for key, position in others]
        return hits

    def _read(
        self,
        path: Path,
        conditions: Sequence[Condition],
        order: Order,
        after: Position | None,
        count: int | None,
    ) -> list[Hit]:
        values = [path.columns.get(key.column or "", key.unindexed()) for key in order]
        if path.first_value is not None:
            values[0] = path.first_value
        tests = [condition.test for condition in conditions if condition not in path.ensures]
        if after is not None:
            tests.insert(0, comes_after(order, values, after))
        statement = (
            select(ITEM_KEY, *(value.label(f"sorted_{place}") for place, value in enumerate(values)))
            .select_from(path.tables)
            .where(*path.where, *tests)
            .order_by(*(v.desc() if key.descending else v for key, v in zip(order, values, strict=True)))
            .limit(count)
        )
        return [(row[0], row[1:]) for row in self._connection.execute(statement).all()]


def by_place_and_time(
    conditions: Sequence[Condition], bounds: Bounds, backend: Backend
) -> list[Callable[[], Keys]]:
    starts, ends = bounds.get("starts", ANY_TIME), bounds.get("ends", ANY_TIME)
    earliest, latest = max(starts[0], ends[0]), min(starts[1], ends[1])
    first, last = sorted((earliest / TIME_UNIT, latest / TIME_UNIT))
    boxes = next((condition.boxes for condition in conditions if condition.boxes), ())
    shortlists: list[Callable[[], Keys]] = []
    if boxes or any(name in each.bounds for each in conditions for name in ("starts", "ends")):
        near = partial(backend.keys_near, first=first, last=last)
        shortlists.append(lambda: united([near(box) for box in boxes or [_ANYWHERE]]))
    for name in ("created", "updated"):
        if name in bounds:
            shortlists.append(partial(select(_listed.key).where, _listed[name].between(*bounds[name])))
    return shortlists


def _bounds_after(order: Order, after: Position | None) -> Bounds:
    """So that the last page finds few items left on its shortlist, and need not walk to the end of time."""
    lead = order[0]
    if after is None or lead.column not in ("starts", "ends"):
        return {}
    return {lead.column: (ANY_TIME[0], after[0]) if lead.descending else (after[0], ANY_TIME[1])}


def exact_count(condition: Condition) -> Select[int]:
    if not condition.holds:
        return select(collections.c.item_count).where(collections.c.id == condition.collection)
    counts = value_counts.c
    in_collection = select(counts.item_count).where(
        counts.field == condition.holds[0],
        counts.collection == collections.c.id,
        counts.value == condition.holds[1],
    )
    return select(func.sum(in_collection.scalar_subquery())).select_from(collections)
