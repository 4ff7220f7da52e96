"""One cube gives one answer, whatever it is stored as and wherever."""

import json
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr

import harvester
from tests.cubes import DAYS, LAT, LON, cube, edit_json, item_of, save


def rich_cube():
    """Large enough for several chunks, with bounds, labels, a scalar, and two-dimensional positions."""
    lon, lat = np.meshgrid(np.linspace(170, 190, 40), np.linspace(-10, 10, 30))
    days = np.arange(100.0)
    coordinates = {
        "time": ("time", days + 0.5, DAYS | {"calendar": "360_day", "bounds": "time_bnds"}),
        "level": ("level", np.array([850, 500], "i4"), {"units": "hPa"}),
        "lon": (("j", "i"), (lon + lat / 3).astype("f4"), LON),
        "lat": (("j", "i"), lat, LAT),
        "height": ((), 2.0, {"units": "m"}),
    }
    variables = {
        "tas": (("time", "level", "j", "i"), np.zeros((100, 2, 30, 40), "i2")),
        "time_bnds": (("time", "bnds"), np.column_stack([days, days + 1])),
    }
    return xr.Dataset(variables, coordinates)


CHUNKED = {"lon": {"chunks": (7, 16)}, "lat": {"chunks": (30, 9)}, "time": {"chunks": (11,)}}
DEFLATED = {
    name: {"zlib": True, "shuffle": True, "fletcher32": True, "chunksizes": (7, 16)}
    for name in ("lon", "lat")
}


def zipped(folder, nested, **options):
    store = save(rich_cube(), folder / "inside" / "a.zarr", **options)
    layout = {"root_dir": store.parent, "base_dir": "a.zarr"} if nested else {"root_dir": store}
    return shutil.make_archive(folder / "a.zarr", "zip", **layout)


def cdf5(folder):
    with netCDF4.Dataset(folder / "a.nc", "w", format="NETCDF3_64BIT_DATA") as file:
        rich_cube().dump_to_store(xr.backends.NetCDF4DataStore(file), unlimited_dims=["time"])
    return folder / "a.nc"


def icechunk_repository(folder):
    import icechunk

    session = icechunk.Repository.create(
        icechunk.local_filesystem_storage(str(folder / "repo"))
    ).writable_session("main")
    rich_cube().to_zarr(session.store, consolidated=False)
    session.commit("first")
    return folder / "repo"


def references(folder, parquet=False):
    from kerchunk.df import refs_to_dataframe
    from kerchunk.hdf import SingleHdf5ToZarr

    unchecked = {name: encoding | {"fletcher32": False} for name, encoding in DEFLATED.items()}
    target = save(rich_cube(), folder / "target.nc", encoding=unchecked)
    found = SingleHdf5ToZarr(str(target), inline_threshold=100).translate()
    if parquet:
        refs_to_dataframe(found, str(folder / "a.parq"), record_size=4)
    else:
        (folder / "a.json").write_text(json.dumps(found))
    return folder / ("a.parq" if parquet else "a.json")


def nczarr(folder):
    source = save(rich_cube(), folder / "source.nc")
    script = "import sys, xarray; xarray.open_dataset(sys.argv[1], decode_cf=False).to_netcdf(sys.argv[2])"
    subprocess.run(
        [sys.executable, "-c", script, source, f"file://{folder}/a.zarr#mode=nczarr,file"], check=True
    )
    return folder / "a.zarr"


