"""What a change costs in a large source: an event, a burst of them, a collection's update, the exports."""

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

import httpx
import numpy as np

import harvester
from benchmarks.buckets import DAYS_A_PRODUCT, write_small_file
from benchmarks.databases import cluster, recreated
from benchmarks.measuring import Endpoint, Row, harvested, slow_s3
from benchmarks.scale import small_files
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.catalog.items import put_items
from harvester.export import export_catalog
from tests.cli.running import daemon, eventually, logged
from tests.events.watching import TOKEN, record
from tests.long_series import write_short_chunks

_NEW_FILES = 60


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    count, folder = small_files(work, quick=quick), work / "s3/small/half"
    with slow_s3(work / "s3") as s3:
        write_short_chunks(folder / "store.zarr", np.arange(100), 2000)
        try:
            harvested("s3://small/half", work / "events.db", *s3.options)
            yield from _events(work, folder, s3, count)
        finally:
            shutil.rmtree(folder / "store.zarr")
            for day in range(DAYS_A_PRODUCT, DAYS_A_PRODUCT + _NEW_FILES):
                write_small_file(folder, 0, day).unlink()
    example = harvester.describe(next(folder.rglob("*.nc"))).to_dict(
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


def _events(work: Path, folder: Path, s3: Endpoint, count: int) -> Iterator[Row]:
    options = "--every", "1d", "--db", f"sqlite:///{work}/events.db", *s3.options
    with (
        daemon("run", "s3://small/half", *options, cwd=work, HARVESTER_EVENTS_TOKEN=TOKEN) as process,
        httpx.Client(base_url=process.root, headers={"Authorization": f"Bearer {TOKEN}"}) as api,
    ):

        def tell(*keys: str) -> None:
            api.post(
                "/events", json={"Records": [record(f"half/{key}", "small") for key in keys]}
            ).raise_for_status()

        def find(key: str) -> list[Any]:
            return api.get("/search", params={"filter": f"harvester:path = '{key}'"}).json()["features"]

        eventually(lambda: logged(process, "crawl_booked"))  # for tomorrow, since one has just ended
        s3.requests()
        time.sleep(15)
        yield "Requests of an idle source in 15 s", str(s3.requests())
        delays, requests = [], []
        for day in range(DAYS_A_PRODUCT, DAYS_A_PRODUCT + _NEW_FILES):
            key, began = write_small_file(folder, 0, day).relative_to(folder).as_posix(), time.perf_counter()
            tell(key)
            eventually(lambda key=key: find(key))
            delays.append(time.perf_counter() - began)
            time.sleep(0.2)
            requests.append(s3.requests())
        times = f"{np.median(delays):.2f} s, {np.percentile(delays, 95):.2f} s, {max(delays):.2f} s"
        yield f"From event to search among {count:,}: median, 95th percentile, most", times
        yield "Requests for one new file, at most", str(max(requests))

        [before] = find("store.zarr")
        write_short_chunks(folder / "store.zarr", np.arange(1100), 2000)
        for step in range(100, 1100):
            tell(f"store.zarr/sst/{step}.0.0")
        ended = time.perf_counter()
        eventually(
            lambda: find("store.zarr")[0]["properties"]["end_datetime"] > before["properties"]["end_datetime"]
        )
        delay = time.perf_counter() - ended
        time.sleep(10)
        yield "1,000 chunk events of one append", f"{s3.requests()} requests, {delay:.1f} s after the last"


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
