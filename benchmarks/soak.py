"""One daemon through many crawls, with datasets added, changed and removed between them."""

import json
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.measuring import HARVESTER, Row, slow_s3
from harvester.demo import write_samples

_KEPT = 40
_CHANGING = 5


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    crawls = 50 if quick else 500
    work /= "soak"
    shutil.rmtree(work, ignore_errors=True)
    bucket = work / "s3/soak"
    write_samples(bucket / "samples")
    kinds = [bucket / "samples/stations/harbours.nc", bucket / "samples/satellite/swath-over-the-pole.nc"]
    readings, changes = [], 0
    with slow_s3(work / "s3", latency_ms=0) as s3:
        options = [
            "--every",
            "10ms",
            "--port",
            "0",
            "--log-format",
            "json",
            "--db",
            f"sqlite:///{work}/soak.db",
        ]
        with psutil.Popen(
            [*HARVESTER, "run", "s3://soak", *s3.options, *options], stderr=subprocess.PIPE
        ) as daemon:
            try:
                ended = (
                    record
                    for record in map(json.loads, daemon.stderr)
                    if record.get("action") == "crawl_ended"
                )
                for number in range(1, crawls + 1):
                    shutil.copy(kinds[0], bucket / f"new-{number}.nc")
                    for index in range(_CHANGING):
                        shutil.copy(kinds[number % 2], bucket / f"changing-{index}.nc")
                    (bucket / f"new-{number - _KEPT}.nc").unlink(missing_ok=True)
                    s3.control("forget")
                    record = next(record for record in ended if record["added"])  # idle crawls do not count
                    changes += record["added"] + record["updated"] + record["removed"]
                    size = sum(file.stat().st_size for file in work.glob("soak.db*"))
                    readings.append((daemon.memory_info().rss / 1e6, daemon.num_fds(), size / 1e6))
            finally:
                daemon.terminate()
    fifths = [readings[crawls * fifth // 5 : crawls * (fifth + 1) // 5] for fifth in range(5)]
    for index, (name, shown) in enumerate(
        (("Memory in MB", ".0f"), ("Open files", "d"), ("Database and its log in MB", ".2f"))
    ):
        peaks = ", ".join(format(max(reading[index] for reading in fifth), shown) for fifth in fifths)
        yield f"{name}: the most in each fifth of {crawls} crawls ({changes:,} changes)", peaks
