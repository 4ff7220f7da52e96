"""The long-running process: it serves the catalog and, given sources, keeps it up to date."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from multiprocessing.process import BaseProcess

import uvicorn
from prometheus_client import REGISTRY

from harvester.api.app import create_app
from harvester.catalog.database import Database
from harvester.config import Settings
from harvester.config.settings import SourceDefaults
from harvester.crawl.metrics import CrawlCollector
from harvester.crawl.schedule import Schedule
from harvester.crawl.sources import Source
from harvester.errors import HarvesterError, UsageError
from harvester.events.intake import Intake
from harvester.events.metrics import EventCollector
from harvester.events.service import EventService
from harvester.events.webhook import add_webhook
from harvester.export.metrics import ExportCollector
from harvester.logs import configure_logging
from harvester.publishing import Publisher
from harvester.web import add_pages

log = logging.getLogger(__name__)

_GRACE_SECONDS = 3
_LAST_RESORT_SECONDS = 8
"""A container is killed ten seconds after it is told to stop. Writes are transactions, so none is torn."""
_RELOADED = {
    *SourceDefaults.model_fields,
    "sources",
    "exports",
    "source",
    "source_id",
    "anon",
    "endpoint_url",
}


def listen(settings: Settings) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno and error.errno > 0 else "no such host"
        raise UsageError(f"cannot listen on {settings.host}:{settings.port}: {cause}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run(
    settings: Settings,
    database: Database,
    listener: socket.socket,
    sources: Sequence[Source] = (),
    *,
    at_once: bool = False,
    reload: Callable[[], tuple[Settings, Sequence[Source]]] | None = None,
) -> None:
    """Returns when SIGTERM or SIGINT has stopped it. At SIGHUP, `reload` gives the settings anew."""
    asked: list[int] = []  # a signal handler must take no lock
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, frame: asked.append(number))
    hangups: list[int] = []
    signal.signal(signal.SIGHUP, lambda number, frame: hangups.append(number))
    upkeep = _Upkeep(database, settings, sources) if sources else None
    server = _server(settings, database, upkeep.intake if upkeep else None)
    serving = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
    serving.start()
    host, port = listener.getsockname()[:2]
    address = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    log.info("serving the catalog at %s", address, extra={"action": "serving", "url": address})
    helpers: list[BaseProcess] = []
    try:
        if upkeep:
            upkeep.start(at_once)
        while serving.is_alive() and not asked:
            helpers = [helper for helper in helpers if helper.is_alive()]
            helpers += [
                _start_helper(settings, listener, upkeep.intake.sources if upkeep else ())
                for _ in range(settings.server_processes - 1 - len(helpers))
            ]
            serving.join(0.2)
            if hangups and upkeep and reload:
                hangups.clear()
                upkeep.reload(reload)
                for helper in (
                    helpers if settings.events_token else ()
                ):  # their successors know the new sources
                    helper.terminate()
        if not asked:
            raise HarvesterError("the server has stopped")
    finally:
        log.info("stopping", extra={"action": "stopping"})
        last_resort = threading.Timer(_LAST_RESORT_SECONDS, os._exit, [0 if asked else 1])
        last_resort.daemon = True
        last_resort.start()
        server.should_exit = True
        for helper in helpers:
            helper.terminate()
        if upkeep:
            upkeep.close()
        serving.join()
        for helper in helpers:
            helper.join()


class _Upkeep:
    """The work that keeps the catalog and its exports up to date."""

    def __init__(self, database: Database, settings: Settings, sources: Sequence[Source]) -> None:
        self._settings = settings
        self._publisher = Publisher(database, settings)
        self._schedule = Schedule(database, sources, settings, lambda report: self._publisher.wake())
        self._events = EventService(database, settings, self._publisher.wake)
        self.intake = self._events.intake
        self.intake.sources = sources

    def start(self, at_once: bool) -> None:
        self._publisher.start()
        self._schedule.start(at_once=at_once)
        self._events.configure(self.intake.sources)

    def reload(self, read: Callable[[], tuple[Settings, Sequence[Source]]]) -> None:
        try:
            settings, sources = read()
            self._schedule.reconfigure(sources, self._settings)
            self._events.configure(sources)
            self._publisher.reconfigure(settings)
        except HarvesterError as error:
            log.error("%s; the running settings stay", error, extra={"action": "reload_failed"})
            return
        counts = len(sources), len(settings.exports)
        log.info("reloaded: %d sources and %d exports", *counts, extra={"action": "reloaded"})
        fixed = Settings.model_fields.keys() - _RELOADED
        if changed := sorted(
            name for name in fixed if getattr(settings, name) != getattr(self._settings, name)
        ):
            log.warning(
                "a change of %s needs a restart", ", ".join(changed), extra={"action": "restart_needed"}
            )

    def close(self) -> None:
        self._events.close()
        self._schedule.close()
        self._publisher.close()


def _server(settings: Settings, database: Database, intake: Intake | None) -> uvicorn.Server:
    app = create_app(settings, database)
    if intake and settings.events_token:
        add_webhook(app, settings.events_token, intake)
    add_pages(app, settings, database)
    REGISTRY.register(EventCollector(database))
    REGISTRY.register(CrawlCollector(database))
    REGISTRY.register(ExportCollector(database))
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            proxy_headers=False,  # the API decides whether to trust them
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
    )


def _start_helper(settings: Settings, listener: socket.socket, sources: Sequence[Source]) -> BaseProcess:
    helper = multiprocessing.get_context("spawn").Process(
        target=_help, args=(settings, listener, sources), daemon=True
    )
    helper.start()
    return helper


def _help(settings: Settings, listener: socket.socket, sources: Sequence[Source]) -> None:
    """One more server process on the same socket. It ends with its parent, however that ends."""
    configure_logging(settings.log_format, settings.log_level, timestamps=True)
    for ignored in (signal.SIGINT, signal.SIGHUP):
        signal.signal(ignored, signal.SIG_IGN)
    with closing(Database(settings.db)) as database:
        server = _server(settings, database, Intake(database, sources) if sources else None)

        def follow_parent() -> None:
            if parent := multiprocessing.parent_process():
                parent.join()
                server.should_exit = True

        threading.Thread(target=follow_parent, daemon=True).start()
        server.run([listener])
