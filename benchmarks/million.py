"""A catalog of a million items: its loading, its size, and its searches beside those of a fiftieth of it."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.databases import cluster, size_of
from benchmarks.measuring import Row
from benchmarks.search_servers import load_ours, serve_ours
from benchmarks.search_timing import measure, measure_further, milliseconds


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    large = 10_000 if quick else 1_000_000
    with cluster(work) as server:
        for name, on in (("SQLite", None), ("PostgreSQL", server)):
            small_url, (url, seconds) = load_ours(work, large // 50, on)[0], load_ours(work, large, on)
            with serve_ours(small_url) as small_root, serve_ours(url) as root:
                (before, after), further = measure([small_root, root]), measure_further(root)
            yield (
                f"{name}, {large:,} items",
                f"{large / seconds:,.0f} a second, {size_of(url) / large / 1000:.1f} kB each",
            )
            yield (
                f"Median search at {large // 50:,}, and now (ms)",
                f"{before.median_ms():.1f}, {after.median_ms():.1f}",
            )
            yield from ((f"{kind} (ms)", milliseconds(times)) for kind, times in after.seconds.items())
            yield from ((f"{kind} (ms)", time) for kind, time in further.items())
