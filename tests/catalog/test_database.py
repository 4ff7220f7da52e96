import importlib.util
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone

import pytest
from sqlalchemy import inspect, literal, make_url, select, text

from harvester.catalog import revisions
from harvester.catalog.backends import sqlite
from harvester.catalog.database import Database, DatabaseUnavailableError
from harvester.catalog.tables import Instant, metadata
from harvester.errors import HarvesterError, UsageError
from tests.catalog.samples import make_item, store, stored_items
from tests.databases import administer, empty_database_url, postgres_url

if importlib.util.find_spec("harvester.catalog.crawl_tables"):
    importlib.import_module("harvester.catalog.crawl_tables")

INDEXES = {
    "sqlite": "SELECT sql FROM sqlite_master WHERE sql LIKE 'CREATE%INDEX%' OR sql LIKE 'CREATE VIRTUAL%'",
    "postgresql": "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' AND tablename !~ 'alembic'",
}


def schema_of(connection):
    inspector = inspect(connection)
    tables = {
        name: (
            [column | {"type": repr(column["type"])} for column in inspector.get_columns(name)],
            inspector.get_pk_constraint(name),
            inspector.get_foreign_keys(name),
            inspector.get_unique_constraints(name),
            inspector.get_check_constraints(name),
            inspector.get_table_options(name) if connection.dialect.name == "sqlite" else None,
        )
        for name in set(inspector.get_table_names()) - {"alembic_version"}
    }
    return tables, sorted(connection.scalars(text(INDEXES[connection.dialect.name])))


@pytest.mark.filterwarnings("ignore:Did not recognize type 'geometry'")
def test_the_migrations_give_exactly_the_declared_schema(database, database_url, request):
    with empty_database_url(make_url(database_url).drivername, request) as url:
        if url.startswith("sqlite"):
            sqlite3.connect(make_url(url).database).close()
        with closing(Database(url)) as declared, declared.write() as ours, database.read() as migrated:
            metadata.create_all(ours)
            assert schema_of(migrated) == schema_of(ours)


def test_processes_migrate_and_write_at_once(database_url):
    script = (
        "import sys; from harvester.catalog.database import Database; from harvester.catalog.items import *\n"
        "database = Database(sys.argv[1]); database.migrate()\n"
        "for n in range(5):\n"
        "    item = {'id': f'{sys.argv[2]}{n}', 'collection': 'c', 'properties': {'datetime': sys.argv[3]}}\n"
        "    with database.write() as connection: put_items(connection, [item])"
    )
    command = [sys.executable, "-c", script, database_url]
    processes = [subprocess.Popen([*command, name, "2020-01-01T00:00:00Z"]) for name in "abc"]
    assert [process.wait() for process in processes] == [0, 0, 0]
    with closing(Database(database_url)) as database:
        assert len(stored_items(database)) == 15


def test_a_current_database_needs_neither_alembic_nor_the_api(database, database_url):
    script = (
        "import sys, harvester.export, harvester.catalog.database as d; d.Database(sys.argv[1]).migrate()\n"
        "print({'alembic', 'fastapi', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, database_url], text=True) == "set()\n"


def test_a_database_from_a_newer_release_is_refused_untouched(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    for use in (database.migrate, database.require_current):
        with pytest.raises(UsageError, match="newer release"):
            use()
    with database.read() as connection:
        assert revisions.current(connection) == "9999"


def test_a_reader_refuses_an_older_database(database, monkeypatch):
    database.require_current()
    monkeypatch.setattr(revisions, "known", lambda known=revisions.known: [*known(), "9998"])
    with pytest.raises(UsageError, match="harvester migrate"):
        database.require_current()


def test_a_reader_creates_nothing(database_url, tmp_path):
    for url in (database_url, f"sqlite:///{tmp_path}/absent.db"):
        with closing(Database(url)) as database, pytest.raises(UsageError, match="no catalog"):
            database.require_current()
    assert not list(tmp_path.iterdir())


def test_a_failed_migration_changes_nothing(database_url):
    if database_url.startswith("sqlite"):
        sqlite3.connect(make_url(database_url).database).close()
    with closing(Database(database_url)) as database:
        with database.write() as connection:
            connection.execute(text("CREATE TABLE collections (theirs integer)"))
        with pytest.raises(HarvesterError, match=r"cannot migrate.*already exists"):
            database.migrate()
        with database.read() as connection:
            assert not inspect(connection).has_table("items")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("harvester.db", "malformed"),
        ("postgresql://me:hunter2@127.0.0.1:port/db", "malformed"),
        ("postgresql://me:p@hunter2@127.0.0.1/db", "%40"),
        ("mysql://me:hunter2@127.0.0.1/db", "not supported"),
        ("sqlite://", "must name a file"),
        ("sqlite:///{folder}/absent/catalog.db", "no folder"),
        ("sqlite:///{folder}", "cannot use|failed"),
        ("sqlite:///{folder}/notes.txt", "not a database"),
        ("postgresql://me:hunter2@127.0.0.1:{port}/db", "unavailable.*refused"),
        ("postgresql://me@127.0.0.1:{port}/db?password=hunter2&colour=red", "colour"),
    ],
)
def test_a_wrong_url_gets_one_line_without_its_password(url, cause, tmp_path):
    (tmp_path / "notes.txt").write_text("These are somebody's notes. " * 40)
    with socket.socket() as unserved, pytest.raises(HarvesterError, match=cause) as raised:
        unserved.bind(("127.0.0.1", 0))
        Database(url.format(folder=tmp_path, port=unserved.getsockname()[1])).migrate()
    assert "hunter2" not in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_postgresql_database_that_does_not_exist_is_named():
    with pytest.raises(HarvesterError, match='"absent" does not exist'):
        Database(postgres_url("absent")).migrate()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_lost_connections_are_reported_and_replaced(database, database_url):
    name = make_url(database_url).database
    cut = f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
    with pytest.raises(DatabaseUnavailableError), database.write() as connection:
        administer(cut)
        connection.execute(select(1))
    store(database, make_item("a"))
    administer(cut)
    store(database, make_item("b"))
    assert set(stored_items(database)) == {"a", "b"}


def test_a_lock_held_too_long_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_TIMEOUT", timedelta(milliseconds=10))
    url = f"sqlite:///{tmp_path}/catalog.db"
    with closing(Database(url)) as first, closing(Database(url)) as second:
        first.migrate()
        with first.write(), pytest.raises(DatabaseUnavailableError, match="locked"):
            store(second, make_item("a"))


def test_a_reader_sees_one_moment_and_cannot_write(database):
    count = text("SELECT count(*) FROM items")
    with pytest.raises(UsageError, match=r"read.?only"), database.read() as connection:
        assert connection.scalar(count) == 0
        store(database, make_item("a"))
        assert connection.scalar(count) == 0
        connection.execute(text("DELETE FROM items"))


def test_instants_come_back_in_utc(database):
    moment = datetime(1, 1, 2, 3, 4, 5, 6, tzinfo=timezone(timedelta(hours=2)))
    with database.read() as connection:
        stored = connection.scalar(select(literal(moment, Instant)))
    assert (stored, stored.tzinfo) == (moment, UTC)
