"""Keeps the configured exports equal to the catalog."""

import logging
import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version as release_of

from harvester import export
from harvester.catalog import export_states
from harvester.catalog.collections import stream_collections
from harvester.catalog.database import Database
from harvester.catalog.export_versions import catalog_version
from harvester.config import Settings
from harvester.errors import HarvesterError
from harvester.export.destination import Destination, ExportStoppedError, Lease
from harvester.redaction import redact

log = logging.getLogger(__name__)

SHORTEST_REST = 5.0
_REST_PER_SECOND_OF_WORK = 3
_LONGEST_BACK_OFF = 600.0
_LONGEST_BACK_OFF_WHEN_WOKEN = 30.0
_SECONDS_TO_STOP = 2.0


@dataclass
class Pace:
    """When an export may run next, in seconds of a monotonic clock."""

    rested: float = -math.inf
    failed: float = -math.inf
    back_off: float = 0.0

    def due(self, *, woken: bool) -> float:
        if not self.back_off:
            return self.rested if woken else math.inf
        longest = _LONGEST_BACK_OFF_WHEN_WOKEN if woken else _LONGEST_BACK_OFF
        return max(self.rested, self.failed + min(self.back_off, longest))

    def note_success(self, began: float, ended: float, *, wrote: bool) -> None:
        self.back_off = 0.0
        self.rested = ended + max(SHORTEST_REST * wrote, _REST_PER_SECOND_OF_WORK * (ended - began))

    def note_failure(self, ended: float) -> None:
        self.failed = ended
        self.back_off = min(2 * self.back_off or SHORTEST_REST, _LONGEST_BACK_OFF)


class _Follower:
    """Keeps one destination up to date. In a daemon it has a thread, so that it holds no other back."""

    def __init__(self, database: Database, destination: Destination, title: str, description: str) -> None:
        self.identity = (destination, title, description)
        self.destination, self._database = destination, database
        self._title, self._description = title, description
        self._was_found = False
        self._stop, self._woken = threading.Event(), False
        self._signal = threading.Condition()
        self.thread = threading.Thread(target=self._follow, name="export", daemon=True)

    def publish(self) -> bool | None:
        """True if the export was written, None if it was not owed, and False if it failed."""
        dest = self.destination.name
        try:
            count = self._write_if_owed()
        except ExportStoppedError as error:
            log.info("%s", error, extra={"action": "export_stopped", "dest": dest})
            return False
        except Exception as error:  # even a bug must show in the status, and leave the thread running
            foreseen = isinstance(error, HarvesterError)
            message = redact(str(error) if foreseen else f"cannot export to {dest}: {error!r}")
            log.error("%s", message, exc_info=not foreseen, extra={"action": "export_failed", "dest": dest})
            with suppress(HarvesterError), self._database.write() as connection:
                export_states.record_start(connection, self.destination.key)
                export_states.record_failure(connection, self.destination.key, message)
            return False
        if count is None:
            return None
        log.info("exported %d items to %s", count, dest, extra={"action": "exported", "dest": dest})
        return True

    def wake(self) -> None:
        with self._signal:
            self._woken = True
            self._signal.notify()

    def stop(self) -> None:
        self._stop.set()
        self.wake()

    def _write_if_owed(self) -> int | None:
        if self._owed_version() is None:
            return None
        key, lease = self.destination.key, Lease(self._database, self.destination, self._stop)
        with lease.held():
            # Read before the export does, so that a change in between leaves it owed.
            if (version := self._owed_version()) is None:
                return None
            with self._database.write() as connection:
                export_states.record_start(connection, key)
            count = export.write(
                self._database, self.destination, lease, title=self._title, description=self._description
            )
            lease.check()
            with self._database.write() as connection:
                export_states.record_success(connection, key, version, datetime.now(UTC))
        self._was_found = True
        return count

    def _owed_version(self) -> str | None:
        """The version that the destination should hold, unless it does."""
        with self._database.read() as connection:
            wanted = ascii(
                (catalog_version(connection), release_of("harvester"), self._title, self._description)
            )
            state = export_states.read_states(connection).get(self.destination.key)
        if state is None or state.version != wanted:
            return wanted
        self._was_found = self._was_found or not export.has_vanished(self.destination)
        return None if self._was_found else wanted

    def _follow(self) -> None:
        pace = Pace()
        while self._wait_until_due(pace):
            began = time.monotonic()
            outcome = self.publish()
            if outcome is False:
                pace.note_failure(time.monotonic())
            else:
                pace.note_success(began, time.monotonic(), wrote=bool(outcome))

    def _wait_until_due(self, pace: Pace) -> bool:
        """False once it is stopped."""
        with self._signal:
            while not self._stop.is_set():
                remaining = pace.due(woken=self._woken) - time.monotonic()
                if remaining <= 0:
                    self._woken = False
                    return True
                self._signal.wait(min(remaining, _LONGEST_BACK_OFF))
        return False


class Publisher:
    """A command calls `publish`. A daemon calls `start`, `wake` after each change, and `close`."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._followers = self._followers_for(settings)
        self._is_started = False

    def publish(self) -> bool:
        """Write the exports that are owed. False if one failed."""
        self._register()
        return False not in [follower.publish() for follower in self._followers]

    def start(self) -> None:
        self._is_started = True
        self._launch(self._followers)

    def wake(self) -> None:
        """Say that the catalog may have changed. It returns at once; calls close together count as one."""
        for follower in self._followers:
            follower.wake()

    def reconfigure(self, settings: Settings) -> None:
        """Exports whose settings are as before go on undisturbed."""
        before = self._followers
        self._followers = [
            next((old for old in before if old.identity == new.identity), new)
            for new in self._followers_for(settings)
        ]
        for follower in before:
            if follower not in self._followers:
                follower.stop()
        if self._is_started:
            self._launch([follower for follower in self._followers if follower not in before])

    def close(self) -> None:
        """An export that is cut short stays owed."""
        for follower in self._followers:
            follower.stop()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for follower in self._followers:
            if follower.thread.is_alive():
                follower.thread.join(max(0.0, deadline - time.monotonic()))

    def _followers_for(self, settings: Settings) -> list[_Follower]:
        destinations = (
            Destination(url=one.dest, format=one.format, storage=one.storage, headers=one.headers)
            for one in settings.exports
        )
        distinct = {destination.key: destination for destination in destinations}.values()
        return [_Follower(self._database, one, settings.title, settings.description) for one in distinct]

    def _launch(self, followers: list[_Follower]) -> None:
        for follower in followers:
            follower.thread.start()
        self._register()
        with self._database.read() as connection:
            states = export_states.read_states(connection)
            has_items = next(stream_collections(connection), None) is not None
        for follower in followers:
            # A new, empty catalog must not replace an export before its first crawl.
            if has_items or states[follower.destination.key].written:
                follower.wake()

    def _register(self) -> None:
        """Tell the catalog which exports are configured, so that it reports on those and no others."""
        destinations = {follower.destination.key: follower.destination for follower in self._followers}
        with self._database.read() as connection:
            states = export_states.read_states(connection)
        if {key for key, state in states.items() if state.configured} != destinations.keys():
            with self._database.write() as connection:
                for key, destination in destinations.items():
                    export_states.register(connection, key, destination.name, destination.format)
                export_states.set_configured(connection, list(destinations))
