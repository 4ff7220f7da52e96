import os
import random
import shutil
import threading

import pytest

from harvester.catalog import hints
from harvester.events import keys
from tests.cli.running import eventually
from tests.crawl.crawling import Crawler, end_of, fill_with_files
from tests.cubes import cube, save
from tests.events.watching import Watcher, keys_under, watched


@pytest.fixture
def crawler(database, s3, monkeypatch):
    monkeypatch.setattr(keys, "QUIET", 200_000)
    return Crawler(database, s3.url, s3.options)


def test_a_new_a_changed_and_a_deleted_file_each_cost_a_few_requests(crawler, s3):
    with watched(crawler) as watcher:
        for days in (3, 5):
            save(cube(days), s3.folder / "deep/down/a b+c.nc")
            s3.requests.clear()
            watcher.settle("deep/down/a+b%2Bc.nc")
            assert end_of(crawler.items["deep/down/a b+c.nc"]) == f"2000-01-0{days}"
            assert len(s3.requests) <= 5
        shutil.rmtree(s3.folder / "deep")
        watcher.settle("deep/down/a+b%2Bc.nc")
        assert (crawler.items, crawler.collections) == ({}, {})


@pytest.mark.parametrize("name", ["cube.zarr", "no/suffix"])
def test_a_burst_of_chunk_events_is_gathered(crawler, s3, name):
    save(cube(), s3.folder / "made.zarr").rename(s3.folder / "made")
    (s3.folder / name).parent.mkdir(exist_ok=True)
    (s3.folder / "made").rename(s3.folder / name)
    with watched(crawler) as watcher:
        watcher.settle(*(f"{name}/tas/{number}.0.0" for number in range(3)))
        assert list(crawler.items) == [name]
        cube(2, start=3).to_zarr(s3.folder / name, append_dim="time")
        s3.requests.clear()
        watcher.settle(*(f"{name}/tas/{number}.0.0" for number in range(1000)))
    assert end_of(crawler.items[name]) == "2000-01-05"
    assert len(s3.requests) <= 30


def test_a_store_that_is_written_without_pause_is_still_checked(database, monkeypatch):
    clock = [0]
    monkeypatch.setattr(hints, "now", lambda: clock[0])
    checked = []
    for second in range(1, 100):
        clock[0] = second * 1_000_000
        with database.write() as connection:
            hints.add(connection, "test", [hints.Hint("a.zarr", hints.QUIET)])
            checked += [second for _ in hints.take(connection, "test", 10)]
            if second in checked:
                hints.finish(connection, "test", ["a.zarr"])
    assert checked == [31, 62, 93]


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_SEEDS", "2"))))
def test_shuffled_repeated_and_forged_events_end_in_a_first_crawls_catalog(crawler, s3, tmp_path, seed):
    rng, late = random.Random(seed), []
    names = ["a.nc", "x/b.nc", "x/c.zarr", "x/y/d.zarr", "x/y/bare", "z/20000101"]
    with watched(crawler) as watcher:
        for _ in range(14):
            before, path = keys_under(s3.folder), s3.folder / rng.choice(names)
            is_store = path.suffix == ".zarr" or path.name == "bare"
            if path.exists() and rng.random() < 0.35:
                shutil.rmtree(path) if is_store else path.unlink()
            elif is_store and path.exists():
                cube(1, start=100 + len(late)).to_zarr(path, append_dim="time")
            else:
                made = save(cube(rng.randrange(2, 9)), tmp_path / ("new.zarr" if is_store else "new.nc"))
                path.parent.mkdir(parents=True, exist_ok=True)
                made.replace(path)
            events = [key for key, _ in before.items() ^ keys_under(s3.folder).items()]
            events = sorted(events) + rng.choices(names, k=2) + [f"{rng.choice(names)}/tas/9.9", "ghost.nc"]
            rng.shuffle(events)
            watcher.tell(*events[::2])
            late += events[1::2] + events[:2]
        rng.shuffle(late)
        watcher.settle(*late)
    assert crawler.items == crawler.undisturbed(tmp_path)
    assert crawler.failures == {}


def test_a_crawl_that_listed_earlier_undoes_no_event(crawler, s3):
    fill_with_files(s3.folder, 2)
    crawler()
    save(cube(), s3.folder / "slow/old.nc")
    save(cube(9), s3.folder / "1.nc")
    reached, go_on = threading.Event(), threading.Event()

    def hold_the_listing(request):
        if request.key == "slow/":
            reached.set()
            go_on.wait(60)

    s3.fault = hold_the_listing
    crawling = threading.Thread(target=crawler)
    crawling.start()
    try:
        assert reached.wait(60)
        with watched(crawler) as watcher:
            save(cube(), s3.folder / "new.nc")
            (s3.folder / "1.nc").unlink()
            watcher.settle("new.nc", "1.nc")
            assert sorted(crawler.items) == ["0.nc", "new.nc"]
    finally:
        go_on.set()
        crawling.join()
    assert sorted(crawler.items) == ["0.nc", "new.nc", "slow/old.nc"]


def test_events_cannot_remove_most_of_a_source_one_by_one(crawler, s3):
    fill_with_files(s3.folder, 20)
    crawler()
    for number in range(16):
        (s3.folder / f"{number}.nc").unlink()
    with watched(crawler) as watcher:
        watcher.settle(*(f"{number}.nc" for number in range(16)))
    assert len(crawler.items) == 10
    crawler()
    assert (len(crawler.items), crawler.report.counts["withheld"]) == (10, 6)


def test_excluded_and_foreign_keys_cost_no_request(crawler, s3):
    crawler.source |= {"url": f"{s3.url}/data", "exclude": ["scratch"]}
    watcher = Watcher(crawler)
    outcome = watcher.tell(
        "other/a.nc", "data/../other/a.nc", "data//a.nc", "data/a%00.nc", "data/scratch/a.nc", "data/a.png"
    )
    assert (outcome, watcher.waiting()) == ({"accepted": 2, "outside": 4}, 0)


def test_past_the_bound_the_source_is_crawled_instead(crawler, s3, monkeypatch):
    monkeypatch.setattr(hints, "MOST_WAITING", 5)
    fill_with_files(s3.folder, 3)
    idle = Watcher(crawler)
    idle.tell(*(f"ghost{number}.nc" for number in range(6)))
    assert idle.waiting() == 1
    with watched(crawler):
        eventually(lambda: len(crawler.items) == 3 and not idle.waiting())
