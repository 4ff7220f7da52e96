"""All that a daemon runs for events: a checker for each source, and a follower for each queue."""

from collections.abc import Callable, Sequence

from harvester.catalog.database import Database
from harvester.config import Settings
from harvester.crawl.sources import Source
from harvester.events.checker import Checker
from harvester.events.intake import Intake
from harvester.events.queue import QueueFollower


class EventService:
    def __init__(self, database: Database, settings: Settings, on_change: Callable[[], None]) -> None:
        self.intake = Intake(database, (), self._wake)
        self._database, self._settings, self._on_change = database, settings, on_change
        self._checkers: list[Checker] = []
        self._followers: list[QueueFollower] = []

    def configure(self, sources: Sequence[Source]) -> None:
        """Starts on these sources. Those whose settings are as before go on undisturbed."""
        self.intake.sources = sources
        queues = {source.settings.events.sqs: source for source in sources if source.settings.events}
        wanted = {source.id: source for source in sources if queues or self._settings.events_token}
        kept = [one for one in self._checkers if any(map(one.source.is_configured_as, wanted.values()))]
        self._end([checker for checker in self._checkers if checker not in kept])
        known = {checker.source.id for checker in kept}
        new = [
            Checker(self._database, one, self._settings, self._on_change)
            for one in wanted.values()
            if one.id not in known
        ]
        self._checkers = kept + new
        self._followers = [
            QueueFollower(source.settings.events, source.location, self.intake)
            for source in queues.values()
            if source.settings.events
        ]
        for thread in (
            *(checker.thread for checker in new),
            *(follower.thread for follower in self._followers),
        ):
            thread.start()

    def close(self) -> None:
        self._end(self._checkers)

    def _end(self, checkers: Sequence[Checker]) -> None:
        """And all followers, which are not waited for: a poll may last a while, and loses nothing."""
        for stop in (
            *(checker.stop for checker in checkers),
            *(follower.stop for follower in self._followers),
        ):
            stop.set()
        for checker in checkers:
            checker.thread.join()

    def _wake(self) -> None:
        for checker in self._checkers:
            checker.woken.set()
