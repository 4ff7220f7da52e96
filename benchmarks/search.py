"""Searches a second against stac-fastapi-pgstac, and how a search slows with ten times the items.

    python -m benchmarks.search WORK [--quick] [--items N] [--from-items N]

Each side is one uvicorn process with default settings, under the same load. Loaded databases stay in WORK,
so a second run only measures. Before anything is timed, both sides must give the same answers.
"""

import argparse
import asyncio
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import aiohttp
import orjson

from benchmarks.search_servers import cluster, load_ours, load_peer, serve_ours, serve_peer
from benchmarks.search_workload import Json, searches

CLIENTS = 8
_HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
_CHECKED = 90

Row = tuple[str, str, str]


@dataclass(frozen=True, kw_only=True)
class Result:
    answers: list[Any]
    per_second: float  # with all the clients at once
    seconds: dict[str, list[float]]  # of each search alone, by kind

    def median_ms(self) -> float:
        return 1000 * statistics.median(each for kind in self.seconds.values() for each in kind)


def run(work: Path, *, quick: bool) -> list[Row]:
    """Rows of the work, what was measured, and the target."""
    return compare(work, 10_000 if quick else 200_000, seconds=3 if quick else 15)


def compare(work: Path, count: int, *, seconds: float, scale_from: int | None = None) -> list[Row]:
    work.mkdir(parents=True, exist_ok=True)
    work, small = work.resolve(), scale_from or count // 10
    speed, growth = [], []
    with cluster(work) as server:
        databases = {
            name: {size: load_ours(work, size, on) for size in {count, small, 10 * small}}
            for name, on in (("SQLite", None), ("PostgreSQL", server))
        }
        with serve_peer(work, load_peer(work, count, server)) as root:
            peer = measure(root, f"pgstac, {count:,}", seconds)
        for name, urls in databases.items():
            ours = {}
            for size, url in urls.items():
                with serve_ours(url) as root:
                    ours[size] = measure(root, f"{name}, {size:,}", seconds if size == count else 0)
            if ours[count].answers != peer.answers:
                raise RuntimeError(f"{name} and pgstac disagree, so their speeds cannot be compared")
            rate, before, after = (
                ours[count].per_second,
                ours[small].median_ms(),
                ours[10 * small].median_ms(),
            )
            speed.append(
                (
                    f"Mixed searches on {count:,} items, {name}",
                    f"{rate / peer.per_second:.1f} x ({rate:.0f} against {peer.per_second:.0f} a second)",
                    "at least 2 x stac-fastapi-pgstac",
                )
            )
            growth.append(
                (
                    f"Median search from {small:,} to {10 * small:,} items, {name}",
                    f"{after / before:.2f} x ({before:.1f} ms to {after:.1f} ms)",
                    "at most 2 x",
                )
            )
    return speed + growth


def measure(root: str, label: str, seconds: float) -> Result:
    result = asyncio.run(_measure(f"{root}/search", seconds))
    kinds = (f"{kind} {1000 * statistics.median(times):.1f}" for kind, times in result.seconds.items())
    print(f"{label} items, median ms: {'; '.join(kinds)}", file=sys.stderr)
    return result


async def _measure(url: str, seconds: float) -> Result:
    mix = searches(9000)
    async with aiohttp.ClientSession(headers=_HEADERS, raise_for_status=True) as session:
        answers = [_answer(orjson.loads(await _post(session, url, body)), body) for _, body in mix[:_CHECKED]]
    # The clients share the machine with the server, so from here on they do not even decompress.
    async with aiohttp.ClientSession(
        headers=_HEADERS, raise_for_status=True, auto_decompress=False
    ) as session:
        await _rate(session, url, mix[_CHECKED:1000], 2)  # fills pools and caches
        alone = defaultdict(list)
        for kind, body in mix[1000:1450]:
            began = time.perf_counter()
            await _post(session, url, body)
            alone[kind].append(time.perf_counter() - began)
        return Result(
            answers=answers, seconds=alone, per_second=await _rate(session, url, mix[1450:], seconds)
        )


async def _rate(
    session: aiohttp.ClientSession, url: str, mix: Sequence[tuple[str, Json]], seconds: float
) -> float:
    async def client(queue: Iterator[tuple[str, Json]]) -> int:
        done = 0
        while time.perf_counter() - began < seconds:
            await _post(session, url, next(queue)[1])
            done += 1
        return done

    began, shared = time.perf_counter(), cycle(mix)
    return sum(await asyncio.gather(*(client(shared) for _ in range(CLIENTS)))) / (
        time.perf_counter() - began
    )


async def _post(session: aiohttp.ClientSession, url: str, body: Json) -> bytes:
    async with session.post(url, data=orjson.dumps(body)) as response:
        return await response.read()


def _answer(page: Json, search: Json) -> list[str]:
    """What the items are sorted by, and not their ids: each side breaks ties in its own way."""
    by_end = any(field["field"] == "end_datetime" for field in search.get("sortby", ()))
    return [item["properties"]["end_datetime" if by_end else "start_datetime"] for item in page["features"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the items, for a few seconds")
    parser.add_argument("--items", type=int, default=200_000, help="for the comparison with pgstac")
    parser.add_argument("--from-items", type=int, help="measure growth from this size (default: a tenth)")
    options = parser.parse_args()
    if options.quick:
        rows = run(options.work, quick=True)
    else:
        rows = compare(options.work, options.items, seconds=15, scale_from=options.from_items)
    for row in rows:
        print(" | ".join(row))


if __name__ == "__main__":
    main()
