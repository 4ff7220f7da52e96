"""Crawls of very many small files, first and unchanged, with their memory; and then that source's events."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.buckets import write_small_files
from benchmarks.databases import size_of
from benchmarks.events import measure_events
from benchmarks.measuring import Row, harvested, made_once, megabytes, slow_s3


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    count, url = 2000 if quick else 200_000, f"sqlite:///{work}/scale.db"
    with made_once(work / "scale") as needed:
        if needed:
            write_small_files(work / "s3/tenth", count // 10)
            write_small_files(work / "s3/small", count)
    with slow_s3(work / "s3") as s3:
        options = *s3.options, "--collection", "{series}"
        for bucket in ("tenth", "small"):
            for state, fresh in (("first", True), ("unchanged", False)):
                cost, counts = harvested(f"s3://{bucket}", work / "scale.db", *options, fresh=fresh)
                yield (
                    f"{counts['found']:,} small files, {state}",
                    f"{cost.seconds:.0f} s, {s3.requests():,} requests, {megabytes(cost.peak_bytes)}",
                )
        yield "SQLite file for each of those", f"{size_of(url) / count / 1000:.1f} kB"
        yield from measure_events(work, work / "s3/small", s3, (*options, "--db", url))
