"""Reads the first items of an order that pass some conditions, by the index that promises least work.

There are two ways. Walking an index that is already in order stops as soon as the page is full, which is
quick when many items pass. Sorting a shortlist is quick when few do. Counting each shortlist, up to a small
limit, tells which is the case; the databases' own estimates cannot, since they know nothing of properties.
"""

import math
from collections.abc import Sequence

from sqlalchemy import func, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Keys
from harvester.catalog.search.conditions import ANY_TIME, ITEM_KEY, Bounds, Condition, Shortlist, tightest
from harvester.catalog.search.gauge import Gauge, by_place_and_time
from harvester.catalog.search.names import collections_lacking
from harvester.catalog.search.operands import IndexedProperty
from harvester.catalog.search.order import Order, Position, comes_after
from harvester.catalog.search.paths import Path, along_column, along_property, is_listed_by

SHORTEST_LIMIT = 200  # a shortlist of fewer items is always worth sorting
SORTING_COST = 4  # of an item on a shortlist, against one that a walk passes over

Hit = tuple[int, Position]  # an item's key, and its place in the order


class Planner:
    def __init__(self, gauge: Gauge, catalog_size: int) -> None:
        self._gauge, self._connection, self._catalog_size = gauge, gauge.connection, catalog_size
        self._backend = backend_of(gauge.connection)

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
        shortest, size, rarest_first = self._choose(shortlists, in_order, limit)
        if shortest is not None:
            path = Path(where=[self._backend.among(ITEM_KEY, shortest)])
            and_count = after is None and size <= self._gauge.budget
            return self._read(path, conditions, order, after, count, and_count=and_count)
        if lead.property and not lead.property.is_in_order:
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
        self, shortlists: Sequence[Shortlist], in_order: Sequence[Condition], limit: int
    ) -> tuple[Keys | None, int, Sequence[Condition]]:
        """A shortlist that is worth sorting, if any, with its size; and `in_order`, rarest first."""
        if not shortlists and len(in_order) < 2:
            return None, 0, in_order
        sizes, lengths, _ = self._gauge.sizes(shortlists, in_order, limit)
        walks, fewest = dict(zip(in_order, lengths, strict=True)), min(sizes, default=limit)
        shortest = shortlists[sizes.index(fewest)]() if fewest < min([limit, *lengths]) else None
        return shortest, fewest, sorted(walks, key=walks.__getitem__)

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
        *,
        and_count: bool = False,
    ) -> list[Hit]:
        """`and_count` is for a path that is sorted, where every match is found anyway."""
        values = [path.columns.get(key.column or "", key.unindexed()) for key in order]
        if path.first_value is not None:
            values[0] = path.first_value
        tests = path.tests(conditions)
        if after is not None:
            tests.insert(0, comes_after(order, values, after))
        statement = (
            select(ITEM_KEY, *(value.label(f"sorted_{place}") for place, value in enumerate(values)))
            .select_from(path.tables)
            .where(*path.where, *tests)
            .order_by(*(v.desc() if key.descending else v for key, v in zip(order, values, strict=True)))
            .limit(count)
        )
        rows = self._connection.execute(
            statement.add_columns(func.count().over()) if and_count else statement
        ).all()
        if and_count:
            self._gauge.matches[tuple(conditions)] = rows[0][-1] if rows else 0
        return [(row[0], row[1 : 1 + len(values)]) for row in rows]


def _bounds_after(order: Order, after: Position | None) -> Bounds:
    """So that the last page finds few items left on its shortlist, and need not walk to the end of time."""
    lead = order[0]
    if after is None or lead.column not in ("starts", "ends"):
        return {}
    return {lead.column: (ANY_TIME[0], after[0]) if lead.descending else (after[0], ANY_TIME[1])}
