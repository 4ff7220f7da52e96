"""Ways through the items, each along an index that lists them in some order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from sqlalchemy import BigInteger, FromClause, Select, cast, func, literal, literal_column, select, text

from harvester.catalog.backends.base import Sql
from harvester.catalog.counts import DURATION
from harvester.catalog.search.conditions import ANY_TIME, Bounds, Condition
from harvester.catalog.search.order import Order
from harvester.catalog.tables import item_values, items, value_counts
from harvester.catalog.values import field_of

_posted, _also = item_values.alias("posted"), item_values.alias("also_posted")
# The sum keeps the join one-way: from the values to the items.
_POSTED_ITEMS = _posted.join(items, items.c.key == literal_column("(posted.item + 0)", BigInteger))
_ALSO_POSTED, _POSTED_FOR_ITEM = (
    select(_also.c.item).where(
        text(f"also_posted.starts = {table}.starts AND also_posted.ends = {table}.ends"),
        text(f"also_posted.item = {table}.{key}"),
    )
    for table, key in (("posted", "item"), ("items", "key"))
)
_POSTED_COLUMNS = {"starts": _posted.c.starts, "ends": _posted.c.ends, "key": _posted.c.item}
_ITEM_COLUMNS = dict(items.c.items())
_LONGEST_DURATION = select(cast(func.max(value_counts.c.value), BigInteger)).where(
    value_counts.c.field == DURATION
)


@dataclass(frozen=True, kw_only=True)
class Path:
    tables: FromClause = items
    where: Sequence[Sql] = ()
    columns: Mapping[str, Sql] = field(default_factory=dict)  # those that its index is ordered by
    first_value: Sql | None = None  # the order's first key, if that is a property and the path follows it
    ensures: Sequence[Condition] = ()  # which therefore need no test

    def tests(self, conditions: Sequence[Condition]) -> list[Sql]:
        return [
            _is_posted(_POSTED_FOR_ITEM, each.holds) if each.holds else each.test
            for each in conditions
            if each not in self.ensures
        ]


def is_listed_by(condition: Condition, column: str | None) -> bool:
    """Whether an index lists just the items that pass the condition, in the order of the column."""
    return (
        column in ("starts", "ends") if condition.collection else column == "starts" and bool(condition.holds)
    )


def along_property(name: str) -> Path:
    """The items that have a property, by its value."""
    return Path(
        tables=_POSTED_ITEMS,
        where=[_posted.c.field == field_of(name)],
        columns=_POSTED_COLUMNS,
        first_value=_posted.c.value,
    )


def along_column(
    order: Order, rarest_first: Sequence[Condition], bounds: Bounds, *, is_resumed: bool
) -> Path:
    """By the order's first column: all items, or only those of the first of `rarest_first`.

    Each of `rarest_first` must be listed by that column.
    """
    collection = next((each.collection for each in rarest_first if each.collection), None)
    if not (rarest_first and rarest_first[0].holds):
        where = [items.c.collection == collection] if collection else []
        where += _within(_ITEM_COLUMNS, order, bounds, collection, is_resumed)
        return Path(where=where, columns=_ITEM_COLUMNS, ensures=rarest_first[:1])
    rarest, *others = (each.holds for each in rarest_first if each.holds)
    where = [_posted.c.field == rarest[0], _posted.c.value == rarest[1]]
    where += _within(_POSTED_COLUMNS, order, bounds, collection, is_resumed)
    if "ends" in bounds:
        where.append(_posted.c.ends.between(*bounds["ends"]))
    where += [_is_posted(_ALSO_POSTED, held) for held in others]
    ensured = [each for each in rarest_first if each.holds]
    return Path(tables=_POSTED_ITEMS, where=where, columns=_POSTED_COLUMNS, ensures=ensured)


def _is_posted(entries: Select[int], held: tuple[int, str]) -> Sql:
    """A value's items lie in the order of time, so these look-ups keep to a few pages of the index."""
    found = entries.where(_also.c.field == held[0], _also.c.value == held[1])
    return found.scalar_subquery().is_not(None)  # not EXISTS, which would be planned as a join


def _within(
    columns: Mapping[str, Sql], order: Order, bounds: Bounds, collection: str | None, is_resumed: bool
) -> Iterator[Sql]:
    """Where the walk starts and stops. One that resumes must enter the index at its position alone."""
    lead, descending = str(order[0].column), order[0].descending
    (low, high), starts, ends = (bounds.get(name, ANY_TIME) for name in (lead, "starts", "ends"))
    if lead in ("starts", "ends"):
        low, high = max(low, starts[0]), min(high, ends[1])
    if high < ANY_TIME[1] and not (is_resumed and descending):
        yield columns[lead] <= high
    if is_resumed and not descending:
        return
    if low > ANY_TIME[0]:
        yield columns[lead] >= low
    elif lead == "starts" and ends[0] > ANY_TIME[0]:
        # What started too long before a time cannot have lasted until it.
        longest = (
            _LONGEST_DURATION.where(value_counts.c.collection == collection)
            if collection
            else _LONGEST_DURATION
        )
        yield columns[lead] >= literal(ends[0], BigInteger) - longest.scalar_subquery()
