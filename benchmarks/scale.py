"""Crawls of very many small files, first and unchanged, and the memory that they take."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.buckets import write_small_files
from benchmarks.databases import size_of
from benchmarks.measuring import Row, harvested, made_once, megabytes, slow_s3


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    """The larger crawl is of two halves, so that the benchmark of events can use one of them."""
    half = small_files(work, quick=quick)
    with made_once(work / "scale-rest") as needed:
        if needed:
            write_small_files(work / "s3/small/rest", half)
            write_small_files(work / "s3/tenth", half // 5)
    database = work / "scale.db"
    with slow_s3(work / "s3") as s3:
        for bucket in ("tenth", "small"):
            for state, fresh in (("first", True), ("unchanged", False)):
                cost, counts = harvested(
                    f"s3://{bucket}", database, *s3.options, "--collection", "{series}", fresh=fresh
                )
                yield (
                    f"{counts['found']:,} small files, {state}",
                    f"{cost.seconds:.0f} s, {s3.requests():,} requests, {megabytes(cost.peak_bytes)}",
                )
    yield (
        "SQLite file for each of those",
        f"{size_of(f'sqlite:///{database}') / counts['found'] / 1000:.1f} kB",
    )


def small_files(work: Path, *, quick: bool) -> int:
    count = 2000 if quick else 100_000
    with made_once(work / "scale-half") as needed:
        if needed:
            write_small_files(work / "s3/small/half", count)
    return count
