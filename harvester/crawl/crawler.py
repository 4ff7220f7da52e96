"""One crawl of one source."""

import threading
from collections.abc import Mapping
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
from harvester.crawl.walking import Progress, SourceWalk
from harvester.crawl.workers import workers_for
from harvester.crawl.writer import CrawlWriter
from harvester.errors import HarvesterError
from harvester.storage import open_storage

_MOST_SUFFIXES = 12


@dataclass(frozen=True)
class Report:
    """How a crawl ended."""

    source_id: str
    state: str
    """`complete` if every listing was, else `incomplete`; or `interrupted`."""
    counts: Mapping[str, int]
    errors: list[str]
    seconds: float
    passed_over: Mapping[str, int]
    """How many files of each suffix were taken for something other than datasets."""
    is_worth_retrying: bool
    """Whether it left something undone that another crawl may soon manage."""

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
            state, is_good, was_busy = "interrupted", False, False
            try:
                with closing(workers_for(source.recipe, settings)) as workers:
                    walk = SourceWalk(source, storage, claim, writer, workers, stop, progress, full)
                    state = walk.run()
                    is_good, was_busy = walk.is_good, walk.health.was_busy
            finally:
                with suppress(HarvesterError) if state == "interrupted" else nullcontext():
                    writer.write(refresh=True)
                    end = partial(crawl_sources.end_crawl, id=source.id, number=number, state=state)
                    claim.write(partial(end, finished=datetime.now(UTC), is_good=is_good))
    seconds = (datetime.now(UTC) - started).total_seconds()
    is_worth_retrying = was_busy or state == "incomplete"
    return Report(
        source.id, state, writer.counts, writer.errors, seconds, +writer.passed_over, is_worth_retrying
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


def summary_of_passed_over(counts: Mapping[str, int]) -> str:
    commonest = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
    parts = [f"{count:,} {suffix if suffix[0] == '.' else f'with {suffix}'}" for suffix, count in commonest]
    others = sum(count for _, count in commonest[_MOST_SUFFIXES:])
    return ", ".join(parts[:_MOST_SUFFIXES] + ([f"{others:,} others"] if others else []))
