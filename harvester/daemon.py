"""The long-running process: it serves the catalog and, given sources, keeps it up to date."""

import logging
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Sequence
from contextlib import closing
from multiprocessing.process import BaseProcess

import uvicorn
from prometheus_client import REGISTRY

from harvester.api.app import create_app
from harvester.catalog.database import Database
from harvester.config import Settings
from harvester.crawl.metrics import CrawlCollector
from harvester.crawl.schedule import Schedule
from harvester.crawl.sources import Source
from harvester.errors import HarvesterError, UsageError
from harvester.logs import configure_logging
from harvester.publishing import Publisher
from harvester.web import add_pages

log = logging.getLogger(__name__)

_GRACE_SECONDS = 3
_LAST_RESORT_SECONDS = 8
"""A container is killed ten seconds after it is told to stop. Writes are transactions, so none is torn."""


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
) -> None:
    """Returns when SIGTERM or SIGINT has stopped it."""
    asked: list[int] = []  # a signal handler must take no lock
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda number, frame: asked.append(number))
    server = _server(settings, database)
    serving = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
    serving.start()
    host, port = listener.getsockname()[:2]
    address = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
    log.info("serving the catalog at %s", address, extra={"action": "serving", "url": address})
    schedule = (
        Schedule(database, sources, settings, Publisher(database, settings).after_crawl) if sources else None
    )
    helpers: list[BaseProcess] = []
    try:
        if schedule:
            schedule.start(at_once=at_once)
        while serving.is_alive() and not asked:
            helpers = [helper for helper in helpers if helper.is_alive()]
            helpers += [
                _start_helper(settings, listener) for _ in range(settings.server_processes - 1 - len(helpers))
            ]
            serving.join(0.2)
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
        if schedule:
            schedule.close()
        serving.join()
        for helper in helpers:
            helper.join()


def _server(settings: Settings, database: Database) -> uvicorn.Server:
    app = create_app(settings, database)
    add_pages(app, settings, database)
    REGISTRY.register(CrawlCollector(database))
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


def _start_helper(settings: Settings, listener: socket.socket) -> BaseProcess:
    helper = multiprocessing.get_context("spawn").Process(
        target=_help, args=(settings, listener), daemon=True
    )
    helper.start()
    return helper


def _help(settings: Settings, listener: socket.socket) -> None:
    """One more server process on the same socket. It ends with its parent, however that ends."""
    configure_logging(settings.log_format, settings.log_level, timestamps=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with closing(Database(settings.db)) as database:
        server = _server(settings, database)

        def follow_parent() -> None:
            if parent := multiprocessing.parent_process():
                parent.join()
                server.should_exit = True

        threading.Thread(target=follow_parent, daemon=True).start()
        server.run([listener])
