"""Measures whole commands, with every process that they start; and serves a folder as S3."""

import ctypes
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import psutil

ROOT = Path(__file__).resolve().parents[1]
HARVESTER = (sys.executable, "-m", "harvester")
_ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER

Row = tuple[str, str]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """The largest sum of resident memory that sampling saw."""
    output: str
    errors: str


def measured(*command: object, check: bool = True, limit: float = math.inf) -> Cost:
    ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1)  # else the workers' time is lost with their fork server
    before, peak, family = os.times(), 0, set()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=errors)
        while process.poll() is None:
            if time.perf_counter() - started > limit:
                process.kill()
            with suppress(psutil.Error):
                members = [process, *process.children(recursive=True)]
                family.update(members[1:])
                peak = max(peak, sum(member.memory_info().rss for member in members))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        seconds = time.perf_counter() - started
        psutil.wait_procs(family, 10)
        output.seek(0), errors.seek(0)
        after = os.times()
        cpu = after.children_user + after.children_system - before.children_user - before.children_system
        cost = Cost(seconds, cpu, peak, output.read(), errors.read())
    if check and process.returncode:
        raise RuntimeError(f"{command} failed: {cost.errors[-2000:]}")
    return cost


def harvested(
    source: object, database: Path | str, *options: str, fresh: bool = True
) -> tuple[Cost, dict[str, int]]:
    """`database` is a SQLite file, or a URL."""
    if isinstance(database, Path):
        for file in database.parent.glob(f"{database.name}*") if fresh else ():
            file.unlink()
        database = f"sqlite:///{database}"
    cost = measured(*HARVESTER, "harvest", source, "--db", database, "--strict", "--json", *options)
    return cost, json.loads(cost.output)


@dataclass(frozen=True)
class Endpoint:
    url: str

    @property
    def options(self) -> tuple[str, ...]:
        return "--anon", "--endpoint-url", self.url

    def control(self, route: str) -> Any:
        with urlopen(f"{self.url}/-/{route}") as answer:
            return json.load(answer)

    def requests(self) -> int:
        """Since the last call."""
        return self.control("counts").get("requests", 0)


@contextmanager
def slow_s3(root: Path, latency_ms: int = 30) -> Iterator[Endpoint]:
    command = [sys.executable, ROOT / "benchmarks/slow_s3.py", root, str(latency_ms)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield Endpoint(server.stdout.readline().strip())
        finally:
            server.kill()


@contextmanager
def made_once(path: Path) -> Iterator[bool]:
    """Yields whether `path` has yet to be made, and remembers when that has been done to the end."""
    mark = path.with_name(f"{path.name}.made")
    yield not mark.exists()
    mark.touch()


def environment(venv: Path, *packages: object) -> Path:
    """The `bin` folder of a peer's own environment."""
    with made_once(venv) as needed:
        if needed:
            subprocess.run([sys.executable, "-m", "venv", "--clear", venv], check=True)
            subprocess.run([venv / "bin/pip", "install", "--quiet", *map(str, packages)], check=True)
    return venv / "bin"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"
