"""What one more item costs in a large series: its collection's update, and the exports."""

import copy
import shutil
import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import harvester
from benchmarks.buckets import write_small_file
from benchmarks.databases import cluster, recreated
from benchmarks.measuring import Row
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.catalog.items import put_items
from harvester.export import export_catalog


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    count = 2000 if quick else 100_000
    example = harvester.describe(write_small_file(work / "example", 0, 0)).to_dict(
        include_self_link=False, transform_hrefs=False
    )
    for file in work.glob("series.db*"):
        file.unlink()
    with cluster(work) as server:
        for name, url in (
            ("SQLite", f"sqlite:///{work}/series.db"),
            ("PostgreSQL", recreated(server, "series")),
        ):
            with closing(Database(url)) as database:
                database.migrate()
                yield (
                    f"One more file in a series of {count:,}, {name}",
                    _series_update(database, example, count),
                )
                if name == "SQLite":
                    yield "Writes after that change: static export, push", _exports(database, example, work)


def _hourly(example: dict[str, Any], hour: int) -> dict[str, Any]:
    item, moment = copy.deepcopy(example), datetime(2000, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
    text = moment.strftime("%Y-%m-%dT%H:%M:%SZ")
    item["properties"] |= dict.fromkeys(("datetime", "start_datetime", "end_datetime"), text)
    item["properties"]["cube:dimensions"]["time"] |= {"extent": [text, text], "values": [text]}
    return item | {"id": f"hour-{hour}", "collection": "series"}


def _series_update(database: Database, example: dict[str, Any], count: int) -> str:
    def add(hours: range) -> float:
        items, began = [_hourly(example, hour) for hour in hours], time.perf_counter()
        with database.write() as connection:
            put_items(connection, items)
            refresh_collections(connection)
        return 1000 * (time.perf_counter() - began)

    for first in range(0, count, 2000):
        add(range(first, first + 2000))
    times = [add(range(hour, hour + 1)) for hour in range(count, count + 60, 3)]
    return f"{statistics.median(times):.0f} ms, at most {max(times):.0f}"


class _Receiver(BaseHTTPRequestHandler):
    """A STAC API that takes everything, and counts the writes."""

    protocol_version, disable_nagle_algorithm, writes = "HTTP/1.1", True, 0
    _ABOUT = b"""{"conformsTo": ["transaction"], "links": [{"rel": "service-desc", "href": "/api"}],
        "paths": {"/bulk_items": {}}, "summaries": {"harvester:source": []}}"""

    def do_GET(self) -> None:
        _Receiver.writes += self.command != "GET"
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response_only(200)
        self.send_header("Content-Length", str(len(self._ABOUT)))
        self.end_headers()
        self.wfile.write(self._ABOUT)

    do_POST = do_PUT = do_DELETE = do_GET


def _exports(database: Database, example: dict[str, Any], work: Path) -> str:
    site = work / "site"
    shutil.rmtree(site, ignore_errors=True)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()

        def export(dest: object, format: str) -> float:
            began = time.perf_counter()
            export_catalog(database, str(dest), format, storage_options={}, title="T", description="D")
            return time.perf_counter() - began

        targets = (site, "static"), (f"http://127.0.0.1:{server.server_port}", "stac-api")
        for target in targets:
            export(*target)
        with database.write() as connection:
            put_items(connection, [_hourly(example, -1)])
            refresh_collections(connection)
        _Receiver.writes, since = 0, time.time_ns()
        static, push = (export(*target) for target in targets)
        server.shutdown()
    files = sum(path.is_file() and path.stat().st_mtime_ns > since for path in site.rglob("*"))
    shutil.rmtree(site)
    return f"{files} files in {static:.0f} s, {_Receiver.writes} requests in {push:.0f} s"
