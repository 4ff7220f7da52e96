"""After a fault, the next crawl leaves the catalog as an undisturbed one would."""

import os
import random
import signal
import subprocess
import tempfile
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil
import pytest

from harvester.catalog import crawl_sources
from harvester.catalog.database import Database
from harvester.crawl import processes
from harvester.crawl.claims import Claim, ClaimedError
from harvester.crawl.writer import CrawlWriter
from harvester.errors import HarvesterError
from tests.crawl.crawling import Crawler, end_of, fill_with_files, fill_with_variety
from tests.cubes import cube, edit_json, save
from tests.databases import postgres_url


@pytest.mark.parametrize(
    "fault", [(503, "SlowDown"), "reset", "hang"], ids=["throttling", "resets", "hung requests"]
)
def test_a_tenth_of_requests_failing_fails_no_dataset(crawl, s3, tmp_path, fault):
    fill_with_variety(s3.folder)
    expected, chance = crawl.undisturbed(tmp_path), random.Random(1)
    s3.fault = lambda request: fault if chance.random() < 0.1 else None
    crawl.settings["request_timeout"] = "300ms"
    assert (crawl(), crawl.items) == ({"added": 4}, expected) and crawl.report.counts["retries"] > 0


def test_a_dataset_whose_requests_fail_keeps_its_item(crawl, s3):
    fill_with_variety(s3.folder)
    crawl()
    before = crawl.items
    s3.fault = lambda request: (403, "AccessDenied") if request.key.endswith("v2.zarr/lat/0") else None
    assert (crawl(full=True), crawl.items, crawl.failures) == (
        {"unchanged": 3, "failed": 1},
        before,
        {"a/v2.zarr": "storage"},
    )
    s3.fault = lambda request: None
    assert (crawl(), crawl.failures) == ({"unchanged": 4}, {})


def test_a_file_replaced_in_mid_read_is_read_again(crawl, s3, tmp_path):
    wide = {"lon": [n / 1000 for n in range(100_000)]}
    path, replacement = save(cube(3, **wide), s3.folder / "a.nc"), save(cube(5, **wide), tmp_path / "b.nc")

    def replace_after_the_first_read(request):
        if sum(seen.operation == "get" for seen in s3.requests) == 2 and replacement.exists():
            replacement.replace(path)

    s3.fault = replace_after_the_first_read
    assert (
        crawl() == {"added": 1} and end_of(crawl.items["a.nc"]) == "2000-01-05" and not replacement.exists()
    )
    assert crawl() == {"unchanged": 1}


def kill_workers(number=signal.SIGKILL):
    for worker in list(processes._Worker.alive):
        os.kill(worker.process.pid, number)


def test_a_killed_worker_costs_nothing(crawl, s3, tmp_path):
    fill_with_variety(s3.folder)
    expected, once = crawl.undisturbed(tmp_path), iter([kill_workers])
    s3.fault = lambda request: next(once, lambda: None)() if request.operation == "get" else None
    assert (crawl(), crawl.items, next(once, None)) == ({"added": 4}, expected, None)


def test_a_dataset_that_crashes_its_worker_costs_only_itself(crawl, s3):
    fill_with_files(s3.folder, 6)
    s3.fault = lambda request: kill_workers(signal.SIGSEGV) if request.key == "3.nc" else None
    assert (crawl(), crawl.failures) == ({"added": 5, "failed": 1}, {"3.nc": "crashed"})


def test_a_dataset_that_hangs_costs_only_itself(crawl, s3):
    fill_with_files(s3.folder, 4)
    crawl()
    crawl.settings["dataset_timeout"], crawl.source["attributes"] = "2s", ["anything"]
    s3.fault = lambda request: "hang" if request.key == "2.nc" else None
    assert (crawl(), crawl.failures, len(crawl.items)) == (
        {"unchanged": 3, "failed": 1},
        {"2.nc": "timeout"},
        4,
    )


def test_a_dataset_that_takes_too_much_memory_costs_only_itself(crawl, s3):
    fill_with_files(s3.folder, 2)
    path = save(cube(), s3.folder / "huge.zarr", consolidated=False)
    edit_json(
        path / "time/.zarray",
        lambda array: array.update(shape=[29_000_000], chunks=[29_000_000], fill_value=1),
    )
    edit_json(path / "tas/.zarray", lambda array: array.update(shape=[29_000_000, 2, 4]))
    (path / "time/0").unlink()
    crawl.settings["dataset_memory"] = "200MB"
    assert (crawl(), crawl.failures) == ({"added": 2, "failed": 1}, {"huge.zarr": "out-of-memory"})


