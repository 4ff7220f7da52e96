"""The layouts of large archives: compressed files, sibling files, HEALPix, virtual chunks and groups."""

import bz2
import gzip

import healpix
import icechunk
import numpy as np
import pytest
import zarr

from harvester import limits
from harvester.errors import DatasetError
from tests.crawl.crawling import Crawler
from tests.cubes import DAYS, GLOBE, LAT, LON, cube, field, item_of, lon_lat_grid, save, write_netcdf

PACKERS = {"gz": gzip.compress, "bz2": bz2.compress}


@pytest.mark.parametrize("suffix", PACKERS)
@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_compressed_file_is_described_and_keeps_its_item_when_cut_short(
    database, s3, tmp_path, suffix, format
):
    plain = save(cube(), tmp_path / "plain.nc", format=format)
    packed, crawler = s3.folder / f"a.nc.{suffix}", Crawler(database, s3.url, s3.options)
    packed.write_bytes(PACKERS[suffix](plain.read_bytes()))
    assert crawler() == {"added": 1}
    item = crawler.items[packed.name]
    assert (item["bbox"], item["assets"]["data"]["file:size"]) == (item_of(plain).bbox, packed.stat().st_size)
    packed.write_bytes(packed.read_bytes()[:-30])
    assert crawler() == {"failed": 1}
    assert (crawler.failures, crawler.items[packed.name]) == ({packed.name: "truncated"}, item)


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 4 * limits.MIB)
    (tmp_path / "bomb.nc.gz").write_bytes(gzip.compress(b"CDF\x01" + bytes(20 * limits.MIB)))
    with pytest.raises(DatasetError, match="unpacked size is past the limit of 4 MiB"):
        item_of(tmp_path / "bomb.nc.gz")


def write_positions(folder, west, product):
    lon, lat = np.meshgrid(west + np.arange(5.0), 40 + np.arange(4.0))
    positions = {"longitude": ("rows columns", lon, LON), "latitude": ("rows columns", lat, LAT)}
    write_netcdf(folder / "geo_coordinates.nc", positions, product)


def test_bands_follow_the_positions_beside_them_which_are_read_once(database, s3):
    folder, product = s3.folder / "S3B_X.SEN3", {"product_name": "S3B_X.SEN3"}
    folder.mkdir()
    for band in range(4):
        write_netcdf(folder / f"band{band}.nc", {"radiance": ("rows columns", np.ones((4, 5)), {})}, product)
    crawler = Crawler(database, s3.url, s3.options)
    crawler()
    assert crawler.items["S3B_X.SEN3/band0.nc"]["geometry"] is None
    for west in (10, 100):
        write_positions(folder, west, product)
        s3.requests.clear()
        crawler()
        reads = [one for one in s3.requests if one.operation == "get" and "geo_" in one.key]
        assert len(reads) == 2  # for its own item, and for all the bands
        for band in range(4):
            item = crawler.items[f"S3B_X.SEN3/band{band}.nc"]
            assert item["bbox"] == pytest.approx([west - 0.5, 39.5, west + 4.5, 43.5], abs=0.1)
    assert item["assets"]["geo_coordinates.nc"]["roles"] == ["coordinates"]
    assert crawler() == {"unchanged": 5}


def test_positions_from_an_unrelated_file_are_noted_and_from_two_are_not_taken(tmp_path):
    values = {"v": ("rows columns", np.ones((4, 5)), {"coordinates": "latitude longitude"})}
    band = write_netcdf(tmp_path / "band.nc", values)
    write_positions(tmp_path, 10, {})
    assert item_of(tmp_path, part=band.name).notes == {"coordinates-from-sibling"}
    (tmp_path / "grid.nc").write_bytes((tmp_path / "geo_coordinates.nc").read_bytes())
    assert item_of(tmp_path, part=band.name).shape is None


def healpix_cells(style, level, scheme, index):
    if style == "xdggs":
        about = {"grid_name": "healpix", "level": level, "indexing_scheme": scheme}
        return {"cell_ids": ("cells", index, about), "v": field("time cells", coordinates="cell_ids")}
    about = {"refinement_level": level, "indexing_scheme": scheme}
    about = about if style == "cf" else {"healpix_nside": 2**level, "healpix_order": scheme[:4]}
    return {
        "crs": ("", 0, {"grid_mapping_name": "healpix", **about}),
        "cell": ("cell", index, {"standard_name": "healpix_index"} if style == "cf" else {}),
        "v": field("time cell", grid_mapping="crs"),
    }


