"""All that differs between SQLite and PostgreSQL. Each is imported only when it is used."""

import importlib
from functools import cache

from sqlalchemy import Connection

from harvester.catalog.backends.base import Backend

BACKENDS = {"sqlite": "pysqlite", "postgresql": "psycopg"}  # with the driver of each


@cache
def backend_named(name: str) -> Backend:
    backend: Backend = importlib.import_module(f"{__name__}.{name}").BACKEND
    return backend


def backend_of(connection: Connection) -> Backend:
    return backend_named(connection.dialect.name)
