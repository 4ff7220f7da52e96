"""Loads and starts the servers of the search benchmark. What is loaded stays in the work folder."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import psycopg
from fastapi import FastAPI
from sqlalchemy import make_url

from benchmarks.search_workload import items
from harvester.api.app import create_app
from harvester.catalog.collections import refresh_collections
from harvester.catalog.database import Database
from harvester.catalog.items import put_items
from harvester.config.settings import Settings
from harvester.export import export_catalog

ROOT = Path(__file__).resolve().parent.parent
PEER_PACKAGES = ("stac-fastapi-pgstac[server]~=7.2", "pypgstac[psycopg]~=0.10.0")
_INDEXED_QUERYABLES = """
    INSERT INTO pgstac.queryables (name, property_wrapper, property_index_type) VALUES
    ('model', 'to_text', 'BTREE'), ('experiment', 'to_text', 'BTREE'),
    ('harvester:calendar', 'to_text', 'BTREE'), ('harvester:variables', 'to_text_array', 'GIN')
"""


@contextmanager
def cluster(work: Path) -> Iterator[str]:
    """One PostgreSQL server, with the same settings for us and for the peer."""
    work.chmod(work.stat().st_mode | 0o001)  # it may run as another user
    script, folder = ROOT / ".ci/postgres", work / "postgres"
    url = subprocess.check_output([script, "start", folder], text=True).strip()
    try:
        yield url
    finally:
        subprocess.run([script, "stop", folder], check=True)


def load_ours(work: Path, count: int, server: str | None) -> str:
    """The URL of a catalog with `count` items: on the PostgreSQL server, or else in SQLite."""
    name = f"harvester_{count}"
    url = _url_of(server, name) if server else f"sqlite:///{work / name}.db"
    loaded = work / f"{name}.{make_url(url).drivername}.loaded"
    if server and not loaded.exists():
        _recreate(server, name)
    with closing(Database(url)) as database:
        database.migrate()
        if not loaded.exists():
            print(f"loading {count:,} items into {database.name}", file=sys.stderr)
            remaining = items(count)
            while batch := list(islice(remaining, 5000)):
                with database.write() as connection:
                    put_items(connection, batch)
                    refresh_collections(connection)
            if server:
                _execute(url, "VACUUM ANALYZE")
            loaded.touch()
    return url


def load_peer(work: Path, count: int, server: str) -> str:
    """pgstac, from our NDJSON export of the same items."""
    name = f"pgstac_{count}"
    url, loaded, export = _url_of(server, name), work / f"{name}.loaded", work / f"{name}.export"
    if not loaded.exists():
        with closing(Database(load_ours(work, count, None))) as database:
            export_catalog(database, str(export), "ndjson", storage_options={}, title="", description="")
        print(f"loading {count:,} items into pgstac", file=sys.stderr)
        _recreate(server, name)
        pypgstac = _peer_tools(work) / "pypgstac"
        subprocess.run([pypgstac, "migrate", "--dsn", url], check=True, stdout=subprocess.DEVNULL)
        for table in ("collections", "items"):
            subprocess.run([pypgstac, "load", table, export / f"{table}.ndjson", "--dsn", url], check=True)
        _execute(url, "SET search_path = pgstac, public", _INDEXED_QUERYABLES, "VACUUM ANALYZE")
        shutil.rmtree(export)
        loaded.touch()
    return url


def our_app() -> FastAPI:
    return create_app(Settings(), Database(os.environ["BENCHMARK_DB"]))


@contextmanager
def serve_ours(url: str) -> Iterator[str]:
    with _uvicorn(Path(sys.executable), f"{__name__}:our_app", {"BENCHMARK_DB": url}) as root:
        yield root


@contextmanager
def serve_peer(work: Path, url: str) -> Iterator[str]:
    parts = make_url(url)
    settings = {
        "PGHOST": str(parts.host),
        "PGPORT": str(parts.port),
        "PGUSER": str(parts.username),
        "PGPASSWORD": "unused",
        "PGDATABASE": str(parts.database),
        **{f"STAC_FASTAPI_{name}": "peer" for name in ("TITLE", "DESCRIPTION", "VERSION", "LANDING_ID")},
    }
    with _uvicorn(_peer_tools(work) / "python", "stac_fastapi.pgstac.app:create_app", settings) as root:
        yield root


@contextmanager
def _uvicorn(python: Path, factory: str, environment: dict[str, str]) -> Iterator[str]:
    """One server process, started the same way for both sides."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--factory", "--host", "127.0.0.1", "--port", str(port), "--log-level", "warning"]
    process = subprocess.Popen(
        [python, "-m", "uvicorn", factory, *options], env=os.environ | environment, cwd=ROOT
    )
    try:
        root = f"http://127.0.0.1:{port}"
        while not _answers(root):
            if process.poll() is not None:
                raise RuntimeError(f"{factory} did not start")
            time.sleep(0.1)
        yield root
    finally:
        process.terminate()
        process.wait()


def _answers(root: str) -> bool:
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{root}/conformance").close()
    except OSError:
        return False
    return True


def _peer_tools(work: Path) -> Path:
    tools = work / "pgstac-venv/bin"
    if not (tools / "pypgstac").exists():
        subprocess.run([sys.executable, "-m", "venv", tools.parent], check=True)
        subprocess.run([tools / "pip", "install", "--quiet", *PEER_PACKAGES], check=True)
    return tools


def _url_of(server: str, name: str) -> str:
    return make_url(server).set(database=name).render_as_string()


def _recreate(server: str, name: str) -> None:
    _execute(server, f"DROP DATABASE IF EXISTS {name}", f"CREATE DATABASE {name}")


def _execute(url: str, *statements: str) -> None:
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement.encode())
