"""Crawls each source when it is due.

The time comes from what the catalog says of the last crawl. So crawls never overlap, a late one still runs,
downtime is made up by one crawl, and daemons that share a database share the work.
"""

import logging
import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

from harvester.catalog import crawl_sources
from harvester.catalog.crawl_reports import COUNTS
from harvester.catalog.crawl_sources import StoredCrawl
from harvester.catalog.database import Database
from harvester.config import Settings, SourceSettings
from harvester.config.cron import cron_trigger
from harvester.config.values import spelled_duration
from harvester.crawl.claims import ClaimedError
from harvester.crawl.crawler import Report, crawl, register, summary_of, summary_of_passed_over
from harvester.crawl.sources import Source
from harvester.errors import HarvesterError

log = logging.getLogger(__name__)

FIRST_RETRY = timedelta(seconds=15)
_LONGEST_PAUSE_AFTER_ERROR = timedelta(minutes=5)
_LONGEST_SLEEP_SECONDS = 60


def time_after(settings: SourceSettings, started: datetime) -> datetime:
    if settings.cron:
        following: datetime = cron_trigger(settings.cron).get_next_fire_time(
            None, started + timedelta(seconds=1)
        )
        return following
    return started + settings.every


def back_off(setbacks: int) -> timedelta:
    """The pause after this many crawls in a row have gone wrong."""
    return FIRST_RETRY * (1 << min(setbacks - 1, 20))


def due_time(
    source: Source, last: StoredCrawl | None, now: datetime, *, starting: bool, setbacks: int = 0
) -> datetime:
    """A daemon that has just started does not wait to apply new settings, or to retry what went wrong."""
    if last is None or last.state in ("running", "interrupted") or last.started > now + timedelta(minutes=5):
        return now
    if starting and (last.state != "complete" or last.settings_digest != source.settings_digest):
        return now
    due = time_after(source.settings, last.started)
    if setbacks := max(setbacks, last.state == "incomplete"):
        due = min(due, (last.finished or last.started) + back_off(setbacks))
    return max(now, due)


class Schedule:
    """Crawls sources side by side, each in a thread of its own."""

    def __init__(
        self,
        database: Database,
        sources: Sequence[Source],
        settings: Settings,
        after_crawl: Callable[[Report], None],
    ) -> None:
        self._database, self._after_crawl = database, after_crawl
        self._turns = [_SourceTurns(database, source, settings, after_crawl) for source in sources]

    def start(self, *, at_once: bool = False) -> None:
        for turns in self._turns:
            turns.start(at_once)

    def reconfigure(self, sources: Sequence[Source], settings: Settings) -> None:
        """Sources whose settings are as before go on undisturbed. The others' running crawls are ended."""
        kept = [turns for turns in self._turns if any(map(turns.source.is_configured_as, sources))]
        dropped = [turns for turns in self._turns if turns not in kept]
        self._turns = kept
        _end(dropped)
        for source in sources:
            if not any(turns.source.is_configured_as(source) for turns in kept):
                self._turns.append(_SourceTurns(self._database, source, settings, self._after_crawl))
                self._turns[-1].start(False)
        with self._database.write() as connection:
            for source_id in {turns.source.id for turns in dropped} - {source.id for source in sources}:
                crawl_sources.set_schedule(connection, source_id, None, None)

    def close(self) -> None:
        _end(self._turns)


class _SourceTurns:
    """The thread that crawls one source, again and again."""

    def __init__(
        self, database: Database, source: Source, settings: Settings, after_crawl: Callable[[Report], None]
    ) -> None:
        self.source, self.stop = source, threading.Event()
        self.thread: threading.Thread | None = None
        self._database, self._settings, self._after_crawl = database, settings, after_crawl
        self._setbacks = 0

    def start(self, at_once: bool) -> None:
        self.thread = threading.Thread(target=self._run, args=(at_once,), name="schedule", daemon=True)
        self.thread.start()

    def _run(self, at_once: bool) -> None:
        due, starting = datetime.now(UTC), True
        while not self.stop.is_set():
            # In short sleeps, which follow a clock that is set or a machine that was suspended.
            if (remaining := (due - datetime.now(UTC)).total_seconds()) > 0:
                self.stop.wait(min(remaining, _LONGEST_SLEEP_SECONDS))
            else:
                due, starting, at_once = self._turn(starting, at_once), False, False

    def _turn(self, starting: bool, forced: bool) -> datetime:
        """Crawls if that is due, and returns when to look again."""
        source, about = self.source, {"action": "crawl_failed", "source": self.source.id}
        try:
            if starting:
                register(self._database, source, only_if_new=True)
            # A part's crawls are not the source's, so it keeps no time but this daemon's.
            if not (forced or source.part) and (due := self._announce(starting)):
                return due
            started = datetime.now(UTC)
            self._crawl()
            if not source.part:
                return self._announce(False) or started
            due = time_after(source.settings, started)
            return min(due, datetime.now(UTC) + back_off(self._setbacks)) if self._setbacks else due
        except ClaimedError as error:
            log.debug("%s", error, extra=about | {"action": "source_claimed"})
            self._setbacks = 0
        except HarvesterError as error:
            log.error("%s: %s", source.id, error, extra=about)
        except Exception:
            log.exception("the crawl of %s failed", source.id, extra=about)
        self._setbacks += 1
        now = datetime.now(UTC)
        pause = min(back_off(self._setbacks), _LONGEST_PAUSE_AFTER_ERROR)
        return min(now + pause, time_after(source.settings, now))

    def _announce(self, starting: bool) -> datetime | None:
        """Records when the next crawl is. Returns that time, or None if it is now."""
        source, settings, now = self.source, self.source.settings, datetime.now(UTC)
        schedule = f"cron {settings.cron}" if settings.cron else f"every {spelled_duration(settings.every)}"
        with self._database.write() as connection:
            last = crawl_sources.recent_crawls(connection, source.id, 1, whole_only=True)
            due = due_time(source, last[0] if last else None, now, starting=starting, setbacks=self._setbacks)
            crawl_sources.set_schedule(
                connection, source.id, schedule, due if due > now else time_after(settings, now)
            )
        if starting and due > now:
            about = {"action": "crawl_booked", "source": source.id}
            log.info("%s is next due at %s", source.id, due.isoformat(timespec="seconds"), extra=about)
        return due if due > now else None

    def _crawl(self) -> None:
        source = self.source
        report = crawl(self._database, source, self._settings, stop=self.stop)
        self._setbacks = self._setbacks + 1 if report.is_worth_retrying else 0
        summary = summary_of(report.counts)
        if report.passed_over:
            summary += f"; passed over {summary_of_passed_over(report.passed_over)}"
        about = {
            "action": "crawl_ended",
            "source": source.id,
            "state": report.state,
            "seconds": report.seconds,
        }
        about |= {name: report.counts[name] for name in COUNTS}
        log.info("%s: crawl %s in %.1f s: %s", source.id, report.state, report.seconds, summary, extra=about)
        if not self.stop.is_set():
            self._after_crawl(report)


def _end(turns: Sequence[_SourceTurns]) -> None:
    for one in turns:
        one.stop.set()
    for one in turns:
        if one.thread:
            one.thread.join()
