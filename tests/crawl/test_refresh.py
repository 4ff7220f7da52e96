"""The catalog follows the bucket, and costs little when nothing changed."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import zarr

from harvester.catalog.crawl_sources import read_sources, recent_crawls
from harvester.crawl.verdicts import retry_time
from harvester.describing import recipe
from tests.crawl.crawling import end_of, fill_with_files, fill_with_variety
from tests.cubes import cube, save, write_zarr


def test_items_are_added_updated_and_removed(crawl_each, s3):
    crawl = crawl_each
    fill_with_variety(s3.folder)
    assert (crawl(), crawl()) == ({"added": 4}, {"unchanged": 4})
    before = crawl.items
    save(cube(9), s3.folder / "b/c/file.nc")
    save(cube(), s3.folder / "new.nc")
    shutil.rmtree(s3.folder / "a/v2.zarr")
    assert crawl() == {"added": 1, "updated": 1, "unchanged": 2, "removed": 1}
    after = crawl.items
    assert (after.keys() ^ before.keys(), after["b/c/file.nc"]["id"]) == (
        {"new.nc", "a/v2.zarr"},
        before["b/c/file.nc"]["id"],
    )


def test_an_unchanged_crawl_reads_no_object_and_lists_no_array(crawl, s3):
    fill_with_variety(s3.folder)
    (s3.folder / "notes.json").write_text("{}")
    assert crawl() == {"added": 4} and crawl.report.counts["found"] == 4
    assert not [
        request
        for request in s3.requests
        if "tas/" in request.key and not request.key.endswith(("json", "zarray", "zattrs"))
    ]
    s3.requests.clear()
    assert crawl() == {"unchanged": 4}
    assert {request.operation for request in s3.requests} <= {"list", "head"}
    assert crawl.report.counts["requests"] == len(s3.requests) <= 20


@pytest.mark.parametrize("consolidated", [True, False], ids=["consolidated", "unconsolidated"])
@pytest.mark.parametrize("version", [2, 3])
def test_an_append_shows_at_the_next_ordinary_crawl(crawl, s3, version, consolidated):
    path = save(cube(), s3.folder / "a.zarr", zarr_format=version, consolidated=consolidated)
    crawl()
    if consolidated:
        zarr.open_group(path, use_consolidated=False)["tas"].append(np.ones((2, 2, 4), "f4"))
        zarr.open_group(path, use_consolidated=False)["time"].append([3.0, 4.0])
        zarr.consolidate_metadata(path)
    else:
        for name, values in (("tas", np.ones((2, 2, 4), "f4")), ("time", [3.0, 4.0])):
            zarr.open_array(path / name).append(values)
    assert crawl() == {"updated": 1} and end_of(crawl.items["a.zarr"]) == "2000-01-05"


def test_an_append_that_is_caught_halfway_keeps_the_last_good_item(crawl, s3):
    path = save(cube(), s3.folder / "a.zarr", consolidated=False, encoding={"time": {"chunks": (10,)}})
    crawl()
    zarr.open_array(path / "time").resize((5,))
    assert crawl() == {"failed": 1} and end_of(crawl.items["a.zarr"]) == "2000-01-03"
    zarr.open_array(path / "tas").resize((5, 2, 4))
    crawl()
    zarr.open_array(path / "time")[3:] = [3, 4]
    assert crawl() == {"updated": 1} and end_of(crawl.items["a.zarr"]) == "2000-01-05"


def test_an_append_shows_where_no_coordinate_array_grows(crawl, s3):
    time = {
        "name": "t",
        "coordinates": [{"time": {"unit": "days", "epoch": "2000-01-01"}, "values": {"regular": [0, 1]}}],
    }
    path = write_zarr(s3.folder / "a.zarr", {"g/v": ("t", [0, 0], {"cs": {"crs": [{"axes": [time]}]}})})
    crawl()
    zarr.open_array(path / "g/v").resize((9,))
    assert crawl() == {"updated": 1} and end_of(crawl.items["a.zarr"]) == "2000-01-09"
    zarr.create_array(path / "g/w", shape=(1,), dtype="f4")
    assert crawl() == {"updated": 1} and crawl.items["a.zarr"]["properties"]["harvester:variables"] == [
        "v",
        "w",
    ]


@pytest.mark.parametrize("version", [2, 3])
def test_a_full_crawl_trusts_the_arrays_over_stale_consolidated_metadata(crawl, s3, version):
    path = save(cube(), s3.folder / "a.zarr", zarr_format=version)
    assert (crawl(), crawl(full=True)) == ({"added": 1}, {"unchanged": 1})
    for name, values in (("tas", np.ones((1, 2, 4), "f4")), ("time", [7.0])):
        zarr.open_array(path / name).append(values)
    assert (crawl(), crawl(full=True), crawl()) == ({"unchanged": 1}, {"updated": 1}, {"unchanged": 1})
    item = crawl.items["a.zarr"]
    assert (end_of(item), item["properties"]["harvester:notes"][0]["code"]) == (
        "2000-01-08",
        "stale-consolidated-metadata",
    )
    zarr.consolidate_metadata(path)
    assert crawl() == {"updated": 1} and not crawl.items["a.zarr"]["properties"]["harvester:notes"]


def test_a_full_crawl_falls_due_and_sees_rewritten_coordinates(crawl, s3):
    path = save(cube(), s3.folder / "a.zarr")
    crawl()
    zarr.open_array(path / "lat")[:] = [10, 20]
    assert crawl() == {"unchanged": 1}
    crawl.source["full_every"] = "1ms"
    assert crawl() == {"updated": 1} and crawl.items["a.zarr"]["bbox"][1] == 5


def test_new_settings_or_a_new_describer_describe_everything_again(crawl, s3, monkeypatch):
    save(cube(model="M"), s3.folder / "a.nc")
    crawl()
    crawl.source["attributes"] = ["model"]
    assert crawl() == {"updated": 1} and crawl.items["a.nc"]["properties"]["model"] == "M"
    monkeypatch.setattr(recipe, "DESCRIBER_VERSION", recipe.DESCRIBER_VERSION + 1)
    s3.requests.clear()
    assert crawl() == {"unchanged": 1} and ("get", "a.nc") in [request[:2] for request in s3.requests]


def test_collections_follow_templates_and_shrink(crawl_each, s3):
    crawl = crawl_each
    for path, days in (("ssp 1/short.nc", 3), ("ssp 1/long.nc", 9), ("hist/a.nc", 3), ("stray.nc", 3)):
        save(cube(days), s3.folder / path)
    crawl.source |= {
        "path": "{run}/{name}.nc",
        "collection": {"id": "c-{run}", "title": "Run {run}", "license": "CC0-1.0"},
    }
    crawl()
    collections = crawl.collections
    assert (sorted(collections), collections["c-ssp-1"]["title"]) == (
        ["c-hist", "c-ssp-1", "test"],
        "Run ssp 1",
    )
    assert crawl.items["stray.nc"]["properties"]["harvester:notes"][0]["code"] == "path-unmatched"
    (s3.folder / "ssp 1/long.nc").unlink()
    (s3.folder / "hist/a.nc").unlink()
    crawl.source["collection"] = "c-{run}"
    crawl()
    collection = crawl.collections["c-ssp-1"]
    assert collection["extent"]["temporal"]["interval"] == [["2000-01-01T00:00:00Z", "2000-01-03T00:00:00Z"]]
    assert "c-hist" not in crawl.collections and collection["license"] == "other"


def test_a_named_source_keeps_its_ids_when_it_moves(crawl, s3):
    save(cube(), s3.folder / "old/a.nc")
    crawl.source["url"] = f"{s3.url}/old"
    crawl()
    before = crawl.items["a.nc"]
    (s3.folder / "old").rename(s3.folder / "new")
    crawl.source["url"] = f"{s3.url}/new"
    assert crawl() == {"updated": 1}
    assert (crawl.items["a.nc"]["id"], crawl.items["a.nc"]["assets"]["data"]["href"]) == (
        before["id"],
        "s3://bucket/new/a.nc",
    )


def test_a_url_inside_a_source_refreshes_that_part_alone(crawl, s3):
    fill_with_variety(s3.folder)
    crawl()
    shutil.rmtree(s3.folder / "a/v2.zarr")
    (s3.folder / "b/c/file.nc").unlink()
    assert crawl(part="a") == {"unchanged": 1, "removed": 1} and "b/c/file.nc" in crawl.items
    assert crawl(part="b/v3.zarr") == {"unchanged": 1}


def test_an_excluded_prefix_is_never_listed_and_its_items_go(crawl, s3):
    fill_with_variety(s3.folder)
    crawl()
    s3.requests.clear()
    crawl.source |= {"exclude": ["**/c/**"], "include": ["*/v?.zarr", "b/**"]}
    assert crawl() == {"unchanged": 2, "removed": 2}
    assert not [request for request in s3.requests if request.key.startswith(("b/c/", "a/plain"))]


def test_a_denied_listing_removes_nothing_under_it(crawl_each, s3):
    crawl = crawl_each
    fill_with_variety(s3.folder)
    crawl()
    shutil.rmtree(s3.folder / "a/v2.zarr")
    s3.fault = lambda request: (403, "AccessDenied") if request.key.startswith("b/") else None
    assert (crawl(), crawl.report.state) == ({"unchanged": 1, "removed": 1}, "incomplete")
    s3.fault = lambda request: (403, "AccessDenied")
    assert (crawl(), len(crawl.items)) == ({}, 3) and "access denied" in crawl.report.errors[0]


@pytest.mark.parametrize(("held", "gone", "removed"), [(2, 2, 0), (10, 9, 9), (12, 6, 6), (12, 7, 0)])
def test_a_mass_removal_needs_permission(crawl, s3, held, gone, removed):
    fill_with_files(s3.folder, held)
    crawl()
    for number in range(gone):
        (s3.folder / f"{number}.nc").unlink()
    assert (crawl().get("removed", 0), crawl.report.counts["withheld"], crawl.report.state) == (
        removed,
        gone - removed,
        "complete",
    )
    crawl.source["allow_mass_removal"] = True
    crawl()
    assert len(crawl.items) == held - gone


@pytest.mark.parametrize("damage", [".zgroup", "time/.zarray", "tas/.zattrs", "lat/0"])
def test_a_half_written_store_fails_and_keeps_its_item(crawl, s3, damage):
    path = save(cube(), s3.folder / "a.zarr", consolidated=False)
    crawl()
    before, whole = crawl.items, (path / damage).read_bytes()
    (path / damage).write_bytes(whole[:9])
    assert (crawl(full=damage in ("tas/.zattrs", "lat/0")), crawl.items, crawl.failures) == (
        {"failed": 1},
        before,
        {"a.zarr": "damaged"},
    )
    (path / damage).write_bytes(whole)
    assert (crawl(), crawl.items, crawl.failures) == ({"unchanged": 1}, before, {})


def test_a_failed_file_waits_until_it_changes_and_its_record_goes_with_it(crawl_each, s3):
    crawl = crawl_each
    fill_with_files(s3.folder, 1)
    (s3.folder / "bad.nc").write_text("no NetCDF at all")
    crawl(), crawl()
    s3.requests.clear()
    assert crawl() == {"unchanged": 1, "failed": 1} and len(s3.requests) == 1
    (s3.folder / "bad.nc").write_bytes(b"")
    assert crawl()["failed"] == 1 and crawl.failures == {"bad.nc": "empty"}
    (s3.folder / "bad.nc").unlink()
    assert (crawl(), crawl.failures) == ({"unchanged": 1}, {})


def test_retries_back_off_up_to_a_day():
    now = datetime.now(UTC)
    waits = [retry_time("timeout", failures, now) - now for failures in (1, 2, 3, 99)]
    assert waits == [timedelta(0), timedelta(minutes=5), timedelta(minutes=10), timedelta(days=1)]
    assert retry_time("storage", 5, now) == now


def test_the_history_of_crawls_is_bounded(crawl_each, s3):
    crawl_each.settings["history"] = 2
    for _ in range(4):
        crawl_each()
    with crawl_each.database.read() as connection:
        assert [crawl.number for crawl in recent_crawls(connection, "test", 99)] == [4, 3]
        assert read_sources(connection)[0].totals["complete"] == 4


def test_a_store_first_seen_half_written_is_mended_when_its_writer_finishes(crawl, s3):
    metadata = save(cube(), s3.folder / "a.zarr", consolidated=False) / "time/.zarray"
    whole = metadata.read_bytes()
    metadata.write_bytes(whole[:9])
    assert crawl() == {"added": 1}
    metadata.write_bytes(whole)
    assert crawl() == {"updated": 1} and end_of(crawl.items["a.zarr"]) == "2000-01-03"


@pytest.mark.parametrize("version", [2, 3])
def test_a_consolidated_store_on_a_web_server_that_lists_nothing(crawl, s3, version):
    save(cube(), s3.folder / "a.zarr", zarr_format=version)
    crawl.source |= {"url": f"{s3.endpoint}/bucket/a.zarr", "storage": {}}
    assert (crawl(), crawl(), crawl(full=True)) == ({"added": 1}, {"unchanged": 1}, {"unchanged": 1})
    save(cube(5), s3.folder / "a.zarr", zarr_format=version)
    assert crawl() == {"updated": 1} and end_of(crawl.items["a.zarr"]) == "2000-01-05"


def test_settings_that_shape_no_item_cost_no_read(crawl, s3):
    fill_with_files(s3.folder, 1)
    crawl()
    crawl.settings |= {"request_timeout": "5s", "every": "1h"}
    assert crawl() == {"unchanged": 1} and crawl.report.counts["requests"] == 1
