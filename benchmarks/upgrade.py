"""Migrates a catalog that version 0.1.0 stored, and checks that its export stays the same."""

import filecmp
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import orjson

from benchmarks.databases import cluster, recreated, size_of
from benchmarks.measuring import HARVESTER, ROOT, Row, measured
from benchmarks.search_workload import items

_RELEASED = "75f7d8b"


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    count, folder = 5000 if quick else 200_000, work / "upgrade"
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "items").mkdir(parents=True)
    subprocess.run(["git", "archive", "--output", folder / "code.tar", _RELEASED], cwd=ROOT, check=True)
    subprocess.run(["tar", "--extract", "--file", "code.tar"], cwd=folder, check=True)
    released = "env", "--chdir", folder, sys.executable, "-m", "harvester"
    (folder / "items/collections.ndjson").touch()
    with (folder / "items/items.ndjson").open("wb") as file:
        for item in items(count):
            del item["properties"]["harvester:series"]
            file.write(orjson.dumps(item) + b"\n")
    with cluster(work) as server:
        for name, url in (("SQLite", f"sqlite:///{folder}/old.db"), ("PostgreSQL", recreated(server, "old"))):
            measured(*released, "load", folder / "items", "--db", url)
            measured(*released, "export", folder / "before", "--db", url)
            size, cost = size_of(url), measured(*HARVESTER, "migrate", "--db", url)
            measured(*HARVESTER, "export", folder / "after", "--db", url)
            if not filecmp.cmp(folder / "before/items.ndjson", folder / "after/items.ndjson", shallow=False):
                raise RuntimeError(f"the migration changed items on {name}")
            sizes = f"from {size / count / 1000:.1f} to {size_of(url) / count / 1000:.1f} kB an item"
            yield f"Migrating {count:,} items, {name}", f"{cost.seconds:.0f} s, {sizes}"
    shutil.rmtree(folder)
