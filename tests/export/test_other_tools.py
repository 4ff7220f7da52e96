"""Exports as other people's libraries read them, and what a change costs a static one."""

import csv
from contextlib import closing

import geopandas
import intake_esm
import pyarrow.parquet as pq
import pytest
import rustac
from stac_geoparquet.arrow import stac_table_to_items

from harvester.catalog.database import Database
from harvester.export import export_catalog
from harvester.export.folder import Folder
from tests.catalog.samples import make_item, store
from tests.crawl.crawling import Crawler
from tests.products import write_days


@pytest.fixture
def catalog(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/harvester.db")) as database:
        database.migrate()
        yield database


def exported(catalog, folder, format):
    export_catalog(catalog, str(folder), format, storage_options={}, title="Title", description="About")
    return folder


def test_intake_esm_joins_a_series_along_time(catalog, tmp_path):
    for model in ("CESM2", "=1+1"):
        about = {"mip_era": "CMIP6", "source_id": model, "experiment_id": "ssp585"}
        write_days(tmp_path / "data" / model[-2:], [0, 4, 8], length=4, **about)
    write_days(tmp_path / "data/M2", [0], "sst_{:%Y%m%d}_preliminary.nc")
    Crawler(catalog, tmp_path / "data")()
    folder = exported(catalog, tmp_path / "esm", "intake-esm")
    found = intake_esm.esm_datastore(str(folder / "catalog.json")).search(source_id="CESM2", variable="sst")
    [joined] = found.to_dataset_dict(progressbar=False, threaded=False).values()
    assert joined["time"].dt.day.values.tolist() == list(range(1, 13))
    with (folder / "catalog.csv").open() as table:
        assert {row["source_id"] for row in csv.DictReader(table)} == {"CESM2", "'=1+1"}


def test_geoparquet_readers_get_dateline_items_and_those_without_a_place(catalog, tmp_path):
    store(
        catalog,
        make_item("across", bbox=(170, -9, -170, 9)),
        make_item("nowhere", bbox=None),
        make_item("b", variables=["pr"]),
    )
    for format in ("geoparquet", "stac-geoparquet"):
        path = exported(catalog, tmp_path / format, format) / "items.parquet"
        assert list(geopandas.read_parquet(path, bbox=(175, -5, 179, 5))["id"]) == ["across"]
    for items in (rustac.read_sync(str(path))["features"], stac_table_to_items(pq.read_table(path))):
        by_id = {item["id"]: item for item in items}
        assert (len(by_id), list(by_id["across"]["bbox"])) == (3, [170, -9, -170, 9])
        assert by_id["b"]["properties"]["cube:variables"]["pr"]["type"] == "data"


def test_a_static_export_writes_only_what_changed(catalog, tmp_path, monkeypatch):
    store(catalog, *(make_item(f"item-{number}", "ab"[number % 2]) for number in range(50)))
    exported(catalog, tmp_path / "site", "static")
    written, replacing = [], Folder.replacing
    monkeypatch.setattr(
        Folder, "replacing", lambda folder, name: written.append(name) or replacing(folder, name)
    )
    exported(catalog, tmp_path / "site", "static")
    assert written == []
    store(catalog, make_item("item-2", "a", title="Changed"))
    exported(catalog, tmp_path / "site", "static")
    assert set(written) == {
        ".harvester-export",
        "collections/a/items/item-2.json",
        "collections/a/collection.json",
    }
    fresh = exported(catalog, tmp_path / "fresh", "static")
    for path in fresh.rglob("*.json"):
        assert path.read_bytes() == (tmp_path / "site" / path.relative_to(fresh)).read_bytes()
