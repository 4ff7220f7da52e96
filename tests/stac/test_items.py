"""The item's own fields: identity, assets, addresses, variables and what comes from attributes."""

import shutil

import numpy as np
import pytest
import xarray as xr

from harvester import identity
from tests.cubes import DAYS, cube, field, item_of, lon_lat_grid, save, write_netcdf, write_zarr


def test_ids_never_change():
    assert identity.source_id("CMIP6", "s3://bucket/CMIP6", None) == "CMIP6-9193c256"
    assert identity.source_id("CMIP6", "s3://bucket/CMIP6", "http://minio:9000") == "CMIP6-f9fa8be9"
    assert (
        identity.item_id("cmip6", "Météo France/run 1/tas.zarr") == "Meteo-France-run-1-tas.zarr-2c2feb2c0e0e"
    )
    assert identity.item_id("cmip6", "気温") == "item-a2ec907f813a"


def test_a_long_path_keeps_its_end_and_stays_distinct():
    ids = {identity.item_id("s", f"{first}/{'x' * 200}/tas.nc") for first in "ab"}
    assert len(ids) == 2 and all(len(id) == 109 and "-tas.nc-" in id for id in ids)


def test_the_same_data_gives_the_same_item(tmp_path):
    path = save(cube(), tmp_path / "a.zarr")
    first = item_of(path).document
    assert item_of(save(cube(), path)).document == first and first["properties"]["harvester:path"] == "a.zarr"


def test_a_variables_fields(tmp_path):
    dataset = cube()
    dataset.tas.attrs |= {"standard_name": "air_temperature", "long_name": "Warmth"}
    item = item_of(
        save(
            dataset,
            tmp_path / "a.zarr",
            zarr_format=3,
            encoding={"tas": {"chunks": (1, 2, 4), "_FillValue": -1.5}},
        )
    )
    assert item.variables["tas"] == {
        "type": "data",
        "dimensions": ["time", "lat", "lon"],
        "shape": [3, 2, 4],
        "chunks": [1, 2, 4],
        "data_type": "float32",
        "unit": "K",
        "nodata": -1.5,
        "description": "Warmth",
        "cf:standard_name": "air_temperature",
        "harvester:coordinate_set": "time_lat_lon",
    }
    assert (item["harvester:variables"], item["harvester:standard_names"]) == (["tas"], ["air_temperature"])


def test_nodata_is_strict_json(netcdf):
    variables = {
        "a": ("i", np.zeros(1, "f4"), {"_FillValue": np.nan}),
        "b": ("i", np.zeros(1, "i1"), {"_FillValue": -1, "_Unsigned": "true"}),
    }
    item = netcdf(variables | {"c": ("i", np.zeros(1), {})})
    assert [item.variables[name].get("nodata") for name in "abc"] == ["nan", 255, None]


def test_formula_terms_and_cell_measures_are_auxiliary(netcdf):
    levels = {"standard_name": "atmosphere_sigma_coordinate", "formula_terms": "sigma: lev ps: ps"}
    variables = lon_lat_grid() | {
        "lev": ("lev", [0.9, 0.5], levels),
        "ps": field("lat lon"),
        "area": field("lat lon"),
    }
    item = netcdf(variables | {"v": field("lev lat lon", cell_measures="area: area")})
    assert (item.data, item.dimensions["lev"]["axis"], item.dimensions["lev"]["harvester:formula"]) == (
        ["v"],
        "z",
        levels["standard_name"],
    )


GROUPS = {"small/a": ("n", [1], {}), "data/b": ("n", [1], {}), "big/c": ("m", [1, 2, 3], {})}


def test_each_group_of_a_store_is_an_asset_with_its_own_href(tmp_path):
    item = item_of(write_zarr(tmp_path / "a.zarr", GROUPS, consolidated=True))
    root = (tmp_path / "a.zarr").as_uri()
    assert {key: asset["href"] for key, asset in item.assets.items()} == {
        "data": f"{root}/big",
        "/data": f"{root}/data",
        "small": f"{root}/small",
    }
    assert (item.data, item["harvester:variables"], item.document["links"][0]["href"]) == (
        ["c"],
        ["a", "b", "c"],
        root,
    )
    assert item.assets["data"]["type"] == "application/vnd.zarr; version=3"


def test_a_group_in_a_file_or_zip_is_named_beside_the_href(tmp_path):
    path = write_netcdf(tmp_path / "a b#.nc", GROUPS)
    asset = item_of(path).assets["data"]
    assert (asset["href"], asset["harvester:group"], asset["file:size"]) == (
        path.as_uri(),
        "big",
        path.stat().st_size,
    )
    write_zarr(tmp_path / "a.zarr", GROUPS)
    archive = shutil.make_archive(tmp_path / "a.zarr", "zip", tmp_path, "a.zarr")
    assert item_of(archive).assets["data"]["harvester:group"] == "a.zarr/big"


@pytest.mark.parametrize("name", ["a.zarr", "a.nc"])
def test_the_item_alone_is_enough_to_open_the_data(s3, name):
    import fsspec

    save(cube(), s3.folder / name)
    item = item_of(s3.url, s3.options, name)
    asset = item.assets["data"]
    scheme = item["storage:schemes"][asset["storage:refs"][0]]
    options = {"endpoint_url": scheme["platform"], "anon": scheme["harvester:anonymous"]}
    source = (
        {"filename_or_obj": fsspec.open(asset["href"], **options).open()}
        if name == "a.nc"
        else {"filename_or_obj": asset["href"], "engine": "zarr", "storage_options": options}
    )
    assert xr.open_dataset(**source).tas.sum() == 24


