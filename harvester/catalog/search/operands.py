"""The things that a filter compares: literals, an item's columns, and its properties."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import (
    BigInteger,
    Select,
    Text,
    case,
    false,
    func,
    literal,
    literal_column,
    null,
    or_,
    select,
    text,
)

from harvester.catalog.backends.base import Backend, Keys, Sql
from harvester.catalog.instants import DAWN
from harvester.catalog.properties import LISTS, is_facet
from harvester.catalog.search.conditions import ITEM_KEY, Condition, unindexed
from harvester.catalog.search.request import shown
from harvester.catalog.tables import item_documents, item_values, items
from harvester.catalog.values import INDEXED_LENGTH, Kind, encode, field_of

Predicate = Callable[[Sql], Sql]
ANY_KIND = frozenset(Kind)

_listed = items.alias("listed").c
_held = item_values.alias("held").c
_OF_THIS_ITEM = _held.item == ITEM_KEY
_WHOLE_VALUE: Sql = literal_column("(held.value || held.rest)", Text)
_MAY_BE_CUT = text(f"length(held.value) = {INDEXED_LENGTH}")
_INSTANT: Sql = literal_column(
    # PostgreSQL may compute this for a row before it looks at the row's field.
    f"CASE WHEN substr(held.value, 1, 1) = 't' THEN CAST(substr(held.value, 2) AS BIGINT) + {DAWN} END",
    BigInteger,
)
_VALUE_AS = {
    kind: select(_INSTANT if kind == Kind.TIMESTAMP else _WHOLE_VALUE).where(
        _OF_THIS_ITEM, text(f"substr(held.value, 1, 1) = '{kind}'")
    )
    for kind in Kind
}
_DOCUMENT = select(item_documents.c.document).where(item_documents.c.item == ITEM_KEY).scalar_subquery()


class Operand(ABC):
    label: str  # for error messages
    kinds: frozenset[Kind]  # what it may be

    @abstractmethod
    def value(self, kind: Kind) -> Sql:
        """Its encoded value, or its microseconds as a timestamp. Null where it is absent or another kind."""

    def is_null(self) -> Sql:
        return false()

    def where(self, kind: Kind, predicate: Predicate, low: Any = None, high: Any = None) -> Condition:
        """The predicate of its value. `low` and `high`, if given, enclose the values that pass it."""
        return Condition(test=predicate(self.value(kind)))

    def among(self, kind: Kind, choices: Sequence[str], backend: Backend) -> Condition:
        return self.where(kind, lambda value: _one_of(value, choices, backend), min(choices), max(choices))


class Literal(Operand):
    def __init__(self, label: str, kind: Kind, encoded: Any) -> None:
        self.label, self.kind, self.kinds, self.encoded = label, kind, frozenset({kind}), encoded

    @classmethod
    def of(cls, value: str | float | bool) -> "Literal":
        encoded = encode(value)
        return cls(shown(value), Kind(encoded[0]), encoded)

    @classmethod
    def at(cls, instant: int, label: str = "the time") -> "Literal":
        return cls(label, Kind.TIMESTAMP, instant)

    def value(self, kind: Kind) -> Sql:
        if self.kind == Kind.TIMESTAMP:
            return literal(self.encoded, BigInteger)
        # Two literals would otherwise be compared in the server's own collation.
        return literal(self.encoded, Text) + literal_column("substr(items.id, 1, 0)", Text)


class NameColumn(Operand):
    """An item's id or collection."""

    kinds = frozenset({Kind.STRING})

    def __init__(self, column: str) -> None:
        self.label = column

    def value(self, kind: Kind) -> Sql:
        return literal_column(f"('s' || items.{self.label})", Text)

    def where(self, kind: Kind, predicate: Predicate, low: Any = None, high: Any = None) -> Condition:
        test, column = predicate(self.value(kind)), _listed[self.label]
        if not (low and high and high.startswith(kind)):
            return Condition(test=test)
        within = (column >= low[1:], column <= high[1:])
        return Condition(test=test, shortlist=lambda: select(_listed.key).where(*within))

    def among(self, kind: Kind, choices: Sequence[str], backend: Backend) -> Condition:
        return self.is_one_of([choice[1:] for choice in choices], backend)

    def is_one_of(self, names: Sequence[str], backend: Backend) -> Condition:
        return Condition(
            test=_one_of(unindexed(self.label), names, backend),
            shortlist=lambda: select(_listed.key).where(_one_of(_listed[self.label], names, backend)),
            collections=names if self.label == "collection" else (),
        )


class TimeColumn(Operand):
    kinds = frozenset({Kind.TIMESTAMP})

    def __init__(self, label: str, column: str) -> None:
        self.label, self.column = label, column

    def value(self, kind: Kind) -> Sql:
        return unindexed(self.column)


class ItemSpan(Operand):
    """`datetime`: all the time from an item's start to its end."""

    label, kinds = "datetime", frozenset({Kind.TIMESTAMP})
    start, end = TimeColumn(label, "starts"), TimeColumn(label, "ends")

    def value(self, kind: Kind) -> Sql:
        return self.start.value(kind)


class Property(Operand):
    """Something in an item's JSON, which may be a list."""

    @abstractmethod
    def members(self) -> tuple[Select[Any], Sql]:
        """A statement over the members of its list, and each one's encoded value in it."""

    def has_member_among(self, choices: Sequence[str], backend: Backend) -> Condition:
        """False, not unknown, where it is no list."""
        members, value = self.members()
        return Condition(test=count_of(members.where(_one_of(value, choices, backend))) > literal_column("0"))


