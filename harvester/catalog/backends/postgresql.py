"""PostgreSQL with PostGIS, through psycopg 3."""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import psycopg
from sqlalchemy import (
    URL,
    BigInteger,
    Boolean,
    Connection,
    Double,
    Engine,
    Function,
    Select,
    Table,
    Text,
    any_,
    case,
    cast,
    create_engine,
    event,
    func,
    literal,
    literal_column,
    select,
)
from sqlalchemy.dialects import postgresql
from sqlalchemy.dialects.postgresql import ARRAY, BIT, JSON, TSQUERY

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
from harvester.catalog.records import Record
from harvester.catalog.tables import EXTENT, WORD_VECTOR, item_footprints, item_keys, item_words
from harvester.catalog.values import short_hash
from harvester.errors import UsageError

_WRITER_LOCK = int.from_bytes(b"harvest")
_WGS84, _HAS_SRID = 4326, 0x20000000
_CONNECTION_DEFAULTS = {
    "application_name": "harvester",
    "client_encoding": "utf8",
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
# The search picks its own plan from exact counts. These make the server follow it, and plan each shape once.
_SEARCH_SETTINGS = ", ".join(
    f"set_config('{name}', '{value}', true)"
    for name, value in {
        "enable_seqscan": "off",
        "enable_sort": "off",
        "enable_hashjoin": "off",
        "enable_mergejoin": "off",
        "enable_material": "off",
        "jit": "off",
        "max_parallel_workers_per_gather": "0",
        "plan_cache_mode": "force_generic_plan",
    }.items()
)
_KEYS_OF_FOOTPRINTS = select(item_footprints.c.item)
_EXTENT_MEETS = (
    f"{EXTENT} &&& ST_MakeLine(ST_MakePoint(:west, :south, :first), ST_MakePoint(:east, :north, :last))"
)
# By SQLSTATE, or by its class.
_FAILURES = {
    "57014": Failure.TIMEOUT,
    **dict.fromkeys(("08", "40", "57", "53300", "55P03", "25P03"), Failure.UNAVAILABLE),
    **dict.fromkeys(("28", "3D", "25006", "42501"), Failure.UNUSABLE),
    **dict.fromkeys(("53", "58", "XX001", "XX002"), Failure.BROKEN),
}


class Postgresql(Backend):
    driver_error = psycopg.Error
    writes_side_by_side = True

    def engines(self, url: URL) -> tuple[Engine, Engine]:
        url = url.set(query=_CONNECTION_DEFAULTS | dict(url.query))
        reader, writer = (
            create_engine(
                url,
                isolation_level=isolation,
                pool_size=size,
                max_overflow=8,
                pool_pre_ping=True,
                pool_use_lifo=True,
                use_native_hstore=False,
            )
            for isolation, size in (("REPEATABLE READ", 8), ("READ COMMITTED", 2))
        )
        event.listen(reader, "connect", lambda driver, _: driver.set_read_only(True))
        for engine in (reader, writer):
            event.listen(engine, "connect", _suit_a_pooler, insert=True)
        return reader, writer

    def exists(self, url: URL) -> bool:
        return True

    def create(self, url: URL) -> None:
        """The server's operator creates the database."""

    def prepare(self, writer: Engine) -> None:
        with writer.connect() as connection:
            encoding, has_postgis = connection.exec_driver_sql(
                "SELECT current_setting('server_encoding'), "
                "EXISTS (SELECT FROM pg_available_extensions WHERE name = 'postgis')"
            ).one()
        if not has_postgis:
            raise UsageError("the PostgreSQL server has no PostGIS: install it there")
        if encoding != "UTF8":
            raise UsageError(f"the PostgreSQL database is encoded as {encoding}: create it as UTF8")

    def lock(self, connection: Connection, source: str | None = None) -> None:
        locks = f"pg_advisory_xact_lock({_WRITER_LOCK})"
        if source is not None:
            own = short_hash(source.encode())
            locks = f"pg_advisory_xact_lock_shared({_WRITER_LOCK}), pg_advisory_xact_lock({own})"
        # A writer that froze in mid-transaction is cut off, so that it cannot hold the others up for ever.
        connection.exec_driver_sql(
            f"SELECT set_config('lock_timeout', '{_milliseconds(LOCK_TIMEOUT)}', true), "
            "set_config('idle_in_transaction_session_timeout', '5min', true), "
            f"{locks}"
        )

    def lock_history(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK + 1})")

    def new_keys(self, connection: Connection, count: int) -> Sequence[int]:
        return connection.scalars(
            select(item_keys.next_value()).select_from(func.generate_series(1, count))
        ).all()

    @contextmanager
    def searching(self, connection: Connection, timeout: timedelta) -> Iterator[None]:
        limit = f"set_config('statement_timeout', '{_milliseconds(timeout)}', true)"
        _driver(connection).execute(f"SELECT {limit}, {_SEARCH_SETTINGS}")
        yield

    def classify(self, error: BaseException | None) -> Failure | None:
        if state := getattr(error, "sqlstate", None):
            return _FAILURES.get(state) or _FAILURES.get(state[:2])
        if isinstance(error, psycopg.OperationalError):  # failures to connect carry no SQLSTATE
            return Failure.UNAVAILABLE
        return Failure.UNUSABLE if "connection option" in str(error) else None

    def insert(self, table: Table) -> Upsert:
        return postgresql.insert(table)

    def insert_rows(self, connection: Connection, table: Table, rows: Rows) -> None:
        statement = f"COPY {table.name} ({', '.join(table.columns.keys())}) FROM STDIN (FORMAT BINARY)"
        with _driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(_type_names(connection, table))
            for row in rows:
                copy.write_row(row)

    def add_counts(self, connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
        arrays = ", ".join(f"%b::{name}[]" for name in _type_names(connection, table))
        _driver(connection).execute(
            f"INSERT INTO {table.name} ({', '.join(table.columns.keys())}) SELECT * FROM unnest({arrays}) "
            f"ON CONFLICT ({', '.join(column.name for column in table.primary_key)}) "
            f"DO UPDATE SET item_count = {table.name}.item_count + excluded.item_count",
            [list(column) for column in zip(*rows, strict=True)],
        )

    def index(self, connection: Connection, records: Mapping[int, Record]) -> None:
        rows = (
            (key, record.starts, record.ends, record.footprint and _with_srid(record.footprint.wkb))
            for key, record in records.items()
        )
        self.insert_rows(connection, item_footprints, rows)

    def unindex(self, connection: Connection, keys: Sequence[int]) -> None:
        """The server keeps its own indexes."""

    def among(self, key: Sql, keys: Keys) -> Sql:
        return key == any_(func.array(keys.scalar_subquery()))

    def one_of(self, value: Sql, choices: Sequence[int] | Sequence[str]) -> Sql:
        member = BigInteger() if isinstance(value.type, BigInteger) else Text()
        return value == any_(literal(list(choices), ARRAY(member)))

    def keys_near(self, box: Box, first: float, last: float) -> Keys:
        return _KEYS_OF_FOOTPRINTS.where(with_numbers(_EXTENT_MEETS, **box._asdict(), first=first, last=last))

    def keys_with_words(self, phrases: Sequence[str]) -> Keys:
        # A word is letters and digits alone, so nothing can leave its quotes.
        groups = (
            " & ".join(f"'{word}'".replace("*'", "':*") for word in phrase.split()) for phrase in phrases
        )
        wanted = cast(literal(" | ".join(f"({group})" for group in groups), Text), TSQUERY)
        return select(item_words.c.item).where(literal_column(WORD_VECTOR).bool_op("@@")(wanted))

    def relates(self, relation: str, shape: Sql, wkb: bytes) -> Sql:
        searched = select(func.ST_GeomFromEWKB(_with_srid(wkb))).scalar_subquery()  # parsed once, not per row
        return Function(f"ST_{relation}", shape, searched, type_=Boolean)

    def holds_text(self, text: Sql, part: str) -> Sql:
        return func.strpos(text, part) > 0

    def like(self, text: Sql, pattern: str) -> Sql:
        return text.like(pattern)

    def fold_case(self, text: Sql) -> Sql:
        lowered = func.lower(func.upper(cast(text, Text).collate("und-x-icu")))
        return func.replace(lowered, "ς", "\N{GREEK SMALL LETTER SIGMA}", type_=Text).collate("C")

    def value_at(self, document: Sql, path: Sequence[str]) -> Sql:
        found = select(_json_at(document, path).label("value")).correlate_except(None).offset(0).subquery()
        return select(_encoded(found.c.value, None)).scalar_subquery().collate("C")

    def members_at(self, document: Sql, path: Sequence[str]) -> tuple[Select[Any], Sql]:
        found = _json_at(document, path)
        listed = case((func.json_typeof(found) == "array", found))
        members = func.json_array_elements(listed).table_valued("value")
        return select(members.c.value), _encoded(members.c.value, "o").collate("C")


def _suit_a_pooler(driver: Any, record: object) -> None:
    """Turns prepared statements off behind a pooler, where each transaction may meet another server process.

    A pooler gives itself away by greeting the client with a made-up process id.
    """
    [process_id] = driver.execute("SELECT pg_backend_pid()").fetchone()
    driver.rollback()
    if process_id != driver.info.backend_pid:
        driver.prepare_threshold = None


def _driver(connection: Connection) -> Any:
    return connection.connection.driver_connection


def _milliseconds(duration: timedelta) -> int:
    return min(max(1, math.ceil(duration.total_seconds() * 1000)), 2**31 - 1)


def _type_names(connection: Connection, table: Table) -> list[str]:
    """As psycopg knows them. A geometry travels as bytes."""
    declared = (column.type.compile(connection.dialect).lower() for column in table.columns)
    return ["bytea" if name.startswith("geometry") else name.partition(" collate")[0] for name in declared]


def _with_srid(wkb: bytes) -> bytes:
    """Little-endian WKB as PostGIS's extended form."""
    (shape_type,) = struct.unpack_from("<I", wkb, 1)
    return wkb[:1] + struct.pack("<II", shape_type | _HAS_SRID, _WGS84) + wkb[5:]


def _json_at(document: Sql, path: Sequence[str]) -> Sql:
    found: Sql = cast(document, JSON)
    for name in path:
        found = func.json_object_field(found, literal(name, Text))
    return found


def _encoded(found: Sql, null: str | None) -> Sql:
    """`values.encode` in SQL."""
    text = found.op("#>>", return_type=Text)(literal_column("'{}'"))
    number = cast(text, Double) + 0.0
    bits = cast(
        cast(literal("x") + func.encode(func.float8send(number), "hex", type_=Text), BIT(64)), BigInteger
    )
    ordered = bits.op("#")(case((number < 0, literal(-1, BigInteger)), else_=literal(-(2**63), BigInteger)))
    return case(
        {
            "string": literal("s") + text,
            "number": literal("n") + func.encode(func.int8send(ordered), "hex", type_=Text),
            "boolean": case((text == "true", "b1"), else_="b0"),
            "array": "a",
            "object": "o",
        },
        value=func.json_typeof(found),
        else_=null,
    )


BACKEND = Postgresql()
