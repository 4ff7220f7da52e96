"""From a bucket, through a real crawl, to the tools that open what a search finds."""

import subprocess
import sys
from contextlib import closing

import fsspec
import numpy as np
import orjson
import pystac
import pytest
import xarray as xr

from harvester.catalog.database import Database
from tests.api.serving import client_of
from tests.catalog.samples import stored_collection, stored_items

CUBE = xr.Dataset(
    {"tas": (("time", "lat", "lon"), np.arange(24.0).reshape(2, 3, 4), {"units": "K"})},
    {
        "time": np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]"),
        "lat": ("lat", [0.0, 1.0, 2.0], {"units": "degrees_north"}),
        "lon": ("lon", [0.0, 1.0, 2.0, 3.0], {"units": "degrees_east"}),
    },
)


def harvester(*arguments, cwd):
    return subprocess.check_output([sys.executable, "-m", "harvester", *arguments], cwd=cwd)


@pytest.fixture
def crawl(bucket, tmp_path):
    """Crawls a Zarr store and a NetCDF file into a database, and returns the counts."""
    CUBE.to_zarr(tmp_path / "cube.zarr", zarr_format=2)
    CUBE.to_netcdf(tmp_path / "cube.nc", engine="h5netcdf")
    for name in ("cube.zarr", "cube.nc"):
        bucket.upload(tmp_path / name, name)

    def crawl(url, settings=""):
        (tmp_path / "harvester.toml").write_text(
            f"""
            [[sources]]
            id = "cubes"
            url = "{bucket.url}"
            storage = {{ anon = true, endpoint_url = "{bucket.endpoint}" }}
            collection = {{ title = "Our cubes", license = "CC-BY-4.0" }}
            {settings}
            """
        )
        return orjson.loads(harvester("harvest", "--json", "--workers", "1", "--db", url, cwd=tmp_path))

    return crawl


def searched(url):
    with closing(Database(url)) as database:
        page = client_of(database).get("/search", params={"q": "tas", "sortby": "harvester:path"})
    return page.json()["features"]


def test_xarray_opens_what_a_search_finds_from_the_item_alone(crawl, tmp_path):
    crawl(url := f"sqlite:///{tmp_path}/catalog.db")
    netcdf, zarr = searched(url)

    def options(item):
        (reference,) = item["assets"]["data"]["storage:refs"]
        scheme = item["properties"]["storage:schemes"][reference]
        return {"endpoint_url": scheme["platform"], "anon": scheme["harvester:anonymous"]}

    xr.testing.assert_equal(xr.open_zarr(zarr["assets"]["data"]["href"], storage_options=options(zarr)), CUBE)
    with (
        fsspec.open(netcdf["assets"]["data"]["href"], **options(netcdf)) as file,
        xr.open_dataset(file, engine="h5netcdf") as opened,
    ):
        xr.testing.assert_equal(opened, CUBE)


def test_xpystac_opens_zarr_under_the_setting_for_it(crawl, bucket, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", bucket.endpoint)
    crawl(url := f"sqlite:///{tmp_path}/catalog.db", "plain_zarr_type = true")
    asset = pystac.Item.from_dict(searched(url)[1]).assets["data"]
    xr.testing.assert_equal(xr.open_dataset(asset, engine="stac"), CUBE)


def test_the_next_crawl_adopts_a_loaded_catalog(crawl, database, database_url, tmp_path):
    crawl(first := f"sqlite:///{tmp_path}/first.db")
    harvester("export", "backup", "--db", first, cwd=tmp_path)
    harvester("load", "backup", "--db", database_url, cwd=tmp_path)
    with closing(Database(first)) as original:
        expected = stored_items(original), stored_collection(original)
    assert (expected[1]["title"], expected[1]["license"]) == ("Our cubes", "CC-BY-4.0")
    assert (stored_items(database), stored_collection(database)) == expected
    assert crawl(database_url).items() >= {"found": 2, "added": 0, "removed": 0, "unchanged": 2}.items()
    assert (stored_items(database), stored_collection(database)) == expected
