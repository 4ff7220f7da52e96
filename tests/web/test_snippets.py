"""Each snippet is run, and must give back the values that were written."""

import ast
import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import icechunk
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from kerchunk.df import refs_to_dataframe
from kerchunk.hdf import SingleHdf5ToZarr

import harvester
from harvester.web.script import literal
from harvester.web.snippets import snippet

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

VALUES = np.arange(24.0).reshape(2, 3, 4)


def cube(calendar="360_day", units="days since 2050-02-01"):
    return xr.Dataset(
        {"tas": (("time", "lat", "lon"), VALUES)},
        {
            "time": ("time", [0, 29], {"units": units, "calendar": calendar}),
            "lat": ("lat", [0.0, 1, 2], {"units": "degrees_north"}),
            "lon": ("lon", [0.0, 1, 2, 3], {"units": "degrees_east"}),
        },
    )


def zipped(path, inner, **options):
    cube().to_zarr(path.parent / "unzipped" / inner, **options)
    shutil.make_archive(str(path).removesuffix(".zip"), "zip", path.parent / "unzipped")


def pyramid(path):
    cube().to_zarr(path / "0.zarr", zarr_format=2)
    cube().isel(lon=[0, 2]).to_zarr(path / "1.zarr", zarr_format=2)


def repository(path):
    storage = icechunk.local_filesystem_storage(str(path))
    session = icechunk.Repository.create(storage).writable_session("main")
    cube().to_zarr(session.store, group="ocean", consolidated=False)
    session.commit("Add a cube")


def references(path):
    cube().to_netcdf(path.with_suffix(".nc"))
    found = SingleHdf5ToZarr(str(path.with_suffix(".nc")), inline_threshold=10_000).translate()
    if path.suffix == ".json":
        path.write_text(json.dumps(found))
    else:
        refs_to_dataframe(found, str(path))


WRITERS = {
    "v2.zarr": lambda path: cube().to_zarr(path, zarr_format=2),
    "v3.zarr": lambda path: cube().to_zarr(path, zarr_format=3),
    "unconsolidated.zarr": lambda path: cube().to_zarr(path, consolidated=False),
    "group-v2.zarr": lambda path: cube().to_zarr(path, group="a/b", zarr_format=2),
    "group-v3.zarr": lambda path: cube().to_zarr(path, group="a/b", zarr_format=3),
    "flat.zarr.zip": partial(zipped, inner="", zarr_format=2),
    "flat-v3.zarr.zip": partial(zipped, inner=""),
    "nested.zarr.zip": partial(zipped, inner="cube.zarr", group="ocean"),
    "pyramid.levels": pyramid,
    "classic.nc": lambda path: cube().to_netcdf(path, format="NETCDF3_CLASSIC"),
    "cdf5.nc": lambda path: cube().to_netcdf(path, format="NETCDF3_64BIT_DATA", engine="netcdf4"),
    "netcdf4.nc": lambda path: cube().to_netcdf(path),
    "group.nc": lambda path: cube().to_netcdf(path, group="a/b"),
    "icechunk": repository,
    "references.json": references,
    "references.parq": references,
    'it\'s "odd" [1] 100% é#?.nc': lambda path: cube().to_netcdf(path),
    'it\'s "odd" [1] 100% é#?.zarr': lambda path: cube().to_zarr(zarr.storage.LocalStore(path)),
    "a::b.zarr": lambda path: cube().to_zarr(zarr.storage.LocalStore(path)),
}


class RangeHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        if "Range" not in self.headers or not (file := self.open_file()):
            return super().do_GET()
        with file:
            content = file.read()
        first, last = self.headers["Range"].removeprefix("bytes=").split("-")
        part = content[int(first) : int(last or len(content)) + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{int(first) + len(part) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        self.wfile.write(part)
        return None

    def open_file(self):
        try:
            return open(self.translate_path(self.path), "rb")
        except OSError:
            return None


@pytest.fixture
def website(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(RangeHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def described(url, **options):
    return harvester.describe(str(url), **options).to_dict(include_self_link=False, transform_hrefs=False)


def opened(item, key="data"):
    names = {}
    exec(snippet(item, key), names)
    return names["ds"]


def assert_opens(item):
    dataset = opened(item)
    np.testing.assert_array_equal(dataset["tas"], VALUES)
    assert str(dataset["time"].values[-1]) == "2050-02-30 00:00:00"


@pytest.mark.parametrize("name", WRITERS)
def test_a_local_dataset_opens(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_opens(described(tmp_path / name))


@pytest.mark.parametrize("name", WRITERS)
def test_a_dataset_on_a_public_s3_server_opens(tmp_path, bucket, name):
    WRITERS[name](tmp_path / name)
    bucket.upload(tmp_path / name, f"data/{name}")
    assert_opens(described(f"{bucket.url}/data/{name}", anon=True, endpoint_url=bucket.endpoint))


@pytest.mark.parametrize("name", ["v3.zarr", "netcdf4.nc", "icechunk"])
def test_a_private_dataset_opens_with_the_readers_own_credentials(tmp_path, bucket, name):
    WRITERS[name](tmp_path / name)
    bucket.upload(tmp_path / name, name)
    item = described(f"{bucket.url}/{name}", key="harvester", secret="hidden", endpoint_url=bucket.endpoint)
    assert_opens(item)
    assert "hidden" not in snippet(item, "data")
    assert "anon" not in snippet(item, "data")


@pytest.mark.parametrize(
    "name", ["v2.zarr", "group-v3.zarr", "nested.zarr.zip", "classic.nc", "group.nc", "references.json"]
)
def test_a_dataset_on_a_web_server_opens(tmp_path, website, name):
    (tmp_path / "é 1").mkdir()
    WRITERS[name](tmp_path / "é 1" / name)
    assert_opens(described(f"{website}/%C3%A9%201/{name}"))


def test_references_into_another_object_of_the_bucket_open(tmp_path, bucket):
    cube().to_netcdf(tmp_path / "cube.nc")
    with (tmp_path / "cube.nc").open("rb") as file:
        found = SingleHdf5ToZarr(file, f"{bucket.url}/cube.nc", inline_threshold=100).translate()
    assert found["refs"]["tas/0.0.0"][0] == f"{bucket.url}/cube.nc"
    bucket.upload(tmp_path / "cube.nc", "cube.nc")
    bucket.put("cube.json", json.dumps(found))
    assert_opens(described(f"{bucket.url}/cube.json", anon=True, endpoint_url=bucket.endpoint))


def test_a_pyramid_opens_through_its_link(tmp_path):
    cube().to_zarr(tmp_path / "cube.levels/finest.zarr", zarr_format=2)
    (tmp_path / "cube.levels/0.link").write_text("cube.levels/finest.zarr\n")
    assert_opens(described(tmp_path / "cube.levels"))


def test_each_group_has_its_own_snippet(tmp_path):
    tree = xr.DataTree.from_dict({"fine": cube(), "coarse": cube().isel(lon=[0, 2])})
    tree.to_zarr(tmp_path / "tree.zarr")
    item = described(tmp_path / "tree.zarr")
    assert {key: opened(item, key).sizes["lon"] for key in item["assets"]} == {"data": 4, "coarse": 2}


def test_arrays_that_xarray_cannot_open_are_put_together(tmp_path):
    zarr.create_array(tmp_path / "tas.zarr", data=VALUES, dimension_names=["t", "y", "x"])
    zarr.create_group(tmp_path / "unnamed.zarr").create_array("tas", data=VALUES)
    for name in ("tas.zarr", "unnamed.zarr"):
        np.testing.assert_array_equal(opened(described(tmp_path / name))["tas"], VALUES)


def test_times_that_xarray_would_refuse_stay_numbers(tmp_path):
    cube("standard", "months since 2000-01-01").to_netcdf(tmp_path / "months.nc")
    assert list(opened(described(tmp_path / "months.nc"))["time"]) == [0, 29]


@pytest.mark.filterwarnings("error::xarray.SerializationWarning")
def test_years_beyond_numpys_open_without_a_warning(tmp_path):
    cube("standard", "days since 2500-01-01").to_netcdf(tmp_path / "far.nc")
    assert opened(described(tmp_path / "far.nc"))["time"].values[0].year == 2500


@given(st.text(st.characters() | st.sampled_from("\"'\\\n\r\u2028\u202e{}")))
def test_any_text_is_one_visible_literal(text):
    assert ast.literal_eval(literal(text)) == text
    assert literal(text).isprintable()


def test_a_name_that_is_python_is_not_run(tmp_path):
    name = "\"); raise SystemExit #'\nraise SystemExit"
    cube().to_zarr(tmp_path / "cube.zarr", group=name)
    shutil.make_archive(str(tmp_path / "cube.zarr"), "zip", tmp_path / "cube.zarr")
    assert_opens(described(tmp_path / "cube.zarr.zip"))


def test_the_snippet_warns_where_the_harvester_refused_something(tmp_path):
    cube().to_zarr(tmp_path / "cube.zarr")
    item = described(tmp_path / "cube.zarr")
    assert "refused" not in snippet(item, "data").replace(str(tmp_path), "")
    item["properties"]["harvester:notes"] = [{"code": "reference-refused", "message": "a pickle codec"}]
    assert "# Read the notes first" in snippet(item, "data")


def test_a_store_in_which_one_array_names_no_dimensions_opens(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w")
    group.create_array("v", data=np.ones(3), dimension_names=["x"])
    group.create_array("v_count", data=np.arange(5), attributes={"standard_name": "latitude"})
    assert opened(described(tmp_path / "a.zarr"))["v"].values.tolist() == [1, 1, 1]
