"""First crawls against the xarray + xstac script, the requests that they cost, and the size of an item."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.buckets import write_monthly_files, write_stores
from benchmarks.databases import cluster, recreated, size_of
from benchmarks.measuring import (
    ROOT,
    Cost,
    Endpoint,
    Row,
    environment,
    harvested,
    made_once,
    measured,
    slow_s3,
)

_PEER = ("xstac", "xarray", "zarr", "s3fs", "cftime", "h5netcdf", "h5py")
_ROUNDS = 3
_PEERS_FILES, _PEERS_TRIES, _PEERS_SECONDS = 60, 5, 90


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    stores, files = (160, 60) if quick else (2000, 300)
    (work / "s3/crawl").mkdir(parents=True, exist_ok=True)
    for name, write, count in (("stores", write_stores, stores), ("monthly", write_monthly_files, files)):
        with made_once(work / f"crawl-{name}") as needed:
            if needed:
                write(work / "s3/crawl" / name, count)
    peer = environment(work / "xstac", *_PEER) / "python", ROOT / "benchmarks/baseline.py"
    with slow_s3(work / "s3") as s3:
        yield from _stores(work, s3, peer, stores)
        yield _monthly_files(work, s3, peer, files)


def _stores(work: Path, s3: Endpoint, peer: tuple[Path, Path], count: int) -> Iterator[Row]:
    source, database = "s3://crawl/stores", work / "stores.db"
    theirs, their_requests = measured(*peer, "crawl/stores", s3.url), s3.requests() / count
    rounds = [harvested(source, database, *s3.options) for _ in range(_ROUNDS)]
    first_requests = s3.requests() / _ROUNDS / count
    again, counts = harvested(source, database, *s3.options, fresh=False)
    if {rounds[0][1]["added"], counts["unchanged"], len(theirs.output.splitlines())} != {count}:
        raise RuntimeError("the two sides did not both describe every store")
    seconds, spread = _typical([cost for cost, _ in rounds])
    yield (
        f"First crawl of {count:,} stores",
        f"{theirs.seconds / seconds:.1f} x ({spread}, against {theirs.seconds:.0f} s)",
    )
    yield "Requests a store, first crawl", f"{first_requests:.1f} (against {their_requests:.1f})"
    yield "Requests a store, nothing changed", f"{s3.requests() / count:.2f} (in {again.seconds:.1f} s)"
    with cluster(work) as server:
        harvested(source, url := recreated(server, "stores"), *s3.options)
        sizes = (f"{size_of(one) / count / 1000:.1f} kB" for one in (f"sqlite:///{database}", url))
        yield "Database for each store: SQLite, PostgreSQL", ", ".join(sizes)


def _monthly_files(work: Path, s3: Endpoint, peer: tuple[Path, Path], count: int) -> Row:
    """The peer often deadlocks in h5py, so it gets some of the files, a time limit and several tries."""
    for _ in range(_PEERS_TRIES):
        theirs = measured(*peer, "crawl/monthly", s3.url, _PEERS_FILES, check=False, limit=_PEERS_SECONDS)
        if len(theirs.output.splitlines()) == _PEERS_FILES:
            break
    else:
        raise RuntimeError(f"the peer never finished: {theirs.errors[-2000:]}")
    start_up = measured(*peer, "crawl/monthly", s3.url, 0).seconds
    their_seconds = start_up + (theirs.seconds - start_up) * count / _PEERS_FILES
    seconds, spread = _typical(
        [harvested("s3://crawl/monthly", work / "monthly.db", *s3.options)[0] for _ in range(_ROUNDS)]
    )
    return (
        f"First crawl of {count} NetCDF-4 files of 240 months",
        f"{their_seconds / seconds:.1f} x ({spread}, against {their_seconds:.0f} s)",
    )


def _typical(costs: list[Cost]) -> tuple[float, str]:
    """The median time, and the times in words. One run alone can be a third off."""
    times = [cost.seconds for cost in costs]
    return statistics.median(
        times
    ), f"{statistics.median(times):.1f} s, from {min(times):.1f} to {max(times):.1f}"
