"""The PostgreSQL server of the benchmarks, and the size of a catalog."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import make_url

from benchmarks.measuring import ROOT


@contextmanager
def cluster(work: Path) -> Iterator[str]:
    """One server, with the same settings for us and for the peer."""
    for folder in (work, work.parent):  # it may run as another user
        folder.chmod(folder.stat().st_mode | 0o001)
    script, folder = ROOT / ".ci/postgres", work / "postgres"
    url = subprocess.check_output([script, "start", folder], text=True).strip()
    try:
        yield url
    finally:
        subprocess.run([script, "stop", folder], check=True)


def url_of(server: str, name: str) -> str:
    return make_url(server).set(database=name).render_as_string()


def recreated(server: str, name: str) -> str:
    execute(server, f"DROP DATABASE IF EXISTS {name}", f"CREATE DATABASE {name}")
    return url_of(server, name)


def execute(url: str, *statements: str) -> None:
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement.encode())


def size_of(url: str) -> int:
    """In bytes, with all indexes and without PostGIS's own table."""
    if url.startswith("sqlite"):
        return Path(str(make_url(url).database)).stat().st_size
    with psycopg.connect(url) as connection:
        tables = "pg_stat_user_tables WHERE relname <> 'spatial_ref_sys'"
        [(size,)] = connection.execute(f"SELECT sum(pg_total_relation_size(relid)) FROM {tables}")
    return int(size)
