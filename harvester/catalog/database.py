"""Opens the catalog's database, and turns its foreseeable failures into one line each."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from urllib.parse import unquote

from sqlalchemy import URL, Connection, Engine, Table, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from harvester.catalog import revisions, tables
from harvester.catalog.backends import BACKENDS, backend_named, backend_of
from harvester.catalog.backends.base import LOCK_TIMEOUT, Failure, Upsert
from harvester.errors import HarvesterError, UsageError
from harvester.redaction import redact, remember_secrets

log = logging.getLogger(__name__)
_PROGRESS_EVERY = 5.0


class DatabaseUnavailableError(HarvesterError):
    """The database cannot be reached, or is locked. Trying again later may work."""


class QueryTimeoutError(HarvesterError):
    """A search ran past its time limit."""


def insert(connection: Connection, table: Table) -> Upsert:
    """An INSERT with `on_conflict_do_update` and `on_conflict_do_nothing`, on either database."""
    return backend_of(connection).insert(table)


class Database:
    """The catalog's database, which hands out transactions. Safe among threads.

    Nothing connects until it is first used.
    """

    def __init__(self, url: str) -> None:
        remember_secrets(url)
        self._url = _parse(url)
        remember_secrets({"password": self._url.password, "query": self._url.query})
        plain = self._url.set(drivername=self._url.get_backend_name(), query={})
        self.name = redact(unquote(plain.render_as_string()))
        self._backend = backend_named(self._url.get_backend_name())
        self._reader, self._writer = self._backend.engines(self._url)
        self._turn = threading.RLock()  # threads queue here, not by polling the database's lock

    def insert(self, table: Table) -> Upsert:
        return self._backend.insert(table)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A read-only transaction that sees one moment of the catalog."""
        with self._transaction(self._reader) as connection:
            yield connection

    @contextmanager
    def search(self, timeout: timedelta) -> Iterator[Connection]:
        """Like `read`, with a time limit, and set up for the statements of `catalog.search`."""
        with self.read() as connection, self._backend.searching(connection, timeout):
            yield connection

    @contextmanager
    def write(self, source: str | None = None) -> Iterator[Connection]:
        """One transaction. Writers take turns, across threads and processes; readers never wait.

        One that keeps to a `source`'s own rows and items may run beside those of other sources. They wait
        for each other only where they share a collection.
        """
        if source is not None and self._backend.writes_side_by_side:
            with self._transaction(self._writer) as connection:
                self._backend.lock(connection, source)
                yield connection
            return
        if not self._turn.acquire(timeout=LOCK_TIMEOUT.total_seconds()):
            raise DatabaseUnavailableError(f"the database {self.name} is locked by another writer")
        try:
            with self._transaction(self._writer) as connection:
                self._backend.lock(connection)
                yield connection
        finally:
            self._turn.release()

    def migrate(self) -> None:
        """Create or upgrade the schema. A database from a newer release is refused untouched."""
        with self._translated():
            self._backend.create(self._url)
        if self._revision() != revisions.head():
            self._upgrade()
        self._reindex()

    def _reindex(self) -> None:
        if not self._is_reindexing():
            return
        from harvester.catalog import reindexing  # which imports this module

        with self.read() as connection:
            total, done, said_at = reindexing.items_left(connection), 0, -math.inf
        while True:
            if total and time.monotonic() - said_at > _PROGRESS_EVERY:
                log.info(
                    "migrating: %s of %s items", f"{done:,}", f"{total:,}", extra={"action": "migrating"}
                )
                said_at = time.monotonic()
            with self.write() as connection:
                count = reindexing.reindex_batch(connection)
            if not count:
                return
            done += count

    def _is_reindexing(self) -> bool:
        with self.read() as connection:
            return connection.scalar(select(tables.reindexing.c.after)) is not None

    def _upgrade(self) -> None:
        with self._translated():
            self._backend.prepare(self._writer)
        with self.write() as connection:
            if self._known(revisions.current(connection)) != revisions.head():
                try:
                    revisions.upgrade(connection)
                except DBAPIError as error:
                    if error.connection_invalidated:
                        raise
                    raise HarvesterError(f"cannot migrate {self.name}: {_first_line(error)}") from error

    def exists(self) -> bool:
        """Whether there is a database to connect to, be it empty."""
        return self._backend.exists(self._url)

    def require_current(self) -> None:
        """For users that must not migrate: refuse a database that this release cannot read as it is."""
        revision = self._revision() if self.exists() else None
        if revision is None:
            raise UsageError(
                f"there is no catalog in {self.name}: run 'harvester harvest' first, or give --db"
            )
        if revision != revisions.head():
            raise UsageError(f"the catalog in {self.name} is from an older release: run 'harvester migrate'")
        if self._is_reindexing():
            raise UsageError(f"the migration of {self.name} is not finished: run 'harvester migrate'")

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()

    def _revision(self) -> str | None:
        with self.read() as connection:
            return self._known(revisions.current(connection))

    def _known(self, revision: str | None) -> str | None:
        if revision is not None and revision not in revisions.known():
            raise UsageError(
                f"the database {self.name} is from a newer release (schema {revision!r}, "
                f"where this one knows up to {revisions.head()!r}): upgrade harvester"
            )
        return revision

    @contextmanager
    def _transaction(self, engine: Engine) -> Iterator[Connection]:
        with self._translated(), engine.begin() as connection:
            yield connection

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except PoolTimeoutError as error:
            raise DatabaseUnavailableError(f"every connection to {self.name} is busy") from error
        except (DBAPIError, self._backend.driver_error) as error:
            match self._backend.classify(error.orig if isinstance(error, DBAPIError) else error):
                case Failure.TIMEOUT:
                    raise QueryTimeoutError("the search ran past its time limit: narrow it") from error
                case Failure.UNAVAILABLE:
                    message = f"the database {self.name} is unavailable: {_first_line(error)}"
                    raise DatabaseUnavailableError(message) from error
                case Failure.UNUSABLE:
                    raise UsageError(f"cannot use the database {self.name}: {_first_line(error)}") from error
                case Failure.BROKEN:
                    raise HarvesterError(f"the database {self.name} failed: {_first_line(error)}") from error
            raise


def _parse(url: str) -> URL:
    try:
        parsed = make_url(url.replace("postgres://", "postgresql://", 1))
    except (ArgumentError, ValueError):
        # The URL is not repeated: where it cannot be parsed, its password cannot be found and masked.
        raise UsageError(
            "the database URL is malformed: write sqlite:///FILE or postgresql://USER@HOST/NAME"
        ) from None
    name, _, driver = parsed.drivername.partition("+")
    if name not in BACKENDS or driver not in ("", BACKENDS[name]):
        raise UsageError(
            f"{parsed.drivername!r} databases are not supported: use sqlite:/// or postgresql://"
        )
    if "@" in (parsed.host or ""):
        raise UsageError("the database URL is malformed: write an @ in its password as %40")
    return parsed.set(drivername=f"{name}+{BACKENDS[name]}")


def _first_line(error: BaseException) -> str:
    cause = error.orig if isinstance(error, DBAPIError) else error
    return redact(str(cause).strip().partition("\n")[0])
