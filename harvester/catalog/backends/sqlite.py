"""SQLite: a write-ahead log, an R*Tree, FTS5, and Python functions for what it lacks."""

import re
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import orjson
import shapely
from sqlalchemy import (
    URL,
    Boolean,
    Connection,
    Engine,
    QueuePool,
    Select,
    Table,
    Text,
    bindparam,
    create_engine,
    delete,
    event,
    func,
    literal,
    literal_column,
    select,
    text,
)
from sqlalchemy.dialects import sqlite

from harvester.catalog import values
from harvester.catalog.backends.base import (
    LOCK_TIMEOUT,
    Backend,
    Failure,
    Keys,
    Rows,
    Sql,
    Upsert,
    with_numbers,
)
from harvester.catalog.boxes import Box
from harvester.catalog.packing import packed, unpacked
from harvester.catalog.records import Record
from harvester.catalog.tables import (
    NOWHERE,
    TIME_UNIT,
    item_boxes,
    item_footprints,
    item_word_index,
    item_words,
)
from harvester.errors import UsageError

_FAILURES = {
    sqlite3.SQLITE_BUSY: Failure.UNAVAILABLE,
    sqlite3.SQLITE_LOCKED: Failure.UNAVAILABLE,
    sqlite3.SQLITE_PROTOCOL: Failure.UNAVAILABLE,
    sqlite3.SQLITE_INTERRUPT: Failure.TIMEOUT,
    sqlite3.SQLITE_CANTOPEN: Failure.UNUSABLE,
    sqlite3.SQLITE_NOTADB: Failure.UNUSABLE,
    sqlite3.SQLITE_PERM: Failure.UNUSABLE,
    sqlite3.SQLITE_READONLY: Failure.UNUSABLE,
    sqlite3.SQLITE_CORRUPT: Failure.BROKEN,
    sqlite3.SQLITE_FULL: Failure.BROKEN,
    sqlite3.SQLITE_IOERR: Failure.BROKEN,
}
_READER_PRAGMAS = ("query_only = ON",)
_WRITER_PRAGMAS = ("synchronous = NORMAL", "cache_size = -64000", "journal_size_limit = 67108864")
_STEPS_BETWEEN_CLOCK_READINGS = 20_000
_OFF_THE_MAP = Box(NOWHERE, NOWHERE, NOWHERE, NOWHERE)
_KEYS_OF_BOXES: Keys = select(literal_column("id >> 1").label("item")).select_from(item_boxes)
_BOX_MEETS = (
    "east >= :west AND west <= :east AND north >= :south AND south <= :north "
    "AND ends >= :first AND starts <= :last"
)
_LIKE_PART = re.compile(r"\\(.)|(.)", re.DOTALL)


