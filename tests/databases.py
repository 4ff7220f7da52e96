"""Fresh databases for tests: SQLite always, and PostgreSQL when TEST_POSTGRES_URL names a server."""

import os
import uuid
from contextlib import closing, contextmanager

import psycopg
import pytest
from sqlalchemy import make_url

from harvester.catalog.database import Database

KINDS = ("sqlite", "postgresql")


def postgres_url(name=None):
    server = os.environ.get("TEST_POSTGRES_URL") or pytest.skip("TEST_POSTGRES_URL is not set")
    return make_url(server).set(drivername="postgresql", database=name).render_as_string(hide_password=False)


def administer(statement, name=None):
    with psycopg.connect(postgres_url(name), autocommit=True) as connection:
        connection.execute(statement)


@contextmanager
def postgres_database(options):
    name = f"test_{uuid.uuid4().hex}"
    administer(f"CREATE DATABASE {name} {options}")
    try:
        yield name
    finally:
        administer(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def postgis_template():
    """Quicker to copy than to install PostGIS in each. Its locale sorts unlike SQLite, as real ones do."""
    with postgres_database("TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'") as name:
        administer("CREATE EXTENSION postgis", name)
        yield name


@contextmanager
def empty_database_url(kind, request):
    if kind == "sqlite":
        yield f"sqlite:///{request.getfixturevalue('tmp_path_factory').mktemp('catalog')}/harvester.db"
    else:
        with postgres_database(f"TEMPLATE {request.getfixturevalue('postgis_template')}") as name:
            yield postgres_url(name)


@contextmanager
def migrated_database(kind, request):
    with empty_database_url(kind, request) as url, closing(Database(url)) as database:
        database.migrate()
        yield database


@pytest.fixture(params=KINDS)
def database_url(request):
    with empty_database_url(request.param, request) as url:
        yield url


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        database.migrate()
        yield database


@pytest.fixture(scope="module", params=KINDS)
def module_database(request):
    """One database for all the tests of a module, which must then only read it."""
    with migrated_database(request.param, request) as database:
        yield database
