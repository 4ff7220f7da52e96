"""The claim that keeps two crawlers off one source, and the patience that outlasts a database restart."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Self, TypeVar

import psutil
from sqlalchemy import Connection

from harvester.catalog import crawl_sources
from harvester.catalog.database import Database, DatabaseUnavailableError
from harvester.errors import HarvesterError

T = TypeVar("T")

log = logging.getLogger(__name__)

CLAIM_LASTS = timedelta(seconds=60)
PATIENCE_SECONDS = 60


class ClaimedError(HarvesterError):
    """Another crawler has the source. `until` is when its claim ends, unless it renews it."""

    def __init__(self, source_id: str, holder: str, until: datetime) -> None:
        host, _, process, *_ = [*holder.split(" "), "", ""]
        super().__init__(f"{source_id} is being crawled by process {process} on {host}")
        self.until, self.is_local = until, holder.startswith(f"{_machine()} ")


class Patience:
    """Reads and writes that outlast a restart of the database."""

    def __init__(self, database: Database, stop: threading.Event) -> None:
        self._database, self._stop = database, stop
        self._only_source: str | None = None

    def read(self, operation: Callable[[Connection], T]) -> T:
        def attempt() -> T:
            with self._database.read() as connection:
                return operation(connection)

        return self._patiently(attempt)

    def write(self, operation: Callable[[Connection], T]) -> T:
        """`operation` may run again, if its transaction was lost."""

        def attempt() -> T:
            with self._database.write(self._only_source) as connection:
                self._check(connection)
                return operation(connection)

        return self._patiently(attempt)

    def _patiently(self, attempt: Callable[[], T]) -> T:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                return attempt()
            except DatabaseUnavailableError as error:
                log.warning("%s; trying again", error, extra={"action": "database_unavailable"})
                if time.monotonic() > deadline or self._stop.wait(2):
                    raise

    def _check(self, connection: Connection) -> None:
        """Raises if a write may not go ahead."""


class Claim(Patience):
    """Held from `with` to its end. Every write goes through it, and is refused once the claim is lost."""

    def __init__(self, database: Database, source_id: str, stop: threading.Event) -> None:
        super().__init__(database, stop)
        self._source_id = self._only_source = source_id
        self._holder = f"{_machine()} {os.getpid()} {_birth(os.getpid())} {uuid.uuid4().hex[:8]}"
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        now = datetime.now(UTC)
        with self._database.write() as connection:
            rival = crawl_sources.take_claim(
                connection, self._source_id, self._holder, now, now + CLAIM_LASTS, _is_dead
            )
        if rival:
            raise ClaimedError(self._source_id, rival.claimed_by or "", rival.claim_expires or now)
        threading.Thread(target=self._keep, name="claim", daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._ended.set()
        with suppress(DatabaseUnavailableError), self._database.write() as connection:  # else it expires
            crawl_sources.renew_claim(connection, self._source_id, self._holder, None)

    def _check(self, connection: Connection) -> None:
        expires = datetime.now(UTC) + CLAIM_LASTS
        if not crawl_sources.renew_claim(connection, self._source_id, self._holder, expires):
            raise HarvesterError(f"another crawler has taken over {self._source_id}")

    def _keep(self) -> None:
        while not self._ended.wait(CLAIM_LASTS.total_seconds() / 4):
            with suppress(HarvesterError):  # the crawl's own next write meets the same trouble
                self.write(lambda connection: None)


def _machine() -> str:
    """Where process ids mean the same: containers may share a host name, and not their processes."""
    try:
        namespace = os.stat("/proc/self/ns/pid").st_ino
    except OSError:
        namespace = 0
    return f"{socket.gethostname()} {namespace}"


def _birth(process_id: int) -> int:
    """Counted from the boot, so that setting the clock does not change it."""
    return round(psutil.Process(process_id).create_time() - psutil.boot_time())


def _is_dead(holder: str) -> bool:
    """A claim from this machine need not be waited out if its process is gone."""
    if not holder.startswith(f"{_machine()} "):
        return False
    process_id, birth = map(int, holder.split(" ")[2:4])
    try:
        return (
            abs(_birth(process_id) - birth) > 2 or psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE
        )
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