@pytest.mark.parametrize(
    ("style", "level", "scheme"),
    [("cf", 6, "nested"), ("xdggs", 6, "ring"), ("crs", 11, "nested"), ("cf", 11, "ring")],
)
def test_a_healpix_region_over_the_dateline(store, style, level, scheme):
    lon, lat = (np.ravel(axis) for axis in np.meshgrid(np.arange(172, 188, 0.02), np.arange(-30, -20, 0.02)))
    index = np.unique(healpix.ang2pix(2**level, lon, lat, nest=scheme == "nested", lonlat=True))
    item = store({"time": ("time", [0], DAYS)} | healpix_cells(style, level, scheme, index))
    assert item.holds(lon[::97], lat[::97])
    assert item.is_near([172, -30, -172, -20], within=2)
    assert (item.data, item.notes) == (["v"], set())


def test_a_fine_healpix_sphere_is_placed_without_its_cell_numbers(tmp_path):
    root, size = zarr.open_group(tmp_path / "fine.zarr", mode="w"), 12 * 4**16
    about = {"grid_name": "healpix", "level": 16, "indexing_scheme": "nested"}
    layout = {"shape": (size,), "chunks": (4**10,), "dimension_names": ["cells"]}
    root.create_array("cell_ids", dtype="i8", attributes=about, **layout)
    root.create_array("v", dtype="f4", attributes={"coordinates": "cell_ids"}, **layout)
    assert item_of(tmp_path / "fine.zarr").bbox == GLOBE


def virtual_repository(path, target, reference=None):
    """Its latitudes lie in `target`."""
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(np.array([50.0, 51]).tobytes())
    config = icechunk.RepositoryConfig.default()
    config.set_virtual_chunk_container(
        icechunk.VirtualChunkContainer("file:///tmp/", icechunk.local_filesystem_store("/tmp"))
    )
    session = icechunk.Repository.create(
        icechunk.local_filesystem_storage(str(path)), config
    ).writable_session("main")
    cube().drop_vars("lat").to_zarr(session.store, consolidated=False)
    zarr.create_array(
        session.store,
        name="lat",
        shape=2,
        dtype="f8",
        compressors=None,
        dimension_names=["lat"],
        attributes=LAT,
    )
    session.store.set_virtual_ref(
        "lat/c/0", reference or target.as_uri(), offset=0, length=16, validate_container=False
    )
    session.commit("Refer to the latitudes")


def test_virtual_chunks_are_read_inside_the_source_or_where_allowed(tmp_path):
    source, outside = tmp_path / "source", tmp_path / "outside/lat.bin"
    source.mkdir()
    virtual_repository(source / "inner", source / "lat.bin")
    virtual_repository(source / "outer", outside)
    virtual_repository(source / "climbing", outside, f"{source.as_uri()}/../outside/lat.bin")
    assert item_of(source, part="inner").bbox[1] == 49.5
    assert item_of(source, part="outer", allow_references=(str(outside.parent),)).bbox[1] == 49.5
    for part in ("outer", "climbing"):
        with pytest.raises(DatasetError) as raised:
            item_of(source, part=part)
        assert raised.value.code == "refused"


def test_a_repository_from_a_later_icechunk_is_unsupported(tmp_path):
    virtual_repository(tmp_path / "later", tmp_path / "lat.bin")
    for snapshot in (tmp_path / "later/snapshots").iterdir():
        content = bytearray(snapshot.read_bytes())
        content[36] = 99  # the format's version, after the magic bytes and the writer's name
        snapshot.write_bytes(content)
    with pytest.raises(DatasetError) as raised:
        item_of(tmp_path / "later")
    assert raised.value.code == "unsupported"


def test_a_pyramid_whose_system_is_only_in_multiscales(store):
    axes = {"0/x": ("x", [1e6, 2e6], {}), "0/y": ("y", [6e6, 5e6], {}), "0/v": field("y x")}
    item = store(axes, {"multiscales": [{"datasets": [{"path": "0", "crs": "EPSG:3857"}]}]})
    assert item.holds(13.5, 44.2) and item["proj:code"] == "EPSG:3857"
    assert item.assets["multiscales"]["type"] == "application/vnd.zarr; version=3; profile=multiscales"


def test_anemois_variables_are_named(store):
    positions = {"latitudes": ("cell", [1.0, 2, 3], {}), "longitudes": ("cell", [4.0, 6, 5], {})}
    data = {
        "dates": ("time", [0, 1], DAYS),
        "data": ("time variable ensemble cell", np.ones((2, 2, 1, 3)), {}),
    }
    item = store(positions | data, {"variables": ["2t", "msl"]})
    assert {"2t", "msl"} <= set(item["harvester:variables"])
    assert item.dimensions["variable"]["values"] == ["2t", "msl"]


def test_a_store_of_independent_groups_is_not_titled_after_one(store):
    arrays = {f"{group}/{name}": array for group in "ab" for name, array in lon_lat_grid().items()}
    assert "title" not in store(arrays, groups={"a": {"title": "Andes"}, "b": {"title": "Baltic"}}).properties
    assert store(arrays, groups={"a": {"title": "Both"}, "b": {"title": "Both"}})["title"] == "Both"
