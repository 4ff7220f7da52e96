"""A source whose events are checked in the test's own process."""

from contextlib import contextmanager

from harvester.catalog import hints
from harvester.config import Settings
from harvester.crawl.sources import choose_sources
from harvester.events.messages import events_in
from harvester.events.service import EventService
from tests.cli.running import eventually

TOKEN = "a-token-of-sixteen"


def record(key, bucket="bucket"):
    return {"eventSource": "aws:s3", "s3": {"bucket": {"name": bucket}, "object": {"key": key}}}


class Watcher:
    def __init__(self, crawler):
        self.database = crawler.database
        settings = Settings(sources=[crawler.source], events_token=TOKEN, **crawler.settings)
        self.sources = choose_sources([], settings, {})
        self.service = EventService(self.database, settings, lambda: None)
        self.service.intake.sources = self.sources

    def tell(self, *keys):
        return self.service.intake.accept(events_in({"Records": list(map(record, keys))}))

    def waiting(self):
        with self.database.read() as connection:
            return hints.waiting(connection, "test")

    def settle(self, *keys):
        self.tell(*keys)
        eventually(lambda: not self.waiting())


@contextmanager
def watched(crawler):
    watcher = Watcher(crawler)
    watcher.service.configure(watcher.sources)
    try:
        yield watcher
    finally:
        watcher.service.close()


def keys_under(folder):
    return {
        path.relative_to(folder).as_posix(): path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if path.is_file()
    }
