"""Stray markers hide no dataset, names exclude none, and what is passed over is counted."""

import pytest
import zarr

from harvester.catalog.crawl_reports import source_status
from tests.crawl.crawling import fill_with_files, fill_with_variety
from tests.cubes import cube, item_of, save


def leave_marker(folder, marker):
    if marker == ".zattrs":
        (folder / marker).write_text("{}")
    else:
        zarr.open_group(folder, zarr_format=marker)


@pytest.mark.parametrize("marker", [2, 3, ".zattrs"])
@pytest.mark.parametrize("where", ["", "a", "b"])
def test_a_stray_marker_hides_nothing(crawl, s3, tmp_path, marker, where):
    fill_with_variety(s3.folder)
    save(cube(), tmp_path / "c.zarr").rename(s3.folder / "a/consolidated")
    crawl()
    before = crawl.items
    leave_marker(s3.folder / where, marker)
    assert (crawl(), crawl.items, crawl.undisturbed(tmp_path)) == ({"unchanged": 5}, before, before)


def test_a_nameless_store_under_a_new_marker_keeps_its_id(crawl, s3, tmp_path):
    (s3.folder / "runs").mkdir()
    save(cube(), tmp_path / "c.zarr", consolidated=False).rename(s3.folder / "runs/one")
    crawl()
    leave_marker(s3.folder / "runs", 2)
    assert (crawl(), list(crawl.items)) == ({"unchanged": 1}, ["runs/one"])


@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("version", [2, 3])
def test_a_store_of_groups_is_one_item_and_a_file_in_it_another(crawl, s3, tmp_path, version, consolidated):
    for group in ("day", "night/late"):
        save(
            cube(), tmp_path / "t.zarr", group=group, mode="a", zarr_format=version, consolidated=consolidated
        )
    (tmp_path / "t.zarr").rename(s3.folder / "tree")
    assert crawl() == {"added": 1} and len(crawl.items["tree"]["assets"]) == 2
    save(cube(), s3.folder / "tree/extra.nc")
    assert crawl() == {"added": 1, "unchanged": 1}


def test_first_bytes_decide_where_the_name_says_nothing(crawl, s3):
    fill_with_files(s3.folder, 1)
    for name in ("out.ncf", "RUN_DOMAIN1", "picked.txt"):
        (s3.folder / name).write_bytes((s3.folder / "0.nc").read_bytes())
    for name in ("README", "a.png", "b.png", "core.bin"):
        (s3.folder / name).write_text("something else")
    passed = {".png": 2, ".txt": 1, ".bin": 1, "no suffix": 1}
    assert (crawl(), crawl.report.passed_over) == ({"added": 3}, passed)
    assert (crawl(), crawl.report.passed_over, crawl.report.counts["requests"]) == (
        {"unchanged": 3},
        passed,
        1,
    )
    with crawl.database.read() as connection:
        assert source_status(connection)[0]["last_crawl"]["passed_over"] == passed
    crawl.source["include"] = ["*.txt"]
    assert crawl()["added"] == 1 and list(crawl.items) == ["picked.txt"]


def test_a_large_family_is_judged_by_a_sample(crawl, s3, tmp_path):
    content = save(cube(), tmp_path / "a.nc", format="NETCDF3_CLASSIC").read_bytes()
    for number in range(1500):
        (s3.folder / f"tile_{number}.bin").write_text("foreign")
    for number in range(50):
        (s3.folder / f"run_{number}").write_bytes(content)
    for outcome, reads in (("added", 32), ("unchanged", 0)):
        s3.requests.clear()
        assert (crawl(), crawl.report.passed_over) == ({outcome: 50}, {".bin": 1500})
        assert sum(request.key.startswith("tile") for request in s3.requests) == reads


def test_naming_one_deleted_dataset_removes_its_item(crawl, s3):
    fill_with_files(s3.folder, 2)
    crawl()
    (s3.folder / "1.nc").unlink()
    assert (crawl(part="1.nc"), list(crawl.items)) == ({"removed": 1}, ["0.nc"])


def test_a_backslash_in_a_key_stays_in_the_href(s3):
    save(cube(), s3.folder / "a.nc").rename(s3.folder / "a\\b.nc")
    assert item_of(s3.url, s3.options, "a\\b.nc").assets["data"]["href"] == "s3://bucket/a\\b.nc"


def test_a_patch_describes_only_its_datasets_again_and_is_reported_if_it_has_none(crawl, s3):
    fill_with_files(s3.folder, 3)
    crawl()
    s3.requests.clear()
    crawl.source["patches"] = [
        {"match": glob, "attributes": {"title": "Mended"}} for glob in ("1.nc", "*.h5")
    ]
    assert (
        crawl() == {"updated": 1, "unchanged": 2} and crawl.items["1.nc"]["properties"]["title"] == "Mended"
    )
    assert [request.key for request in s3.requests if request.operation == "get"] == ["1.nc"]
    assert crawl.report.errors == ["patch 2 (*.h5) matches no dataset"]
