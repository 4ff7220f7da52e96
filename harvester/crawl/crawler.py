"""One crawl of one source."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from harvester.catalog import crawl_sources
from harvester.catalog.crawl_reports import COUNTS
from harvester.catalog.database import Database
from harvester.config import Settings
from harvester.crawl.claims import Claim
from harvester.crawl.launcher import work_as_batch
from harvester.crawl.sources import Source
from harvester.crawl.sweep import Sightings
from harvester.crawl.workers import Workers, workers_for
from harvester.crawl.writer import CrawlWriter
from harvester.discovery import Candidate, Unlisted, discover
from harvester.errors import HarvesterError
from harvester.redaction import redact
from harvester.storage import Storage, Usage, open_storage

log = logging.getLogger(__name__)

Progress = Callable[[int, Mapping[str, int], bool], None]
"""Takes how many datasets are done, the counts so far, and whether the listing has ended."""

_LOOKUP_BATCH = 200
_LOOKUP_EVERY = 0.05
_MOST_ERRORS = 20


@dataclass(frozen=True)
class Report:
    source_id: str
    state: str
    """`complete` if every listing was, else `incomplete`; or `interrupted`."""
    counts: Mapping[str, int]
    errors: list[str]
    seconds: float

    @property
    def changed(self) -> bool:
        return any(self.counts[name] for name in ("added", "updated", "removed"))


def crawl(
    database: Database,
    source: Source,
    settings: Settings,
    *,
    full: bool = False,
    stop: threading.Event | None = None,
    progress: Progress = lambda done, counts, listed: None,
) -> Report:
    """Raises `ClaimedError` if another crawler has the source."""
    stop = stop or threading.Event()
    work_as_batch()
    with closing(open_storage(source.location)) as storage:
        before = register(database, source, only_if_new=True)
        with Claim(database, source.id, stop) as claim:
            started = datetime.now(UTC)
            if not source.part:
                register(database, source)
                full |= bool(before.last_full and before.last_full + source.settings.full_every <= started)
            begin = partial(
                crawl_sources.begin_crawl, id=source.id, started=started, is_full=full, part=source.part
            )
            number = claim.write(
                partial(begin, settings_digest=source.settings_digest, keep=settings.history)
            )
            had_fields = bool(before.settings.get("collection", {}).keys() - {"id"})
            writer = CrawlWriter(claim, source.recipe, number, full=full, clears_collections=had_fields)
            state = "interrupted"
            try:
                with closing(workers_for(source.recipe, settings)) as workers:
                    state = _Crawl(source, storage, claim, writer, workers, stop, progress).run()
            finally:
                with suppress(HarvesterError) if state == "interrupted" else nullcontext():
                    writer.write(refresh=True)
                    claim.write(
                        partial(
                            crawl_sources.end_crawl,
                            id=source.id,
                            number=number,
                            state=state,
                            finished=datetime.now(UTC),
                        )
                    )
    return Report(
        source.id, state, writer.counts, writer.errors, (datetime.now(UTC) - started).total_seconds()
    )


def register(database: Database, source: Source, *, only_if_new: bool = False) -> crawl_sources.StoredSource:
    """Records where the source is and what shapes its items. Returns the record from before, if any."""
    with database.write() as connection:
        stored = crawl_sources.read_sources(connection, source.id)
        if not (stored and only_if_new):
            location = source.location
            crawl_sources.register(
                connection, source.id, location.url, location.public_endpoint, source.storable_settings
            )
        return (stored or crawl_sources.read_sources(connection, source.id))[0]


def summary_of(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{counts.get(name, 0):,} {name}" for name in COUNTS)


@dataclass
class _Crawl:
    source: Source
    storage: Storage
    claim: Claim
    writer: CrawlWriter
    workers: Workers
    stop: threading.Event
    progress: Progress

    def __post_init__(self) -> None:
        self._sightings = Sightings(self.source.part)
        self._waiting: list[Candidate] = []
        self._listed = False
        self._complete = True

    def run(self) -> str:
        self._list()
        self._listed = True
        while self.workers.busy and not self.stop.is_set():
            self._collect(wait=0.1)
        self._collect(wait=0)
        if self.stop.is_set():
            return "interrupted"
        self.writer.write(refresh=False)
        self._sweep()
        return "interrupted" if self.stop.is_set() else "complete" if self._complete else "incomplete"

    def _list(self) -> None:
        looked_up_at = time.monotonic()
        for found in discover(self.storage, self.source.part, wanted=self.source.selection.wants):
            if isinstance(found, Unlisted):
                self._sightings.could_not_list(found.prefix)
                self._complete = False
                self._report("listing_failed", redact(found.cause), logging.ERROR)
            elif found:
                self._waiting.append(found)
            if len(self._waiting) >= _LOOKUP_BATCH or time.monotonic() - looked_up_at > _LOOKUP_EVERY:
                self._hand_out()
                looked_up_at = time.monotonic()
                self._collect(wait=0)
                while self.workers.saturated and not self.stop.is_set():
                    self._collect(wait=0.1)
            if self.stop.is_set():
                return
        self._hand_out()

    def _hand_out(self) -> None:
        candidates, self._waiting = self._waiting, []
        if candidates:
            ids = [self.source.recipe.item_id(candidate) for candidate in candidates]
            self._sightings.saw(ids)
            self.workers.submit(list(self.writer.tasks_for(candidates, ids, self.storage.region)))

    def _collect(self, wait: float) -> None:
        for task, result in self.workers.results(wait):
            self.writer.record(task.candidate, result.outcome)
            self._count(result.usage)
        self._count(self.storage.take_usage())
        self.writer.write_if_due()
        self.progress(self.writer.handled, self.writer.counts, self._listed)

    def _count(self, usage: Usage | None) -> None:
        if usage:
            self.writer.counts.update(vars(usage))

    def _sweep(self) -> None:
        found, allowed = self.writer.counts["found"], self.source.settings.allow_mass_removal
        swept = self._sightings.sweep(
            self.claim, self.source.id, self.stop, found=found, allow_mass_removal=allowed
        )
        self.writer.counts.update(swept._asdict())
        if swept.withheld:
            cause = "are over half of the source" if found else "are missing from an empty listing"
            advice = "pass --allow-mass-removal, or set allow_mass_removal, if they are really gone"
            self._report(
                "removal_withheld",
                f"{swept.withheld:,} items {cause}, and were kept: {advice}",
                logging.WARNING,
            )

    def _report(self, action: str, message: str, level: int) -> None:
        if len(self.writer.errors) < _MOST_ERRORS:
            self.writer.errors.append(message)
            log.log(level, "%s", message, extra={"action": action, "source": self.source.id})
