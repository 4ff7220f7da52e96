"""Pages of items. Each item comes once, even if a crawl changes what it is sorted by between two pages.

A token holds the last item's position, and the revision of each sorted field when the search began. An item
that has changed since then is placed by its former values.
"""

from collections.abc import Sequence
from functools import cmp_to_key, lru_cache, partial
from typing import Any

from sqlalchemy import Connection, Select, func, select

from harvester.catalog import history
from harvester.catalog.search.conditions import Condition, unindexed
from harvester.catalog.search.gauge import Gauge
from harvester.catalog.search.order import Order, Position, compare_positions
from harvester.catalog.search.plan import Hit, Planner
from harvester.catalog.search.request import SearchError
from harvester.catalog.search.tokens import foreign_token, read_token, write_token
from harvester.catalog.tables import items
from harvester.catalog.values import short_hash

Revisions = dict[int, int]  # by field


def read_page(
    gauge: Gauge, conditions: Sequence[Condition], order: Order, limit: int, token: str | None
) -> tuple[list[int], str | None]:
    """The keys of a page's items, and the token of the next page."""
    connection = gauge.connection
    fields = tuple(field for key in order if (field := key.field()) is not None)
    state: Sequence[Any] = connection.execute(_state(fields)).one()
    size, *latest = state
    began, after = _resume(token, order, len(fields)) if token else (latest, None)
    if any(then > now or then < 0 for then, now in zip(began, latest, strict=True)):
        raise foreign_token()
    changed = {field: then for field, then, now in zip(fields, began, latest, strict=True) if then < now}
    planner = Planner(gauge, size or 0)
    if changed and after:
        unmoved = Condition(test=unindexed("key").not_in(history.changed_since(changed)))
        hits = planner.first([*conditions, unmoved], order, after, limit + 1)
        moved = planner.all_among(history.changed_since(changed), conditions, order)
        rank = cmp_to_key(partial(compare_positions, order))
        hits += [hit for hit in _as_before(connection, moved, order, changed) if rank(hit[1]) > rank(after)]
        hits.sort(key=lambda hit: rank(hit[1]))
    else:
        hits = planner.first(conditions, order, after, limit + 1)
    following = write_token([_signature(order), *began, *hits[limit - 1][1]]) if len(hits) > limit else None
    return [key for key, _ in hits[:limit]], following


@lru_cache(maxsize=64)
def _state(fields: tuple[int, ...]) -> Select[Any]:
    return select(select(func.max(items.c.key)).scalar_subquery(), *map(history.latest_revision, fields))


def _signature(order: Order) -> int:
    return short_hash(repr([(key.column or key.field(), key.descending) for key in order]).encode()) % 10**6


def _resume(token: str, order: Order, changeable: int) -> tuple[list[int], Position]:
    types = [int] * (1 + changeable) + [str if key.is_text() else int for key in order]
    signature, *values = read_token(token, types)
    if signature != _signature(order):
        raise foreign_token()
    return values[:changeable], values[changeable:]


def _as_before(connection: Connection, hits: list[Hit], order: Order, changed: Revisions) -> list[Hit]:
    positions = {item: list(position) for item, position in hits}
    for place, key in enumerate(order):
        field = key.field()
        if field is None or field not in changed:
            continue
        former = history.values_at(connection, field, changed[field])
        if former is None:
            raise SearchError("the token has expired, since too many items changed: start the search again")
        for item in former.keys() & positions.keys():
            positions[item][place] = key.absent() if former[item] is None else former[item]
    return list(positions.items())
