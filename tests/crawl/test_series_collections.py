"""Collections by series: their cubes, gaps and marks, as files come and go."""

import random

import pytest

from harvester.catalog import crawl_reports, series_chains
from harvester.catalog.items import delete_items
from tests.catalog.samples import make_item, store, stored_collection, stored_items
from tests.crawl.crawling import Crawler
from tests.cubes import check_collection
from tests.products import write_days


@pytest.fixture
def crawler(database, tmp_path):
    crawler = Crawler(database, tmp_path / "data")
    crawler.source["collection"] = "{series}"
    return crawler


def days_of(collection):
    return [[end[5:10] for end in interval] for interval in collection["extent"]["temporal"]["interval"]]


def marks_of(crawler):
    return {
        path: item["properties"].get("deprecated")
        or [note["code"] for note in item["properties"]["harvester:notes"]]
        for path, item in crawler.items.items()
        if item["properties"].get("deprecated") or item["properties"]["harvester:notes"]
    }


def test_a_collection_describes_its_cube_and_follows_its_gaps(crawler, tmp_path):
    about = {
        "title": "Ocean analysis",
        "license": "CC-BY-4.0",
        "keywords": "ocean, sst",
        "institution": "Lab",
    }
    write_days(tmp_path / "data/north", [0, 1, 2, 5, 6, 7], **about)
    write_days(tmp_path / "data/south", [0, 10], length=10, **about)
    crawler()
    north, south = sorted(crawler.collections.values(), key=lambda one: one["title"])
    assert [one["title"] for one in (north, south)] == [
        "Ocean analysis: sst (north)",
        "Ocean analysis: sst (south)",
    ]
    time = {"type": "temporal", "extent": ["2000-01-01T12:00:00Z", "2000-01-08T12:00:00Z"], "step": "P1D"}
    assert north["cube:dimensions"]["time"] == time
    assert north["cube:variables"]["sst"]["dimensions"] == ["time", "lat", "lon"]
    assert (north["license"], north["keywords"], north["providers"][0]["name"]) == (
        "CC-BY-4.0",
        ["ocean", "sst"],
        "Lab",
    )
    assert days_of(north) == [["01-01", "01-08"], ["01-01", "01-03"], ["01-06", "01-08"]]
    assert (days_of(south), south["cube:dimensions"]["time"]["step"]) == ([["01-01", "01-20"]], "P1D")
    check_collection(north)

    write_days(tmp_path / "data/north", [3, 4], **about | {"institution": "Other"})
    (tmp_path / "data/north/sst_20000101.nc").unlink()
    crawler()
    north = crawler.collections[north["id"]]
    assert (days_of(north), "providers" in north) == ([["01-02", "01-08"]], False)


def test_the_default_collection_has_its_sources_name_and_a_users_capture_wins(database, tmp_path):
    write_days(tmp_path / "buoys/mine", [0])
    crawler = Crawler(database, tmp_path / "buoys")
    del crawler.source["id"]
    crawler()
    assert [one["title"] for one in crawler.collections.values()] == ["buoys"]
    crawler.source |= {"path": "{series}/*", "collection": "{series}"}
    crawler()
    assert list(crawler.collections) == ["mine"]


def test_a_provisional_file_is_deprecated_while_a_final_one_exists(crawler, tmp_path):
    write_days(tmp_path / "data", [0, 1, 2], "sst_{:%Y%m%d}_preliminary.nc")
    crawler()
    assert marks_of(crawler) == {}
    write_days(tmp_path / "data", [0], length=2)
    assert crawler() == {"added": 1, "unchanged": 3}
    assert marks_of(crawler) == {f"sst_2000010{day}_preliminary.nc": True for day in (1, 2)}
    assert crawler(full=True) == {"unchanged": 4}
    (tmp_path / "data/sst_20000101.nc").unlink()
    crawler()
    assert (marks_of(crawler), len(crawler.collections)) == ({}, 1)


def test_a_time_that_is_offered_twice_is_noted_on_both_files(crawler, tmp_path):
    write_days(tmp_path / "data", [0, 3, 5], length=3)
    crawler()
    assert marks_of(crawler) == {"sst_20000104.nc": ["time-repeated"], "sst_20000106.nc": ["time-repeated"]}
    with crawler.database.read() as connection:
        assert [(group["code"], group["count"]) for group in crawl_reports.problem_groups(connection)] == [
            ("time-repeated", 2)
        ]
    (tmp_path / "data/sst_20000106.nc").unlink()
    crawler()
    with crawler.database.read() as connection:
        assert (marks_of(crawler), crawl_reports.problem_groups(connection)) == ({}, [])


def test_marks_and_gaps_do_not_depend_on_the_order_of_changes(database, monkeypatch):
    monkeypatch.setattr(series_chains, "_WINDOW", 4)
    rng = random.Random(3)

    def member(collection, number, day, is_provisional):
        own = {"series": "s", "notes": [], "provisional": is_provisional or None}
        start = f"2020-{1 + day // 28:02}-{1 + day % 28:02}T00:00:00Z"
        return make_item(
            f"{collection}{number}",
            collection,
            start=start,
            properties={f"harvester:{k}": v for k, v in own.items()},
        )

    files = [(number, rng.randrange(90), rng.random() < 0.3) for number in range(140)]
    gone = set(rng.sample(range(140), 50))
    for first in range(0, 140, 7):
        store(database, *(member("a", *file) for file in files[first : first + 7]))
    for number in gone:
        with database.write() as connection:
            delete_items(connection, [f"a{number}"])
    store(database, *(member("b", *file) for file in files if file[0] not in gone))
    stored, kept = stored_items(database), [file for file in files if file[0] not in gone]
    finals = {day for _, day, is_provisional in kept if not is_provisional}
    live = [day for _, day, is_provisional in kept if not (is_provisional and day in finals)]
    for number, day, is_provisional in kept:
        is_deprecated = is_provisional and day in finals
        for collection in "ab":
            properties = stored[f"{collection}{number}"]["properties"]
            found = properties.get("deprecated", False), bool(properties["harvester:notes"])
            assert found == (is_deprecated, not is_deprecated and live.count(day) > 1)
    assert stored_collection(database, "a")["extent"] == stored_collection(database, "b")["extent"]