def test_public_addresses_replace_the_crawlers_own(s3):
    save(cube(), s3.folder / "x/a.zarr")
    on_the_web = item_of(s3.url, s3.options, "x/a.zarr", public_href="https://data.example.org/d")
    assert (
        on_the_web.assets["data"]["href"] == "https://data.example.org/d/x/a.zarr"
        and "storage:schemes" not in on_the_web.properties
    )
    elsewhere = item_of(
        s3.url, s3.options, "x/a.zarr", public_endpoint="https://s3.example.org", plain_zarr_type=True
    )
    assert elsewhere["storage:schemes"]["data"]["platform"] == "https://s3.example.org"
    asset = elsewhere.assets["data"]
    assert (asset["type"], asset["xarray:storage_options"]) == (
        "application/vnd.zarr",
        {"anon": True, "endpoint_url": "https://s3.example.org"},
    )


def test_acdd_attributes(netcdf):
    attrs = {
        "title": "T",
        "summary": "S",
        "keywords": "ocean, Earth > Ice, ocean",
        "creator_name": "Lab",
        "creator_url": "javascript:x",
        "institution": "Lab",
    }
    item = netcdf(
        lon_lat_grid(),
        attrs
        | {
            "publisher_name": "Host",
            "publisher_url": "https://example.org",
            "Conventions": "CF-1.8, ACDD-1.3",
        },
    )
    assert (item["title"], item["description"], item["keywords"]) == ("T", "S", ["ocean", "Earth > Ice"])
    assert item["providers"] == [
        {"name": "Lab", "roles": ["producer"]},
        {"name": "Host", "roles": ["host"], "url": "https://example.org"},
    ]
    assert item["harvester:conventions"] == ["acdd", "cf"]


@pytest.mark.parametrize(
    ("stated", "license"),
    [
        ("CC-BY-4.0", "CC-BY-4.0"),
        ("https://creativecommons.org/licenses/by-sa/4.0/", "CC-BY-SA-4.0"),
        ("Apache-2.0", "Apache-2.0"),
        ("Free to use.", "other"),
    ],
)
def test_a_licence_becomes_an_spdx_identifier(netcdf, stated, license):
    item = netcdf(lon_lat_grid(), {"license": stated})
    assert (item["license"], item.properties.get("harvester:license_text", license)) == (license, stated)


def test_attributes_are_copied_as_plain_values(netcdf):
    attrs = {"source_id": "M", "run": np.int32(3), "bad": np.nan, "platform": 7, "levels": [1.5, 2]}
    item = netcdf(lon_lat_grid(), attrs, attributes=(*attrs, "absent"))
    copied = {name: item.properties[name] for name in (*attrs, "absent") if name in item.properties}
    assert copied == {"source_id": "M", "run": 3, "platform": "7", "levels": [1.5, 2]}


@pytest.mark.parametrize(
    ("attributes", "facets"),
    [
        (
            {"project_id": "CMIP5", "model_id": "CCSM4", "table_id": "Table Amon (12 January 2012) 4996"}
            | {"realization": 2, "initialization_method": 1, "physics_version": 1},
            {"cmip6:source_id": "CCSM4", "cmip6:table_id": "Amon", "cmip6:variant_label": "r2i1p1"},
        ),
        ({"project_id": "CORDEX", "CORDEX_domain": "EUR-11"}, {"cordex:domain_id": "EUR-11"}),
        (
            {
                "platform": "Aqua",
                "sensor": "MODIS, AMSR-E",
                "processing_level": "L2P",
                "doi": "doi:10.5067/A-1",
            },
            {
                "platform": "Aqua",
                "instruments": ["MODIS", "AMSR-E"],
                "processing:level": "L2P",
                "sci:doi": "10.5067/A-1",
            },
        ),
        (
            {"model_id": "a toy", "doi": "none yet", "platform": "N/A"},
            dict.fromkeys(["cmip6:source_id", "sci:doi", "platform"]),
        ),
    ],
)
def test_well_known_attributes_become_facets(netcdf, attributes, facets):
    item = netcdf(lon_lat_grid(), attributes)
    assert {name: item.properties.get(name) for name in facets} == facets
    assert any("scientific" in url for url in item.document["stac_extensions"]) == bool(facets.get("sci:doi"))


@pytest.mark.parametrize(("days", "frequency"), [([0], "daily"), (range(40), "daily"), ([0, 7], "7-daily")])
def test_a_cells_upper_bound_is_no_part_of_the_span(netcdf, days, frequency):
    days = np.array(days)
    variables = {
        "time": ("time", days + 0.5, DAYS | {"bounds": "edges"}),
        "edges": ("time two", days[:, None] + [0, 1], {}),
    }
    item = netcdf(
        variables | {"v": field("time", cell_methods="time: mean", scale_factor=0.5, add_offset=3.0)}
    )
    assert item["end_datetime"] == f"{np.datetime64('2000-01-01') + days[-1]}T23:59:59.999Z"
    assert item["harvester:native_end"] == f"{np.datetime64('2000-01-02') + days[-1]}T00:00:00"
    assert item["harvester:frequency"] == frequency
    assert [item.variables["v"][name] for name in ("cell_methods", "scale", "offset")] == [
        "time: mean",
        0.5,
        3,
    ]