class Sqlite(Backend):
    driver_error = sqlite3.Error

    def engines(self, url: URL) -> tuple[Engine, Engine]:
        path = _path(url)
        reader, writer = (
            create_engine(
                "sqlite://",
                creator=partial(_connect, path, pragmas),
                poolclass=QueuePool,
                pool_size=8,
                max_overflow=-1,
                pool_use_lifo=True,
            )
            for pragmas in (_READER_PRAGMAS, _WRITER_PRAGMAS)
        )
        event.listen(reader, "begin", lambda connection: _driver(connection).execute("BEGIN"))
        return reader, writer

    def exists(self, url: URL) -> bool:
        return _path(url).exists()

    def create(self, url: URL) -> None:
        path = _path(url)
        if not path.parent.is_dir():
            raise UsageError(f"cannot create the database {path}: there is no folder {path.parent}")
        if not path.exists():
            sqlite3.connect(path).close()

    def prepare(self, writer: Engine) -> None:
        deadline = time.monotonic() + LOCK_TIMEOUT.total_seconds()
        with closing(writer.raw_connection()) as connection:
            while True:
                try:
                    connection.cursor().execute("PRAGMA journal_mode = WAL")
                    return
                except sqlite3.OperationalError as error:
                    # Changing the journal mode fails at once, without waiting, if another process does too.
                    if self.classify(error) != Failure.UNAVAILABLE or time.monotonic() > deadline:
                        raise
                    time.sleep(0.02)

    def lock(self, connection: Connection, source: str | None = None) -> None:
        _driver(connection).execute("BEGIN IMMEDIATE")

    @contextmanager
    def searching(self, connection: Connection, timeout: timedelta) -> Iterator[None]:
        driver, deadline = _driver(connection), time.monotonic() + timeout.total_seconds()
        if not connection.info.get("mapped"):  # only here: mapped pages count towards a process's memory
            connection.info["mapped"] = bool(driver.execute(f"PRAGMA mmap_size = {1 << 40}").fetchall())
        driver.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_CLOCK_READINGS)
        try:
            yield
        finally:
            driver.set_progress_handler(None, 0)

    def classify(self, error: BaseException | None) -> Failure | None:
        return _FAILURES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)

    def insert(self, table: Table) -> Upsert:
        return sqlite.insert(table)

    def stored_form(self, document: str) -> bytes:
        return packed(document)

    def insert_rows(self, connection: Connection, table: Table, rows: Rows) -> None:
        _driver(connection).executemany(_insert_sql(table), rows)

    def add_counts(self, connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
        key = ", ".join(column.name for column in table.primary_key)
        adding = f"ON CONFLICT ({key}) DO UPDATE SET item_count = item_count + excluded.item_count"
        _driver(connection).executemany(f"{_insert_sql(table)} {adding}", rows)

    def index(self, connection: Connection, records: Mapping[int, Record]) -> None:
        shapes, boxes = [], []
        for key, record in records.items():
            footprint = record.footprint
            shapes.append((key, record.starts, record.ends, footprint and footprint.wkb))
            span = (record.starts / TIME_UNIT, record.ends / TIME_UNIT)
            for side, half in enumerate((footprint.box if footprint else _OFF_THE_MAP).halves()):
                boxes.append((2 * key + side, half.west, half.east, half.south, half.north, *span))
        self.insert_rows(connection, item_footprints, shapes)
        driver = _driver(connection)
        driver.executemany("INSERT INTO item_boxes VALUES (?, ?, ?, ?, ?, ?, ?)", boxes)

    def index_words(self, connection: Connection, rows: Sequence[tuple[int, str]]) -> None:
        super().index_words(connection, rows)
        _driver(connection).executemany("INSERT INTO item_word_index (rowid, words) VALUES (?, ?)", rows)

    def unindex(self, connection: Connection, keys: Sequence[int]) -> None:
        halves = [2 * key + side for key in keys for side in (0, 1)]
        connection.execute(delete(item_boxes).where(item_boxes.c.id.in_(halves)))
        indexed = select(literal("delete"), item_words).where(item_words.c.item.in_(keys))
        connection.execute(item_word_index.insert().from_select(list(item_word_index.c), indexed))

    def among(self, key: Sql, keys: Keys) -> Sql:
        return key.in_(keys)

    def one_of(self, value: Sql, choices: Sequence[int] | Sequence[str]) -> Sql:
        listed = bindparam("listed", orjson.dumps(choices).decode(), Text(), unique=True)
        return value.bool_op("IN")(text("(SELECT value FROM json_each(:listed))").bindparams(listed))

    def keys_near(self, box: Box, first: float, last: float) -> Keys:
        return _KEYS_OF_BOXES.where(with_numbers(_BOX_MEETS, **box._asdict(), first=first, last=last))

    def keys_with_words(self, phrases: Sequence[str]) -> Keys:
        # A word is letters and digits alone, so nothing can leave its quotes.
        groups = (
            " AND ".join(re.sub(r"[^*]+", r'"\g<0>"', word) for word in phrase.split()) for phrase in phrases
        )
        matches = item_word_index.c.item_word_index.op("MATCH")(" OR ".join(f"({group})" for group in groups))
        return select(item_word_index.c.rowid.label("item")).where(matches)

    def relates(self, relation: str, shape: Sql, wkb: bytes) -> Sql:
        return func.relates(relation, shape, wkb, type_=Boolean)

    def holds_text(self, text: Sql, part: str) -> Sql:
        return func.instr(text, part) > 0

    def like(self, text: Sql, pattern: str) -> Sql:
        return text.bool_op("GLOB")(_LIKE_PART.sub(_as_glob, pattern))  # SQLite's own LIKE ignores case

    def fold_case(self, text: Sql) -> Sql:
        return func.fold_case(text, type_=Text)

    def value_at(self, document: Sql, path: Sequence[str]) -> Sql:
        return func.value_at(document, orjson.dumps(path), type_=Text)

    def members_at(self, document: Sql, path: Sequence[str]) -> tuple[Select[Any], Sql]:
        members = func.json_each(func.members_at(document, orjson.dumps(path))).table_valued("value")
        return select(members.c.value), members.c.value


def _path(url: URL) -> Path:
    if url.host or url.database in (None, "", ":memory:"):
        raise UsageError("a SQLite URL must name a file: sqlite:///relative.db or sqlite:////absolute.db")
    return Path(str(url.database)).expanduser().absolute()


def _connect(path: Path, pragmas: Sequence[str]) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode=rw",  # never creates the file
        uri=True,
        timeout=LOCK_TIMEOUT.total_seconds(),
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        for pragma in pragmas:
            connection.execute(f"PRAGMA {pragma}")
    except sqlite3.Error:
        connection.close()
        raise
    connection.create_function("relates", 3, _relates, deterministic=True)
    connection.create_function(
        "fold_case", 1, lambda text: text and values.fold_case(text), deterministic=True
    )
    connection.create_function("value_at", 2, _value_at, deterministic=True)
    connection.create_function("members_at", 2, _members_at, deterministic=True)
    return connection


def _driver(connection: Connection) -> sqlite3.Connection:
    driver: Any = connection.connection.driver_connection
    return driver  # type: ignore[no-any-return]


def _insert_sql(table: Table) -> str:
    names = table.columns.keys()
    return f"INSERT INTO {table.name} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"


def _as_glob(part: re.Match[str]) -> str:
    if part[2] in ("%", "_"):
        return "*" if part[2] == "%" else "?"
    letter = part[1] or part[2]
    return f"[{letter}]" if letter in "*?[" else letter


_searched_shape = lru_cache(maxsize=32)(shapely.from_wkb)


def _relates(relation: str, footprint: bytes | None, searched: bytes) -> bool | None:
    if footprint is None:
        return None
    return bool(getattr(shapely, relation)(shapely.from_wkb(footprint), _searched_shape(searched)))


def _found_at(document: str | bytes, path: bytes) -> Any:
    found = orjson.loads(unpacked(document))
    for name in orjson.loads(path):
        found = found.get(name) if isinstance(found, dict) else None
    return found


def _value_at(document: str | bytes, path: bytes) -> str | None:
    found = _found_at(document, path)
    return None if found is None else values.encode(found)


def _members_at(document: str | bytes, path: bytes) -> str:
    found = _found_at(document, path)
    return orjson.dumps(list(map(values.encode, found)) if isinstance(found, list) else []).decode()


BACKEND = Sqlite()
