"""Checks one source's hints against the bucket, beside any crawl. No check waits for another."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial

from sqlalchemy import Connection

from harvester.catalog import event_counts, hints
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.catalog.hints import Hint
from harvester.catalog.instants import SECOND
from harvester.config import Settings
from harvester.crawl.claims import ClaimedError, Patience
from harvester.crawl.crawler import crawl, register
from harvester.crawl.sources import Source
from harvester.crawl.sweep import Sightings
from harvester.crawl.workers import workers_for
from harvester.crawl.writer import CrawlWriter
from harvester.describing.work import Failed
from harvester.errors import HarvesterError
from harvester.events.looking import Look, look_at
from harvester.redaction import redact
from harvester.storage import open_storage

log = logging.getLogger(__name__)
_IN_FLIGHT = 64
_LOOKS_AT_ONCE = 16
_MOST_TRIES = 4
"""After these, the scheduled crawl takes over."""
_IDLE_POLL, _BUSY_POLL, _RENEW_EVERY, _RESTING_AFTER, _PAUSE_AFTER_ERROR = 0.25, 0.01, 2.0, 120.0, 5.0


@dataclass
class _Check:
    """A hint in hand. It is looked at or crawled, then its datasets are described, and then it is done."""

    hint: Hint
    looking: Future[Look] | None = None
    crawling: Future[bool] | None = None
    look: Look | None = None
    describing: set[str] = field(default_factory=set)
    again: bool = False
    """Whether storage failed, or a dataset was in another check's hands."""


class Checker:
    def __init__(
        self, database: Database, source: Source, settings: Settings, on_change: Callable[[], None]
    ) -> None:
        self.source, self.stop, self.woken = source, threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._run, name="events", daemon=True)
        self._database, self._settings, self._on_change = database, settings, on_change
        self._catalog = Patience(database, self.stop)

    def _run(self) -> None:
        while not self.stop.is_set():
            try:
                if self._catalog.read(partial(hints.due, source=self.source.id, most=1)):
                    with ExitStack() as cleanup:
                        _Shift(self, self._database, self._settings, self._on_change, cleanup).work()
            except Exception as error:  # its hints come back when their leases end
                foreseen, about = (
                    isinstance(error, HarvesterError),
                    {"action": "events_failed", "source": self.source.id},
                )
                log.error(
                    "checking events failed: %s", redact(str(error)), exc_info=not foreseen, extra=about
                )
                self.stop.wait(_PAUSE_AFTER_ERROR)
            self.woken.wait(_IDLE_POLL)
            self.woken.clear()


