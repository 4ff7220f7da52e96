"""Reads the first items of an order that pass some conditions, by the index that promises least work.

There are two ways. Walking an index that is already in order stops as soon as the page is full, which is
quick when many items pass. Sorting a shortlist is quick when few do. Counting each shortlist, up to a small
limit, tells which is the case; the databases' own estimates cannot, since they know nothing of properties.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import BigInteger, Connection, FromClause, Select, func, literal_column, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Keys, Sql, united
from harvester.catalog.boxes import Box
from harvester.catalog.search.conditions import ANY_TIME, ITEM_KEY, Bounds, Condition, tightest
from harvester.catalog.search.operands import IndexedProperty, NameColumn
from harvester.catalog.search.order import TIME_ORDER, Order, Position, comes_after
from harvester.catalog.tables import (
    NOWHERE,
    TIME_UNIT,
    collections,
    item_values,
    items,
    property_counts,
    value_counts,
)
from harvester.catalog.values import Kind, field_of

SHORTEST_LIMIT = 200  # a shortlist of fewer items is always worth sorting
SORTING_COST = 4  # of an item on a shortlist, against one that a walk passes over

_ANYWHERE = Box(-NOWHERE, -NOWHERE, NOWHERE, NOWHERE)
_posted = item_values.alias("posted")
_listed = items.alias("listed").c
# The sum keeps the join one-way: from the values to the items.
_POSTED_ITEMS = _posted.join(items, items.c.key == literal_column("(posted.item + 0)", BigInteger))
_POSTED_COLUMNS = {"starts": _posted.c.starts, "ends": _posted.c.ends, "key": _posted.c.item}
_ITEM_COLUMNS = dict(items.c.items())

Hit = tuple[int, Position]  # an item's key, and its place in the order


@dataclass(frozen=True, kw_only=True)
class _Path:
    """A way through the items."""

    tables: FromClause = items
    where: Sequence[Sql] = ()
    columns: Mapping[str, Sql] = field(default_factory=dict)  # those that its index is ordered by
    first_value: Sql | None = None  # the order's first key, if that is a property and the path follows it
    ensures: Condition | None = None


class Planner:
    def __init__(self, connection: Connection, catalog_size: int) -> None:
        self._connection, self._catalog_size = connection, catalog_size
        self._backend = backend_of(connection)

    def first(
        self, conditions: Sequence[Condition], order: Order, after: Position | None, count: int
    ) -> list[Hit]:
        bounds = tightest([condition.bounds for condition in conditions])
        lead = order[0]
        in_order = [
            each for each in conditions if lead.column == "starts" and (each.holds or each.collection)
        ]
        shortlists = [each.shortlist for each in conditions if each.shortlist and each not in in_order]
        shortlists += self._by_place_and_time(conditions, tightest([bounds, _bounds_after(order, after)]))
        shortest, walked = self._choose(shortlists, in_order, count)
        if shortest is not None:
            path = _Path(where=[self._backend.among(ITEM_KEY, shortest)])
        elif lead.property:
            return self._first_by_property(lead.property, conditions, order, after, count)
        else:
            path = _walk(order, walked, bounds, is_resumed=after is not None)
        return self._read(path, conditions, order, after, count)

    def all_among(self, keys: Keys, conditions: Sequence[Condition], order: Order) -> list[Hit]:
        return self._read(_Path(where=[self._backend.among(ITEM_KEY, keys)]), conditions, order, None, None)

    def _by_place_and_time(self, conditions: Sequence[Condition], bounds: Bounds) -> list[Callable[[], Keys]]:
        starts, ends = bounds.get("starts", ANY_TIME), bounds.get("ends", ANY_TIME)
        earliest, latest = max(starts[0], ends[0]), min(starts[1], ends[1])
        first, last = sorted((earliest / TIME_UNIT, latest / TIME_UNIT))
        boxes = next((condition.boxes for condition in conditions if condition.boxes), ())
        shortlists: list[Callable[[], Keys]] = []
        if boxes or any(name in each.bounds for each in conditions for name in ("starts", "ends")):
            near = partial(self._backend.keys_near, first=first, last=last)
            shortlists.append(lambda: united([near(box) for box in boxes or [_ANYWHERE]]))
        for name in ("created", "updated"):
            if name in bounds:
                shortlists.append(partial(select(_listed.key).where, _listed[name].between(*bounds[name])))
        return shortlists

    def _choose(
        self, shortlists: Sequence[Callable[[], Keys]], in_order: Sequence[Condition], count: int
    ) -> tuple[Keys | None, Condition | None]:
        """A shortlist to sort; or else, perhaps, a condition whose items an index lists in order."""
        if not shortlists and len(in_order) < 2:
            return None, next(iter(in_order), None)
        # Where sorting M items costs as much as walking past count * size / M of them.
        limit = max(SHORTEST_LIMIT, math.isqrt(count * self._catalog_size // SORTING_COST))
        lists = [shortlist() for shortlist in shortlists]
        counts = [select(func.count()).select_from(keys.limit(limit).subquery()) for keys in lists]
        counts += map(_exact_count, in_order)
        sizes = self._connection.execute(select(*(each.scalar_subquery() for each in counts))).one()
        walks = dict(zip(in_order, (size or 0 for size in sizes[len(lists) :]), strict=True))
        walked = min(walks, key=walks.__getitem__, default=None)
        fewest = min(sizes[: len(lists)], default=limit)
        if fewest < min([limit, *walks.values()]):
            return lists[sizes.index(fewest)], None
        return None, walked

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
            path = _Path(
                tables=_POSTED_ITEMS,
                where=[_posted.c.field == field_of(held.name)],
                columns=_POSTED_COLUMNS,
                first_value=_posted.c.value,
            )
            hits, after = self._read(path, conditions, order, after, count), None
        if len(hits) < count and (lacking := self._collections_lacking(held)):
            rest = [*conditions, lacking, Condition(test=held.is_null())]
            others = self.first(rest, order[1:], after and after[1:], count - len(hits))
            hits += [(key, (absent, *position)) for key, position in others]
        return hits

    def _collections_lacking(self, held: IndexedProperty) -> Condition | None:
        counts = property_counts.c
        having = select(func.coalesce(func.sum(counts.item_count), 0)).where(
            counts.field == field_of(held.name),
            counts.collection == collections.c.id,
            counts.kind != Kind.TIMESTAMP.value,
        )
        lacking = select(collections.c.id).where(collections.c.item_count > having.scalar_subquery())
        ids = self._connection.scalars(lacking).all()
        return NameColumn("collection").is_one_of(ids, self._backend) if ids else None

    def _read(
        self,
        path: _Path,
        conditions: Sequence[Condition],
        order: Order,
        after: Position | None,
        count: int | None,
    ) -> list[Hit]:
        values = [path.columns.get(key.column or "", key.unindexed()) for key in order]
        if path.first_value is not None:
            values[0] = path.first_value
        tests = [condition.test for condition in conditions if condition is not path.ensures]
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


def _walk(order: Order, walked: Condition | None, bounds: Bounds, *, is_resumed: bool) -> _Path:
    """Along the index of the order's first column: of all items, or of those that `walked` names."""
    tables: FromClause = items
    columns: Mapping[str, Sql] = _ITEM_COLUMNS
    where = []
    if walked and walked.holds:
        tables, columns = _POSTED_ITEMS, _POSTED_COLUMNS
        where = [_posted.c.field == walked.holds[0], _posted.c.value == walked.holds[1]]
    elif walked:
        where = [items.c.collection == walked.collection]
    lead = str(order[0].column)
    if lead in bounds or (lead in TIME_ORDER and bounds):
        (low, high), starts, ends = (bounds.get(name, ANY_TIME) for name in (lead, "starts", "ends"))
        low, high = (max(low, starts[0]), min(high, ends[1])) if lead in TIME_ORDER else (low, high)
        # An index is entered at one place, and a page that resumes must enter at its position.
        if high < ANY_TIME[1] and not (is_resumed and order[0].descending):
            where.append(columns[lead] <= high)
        if low > ANY_TIME[0] and not (is_resumed and not order[0].descending):
            where.append(columns[lead] >= low)
    if tables is _POSTED_ITEMS and "ends" in bounds:
        where.append(_posted.c.ends.between(*bounds["ends"]))
    return _Path(tables=tables, where=where, columns=columns, ensures=walked)


def _bounds_after(order: Order, after: Position | None) -> Bounds:
    """So that the last page finds few items left on its shortlist, and need not walk to the end of time."""
    lead = order[0]
    if after is None or lead.column not in ("starts", "ends"):
        return {}
    return {lead.column: (ANY_TIME[0], after[0]) if lead.descending else (after[0], ANY_TIME[1])}


def _exact_count(condition: Condition) -> Select[int]:
    if not condition.holds:
        return select(collections.c.item_count).where(collections.c.id == condition.collection)
    counts = value_counts.c
    in_collection = select(counts.item_count).where(
        counts.field == condition.holds[0],
        counts.collection == collections.c.id,
        counts.value == condition.holds[1],
    )
    return select(func.sum(in_collection.scalar_subquery())).select_from(collections)
