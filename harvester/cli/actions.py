"""What each command does. Results go to standard output, and logs to standard error."""

import gc
import json
import logging
import os
import signal
import sys
import threading
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import typer

from harvester.catalog import crawl_datasets, crawl_reports, crawl_sources, export_states
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.cli import terminal
from harvester.cli.terminal import counted
from harvester.config import Settings, SourceSettings, load_settings
from harvester.crawl import sweep
from harvester.crawl.claims import Claim, ClaimedError
from harvester.crawl.crawler import Report, crawl, summary_of_passed_over
from harvester.crawl.sources import Known, Source, choose_sources
from harvester.errors import HarvesterError, UsageError
from harvester.imports import import_extra
from harvester.logs import configure_logging
from harvester.notes import FAILURES, NOTES
from harvester.publishing import Publisher
from harvester.redaction import redact
from harvester.storage import Location, open_storage
from harvester.storage.options import checked_headers

log = logging.getLogger(__name__)


class Call:
    def __init__(self, parameters: Mapping[str, Any], *, timestamps: bool) -> None:
        given = {name: value for name, value in parameters.items() if value not in (None, (), [])}
        self._flags = {name: value for name, value in given.items() if name in Settings.model_fields}
        self._file = Path(given["config"]) if "config" in given else None
        self._settings = load_settings(self._file, self._flags)
        gc.set_threshold(50_000)  # items are many small objects, and form no cycles
        configure_logging(self._settings.log_format, self._settings.log_level, timestamps=timestamps)

    def demo(self, folder: Path) -> None:
        from harvester.demo import write_archive, write_samples

        try:
            write_samples(folder / "data")
            write_archive(folder / "archive")
        except OSError as error:
            raise UsageError(f"cannot write the samples to {folder}: {error.strerror or error}") from error
        sources = [
            {"id": "demo", "url": str(folder / "data")},
            {"id": "demo-archive", "url": str(folder / "archive"), "collection": "{series}"},
        ]
        own: dict[str, Any] = {"source": None, "source_id": None, "exports": []}
        own["sources"] = list(map(SourceSettings.model_validate, sources))
        if "db" not in self._settings.model_fields_set:
            own["db"] = f"sqlite:///{folder.resolve() / 'harvester.db'}"
        self._settings = self._settings.model_copy(update=own)
        log.info(
            "interrupted-upload.nc is cut short on purpose, so its warning shows what a failure looks like"
        )
        self.run([], is_demo=True)

    def run(self, urls: Sequence[str], *, is_demo: bool = False) -> None:
        from harvester import daemon

        self._check_sources(urls)
        with daemon.listen(self._settings) as listener, self._database(migrate=True) as database:
            sources, reload = self._sources(urls, database), partial(self._reloaded, urls, database)
            daemon.run(
                self._settings,
                database,
                listener,
                sources,
                at_once=is_demo,
                reload=None if is_demo else reload,
            )

    def _reloaded(self, urls: Sequence[str], database: Database) -> tuple[Settings, list[Source]]:
        self._settings = load_settings(self._file, self._flags)
        self._check_sources(urls)
        return self._settings, self._sources(urls, database)

    def serve(self) -> None:
        from harvester import daemon

        with daemon.listen(self._settings) as listener, self._database() as database:
            daemon.run(self._settings, database, listener)

    def harvest(self, urls: Sequence[str], *, full: bool, strict: bool, as_json: bool) -> int:
        self._refuse_missing_folders(self._check_sources(urls))
        gc.freeze()  # what has been imported stays, and need not be looked through again
        stop, reports, complete = threading.Event(), list[Report](), True
        for ending in (signal.SIGINT, signal.SIGTERM):
            signal.signal(ending, lambda number, frame: threading.Thread(target=stop.set).start())
        with self._database(migrate=True) as database:
            for source in self._sources(urls, database):
                try:
                    reports += [] if stop.is_set() else [self._crawl(database, source, full, stop)]
                except ClaimedError as error:
                    log.error("%s", error, extra={"action": "source_claimed", "source": source.id})
                    complete = False
            if not stop.is_set() and _has_sources(database):
                complete &= Publisher(database, self._settings).publish()
        totals = sum((Counter(report.counts) for report in reports), Counter[str]())
        if as_json:
            print(json.dumps({name: totals[name] for name in crawl_reports.COUNTS}))
            for report in reports:
                if report.passed_over:
                    about = {"action": "passed_over", "source": report.source_id}
                    log.info("passed over %s", summary_of_passed_over(report.passed_over), extra=about)
        else:
            terminal.show_harvest(reports, self._database_option())
        complete &= all(report.state == "complete" for report in reports) and not stop.is_set()
        return int(not complete or (strict and totals["failed"] > 0))

    def _crawl(self, database: Database, source: Source, full: bool, stop: threading.Event) -> Report:
        with database.read() as connection:
            is_new = not crawl_sources.read_sources(connection, source.id)
        with terminal.progress_bar(source.id, self._settings.log_format) as progress:
            try:
                report = crawl(database, source, self._settings, full=full, stop=stop, progress=progress)
            except ClaimedError as error:
                if error.is_local:
                    raise
                # A claim from elsewhere may be a dead crawler's, which only waiting can tell.
                log.info("%s; waiting to see whether it still is", error)
                stop.wait((error.until - datetime.now(UTC)).total_seconds() + 0.1)
                report = crawl(database, source, self._settings, full=full, stop=stop, progress=progress)
        if is_new and report.state == "incomplete" and not report.counts["found"]:
            with database.write() as connection:  # a mistyped URL leaves no source behind
                crawl_sources.delete_source(connection, source.id)
        return report

    def inspect(self, url: str, *, as_json: bool) -> None:
        from harvester import inspection
        from harvester.cli.explanation import show_description

        [source] = choose_sources([url], self._settings, self._flags)
        description = inspection.inspect(source.recipe, source.part)
        if as_json:
            print(json.dumps(inspection.standalone(description), indent=2, allow_nan=False))
        else:
            show_description(description)

    def status(self, *, as_json: bool) -> None:
        with self._database() as database, database.read() as connection:
            sources = crawl_reports.source_status(connection)
            exports = export_states.failed_exports(connection)
        if as_json:
            print(json.dumps(sources, indent=2))
        else:
            terminal.show_status(sources, exports, self._database_option())

    def problems(self, source: str | None, code: str | None, *, as_json: bool) -> None:
        if code and code not in NOTES | FAILURES:
            raise UsageError(f"{code} is not the code of any note or failure")
        with self._database() as database, database.read() as connection:
            if source and not crawl_sources.read_sources(connection, source):
                raise UsageError(f"the catalog has no source {source}; 'harvester status' lists them")
            problems = crawl_reports.list_problems(connection, source=source, code=code)
            if as_json:
                terminal.print_json_list(problems)
            else:
                groups = crawl_reports.problem_groups(connection, source=source, code=code)
                terminal.show_problems(
                    [group | {"examples": problems} for group in groups] if code else groups
                )

    def forget(self, name: str, *, ask: bool) -> int:
        with self._database() as database:
            source_id = self._source_named(name, database)
            with database.read() as connection:
                count = crawl_datasets.count_items(connection, source_id)
            terminal.say(f"The source {source_id} has {counted(count, 'item')} in the catalog.")
            if ask and sys.stdin.isatty():
                typer.confirm("Remove them?", abort=True)
            with database.write() as connection:
                if not crawl_sources.read_sources(
                    connection, source_id
                ):  # its items were loaded, never crawled
                    crawl_sources.register(connection, source_id, "", None, {})
            with Claim(database, source_id, threading.Event()) as claim:
                removed = sweep.forget(claim, source_id)
                claim.write(refresh_collections)
                claim.write(lambda connection: crawl_sources.delete_source(connection, source_id))
            terminal.say(f"Removed the source and {counted(removed, 'item')}. The data itself is untouched.")
            return int(not Publisher(database, self._settings).publish())

    def _source_named(self, name: str, database: Database) -> str:
        with database.read() as connection:
            stored = crawl_sources.read_sources(connection)
            if any(source.id == name for source in stored) or crawl_datasets.count_items(connection, name):
                return name
        options = {"endpoint_url": self._settings.endpoint_url} if self._settings.endpoint_url else {}
        location = Location.parse(name, options)
        matches = [source for source in stored if source.url == location.url]
        if len(matches) > 1 or options:
            matches = [source for source in matches if source.endpoint == location.public_endpoint]
        if len(matches) != 1:
            amount = "several sources" if matches else "no source"
            raise UsageError(
                redact(f"the catalog has {amount} at {name}; 'harvester status' lists their ids")
            )
        return matches[0].id

    def export(self, dest: str, format: str, headers: Sequence[str] = ()) -> None:
        from harvester.export import export_catalog

        about: dict[str, Any] = {"title": self._settings.title, "description": self._settings.description}
        about["headers"] = next(
            (one.headers for one in self._settings.exports if one.dest == dest), {}
        ) | _headers(headers)
        with self._database() as database:
            count = export_catalog(
                database, dest, format, storage_options=self._storage_options(dest), **about
            )
        if dest != "-":
            terminal.say(redact(f"Exported {counted(count, 'item')} to {dest}."))

    def load(self, folder: str) -> None:
        from harvester.export import load_catalog

        with self._database(migrate=True) as database:
            try:
                count = load_catalog(database, folder, storage_options=self._storage_options(folder))
            finally:
                with database.write() as connection:
                    crawl_datasets.void_fingerprints(connection)
        terminal.say(f"Loaded {counted(count, 'item')}. The next crawl of their sources adopts them.")

    def migrate(self) -> None:
        with self._database(migrate=True) as database:
            terminal.say(f"The database {database.name} is up to date.")

    @contextmanager
    def _database(self, *, migrate: bool = False) -> Iterator[Database]:
        with closing(Database(self._settings.db)) as database:
            (database.migrate if migrate else database.require_current)()
            yield database

    def _check_sources(self, urls: Sequence[str]) -> list[Source]:
        """Refuses a wrong call before any database is created."""
        sources = choose_sources(urls, self._settings, self._flags)
        if not sources:
            raise UsageError(
                "no source was given: name a folder or a URL, or add [[sources]] to harvester.toml"
            )
        for source in sources:
            open_storage(source.location).close()
        if self._settings.dask:
            import_extra("distributed", extra="dask", purpose="--dask")
        return sources

    def _refuse_missing_folders(self, sources: Sequence[Source]) -> None:
        """A mistyped folder must leave no empty catalog behind. One that is in a catalog is crawled."""
        paths = [f"/{source.location.path}" for source in sources if source.location.scheme == "file"]
        if len(paths) == len(sources) and not any(map(os.path.lexists, paths)):
            with closing(Database(self._settings.db)) as database:
                if not database.exists():
                    raise HarvesterError(f"{paths[0]}: no such folder or file")

    def _sources(self, urls: Sequence[str], database: Database) -> list[Source]:
        with database.read() as connection:
            known = [
                Known(one.id, one.url, one.endpoint, one.settings)
                for one in crawl_sources.read_sources(connection)
                if one.url
            ]
        return choose_sources(urls, self._settings, self._flags, known)

    def _storage_options(self, url: str) -> dict[str, Any]:
        """A configured export's own; else the flags, and never the settings that are meant for sources."""
        configured = next((export.storage for export in self._settings.exports if export.dest == url), {})
        flags = {name: self._flags[name] for name in ("anon", "endpoint_url") if name in self._flags}
        return configured | (flags if url.startswith("s3://") else {})

    def _database_option(self) -> str:
        """What a suggested command must repeat."""
        return f" --db {redact(self._settings.db)}" if "db" in self._flags else ""


def _headers(lines: Sequence[str]) -> dict[str, str]:
    if not all(":" in line for line in lines):
        raise UsageError("write a header as 'Name: value'")
    try:
        return checked_headers(
            {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
        )
    except ValueError as error:
        raise UsageError(str(error)) from None


def _has_sources(database: Database) -> bool:
    """Whether anything was ever crawled. A mistyped first URL must not replace an export with nothing."""
    with database.read() as connection:
        return bool(crawl_sources.read_sources(connection))
