"""Measures how many items each index offers a search. The page and its count share what was measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Connection, Select, func, select

from harvester.catalog.backends.base import Backend, Keys, united
from harvester.catalog.boxes import Box
from harvester.catalog.collections import CATALOG_SIZE
from harvester.catalog.search.conditions import ANY_TIME, Bounds, Condition, Shortlist
from harvester.catalog.tables import NOWHERE, TIME_UNIT, collections, items, value_counts

_ANYWHERE = Box(-NOWHERE, -NOWHERE, NOWHERE, NOWHERE)
_listed = items.alias("listed").c


class Gauge:
    """For one search. `budget` is that of a count that may follow, which then need not measure again."""

    def __init__(self, connection: Connection, budget: int = 0) -> None:
        self.connection, self.budget = connection, budget
        self.matches: dict[tuple[Condition, ...], int] = {}
        """How many items pass some conditions, where reading the page has shown that."""
        self._sizes: dict[Shortlist | Condition | None, int] = {}
        self._counted_up_to: dict[Shortlist, int] = {}

    def sizes(
        self, shortlists: Sequence[Shortlist], listed: Sequence[Condition], limit: int
    ) -> tuple[list[int], list[int], int]:
        """Of the shortlists, up to `limit`; of the conditions that an index lists; and of the catalog."""
        most = max(limit, self.budget + 1)
        unknown = [each for each in shortlists if self._counted_up_to.get(each, -1) < limit]
        wanted: dict[Shortlist | Condition | None, Select[int]] = {
            each: select(func.count()).select_from(each().limit(most).subquery()) for each in unknown
        }
        wanted |= {each: _exact_count(each) for each in listed if each not in self._sizes}
        if None not in self._sizes:
            wanted[None] = CATALOG_SIZE
        if wanted:
            row = self.connection.execute(select(*(one.scalar_subquery() for one in wanted.values()))).one()
            self._sizes.update(zip(wanted, (int(size or 0) for size in row), strict=True))
        self._counted_up_to |= dict.fromkeys(unknown, most)
        return (
            [min(self._sizes[each], limit) for each in shortlists],
            [self._sizes[each] for each in listed],
            self._sizes[None],
        )


def by_place_and_time(conditions: Sequence[Condition], bounds: Bounds, backend: Backend) -> list[Shortlist]:
    starts, ends = bounds.get("starts", ANY_TIME), bounds.get("ends", ANY_TIME)
    earliest, latest = max(starts[0], ends[0]), min(starts[1], ends[1])
    first, last = sorted((earliest / TIME_UNIT, latest / TIME_UNIT))
    boxes = next((condition.boxes for condition in conditions if condition.boxes), ())
    shortlists: list[Shortlist] = []
    if boxes or any(name in each.bounds for each in conditions for name in ("starts", "ends")):
        shortlists.append(_Near(backend, tuple(boxes or [_ANYWHERE]), first, last))
    for name in ("created", "updated"):
        if name in bounds:
            shortlists.append(partial(select(_listed.key).where, _listed[name].between(*bounds[name])))
    return shortlists


@dataclass(frozen=True)
class _Near:
    """Equal to another for the same place and time, so that it is measured once."""

    backend: Backend
    boxes: tuple[Box, ...]
    first: float
    last: float

    def __call__(self) -> Keys:
        return united([self.backend.keys_near(box, self.first, self.last) for box in self.boxes])


def count_holding(held: tuple[int, str]) -> Select[int]:
    """The kept number of items with a value in a field, summed over `collections`."""
    counts = value_counts.c
    own = counts.field == held[0], counts.collection == collections.c.id, counts.value == held[1]
    return select(func.sum(select(counts.item_count).where(*own).scalar_subquery())).select_from(collections)


def _exact_count(condition: Condition) -> Select[int]:
    if condition.holds:
        return count_holding(condition.holds)
    return select(collections.c.item_count).where(collections.c.id == condition.collection)
