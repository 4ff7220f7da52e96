"""Crawls each source when it is due, on APScheduler.

Each crawl books the next one as it ends, from what the catalog says. So crawls never overlap, a late one
still runs, downtime is made up by one crawl, and daemons that share a database share the work.
"""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from harvester.catalog import crawl_sources
from harvester.catalog.crawl_reports import COUNTS
from harvester.catalog.crawl_sources import StoredCrawl
from harvester.catalog.database import Database
from harvester.config import Settings, SourceSettings
from harvester.config.cron import cron_trigger
from harvester.config.values import spelled_duration
from harvester.crawl.claims import ClaimedError
from harvester.crawl.crawler import Report, crawl, register, summary_of
from harvester.crawl.sources import Source
from harvester.errors import HarvesterError

log = logging.getLogger(__name__)

_PAUSE_AFTER_TROUBLE = timedelta(seconds=15)


def time_after(settings: SourceSettings, started: datetime) -> datetime:
    if settings.cron:
        following: datetime = cron_trigger(settings.cron).get_next_fire_time(
            None, started + timedelta(seconds=1)
        )
        return following
    return started + settings.every


def due_time(source: Source, last: StoredCrawl | None, now: datetime, *, starting: bool) -> datetime:
    """A daemon that has just started does not wait to apply new settings, or to retry what went wrong."""
    if last is None or last.state in ("running", "interrupted") or last.started > now + timedelta(minutes=5):
        return now
    if starting and (last.state != "complete" or last.settings_digest != source.settings_digest):
        return now
    return max(now, time_after(source.settings, last.started))


class Schedule:
    def __init__(
        self,
        database: Database,
        sources: Sequence[Source],
        settings: Settings,
        after_crawl: Callable[[Report], None],
    ) -> None:
        self._database, self._sources, self._settings, self._after_crawl = (
            database,
            sources,
            settings,
            after_crawl,
        )
        self._stop = threading.Event()
        self._executor = ThreadPoolExecutor(2 * len(sources))  # no source waits for another's thread
        self._scheduler = BackgroundScheduler(
            executors={"default": self._executor},
            job_defaults={"misfire_grace_time": None},
            timezone=UTC,
        )

    def start(self, *, at_once: bool = False) -> None:
        for source in self._sources:
            register(self._database, source, only_if_new=True)
            self._book(source, datetime.now(UTC), starting=True, forced=at_once)
        self._scheduler.start()

    def close(self) -> None:
        self._stop.set()
        if self._scheduler.running:
            self._scheduler.pause()  # shutting it down first would deadlock with a crawl that books the next
            self._executor.shutdown()
            self._scheduler.shutdown()

    def _book(
        self, source: Source, moment: datetime, *, starting: bool = False, forced: bool = False
    ) -> None:
        if not self._stop.is_set():
            self._scheduler.add_job(self._turn, "date", [source, starting, forced], run_date=moment)

    def _turn(self, source: Source, starting: bool, forced: bool) -> None:
        following = None
        try:
            # A part's crawls are not the source's, so it keeps no time but this daemon's.
            following = None if forced or source.part else self._announce(source, starting)
            if following is None:
                started = datetime.now(UTC)
                self._crawl(source)
                following = (
                    time_after(source.settings, started) if source.part else self._announce(source, False)
                )
                following = following or datetime.now(UTC)
        except ClaimedError as error:
            log.debug("%s", error, extra={"action": "source_claimed", "source": source.id})
        except HarvesterError as error:
            log.error("%s: %s", source.id, error, extra={"action": "crawl_failed", "source": source.id})
        except Exception:
            log.exception(
                "the crawl of %s failed", source.id, extra={"action": "crawl_failed", "source": source.id}
            )
        now = datetime.now(UTC)
        self._book(source, following or min(now + _PAUSE_AFTER_TROUBLE, time_after(source.settings, now)))

    def _announce(self, source: Source, starting: bool) -> datetime | None:
        """Records when the next crawl is. Returns that time, or None if it is now."""
        settings, now = source.settings, datetime.now(UTC)
        schedule = f"cron {settings.cron}" if settings.cron else f"every {spelled_duration(settings.every)}"
        with self._database.write() as connection:
            last = crawl_sources.recent_crawls(connection, source.id, 1, whole_only=True)
            due = due_time(source, last[0] if last else None, now, starting=starting)
            crawl_sources.set_schedule(
                connection, source.id, schedule, due if due > now else time_after(settings, now)
            )
        if starting and due > now:
            log.info(
                "%s is next due at %s",
                source.id,
                due.isoformat(timespec="seconds"),
                extra={"action": "crawl_booked", "source": source.id},
            )
        return due if due > now else None

    def _crawl(self, source: Source) -> None:
        report = crawl(self._database, source, self._settings, stop=self._stop)
        fields = {name: report.counts[name] for name in COUNTS}
        log.info(
            "%s: crawl %s in %.1f s: %s",
            *(source.id, report.state, report.seconds, summary_of(report.counts)),
            extra={
                "action": "crawl_ended",
                "source": source.id,
                "state": report.state,
                "seconds": report.seconds,
                **fields,
            },
        )
        if not self._stop.is_set():
            self._after_crawl(report)