class _Shift:
    """A spell of checking, with workers of its own. It ends when no event has come for a while."""

    def __init__(
        self,
        checker: Checker,
        database: Database,
        settings: Settings,
        on_change: Callable[[], None],
        cleanup: ExitStack,
    ) -> None:
        source = self._source = checker.source
        self._stop, self._woken, self._on_change = checker.stop, checker.woken, on_change
        self._database, self._settings, self._catalog = database, settings, Patience(database, checker.stop)
        register(database, source, only_if_new=True)
        self._storage = cleanup.enter_context(closing(open_storage(source.location)))
        self._workers = cleanup.enter_context(closing(workers_for(source.recipe, settings)))
        self._pool = ThreadPoolExecutor(_LOOKS_AT_ONCE, "looking")
        cleanup.callback(self._pool.shutdown, wait=False, cancel_futures=True)
        self._writer = CrawlWriter(self._catalog, source.recipe, None, full=False, clears_collections=False)
        self._checks: dict[str, _Check] = {}
        self._polled_at = self._renewed_at = 0.0

    def work(self) -> None:
        busy_at = time.monotonic()
        while not self._stop.is_set() and time.monotonic() - busy_at < _RESTING_AFTER:
            self._take()
            if not self._checks:
                self._woken.wait(_IDLE_POLL)
                continue
            busy_at = time.monotonic()
            for check in self._checks.values():
                if check.looking and check.looking.done():
                    self._hand_out(check, check.looking.result())
            self._collect()
            self._finish([check for check in self._checks.values() if _is_done(check)])

    def _take(self) -> None:
        source, room, now = self._source.id, _IN_FLIGHT - len(self._checks), time.monotonic()
        if self._checks and now - self._renewed_at > _RENEW_EVERY:
            self._catalog.write(partial(hints.renew, source=source, paths=list(self._checks)))
            self._renewed_at = now
        if not room or (self._checks and not self._woken.is_set() and now - self._polled_at < _IDLE_POLL / 2):
            return
        self._woken.clear()
        self._polled_at = now
        if self._catalog.read(partial(hints.due, source=source, most=1)):
            for hint in self._catalog.write(partial(hints.take, source=source, most=room)):
                if hint.path in self._checks:  # its lease ran out while the database was away
                    self._checks[hint.path].again = True
                    continue
                check = self._checks[hint.path] = _Check(hint)
                if hint.path == hints.EVERYTHING and not hint.insists:
                    check.crawling = self._pool.submit(self._crawl, self._source.part)
                else:
                    check.looking = self._pool.submit(
                        look_at, hint, self._source, self._storage, self._catalog
                    )

    def _crawl(self, part: str) -> bool:
        """Whether it was done. Another crawl may have listed before the events, so it does not count."""
        try:
            report = crawl(self._database, replace(self._source, part=part), self._settings, stop=self._stop)
        except ClaimedError:
            return False
        self._on_change()
        return report.state != "interrupted"

    def _hand_out(self, check: _Check, look: Look) -> None:
        check.looking, check.look, check.again = None, look, check.again or bool(look.unlisted)
        if look.needs_crawl:
            check.crawling = self._pool.submit(self._crawl, check.hint.path)
        free = [candidate for candidate in look.candidates if not self._writer.has_in_hand(candidate.path)]
        check.again |= len(free) < len(look.candidates)
        ids = [self._source.recipe.item_id(candidate) for candidate in free]
        insist = check.hint.insists and len(free) == 1
        tasks = list(self._writer.tasks_for(free, ids, self._storage.region, insist=insist)) if free else []
        check.describing = {task.candidate.path for task in tasks}
        self._workers.submit(tasks)

    def _collect(self) -> None:
        if not self._workers.busy:
            time.sleep(_BUSY_POLL)
            return
        results = self._workers.results(_BUSY_POLL)
        for task, result in results:
            self._writer.record(task, result.outcome)
        if results:
            self._writer.write(refresh=False)
        for task, result in results:
            for check in self._checks.values():
                if task.candidate.path in check.describing:
                    check.describing.remove(task.candidate.path)
                    check.again |= isinstance(result.outcome, Failed) and result.outcome.code == "storage"

    def _finish(self, checks: list[_Check]) -> None:
        if not checks:
            return
        withheld = sum(self._sweep(check.look) for check in checks if check.look and not check.crawling)
        self._catalog.write(partial(self._close, checks, withheld))
        for check in checks:
            del self._checks[check.hint.path]
        self._woken.set()  # there is room again
        self._on_change()

    def _sweep(self, look: Look) -> int:
        """Removes what the bucket no longer has there. Returns how many items the guard kept."""
        source, sightings = self._source, Sightings(look.hint.path)
        if look.store is not None:
            return 0
        sightings.saw(map(source.recipe.item_id, look.candidates))
        for unlisted in look.unlisted:
            sightings.could_not_list(unlisted.prefix)
        allowed, found = source.settings.allow_mass_removal, len(look.candidates)
        swept = sightings.sweep(
            self._catalog, source.id, self._stop, found=found, allow_mass_removal=allowed, is_event=True
        )
        if swept.withheld:
            about = {"action": "removal_withheld", "source": source.id}
            log.warning(
                "%s is gone and was kept, since over half of the source is", look.hint.path, extra=about
            )
        return swept.withheld

    def _close(self, checks: list[_Check], withheld: int, connection: Connection) -> None:
        source, following, delays = self._source.id, [], []
        for check in checks:
            hint, store = check.hint, check.look.store if check.look else None
            if store is not None:
                hints.absorb(connection, source, store)
                following.append(hint._replace(path=store, insists=True))
            elif check.crawling and (check.crawling.exception() or not check.crawling.result()):
                following.append(hint._replace(wait=5 * SECOND, received=None))
            elif check.again and hint.tries < _MOST_TRIES:
                following.append(hint._replace(wait=SECOND << hint.tries, tries=hint.tries + 1))
            elif hint.received and not check.again:
                delays.append((hints.now() - hint.received) / SECOND)
        hints.finish(connection, source, [check.hint.path for check in checks])
        hints.add(connection, source, following)
        event_counts.count_delays(connection, source, delays)
        event_counts.count(connection, source, {"withheld": withheld})
        refresh_collections(connection)


def _is_done(check: _Check) -> bool:
    return not (check.looking or check.describing or (check.crawling and not check.crawling.done()))
