"""Loads and starts the servers of the search benchmarks. What is loaded stays in the work folder."""

import gc
import os
import shutil
import subprocess
import sys
import time
from contextlib import AbstractContextManager, closing
from itertools import islice
from pathlib import Path

from fastapi import FastAPI
from sqlalchemy import make_url

from benchmarks.databases import execute, recreated, url_of
from benchmarks.measuring import ROOT, environment
from benchmarks.search_workload import items
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.catalog.items import put_items
from harvester.catalog.search import find
from harvester.export import export_catalog
from tests.pgstac import pgstac_serving, uvicorn_serving
from tests.web.serving import app_with_pages

_INDEXED_QUERYABLES = """
    INSERT INTO pgstac.queryables (name, property_wrapper, property_index_type) VALUES
    ('model', 'to_text', 'BTREE'), ('experiment', 'to_text', 'BTREE'),
    ('harvester:calendar', 'to_text', 'BTREE'), ('harvester:variables', 'to_text_array', 'GIN')
"""


def load_ours(work: Path, count: int, server: str | None) -> tuple[str, float]:
    """A catalog with `count` items, on the server or else in SQLite; and the seconds that loading took."""
    name = f"harvester_{count}"
    url = url_of(server, name) if server else f"sqlite:///{work / name}.db"
    loaded = work / f"{name}.{make_url(url).drivername}.loaded"
    if not loaded.exists():
        if server:
            recreated(server, name)
        with closing(Database(url)) as database:
            database.migrate()
            print(f"loading {count:,} items into {database.name}", file=sys.stderr)
            gc.set_threshold(50_000)  # as the commands do
            remaining, seconds = items(count), 0.0
            while batch := list(islice(remaining, 4000)):
                began = time.perf_counter()
                with database.write() as connection:
                    put_items(connection, batch)
                    refresh_collections(connection)
                seconds += time.perf_counter() - began
        if server:
            execute(url, "VACUUM ANALYZE")
        loaded.write_text(str(seconds))
    return url, float(loaded.read_text())


def load_peer(work: Path, count: int, server: str) -> str:
    """pgstac, from our NDJSON export of the same items."""
    name = f"pgstac_{count}"
    url, loaded, export = url_of(server, name), work / f"{name}.loaded", work / f"{name}.export"
    if not loaded.exists():
        with closing(Database(load_ours(work, count, None)[0])) as database:
            export_catalog(database, str(export), "ndjson", storage_options={}, title="", description="")
        print(f"loading {count:,} items into pgstac", file=sys.stderr)
        recreated(server, name)
        pypgstac = _peer_tools(work) / "pypgstac"
        subprocess.run([pypgstac, "migrate", "--dsn", url], check=True, stdout=subprocess.DEVNULL)
        for table in ("collections", "items"):
            subprocess.run([pypgstac, "load", table, export / f"{table}.ndjson", "--dsn", url], check=True)
        execute(url, "SET search_path = pgstac, public", _INDEXED_QUERYABLES, "VACUUM ANALYZE")
        shutil.rmtree(export)
        loaded.touch()
    return url


def our_app() -> FastAPI:
    if os.environ["BENCHMARK_COUNTS"] == "False":
        find.count_matches, find.IN_PASSING = lambda *arguments: None, 0
    return app_with_pages(Database(os.environ["BENCHMARK_DB"]))


def serve_ours(url: str, *, counts: bool = True) -> AbstractContextManager[str]:
    settings = {"BENCHMARK_DB": url, "BENCHMARK_COUNTS": str(counts)}
    return uvicorn_serving(sys.executable, f"{__name__}:our_app", settings, ROOT)


def serve_peer(work: Path, url: str) -> AbstractContextManager[str]:
    return pgstac_serving(_peer_tools(work), url)


def _peer_tools(work: Path) -> Path:
    return environment(work / "pgstac", "--requirement", ROOT / "tests/pgstac-requirements.txt")
