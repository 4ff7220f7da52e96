"""What events cost in a large source that has been crawled: a new file, and a burst of chunks."""

import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.buckets import DAYS_A_PRODUCT, write_small_file
from benchmarks.measuring import Endpoint, Row
from tests.cli.running import daemon, eventually, logged
from tests.events.watching import TOKEN, record
from tests.long_series import write_short_chunks

_NEW_FILES = 60


def measure_events(work: Path, folder: Path, s3: Endpoint, options: Sequence[str]) -> Iterator[Row]:
    """`folder` is the bucket `small`, and `options` are those of its crawl."""
    write_short_chunks(folder / "store.zarr", np.arange(100), 2000)
    try:
        yield from _events(work, folder, s3, options)
    finally:
        shutil.rmtree(folder / "store.zarr")
        for day in range(DAYS_A_PRODUCT, DAYS_A_PRODUCT + _NEW_FILES):
            write_small_file(folder, 0, day).unlink()


def _events(work: Path, folder: Path, s3: Endpoint, options: Sequence[str]) -> Iterator[Row]:
    with (
        daemon(
            "run", "s3://small", "--every", "1d", *options, cwd=work, HARVESTER_EVENTS_TOKEN=TOKEN
        ) as process,
        httpx.Client(base_url=process.root, headers={"Authorization": f"Bearer {TOKEN}"}) as api,
    ):

        def tell(*keys: str) -> None:
            api.post("/events", json={"Records": [record(key, "small") for key in keys]}).raise_for_status()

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
        yield "From event to search: median, 95th percentile, most", times
        yield "Requests for one new file, at most", str(max(requests))

        tell("store.zarr/.zmetadata")
        [before] = eventually(lambda: find("store.zarr"))
        time.sleep(5)
        s3.requests()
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
