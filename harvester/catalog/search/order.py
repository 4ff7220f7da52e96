"""Sort orders. Each is total, so that a position in it names one place between two items."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import and_, func, literal, or_, tuple_

from harvester.catalog.backends.base import Sql
from harvester.catalog.search.conditions import unindexed
from harvester.catalog.search.names import Names
from harvester.catalog.search.operands import IndexedProperty, ItemSpan, NameColumn, TimeColumn
from harvester.catalog.search.request import SearchError, SortField, shown
from harvester.catalog.values import SCALAR_KINDS, field_of

MOST_SORT_FIELDS = 8
TIME_ORDER = ("starts", "ends", "key")
_NEWEST_FIRST = (SortField("datetime", descending=True),)
_UNIQUE, _FIXED = ("id", "key"), ("id", "key", "created")

Position = Sequence[Any]  # an item's value under each key of an order


@dataclass(frozen=True)
class SortKey:
    """A column of `items`, or else a property."""

    descending: bool
    column: str | None = None
    property: IndexedProperty | None = None

    def field(self) -> int | None:
        """Under which its former values are kept. None if it never changes."""
        if self.property:
            return field_of(self.property.name)
        return None if self.column in _FIXED else field_of(str(self.column), "column")

    def is_text(self) -> bool:
        return self.column in (None, "id", "collection")

    def absent(self) -> str:
        """What stands for a missing property: beyond every encoded value, so that it comes last."""
        return "" if self.descending else "~"

    def unindexed(self) -> Sql:
        if self.property:
            return func.coalesce(self.property.sort_value(), self.absent())
        return unindexed(str(self.column))


Order = Sequence[SortKey]


def resolve_order(fields: Sequence[SortField], names: Names) -> Order:
    if len(fields) > MOST_SORT_FIELDS:
        raise SearchError(f"sortby may have at most {MOST_SORT_FIELDS} fields")
    keys: dict[str | int, SortKey] = {}
    for name, descending in fields or _NEWEST_FIRST:
        match names.resolve(name):
            case ItemSpan():
                columns = ["starts", "ends"]
            case TimeColumn(column=column) | NameColumn(label=column):
                columns = [column]
            case IndexedProperty() as held if names.kinds_of(held.name) & SCALAR_KINDS:
                columns = []
                keys.setdefault(field_of(held.name), SortKey(descending, property=held))
            case _:
                raise SearchError(
                    f"cannot sort by {shown(name)}: "
                    "no item has a string, a number or a boolean as a top-level property of that name"
                )
        for column in columns:
            keys.setdefault(column, SortKey(descending, column))
    # Every index ends in these, so ties cost no sorting.
    for column in TIME_ORDER:
        keys.setdefault(column, SortKey(descending, column))
    order = list(keys.values())
    return order[: 1 + next(place for place, key in enumerate(order) if key.column in _UNIQUE)]


def comes_after(order: Order, values: Sequence[Sql], position: Position) -> Sql:
    """Whether a row with these values is past the position, in a form that an index can seek by."""
    marks = [literal(mark, value.type) for mark, value in zip(position, values, strict=True)]
    beyond = [operator.lt if key.descending else operator.gt for key in order]
    if len(set(beyond)) == 1:
        is_past: Sql = beyond[0](tuple_(*values), tuple_(*marks))
        return is_past
    steps = (
        and_(*map(operator.eq, values[:place], marks), beyond[place](values[place], marks[place]))
        for place in range(len(order))
    )
    return and_(values[0] <= marks[0] if order[0].descending else values[0] >= marks[0], or_(*steps))


def compare_positions(order: Order, first: Position, second: Position) -> int:
    """The same order in Python: negative if `first` comes before `second`."""
    for key, ours, theirs in zip(order, first, second, strict=True):
        if ours != theirs:
            return -1 if (ours < theirs) != key.descending else 1
    return 0
