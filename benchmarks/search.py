"""Searches against stac-fastapi-pgstac, the cost of counting, and the pages' facets.

Each side is one uvicorn process with default settings, under the same load.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.databases import cluster
from benchmarks.measuring import Row
from benchmarks.search_servers import load_ours, load_peer, serve_ours, serve_peer
from benchmarks.search_timing import measure, measure_further, milliseconds


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    count, seconds = (10_000, 3) if quick else (200_000, 15)
    with cluster(work) as server, ExitStack() as running:
        urls = [load_ours(work, count, on)[0] for on in (None, server)]
        servers = [serve_peer(work, load_peer(work, count, server))]
        servers += [serve_ours(url, counts=counts) for counts in (True, False) for url in urls]
        roots = [running.enter_context(each) for each in servers]
        peer, *results = measure(roots, seconds)
        ours, uncounted, further = results[:2], results[2:], list(map(measure_further, roots[1:3]))
    if any(result.answers != peer.answers for result in ours):
        raise RuntimeError("we and pgstac disagree, so the speeds cannot be compared")
    yield f"At {count:,} items", "SQLite; PostgreSQL; pgstac"
    yield "Searches a second", "; ".join(f"{result.per_second:.0f}" for result in (*ours, peer))
    for kind in peer.seconds:
        yield f"{kind} (ms)", "; ".join(milliseconds(result.seconds[kind]) for result in (*ours, peer))
    pairs = zip(ours, uncounted, strict=True)
    yield (
        "Median search with counts, and without (ms)",
        "; ".join(f"{a.median_ms():.1f}, {b.median_ms():.1f}" for a, b in pairs),
    )
    for kind in further[0]:
        yield f"{kind} (ms)", "; ".join(times[kind] for times in further)
