"""The interface that each kind of database implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import timedelta
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, TypeAlias

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Double,
    Engine,
    Grouping,
    Select,
    Table,
    bindparam,
    func,
    select,
    text,
    union_all,
)

from harvester.catalog.boxes import Box
from harvester.catalog.tables import item_words, items

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql, sqlite

    from harvester.catalog.records import Record

Upsert: TypeAlias = "sqlite.Insert | postgresql.Insert"
Sql: TypeAlias = ColumnElement[Any]
Keys: TypeAlias = Select[Any]  # a statement that selects the keys of items, perhaps some twice
Rows: TypeAlias = Iterable[tuple[Any, ...]]

LOCK_TIMEOUT = timedelta(seconds=60)
_NUMBER: Double[float] = Double()


def with_numbers(condition: str, **numbers: float) -> Sql:
    """A fixed condition with `:name` parameters: several times quicker to build than the same from parts."""
    bound = (bindparam(name, number, _NUMBER, unique=True) for name, number in numbers.items())
    return Grouping(text(condition).bindparams(*bound))


def united(each: Sequence[Keys]) -> Keys:
    return each[0] if len(each) == 1 else select(*union_all(*each).subquery().c)


class Failure(Enum):
    UNAVAILABLE = auto()  # for now
    UNUSABLE = auto()  # until its URL or its rights are mended
    BROKEN = auto()  # a damaged file or a full disk
    TIMEOUT = auto()


class Backend(ABC):
    driver_error: type[Exception]
    writes_side_by_side = False

    # Connections

    @abstractmethod
    def engines(self, url: URL) -> tuple[Engine, Engine]:
        """Two engines: one for reading and one for writing."""

    @abstractmethod
    def exists(self, url: URL) -> bool:
        """False where it is plain, without connecting, that there is no such database."""

    @abstractmethod
    def create(self, url: URL) -> None:
        """Make an empty database if there is none and that is ours to do."""

    @abstractmethod
    def prepare(self, writer: Engine) -> None:
        """Check and set what must hold before a migration."""

    @abstractmethod
    def lock(self, connection: Connection, source: str | None = None) -> None:
        """Become the only writer until the transaction ends; where `writes_side_by_side`, of this source."""

    def lock_history(self, connection: Connection) -> None:  # noqa: B027
        """Keeps writers that run side by side from numbering their changes at once."""

    def new_keys(self, connection: Connection, count: int) -> Sequence[int]:
        last = connection.scalar(select(func.max(items.c.key))) or 0
        return range(last + 1, last + 1 + count)

    @abstractmethod
    def searching(self, connection: Connection, timeout: timedelta) -> AbstractContextManager[None]: ...

    @abstractmethod
    def classify(self, error: BaseException | None) -> Failure | None:
        """The kind of failure that a driver's error stands for; None where only a bug explains it."""

    # Writes

    @abstractmethod
    def insert(self, table: Table) -> Upsert: ...

    def stored_form(self, document: str) -> str | bytes:
        return document

    @abstractmethod
    def insert_rows(self, connection: Connection, table: Table, rows: Rows) -> None:
        """Insert in bulk. Each row has all the table's columns, in order."""

    @abstractmethod
    def add_counts(self, connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
        """Like `insert_rows`, but adds to the `item_count` of a row that is already there."""

    @abstractmethod
    def index(self, connection: Connection, records: Mapping[int, "Record"]) -> None:
        """Store the items' footprints, and index them."""

    def index_words(self, connection: Connection, rows: Sequence[tuple[int, str]]) -> None:
        self.insert_rows(connection, item_words, rows)

    @abstractmethod
    def unindex(self, connection: Connection, keys: Sequence[int]) -> None:
        """Take items out of the spatial and word indexes, before their rows are deleted."""

    # Parts of a search

    @abstractmethod
    def among(self, key: Sql, keys: Keys) -> Sql:
        """`key IN keys`, such that the database starts from the keys."""

    @abstractmethod
    def one_of(self, value: Sql, choices: Sequence[int] | Sequence[str]) -> Sql:
        """`value IN choices`, as one parameter however many there are."""

    @abstractmethod
    def keys_near(self, box: Box, first: float, last: float) -> Keys:
        """At least the items that meet the box between two times, which are in `tables.TIME_UNIT`."""

    @abstractmethod
    def keys_with_words(self, phrases: Sequence[str]) -> Keys:
        """The items that have all the words of one of the phrases. A word may end in `words.UNFINISHED`."""

    @abstractmethod
    def relates(self, relation: str, shape: Sql, wkb: bytes) -> Sql:
        """`relation` is a name that shapely and PostGIS share, such as "intersects"."""

    @abstractmethod
    def holds_text(self, text: Sql, part: str) -> Sql: ...

    @abstractmethod
    def like(self, text: Sql, pattern: str) -> Sql:
        """SQL's LIKE, minding case, with a backslash as the escape."""

    @abstractmethod
    def fold_case(self, text: Sql) -> Sql:
        """The same as `values.fold_case`."""

    @abstractmethod
    def value_at(self, document: Sql, path: Sequence[str]) -> Sql:
        """What a JSON document holds at a path, as `values.encode` gives it; null if nothing."""

    @abstractmethod
    def members_at(self, document: Sql, path: Sequence[str]) -> tuple[Select[Any], Sql]:
        """A statement over the members of the list at a path, and each one's encoded value in it."""
