"""Counts a search's matches by their values and times.

Items with one profile have the same facets, so one of them is read for all. For whole collections, the counts
that the catalog keeps are enough.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, func, select, text

from harvester.catalog.backends import backend_of
from harvester.catalog.properties import is_facet
from harvester.catalog.search.counting import collections_meant, count_matches, select_matches
from harvester.catalog.search.find import conditions_of
from harvester.catalog.search.gauge import Gauge
from harvester.catalog.search.names import Names
from harvester.catalog.search.request import OverBudgetError, Search
from harvester.catalog.tables import collections, item_values, items, property_counts, value_counts
from harvester.catalog.values import INDEXED_LENGTH, SCALAR_KINDS, Kind, encode, field_of
from harvester.memo import lazy

_held, _counted = item_values.c, value_counts.c
Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Rows:
    """Every match, and for each the place of its profile among `examples`."""

    starts: Numbers
    ends: Numbers
    profiles: Numbers
    examples: list[int]
    """The key of one item for each profile."""

    @lazy
    def weights(self) -> dict[int, int]:
        return dict(zip(self.examples, np.bincount(self.profiles).tolist(), strict=True))


def facet_names(connection: Connection, within: Sequence[str] = ()) -> list[str]:
    """The properties that results can be counted by."""
    row = property_counts.c
    wanted = select(row.name).where(row.kind.in_([kind.value for kind in (*SCALAR_KINDS, Kind.ARRAY)]))
    if within:
        wanted = wanted.where(backend_of(connection).one_of(row.collection, within))
    return sorted(filter(is_facet, connection.scalars(wanted.distinct())))


def value_by_item(connection: Connection, name: str, keys: Sequence[int]) -> dict[int, str]:
    """The encoded value of a property, for each of these items that has it."""
    # As a subquery, this is one look-up in the primary key for each item.
    own = select(_held.value + _held.rest).where(
        _held.item == items.c.key, _held.field == field_of(name), _held.place == 0
    )
    wanted = select(items.c.key, own.scalar_subquery()).where(
        backend_of(connection).one_of(items.c.key, keys)
    )
    return {key: value for key, value in connection.execute(wanted) if value is not None}


def undated_among(connection: Connection, keys: Sequence[int]) -> set[int]:
    """The items that are dated only by their modification time. Most catalogs have none."""
    name, undated = "harvester:time_source", encode("modified")
    anywhere = select(_held.item).where(_held.field == field_of(name), _held.value == undated).limit(1)
    if connection.scalar(anywhere) is None:
        return set()
    return {key for key, source in value_by_item(connection, name, keys).items() if source == undated}


class Tally:
    """Whatever would test more than `budget` items raises `OverBudgetError`."""

    def __init__(self, connection: Connection, search: Search, budget: int) -> None:
        self.connection, self.budget, self.backend = connection, budget, backend_of(connection)
        self._gauge = Gauge(connection)
        self._conditions = conditions_of(search, Names(connection), self.backend)
        self.within = collections_meant(self._conditions)
        """The collections, if the search asks for nothing else."""

    def total(self) -> int:
        if "rows" in vars(self):
            return self.rows.starts.size
        total = count_matches(self._gauge, self._conditions, self.budget)
        if total is None:
            raise self._over_budget("items")
        return total

    @lazy
    def rows(self) -> Rows:
        columns = items.c.starts, items.c.ends, items.c.profile, items.c.key
        statement = select_matches(self._gauge, self._conditions, self.budget, *columns)
        if statement is None:
            raise self._over_budget("items")
        found = self.connection.execute(statement).cursor.fetchall()  # plain tuples are much quicker
        starts, ends, profiles, keys = np.array(found, np.int64).reshape(-1, len(columns)).T
        _, first, places = np.unique(profiles, return_index=True, return_inverse=True)
        return Rows(starts, ends, places, keys[first].tolist())

    def by_collection(self) -> Counter[str]:
        counts = Counter[str]()
        if self.within is not None:
            sizes = select(collections.c.id, collections.c.item_count).where(*self.only(collections.c.id))
            return +Counter(dict(self.connection.execute(sizes).all()))
        homes = select(items.c.key, items.c.collection).where(
            self.backend.one_of(items.c.key, self.rows.examples)
        )
        for key, collection in self.connection.execute(homes):
            counts[collection] += self.rows.weights[key]
        return counts

    def by_values(self, names: Sequence[str]) -> dict[str, Counter[str]]:
        """For each property, how many matches have each encoded value, or hold it in their list."""
        kept = {name: self.kept_counts(name) for name in names} if self.within is not None else {}
        found = {name: counts for name, counts in kept.items() if counts is not None}
        return found | self._read_values([name for name in names if name not in found])

    def kept_counts(self, name: str) -> Counter[str] | None:
        """None where the values are too many, or too long to have been kept whole."""
        wanted = select(_counted.value, _counted.item_count).where(
            _counted.field.in_([field_of(name), field_of(name, "members")]), *self.only(_counted.collection)
        )
        rows = self.connection.execute(wanted.limit(self.budget // 4 + 1)).cursor.fetchall()
        if len(rows) > self.budget // 4 or any(len(value) >= INDEXED_LENGTH for value, _ in rows):
            return None
        counts = Counter[str]()
        for value, count in rows:
            counts[value] += count * (value[0] in SCALAR_KINDS)
        return +counts

    @lazy
    def undated_examples(self) -> set[int]:
        """Those dated only by their modification time."""
        return undated_among(self.connection, self.rows.examples)

    def only(self, collection: Any) -> list[Any]:
        return [self.backend.one_of(collection, self.within)] if self.within else []

    def _read_values(self, names: Sequence[str]) -> dict[str, Counter[str]]:
        found: dict[str, Counter[str]] = {name: Counter() for name in names}
        if not names:
            return found
        if len(self.rows.examples) > self.budget // 4:
            raise self._over_budget("distinct sets of facets", self.budget // 4)
        fields = {field_of(name, part): name for name in names for part in ("value", "members")}
        weights, one_of = self.rows.weights, self.backend.one_of
        wanted = select(_held.field, _held.value + _held.rest).where(one_of(_held.field + 0, list(fields)))
        alone, shared = ([key for key in weights if (weights[key] > 1) == more] for more in (False, True))
        counted = wanted.add_columns(func.count()).where(one_of(_held.item, alone)).group_by(text("1, 2"))
        rows: list[Any] = list(self.connection.execute(counted))
        examples = self.connection.execute(wanted.add_columns(_held.item).where(one_of(_held.item, shared)))
        rows += [(field, encoded, weights[key]) for field, encoded, key in examples]
        for field, encoded, count in rows:
            if encoded[0] in SCALAR_KINDS:
                found[fields[field]][encoded] += count
        return found

    def _over_budget(self, what: str, most: int | None = None) -> OverBudgetError:
        return OverBudgetError(
            f"counting would go through more than {most or self.budget:,} {what}: narrow the search"
        )