SHARDED = {"lon": {"chunks": (5, 8), "shards": (15, 16)}, "time": {"chunks": (10,), "shards": (50,)}}
UNUSUAL = {
    "lat": {"filters": [zarr.codecs.TransposeCodec(order=(1, 0))], "compressors": [zarr.codecs.GzipCodec()]}
}
UNUSUAL["lon"] = {
    "serializer": zarr.codecs.BytesCodec(endian="big"),
    "compressors": [zarr.codecs.BloscCodec(), zarr.codecs.Crc32cCodec()],
}
WRITERS = {
    "zarr-v2": lambda folder: save(rich_cube(), folder / "a.zarr", encoding=CHUNKED),
    "zarr-v2 unconsolidated": lambda folder: save(rich_cube(), folder / "a.zarr", consolidated=False),
    "zarr-v2 from NCZarr": nczarr,
    "zarr-v3": lambda folder: save(rich_cube(), folder / "a.zarr", zarr_format=3, encoding=CHUNKED),
    "zarr-v3 sharded": lambda folder: save(
        rich_cube(), folder / "a.zarr", zarr_format=3, consolidated=False, encoding=SHARDED
    ),
    "zarr-v3 unusual codecs": lambda folder: save(
        rich_cube(), folder / "a.zarr", zarr_format=3, encoding=UNUSUAL
    ),
    "zarr-v2 in a flat zip": lambda folder: zipped(folder, False),
    "zarr-v3 in a nested zip": lambda folder: zipped(
        folder, True, zarr_format=3, consolidated=False, encoding=SHARDED
    ),
    "netcdf3 classic": lambda folder: save(
        rich_cube(), folder / "a.CDF", format="NETCDF3_CLASSIC", engine="netcdf4"
    ),
    "netcdf3 with records": lambda folder: save(
        rich_cube(), folder / "a.nc", format="NETCDF3_64BIT", unlimited_dims=["time"]
    ),
    "netcdf3 CDF-5": cdf5,
    "netcdf4": lambda folder: save(
        rich_cube(), folder / "a.nc4", engine="netcdf4", encoding=DEFLATED, unlimited_dims=["time"]
    ),
    "netcdf4 from h5netcdf": lambda folder: save(
        rich_cube(), folder / "a.h5", engine="h5netcdf", encoding={"lat": {"compression": "lzf"}}
    ),
    "icechunk": icechunk_repository,
    "kerchunk in JSON": references,
    "kerchunk in Parquet": lambda folder: references(folder, parquet=True),
}


def essence(item):
    shapes = {
        name: (variable["type"], variable["dimensions"], variable["shape"])
        for name, variable in item.variables.items()
    }
    return item.document["geometry"], item.bbox, item.span, item.dimensions, shapes, item.notes


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    item = item_of(save(rich_cube(), tmp_path_factory.mktemp("plain") / "a.nc"))
    assert item.is_near([166.3, -10.35, -166.3, 10.35], 0.1) and item.span == (
        "2000-01-01",
        "2000-04-10T23:59:59.999",
    )
    assert (item.dimensions["level"]["values"], item.dimensions["time"]["step"], item.data) == (
        [850, 500],
        "P1D",
        ["tas"],
    )
    return essence(item)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_extents(name, s3, expected):
    path = str(WRITERS[name](s3.folder)).rpartition("/")[2]
    local = item_of(s3.folder, part=path)
    assert (essence(local), local["harvester:format"]) == (expected, name.split()[0])
    if "kerchunk" not in name:  # those references name a local file
        assert essence(item_of(s3.url, s3.options, path)) == expected


def test_a_netcdf_4_file_is_read_by_range(s3):
    """With an unlimited time, its headers, indexes and bounds lie all through the file."""
    with netCDF4.Dataset(s3.folder / "big.nc", "w") as file:
        for name, size in {"time": None, "lat": 300, "lon": 400, "two": 2}.items():
            file.createDimension(name, size)
        for name, attrs in {"time": DAYS | {"bounds": "edges"}, "lat": LAT, "lon": LON}.items():
            file.createVariable(name, "f8", name).setncatts(attrs)
        file["lat"][:], file["lon"][:] = np.arange(300) / 10, np.arange(400) / 10
        file.createVariable("edges", "f8", ("time", "two"))
        file.createVariable("tas", "f4", ("time", "lat", "lon"))
        for step in range(150):
            file["time"][step], file["edges"][step], file["tas"][step] = step + 0.5, (step, step + 1), step
            if step % 30 == 0:
                file.createVariable(f"late{step}", "f4", "lat").long_name = "Added on the way"
            file.sync()
    item = item_of(f"{s3.url}/big.nc", s3.options)
    assert (item.bbox, item.span, len(item.data)) == (
        [-0.05, -0.05, 39.95, 29.95],
        ("2000-01-01", "2000-05-29T23:59:59.999"),
        6,
    )
    assert s3.bytes_sent < 0.02 * (s3.folder / "big.nc").stat().st_size and len(s3.requests) < 30