def test_an_interrupted_crawl_removes_nothing_and_leaves_no_worker(crawl, s3):
    fill_with_files(s3.folder, 3)
    crawl()
    (s3.folder / "0.nc").rename(s3.folder / "9.nc")
    stop = threading.Event()
    s3.fault = lambda request: (stop.set(), "hang")[1] if request.operation == "get" else None
    assert "removed" not in crawl(stop=stop)
    assert (crawl.report.state, len(crawl.items), processes._Worker.alive) == ("interrupted", 3, set())


def test_two_crawlers_never_share_a_source(crawl_each):
    crawl_each()
    with (
        Claim(crawl_each.database, "test", threading.Event()),
        pytest.raises(ClaimedError, match=f"process {os.getpid()}"),
    ):
        crawl_each()
    assert crawl_each() == {}


def claim_for(database, holder, lasts):
    now = datetime.now(UTC)
    with database.write() as connection:
        return crawl_sources.take_claim(connection, "test", holder, now, now + lasts, lambda rival: True)


def test_a_dead_crawlers_claim_expires(crawl_each):
    crawl_each()
    claim_for(crawl_each.database, "elsewhere 1 2 3 x", timedelta(hours=1))
    with pytest.raises(ClaimedError, match="on elsewhere"):
        crawl_each()
    claim_for(crawl_each.database, "elsewhere 1 2 3 x", timedelta(seconds=-1))
    assert crawl_each() == {}


def test_a_crawler_that_lost_its_claim_writes_nothing(crawl, s3):
    fill_with_files(s3.folder, 1)
    s3.fault = lambda request: claim_for(crawl.database, "elsewhere 1 2 3 x", timedelta(hours=1))
    with pytest.raises(HarvesterError, match="taken over"):
        crawl()
    assert crawl.items == {}


def test_a_crawl_outlasts_a_postgresql_restart(s3, tmp_path):
    postgres_url()  # skips where PostgreSQL is not wanted
    control = Path(__file__).parents[2] / ".ci/postgres"
    fill_with_variety(s3.folder)
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o711)

        def run(verb):
            return subprocess.run(
                [control, verb, f"{folder}/db"], check=True, stdout=subprocess.PIPE, text=True
            )

        url = run("start").stdout.strip()
        try:
            with closing(Database(url)) as database:
                database.migrate()
                crawl, once = Crawler(database, s3.url, s3.options), iter(["restart"])
                s3.fault = lambda request: (
                    request.operation == "get" and (verb := next(once, None)) and run(verb) and None
                )
                assert (crawl(), next(once, None)) == ({"added": 4}, None)
                assert crawl.items == crawl.undisturbed(tmp_path)
        finally:
            run("stop")


def test_a_dask_cluster_gives_the_same_catalog_though_a_worker_dies(crawl, s3, tmp_path):
    from distributed import LocalCluster

    fill_with_variety(s3.folder)
    fill_with_files(s3.folder, 40)
    expected = crawl.undisturbed(tmp_path)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        victims = iter([psutil.Process(cluster.workers[0].pid)])

        def kill_one_in_mid_crawl(request):
            if request.operation == "get" and len(s3.requests) > 15 and (victim := next(victims, None)):
                victim.kill()

        s3.requests.clear()
        s3.fault, crawl.settings["dask"] = kill_one_in_mid_crawl, cluster.scheduler_address
        assert (crawl(), crawl.items, next(victims, None)) == ({"added": 44}, expected, None)


def test_an_item_that_cannot_be_stored_costs_only_itself(crawl, s3, monkeypatch):
    fill_with_files(s3.folder, 3)
    record = CrawlWriter.record

    def spoil_one(writer, task, outcome):
        if task.candidate.path == "1.nc":
            outcome.item["properties"]["end_datetime"] = "0001-01-01T00:00:00Z"
        record(writer, task, outcome)

    monkeypatch.setattr(CrawlWriter, "record", spoil_one)
    assert (crawl(), crawl.failures) == ({"added": 2, "failed": 1}, {"1.nc": "internal"})
