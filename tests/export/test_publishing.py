import math
import random
import shutil
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client import CollectorRegistry

from harvester import export, publishing
from harvester.catalog import export_states
from harvester.catalog.collections import configure_collection, stream_collections
from harvester.catalog.export_states import failed_exports
from harvester.catalog.export_versions import catalog_version
from harvester.catalog.items import delete_items, put_items
from harvester.config import Settings
from harvester.export.destination import Destination, ExportStoppedError, Lease
from harvester.export.metrics import ExportCollector
from harvester.publishing import Pace, Publisher
from tests.catalog.samples import make_item, store, stored_items
from tests.cli.running import eventually

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def settings_for(*folders, **more):
    return Settings(exports=[{"dest": str(folder)} for folder in folders], **more)


def lines_in(folder):
    path = folder / "items.ndjson"
    return len(path.read_bytes().splitlines()) if path.exists() else None


def failures(database):
    with database.read() as connection:
        return failed_exports(connection)


@pytest.fixture
def writes(monkeypatch):
    """The destination of each export that is tried."""
    tried, write = [], export.write

    def noting(database, destination, *arguments, **options):
        tried.append(destination.url)
        return write(database, destination, *arguments, **options)

    monkeypatch.setattr(export, "write", noting)
    return tried


def test_the_catalogs_version_changes_with_its_content_and_only_then(database):
    rng, contents = random.Random(3), {}
    for _ in range(60):
        with database.write() as connection:
            for _ in range(rng.randrange(1, 4)):
                id, collection = rng.choice("abcde"), rng.choice("xy")
                if (kind := rng.random()) < 0.55:
                    item = make_item(id, collection, title=rng.choice("12"), updated="2001-01-01T00:00:00Z")
                    put_items(connection, [item], keep_timestamps=rng.random() < 0.5)
                elif kind < 0.9:
                    delete_items(connection, [id])
                else:
                    configure_collection(connection, collection, {"title": rng.choice("12")})
        with database.read() as connection:
            version, collections = catalog_version(connection), list(stream_collections(connection))
        content = (stored_items(database), collections)
        assert contents.setdefault(version, content) == content
    store(database, *content[0].values())
    with database.read() as connection:
        assert catalog_version(connection) == version


def test_an_export_is_written_when_it_is_owed_and_only_then(database, tmp_path, writes):
    def publish(**more):
        before = len(writes)
        assert Publisher(database, settings_for(tmp_path / "out", **more)).publish()
        return len(writes) - before, lines_in(tmp_path / "out")

    store(database, make_item("a"), make_item("b"))
    assert [publish(), publish()] == [(1, 2), (0, 2)]
    with database.write() as connection:
        delete_items(connection, ["a"])
    assert publish() == (1, 1)
    shutil.rmtree(tmp_path / "out")
    assert [publish(), publish(title="Another"), publish(title="Another")] == [(1, 1), (1, 1), (0, 1)]


def test_a_failure_is_reported_and_made_up_for_by_another_process(database, tmp_path):
    blocked, settings = tmp_path / "blocked", settings_for(tmp_path / "blocked", tmp_path / "free")
    registry = CollectorRegistry()
    registry.register(ExportCollector(database))

    def metrics():
        labels = {"dest": str(blocked), "format": "ndjson"}
        names = ("harvester_export_failing", "harvester_export_failures_total")
        return [registry.get_sample_value(name, labels) for name in names]

    store(database, make_item("a"))
    blocked.touch()
    assert not Publisher(database, settings).publish()
    [failure] = failures(database)
    assert (failure["dest"], failure["format"]) == (str(blocked), "ndjson")
    assert "cannot export to" in failure["error"]
    assert (metrics(), lines_in(tmp_path / "free")) == ([1, 1], 1)
    assert Publisher(database, settings_for(tmp_path / "free")).publish()
    assert (failures(database), metrics()) == ([], [None, None])
    blocked.unlink()
    assert Publisher(database, settings).publish()
    assert (failures(database), metrics(), lines_in(blocked)) == ([], [0, 1], 1)


@on_sqlite
def test_a_daemon_retries_by_itself_and_takes_new_settings(database, tmp_path, monkeypatch):
    monkeypatch.setattr(publishing, "SHORTEST_REST", 0.01)
    first, second = tmp_path / "first", tmp_path / "second"
    first.touch()
    store(database, make_item("a"))
    with closing(Publisher(database, settings_for(first))) as publisher:
        publisher.start()
        eventually(lambda: failures(database))
        first.unlink()
        eventually(lambda: lines_in(first) == 1 and not failures(database))
        publisher.reconfigure(settings_for(second))
        eventually(lambda: lines_in(second) == 1)
        store(database, make_item("b"))
        publisher.wake()
        eventually(lambda: lines_in(second) == 2)
    assert lines_in(first) == 1


@on_sqlite
def test_a_daemon_gathers_changes_and_never_starts_by_emptying_an_export(database, tmp_path, writes):
    with closing(Publisher(database, settings_for(tmp_path))) as publisher:
        publisher.start()
        for id in "abcdefgh":
            store(database, make_item(id))
            publisher.wake()
            eventually(lambda: lines_in(tmp_path))
    assert len(writes) == 1


def test_the_pace_follows_the_cost_and_backs_off():
    pace = Pace()
    assert (pace.due(woken=True), pace.due(woken=False)) == (-math.inf, math.inf)
    pace.note_success(0, 100, wrote=True)
    assert pace.due(woken=True) == 400
    waits = []
    for _ in range(9):
        pace.note_failure(1000)
        waits.append(pace.due(woken=False) - 1000)
    assert (waits, pace.due(woken=True)) == ([5, 10, 20, 40, 80, 160, 320, 600, 600], 1030)


def test_one_process_writes_at_a_time_and_a_dead_ones_lease_runs_out(database, tmp_path):
    destination, stopped = Destination(url=str(tmp_path), format="ndjson"), threading.Event()
    stopped.set()
    with Lease(database, destination, threading.Event()).held():
        waiting = Lease(database, destination, stopped).held()
        with pytest.raises(ExportStoppedError):
            waiting.__enter__()
    with database.write() as connection:
        past = datetime.now(UTC) - timedelta(seconds=1)
        assert export_states.take_lease(connection, destination.key, "dead", past, past)
    assert Publisher(database, settings_for(tmp_path)).publish()
