"""A test of one item, with what the planner can use to avoid testing them all.

A test never uses an index to find items: it hides its columns behind `+ 0` or `|| ''`, and looks other tables
up by the item's key. Which index to start from is thus the planner's choice alone, on both databases.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy import BigInteger, Text, and_, literal_column, not_, or_, true

from harvester.catalog.backends.base import Keys, Sql, united
from harvester.catalog.boxes import Box
from harvester.catalog.instants import DAWN, DUSK

ITEM_KEY: Sql = literal_column("items.key", BigInteger)
ANY_TIME = (DAWN, DUSK)
_WIDEST_UNION = 8

Bounds = Mapping[str, tuple[int, int]]
Shortlist = Callable[[], Keys]


def unindexed(column: str) -> Sql:
    if column in ("id", "collection"):
        return literal_column(f"(items.{column} || '')", Text)
    return literal_column(f"(items.{column} + 0)", BigInteger)


@dataclass(frozen=True, kw_only=True, eq=False)
class Condition:
    test: Sql  # true, false, or null for unknown
    parts: Sequence["Condition"] = ()  # if it is an AND of others

    # Each of these holds for every item that passes the test.
    shortlist: Shortlist | None = None  # the item is among these keys
    boxes: Sequence[Box] = ()  # it meets one of these
    bounds: Bounds = field(default_factory=dict)  # these time columns lie within these limits

    surely_more_than: int = 0  # items pass it, by a sample; this only chooses the plan
    # And these for exactly the items that pass it.
    holds: tuple[int, str] | None = None  # it has this value in this field
    is_counted: bool = False  # the catalog keeps count of `holds`
    collections: Sequence[str] = ()  # it is in one of these

    @property
    def collection(self) -> str | None:
        return self.collections[0] if len(self.collections) == 1 else None

    def conjuncts(self) -> Sequence["Condition"]:
        return self.parts or [self]


def all_of(conditions: Sequence[Condition]) -> Condition:
    if len(conditions) == 1:
        return conditions[0]
    parts = [part for condition in conditions for part in condition.conjuncts()]
    return Condition(
        test=and_(true(), *(part.test for part in parts)),
        parts=parts,
        shortlist=next((part.shortlist for part in parts if part.shortlist), None),
    )


def any_of(conditions: Sequence[Condition]) -> Condition:
    if len(conditions) == 1:
        return conditions[0]
    shortlists = [condition.shortlist for condition in conditions if condition.shortlist]
    can_unite = len(conditions) == len(shortlists) <= _WIDEST_UNION and not any(
        isinstance(shortlist, _Union) for shortlist in shortlists
    )
    return Condition(
        test=or_(*(condition.test for condition in conditions)),
        shortlist=_Union(shortlists) if can_unite else None,
    )


def negation(condition: Condition) -> Condition:
    return Condition(test=not_(condition.test))


def tightest(all_bounds: Sequence[Bounds]) -> Bounds:
    merged: dict[str, tuple[int, int]] = {}
    for bounds in all_bounds:
        for column, (low, high) in bounds.items():
            before = merged.get(column, ANY_TIME)
            merged[column] = max(before[0], low), min(before[1], high)
    return merged


@dataclass(frozen=True, eq=False)
class _Union:
    """Never nested, since SQLite's parser has a shallow stack."""

    shortlists: Sequence[Shortlist]

    def __call__(self) -> Keys:
        return united([shortlist() for shortlist in self.shortlists])
