"""Times the mix of searches against servers side by side."""

import asyncio
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, product
from typing import Any

import aiohttp
import httpx
import orjson

from benchmarks.search_workload import Json, further_requests, searches

CLIENTS = 8
_HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
_CHECKED = 90


@dataclass(frozen=True, kw_only=True)
class Result:
    answers: list[Any]
    per_second: float  # with all the clients at once
    seconds: dict[str, list[float]]  # of each search alone, by kind

    def median_ms(self) -> float:
        return 1000 * statistics.median(each for kind in self.seconds.values() for each in kind)


def measure(roots: Sequence[str], seconds: float = 0) -> list[Result]:
    """For each server. `seconds` is how long all the clients search one at once."""
    return asyncio.run(_measure([f"{root}/search" for root in roots], seconds))


def measure_further(root: str) -> dict[str, str]:
    """The median milliseconds of each kind, with a star if some of its counts were refused."""
    times, refused = defaultdict(list), set()
    with httpx.Client(base_url=root, timeout=60) as client:
        for kind, route, query in further_requests(11):
            began = time.perf_counter()
            answer = client.get(route, params=query).raise_for_status()
            times[kind].append(time.perf_counter() - began)
            refused |= {kind} if "refusal" in answer.json() else set()
    return {kind: milliseconds(seconds) + "*" * (kind in refused) for kind, seconds in times.items()}


def milliseconds(seconds: Sequence[float]) -> str:
    return f"{1000 * statistics.median(seconds):,.1f}"


async def _measure(urls: Sequence[str], seconds: float) -> list[Result]:
    mix, rng = searches(9000), random.Random(4)
    answers, alone = defaultdict(list), {url: defaultdict(list) for url in urls}
    async with aiohttp.ClientSession(headers=_HEADERS, raise_for_status=True) as session:
        for url, (_, body) in product(urls, mix[:_CHECKED]):
            answers[url].append(_answer(orjson.loads(await _post(session, url, body)), body))
    # The clients share the machine with the server, so from here on they do not even decompress.
    async with aiohttp.ClientSession(
        headers=_HEADERS, raise_for_status=True, auto_decompress=False
    ) as session:
        for url in urls:
            await _rate(session, url, mix[_CHECKED:1000], 2)  # fills pools and caches
        # The machine's speed drifts, so servers take turns; shuffled, as some share a database's cache.
        for kind, body in mix[1000:1450]:
            for url in rng.sample(urls, len(urls)):
                began = time.perf_counter()
                await _post(session, url, body)
                alone[url][kind].append(time.perf_counter() - began)
        rates = {url: await _rate(session, url, mix[1450:], seconds) for url in urls}
    return [Result(answers=answers[url], seconds=alone[url], per_second=rates[url]) for url in urls]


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