class IndexedProperty(Property):
    def __init__(self, name: str, kinds: frozenset[Kind]) -> None:
        self.name, self.label, self.kinds = name, shown(name), kinds
        self.is_in_order = name not in LISTS
        """Whether the index lists every item that has it, by its value."""

    def value(self, kind: Kind) -> Sql:
        if kind == Kind.ARRAY:
            return case((self.sort_value() == kind.value, kind.value))
        if kind == Kind.TIMESTAMP:
            return _VALUE_AS[kind].where(self._in_field("instant")).scalar_subquery()
        return _VALUE_AS[kind].where(self._in_field()).scalar_subquery()

    def sort_value(self) -> Sql:
        own = select(_held.value).where(_OF_THIS_ITEM, self._in_field()).scalar_subquery()
        if self.is_in_order:
            return own
        listed = select(literal(Kind.ARRAY.value)).where(
            _OF_THIS_ITEM, self._in_field("members"), _held.place == 0
        )
        return func.coalesce(own, listed.scalar_subquery())

    def is_null(self) -> Sql:
        return self.sort_value().is_(None)

    def members(self) -> tuple[Select[Any], Sql]:
        return select(_held.item).where(_OF_THIS_ITEM, self._in_field("members")), _WHOLE_VALUE

    def where(self, kind: Kind, predicate: Predicate, low: Any = None, high: Any = None) -> Condition:
        def shortlist() -> Keys:
            if kind == Kind.TIMESTAMP:
                return select(_held.item).where(self._in_field("instant"), predicate(_INSTANT))
            lowest, highest = (low or kind.value)[:INDEXED_LENGTH], high or chr(ord(kind) + 1)
            within = (_held.value >= lowest) & (_held.value <= highest)
            may_pass = or_(predicate(_held.value), _MAY_BE_CUT)  # which the index alone can tell
            return select(_held.item).where(self._in_field(), within, may_pass)

        return Condition(test=predicate(self.value(kind)), shortlist=shortlist)

    def among(self, kind: Kind, choices: Sequence[str], backend: Backend) -> Condition:
        return self._looked_up(_one_of(self.value(kind), choices, backend), "value", choices, backend)

    def has_member_among(self, choices: Sequence[str], backend: Backend) -> Condition:
        return self._looked_up(super().has_member_among(choices, backend).test, "members", choices, backend)

    def _looked_up(self, test: Sql, part: str, choices: Sequence[str], backend: Backend) -> Condition:
        heads = [choice[:INDEXED_LENGTH] for choice in choices]
        is_exact = len(heads) == 1 and len(heads[0]) < INDEXED_LENGTH
        return Condition(
            test=test,
            shortlist=lambda: select(_held.item).where(
                self._in_field(part), _one_of(_held.value, heads, backend)
            ),
            holds=(field_of(self.name, part), heads[0]) if is_exact else None,
            is_counted=is_facet(self.name),
        )

    def _in_field(self, part: str = "value") -> Sql:
        return _held.field == field_of(self.name, part)


class NestedProperty(Property):
    """Read from each item's document, so it has no index and its kinds are not known beforehand."""

    kinds = ANY_KIND - {Kind.TIMESTAMP}

    def __init__(self, label: str, path: Sequence[str], backend: Backend, document: Sql = _DOCUMENT) -> None:
        self.label, self._path, self._backend, self._document = shown(label), path, backend, document

    def value(self, kind: Kind) -> Sql:
        found = self._backend.value_at(self._document, self._path)
        return case((func.substr(found, 1, 1) == kind.value, found))

    def is_null(self) -> Sql:
        return self._backend.value_at(self._document, self._path).is_(null())

    def members(self) -> tuple[Select[Any], Sql]:
        return self._backend.members_at(self._document, self._path)


class DocumentProperty(IndexedProperty):
    """A top-level property of which the index holds only the instant that it may spell."""

    def __init__(self, name: str, kinds: frozenset[Kind], backend: Backend) -> None:
        super().__init__(name, kinds)
        self.is_in_order = False
        self._nested = NestedProperty(name, ["properties", name], backend)
        self._found = backend.value_at(_DOCUMENT, ["properties", name])

    def value(self, kind: Kind) -> Sql:
        return super().value(kind) if kind == Kind.TIMESTAMP else self._nested.value(kind)

    def sort_value(self) -> Sql:
        return func.substr(self._found, 1, INDEXED_LENGTH, type_=Text)

    def members(self) -> tuple[Select[Any], Sql]:
        return self._nested.members()

    def where(self, kind: Kind, predicate: Predicate, low: Any = None, high: Any = None) -> Condition:
        return Condition(test=predicate(self.value(kind)))

    def _looked_up(self, test: Sql, part: str, choices: Sequence[str], backend: Backend) -> Condition:
        return Condition(test=test)


class Folded(Operand):
    """CASEI of something that is not a literal."""

    kinds = frozenset({Kind.STRING})

    def __init__(self, inner: Operand, backend: Backend) -> None:
        self.label, self._inner, self._fold = f"CASEI({inner.label})", inner, backend.fold_case

    def value(self, kind: Kind) -> Sql:
        return self._fold(self._inner.value(kind))

    def is_null(self) -> Sql:
        return self._inner.value(Kind.STRING).is_(None)

    def where(self, kind: Kind, predicate: Predicate, low: Any = None, high: Any = None) -> Condition:
        return self._inner.where(kind, lambda value: predicate(self._fold(value)))


def count_of(statement: Select[Any], what: Sql | None = None) -> Sql:
    """Not EXISTS, which PostgreSQL would turn into a join and then plan in its own way."""
    count = func.count() if what is None else func.count(what)
    return statement.with_only_columns(count, maintain_column_froms=True).scalar_subquery()


def _one_of(value: Sql, choices: Sequence[str], backend: Backend) -> Sql:
    return value == choices[0] if len(choices) == 1 else backend.one_of(value, choices)
