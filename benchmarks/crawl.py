"""A first crawl against the xarray + xstac script, the requests it costs, and how it grows."""

import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import TOOLS, Cost, Row, harvested, made_once, measured, megabytes, slow_s3

_PEER = ("xstac", "xarray", "zarr", "s3fs", "cftime", "h5netcdf", "h5py", "netCDF4")
_ROUNDS = 3


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    count, database = 160 if quick else 2000, work / "catalog.db"
    stores, peer = _stores(work / "s3/bench", count), _peer(work / "peer")
    with slow_s3(work / "s3") as s3:
        theirs = measured(peer, TOOLS / "xstac_baseline.py", "s3://bench/zarr", "--endpoint", s3.url)
        their_requests = s3.requests() / count
        rounds = [harvested("s3://bench/zarr", database, *s3.options) for _ in range(_ROUNDS)]
        first_requests = s3.requests() / _ROUNDS / count
        again, counts = harvested("s3://bench/zarr", database, *s3.options, fresh=False)
        again_requests = s3.requests() / count
    if {rounds[0][1]["added"], counts["unchanged"], len(theirs.output.splitlines())} != {count}:
        raise RuntimeError("the two sides did not both describe every store")
    seconds, peak, spread = _typical([cost for cost, _ in rounds])
    yield (
        f"First crawl of {count:,} stores at 30 ms",
        f"{theirs.seconds / seconds:.1f} x ({spread}, against {theirs.seconds:.0f} s)",
        "at least 8 x xarray + xstac; the goal is 20 x",
    )
    yield (
        "Requests a store, first crawl",
        f"{first_requests:.1f} (against {their_requests:.1f})",
        "at most 13",
    )
    yield "Requests a store, nothing changed", f"{again_requests:.1f} (in {again.seconds:.1f} s)", "at most 4"

    _tenfold(stores, work / "s3-tenfold/bench")
    with slow_s3(work / "s3-tenfold") as s3:
        rounds = [harvested("s3://bench", database, *s3.options) for _ in range(_ROUNDS)]
    counts = rounds[0][1]
    large_seconds, large_peak, spread = _typical([cost for cost, _ in rounds])
    times_figure = f"{large_seconds / seconds:.1f} x the time ({spread})"
    memory_figure = f"{large_peak / peak:.2f} x the memory ({megabytes(large_peak)})"
    yield (
        f"Ten times the stores ({counts['added']:,})",
        f"{times_figure}, {memory_figure}",
        "at most 11 x and 1.3 x",
    )
    yield "SQLite file for each of those", f"{database.stat().st_size / counts['added'] / 1000:.1f} kB", ""


def _typical(costs: list[Cost]) -> tuple[float, int, str]:
    """The median time and peak memory, and the times in words. One run alone can be a third off."""
    times = [cost.seconds for cost in costs]
    seconds, peak = statistics.median(times), statistics.median_high(cost.peak_bytes for cost in costs)
    return seconds, peak, f"{seconds:.1f} s, from {min(times):.1f} to {max(times):.1f}"


def _stores(bucket: Path, count: int) -> Path:
    with made_once(bucket) as needed:
        if needed:
            options = ["--stores", str(count), "--swaths", "0", "--chunks", "20"]
            subprocess.run([sys.executable, TOOLS / "make_bucket.py", bucket, *options], check=True)
    return bucket / "zarr"


def _peer(venv: Path) -> Path:
    with made_once(venv) as needed:
        if needed:
            subprocess.run([sys.executable, "-m", "venv", "--clear", venv], check=True)
            subprocess.run([venv / "bin/pip", "install", "--quiet", *_PEER], check=True)
    return venv / "bin/python"


def _tenfold(stores: Path, bucket: Path) -> None:
    """Ten copies as hard links, without the data chunks, which no crawl looks at."""

    def data_chunks(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if folder.endswith("/tas") and not name.startswith((".z", "zarr"))]

    bucket.mkdir(parents=True, exist_ok=True)
    with made_once(bucket) as needed:
        for copy in range(10) if needed else ():
            shutil.rmtree(bucket / str(copy), ignore_errors=True)
            shutil.copytree(stores, bucket / str(copy), ignore=data_chunks, copy_function=os.link)