def test_a_lone_record_variable_is_not_padded(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", None)
        file.createVariable("time", "i2", "time").setncatts(DAYS)
        file["time"][:] = [1, 2, 3]
    assert item_of(tmp_path / "a.nc").span == ("2000-01-02", "2000-01-04")


@pytest.mark.parametrize("version", [2, 3])
def test_dates_and_labels_in_numpys_own_types(tmp_path, version):
    group = zarr.open_group(tmp_path / "a.zarr", zarr_format=version)
    arrays = {
        "time": np.array(["2020-01-01", "2020-01-03"], "M8[D]"),
        "band": np.array(["red", "nir"]),
        "site": np.array(["Åre", "Oulu"], "T"),
    }
    for name, values in (arrays | {"v": np.zeros((2, 2, 2))}).items():
        dims = list(arrays) if name == "v" else [name]
        group.create_array(
            name,
            data=values,
            **({"dimension_names": dims} if version == 3 else {"attributes": {"_ARRAY_DIMENSIONS": dims}}),
        )
    item = item_of(tmp_path / "a.zarr")
    assert (item.span, item.dimensions["band"]["values"], item.dimensions["site"]["values"]) == (
        ("2020-01-01", "2020-01-03"),
        ["red", "nir"],
        ["Åre", "Oulu"],
    )


def test_metadata_that_zarr_python_rejects(tmp_path):
    path = save(
        cube(),
        tmp_path / "a.zarr",
        zarr_format=3,
        consolidated=False,
        encoding={"lat": {"shards": (2,), "chunks": (1,)}},
    )
    edit_json(path / "zarr.json", lambda group: group.update(attributes=[]))
    edit_json(path / "lon/zarr.json", lambda array: array["codecs"][-1]["configuration"].update(extra=1))
    edit_json(path / "lat/zarr.json", lambda array: array.update(fill_value=None, surprise=float("nan")))
    assert item_of(path).bbox == [167.5, -5, -172.5, 5]


def test_a_store_that_is_one_array(tmp_path):
    attrs = {"proj:code": "EPSG:4326", "spatial:transform": [1, 0, 0, 0, -1, 2]}
    zarr.create_array(tmp_path / "dem.zarr", shape=(2, 3), dtype="i2", attributes=attrs)
    item = item_of(tmp_path / "dem.zarr")
    assert (item.bbox, item.data, item.assets["data"]["zarr:node_type"]) == ([0, 0, 3, 2], ["dem"], "array")


def test_a_pyramid_is_described_from_its_finest_level(tmp_path):
    save(cube(), tmp_path / "a.levels/0.zarr")
    save(cube(lon=(0.0, 90)), tmp_path / "a.levels/1.zarr")
    item = item_of(tmp_path / "a.levels")
    assert item.bbox == [167.5, -5, -172.5, 5] and item.assets["data"]["href"].endswith("a.levels/0.zarr")


@pytest.mark.parametrize("link", ["base.zarr", "../base.zarr"])
def test_a_pyramids_link_is_followed_inside_the_source(tmp_path, link):
    save(cube(), tmp_path / "base.zarr")
    (tmp_path / "a.levels").mkdir()
    (tmp_path / "a.levels/0.link").write_text(link)
    assert item_of(tmp_path, part="a.levels").bbox == [167.5, -5, -172.5, 5]
    with pytest.raises(harvester.HarvesterError, match="leaves the source"):
        item_of(tmp_path / "a.levels")


def test_describe_gives_a_pystac_item(s3):
    save(cube(title="A cube"), s3.folder / "a.zarr")
    item = harvester.describe(f"{s3.url}/a.zarr", **s3.options)
    assert (item.bbox, item.common_metadata.title, item.assets["data"].href) == (
        [167.5, -5, -172.5, 5],
        "A cube",
        "s3://bucket/a.zarr",
    )
    item.stac_extensions = []
    assert item.validate()
