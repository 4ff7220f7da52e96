"""Where an export goes and in which format, and the lease that keeps two processes from writing it."""

import hashlib
import logging
import os
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from harvester.catalog import export_states
from harvester.catalog.database import Database
from harvester.errors import HarvesterError
from harvester.redaction import without_credentials

log = logging.getLogger(__name__)

LEASE_LASTS = timedelta(seconds=15)
_SECONDS_BETWEEN_TRIES = 0.5


class ExportStoppedError(HarvesterError):
    """The process is ending, or has lost its lease. The export is still owed, and has not failed."""


@dataclass(frozen=True, kw_only=True)
class Destination:
    url: str = field(repr=False)
    format: str
    storage: Mapping[str, Any] = field(default_factory=dict, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def name(self) -> str:
        return without_credentials(self.url)

    @cached_property
    def key(self) -> int:
        """The same however the address is spelled, and whichever credentials go with it."""
        place = self.name.rstrip("/") if "://" in self.url else os.path.abspath(os.path.expanduser(self.url))
        endpoint = without_credentials(str(self.storage.get("endpoint_url") or ""))
        identity = ascii((place, self.format, endpoint, self.storage.get("account_name")))
        return int.from_bytes(hashlib.sha256(identity.encode()).digest()[:7])


class Lease:
    """The sole right to write a destination. A long export calls `check` between its steps."""

    def __init__(self, database: Database, destination: Destination, stop: threading.Event) -> None:
        self._database, self._destination, self._stop = database, destination, stop
        self._holder, self._is_lost = uuid.uuid4().hex, False

    @contextmanager
    def held(self) -> Iterator[None]:
        """Waits until any other holder has finished, or has died and let its lease run out."""
        destination, ended = self._destination, threading.Event()
        with self._database.write() as connection:
            export_states.register(connection, destination.key, destination.name, destination.format)
        if not self._take():
            log.info("waiting for another process that exports to %s", destination.name)
            while not self._take():
                self.pause(_SECONDS_BETWEEN_TRIES)
        renewer = threading.Thread(target=self._renew, args=(ended,), name="export-lease", daemon=True)
        renewer.start()
        try:
            yield
        finally:
            ended.set()
            renewer.join()
            with suppress(HarvesterError), self._database.write() as connection:  # else it runs out
                export_states.release_lease(connection, destination.key, self._holder)

    def check(self) -> None:
        if self._stop.is_set():
            raise ExportStoppedError(f"the export to {self._destination.name} was stopped")
        if self._is_lost:
            raise ExportStoppedError(f"another process has taken over the export to {self._destination.name}")

    def pause(self, seconds: float) -> None:
        self._stop.wait(seconds)
        self.check()

    def _take(self) -> bool:
        with self._database.write() as connection:
            now, key = datetime.now(UTC), self._destination.key
            return export_states.take_lease(connection, key, self._holder, now, now + LEASE_LASTS)

    def _renew(self, ended: threading.Event) -> None:
        while not self._is_lost and not ended.wait(LEASE_LASTS.total_seconds() / 5):
            with suppress(HarvesterError):  # the database is away for the other processes too
                self._is_lost = not self._take()
