"""GeoZarr's conventions, and what GDAL and EOPF write."""

import html

import numpy as np
import pyproj
import pytest

from tests.cubes import X, Y, field, item_of, lon_lat_grid, write_zarr

DEGREES = {"proj:code": "EPSG:4326", "spatial:dimensions": ["y", "x"]}
TRANSFORM = {"spatial:transform": [1, 0, 10, 0, -1, 52]}


def image(rows=2, columns=4, dims="y x", **attrs):
    return dims, np.zeros((rows, columns)), attrs


def test_a_transform_gives_the_axes(store):
    item = store({"v": image(**DEGREES, **TRANSFORM)})
    assert (item.bbox, item.dimensions["y"]["extent"], item.dimensions["y"]["step"]) == (
        [10, 50, 14, 52],
        [50.5, 51.5],
        -1,
    )
    assert (item["proj:transform"], item["harvester:conventions"]) == ([1, 0, 10, 0, -1, 52], ["geozarr"])


def test_node_registration_starts_at_a_centre(store):
    assert store({"v": image()}, DEGREES | TRANSFORM | {"spatial:registration": "node"}).bbox == [
        9.5,
        50.5,
        13.5,
        52.5,
    ]


def test_dimensions_are_named_by_role_and_not_by_order(store):
    assert store({"v": image(4, 2, "x y")}, DEGREES | TRANSFORM).bbox == [10, 50, 14, 52]


def test_one_row_still_has_its_height(store):
    assert store({"v": image(1)}, DEGREES | TRANSFORM).bbox == [10, 51, 14, 52]


def test_a_turned_grid_is_a_parallelogram(store):
    item = store({"v": image(4, 4)}, DEGREES | {"spatial:transform": [1, 1, 0, 1, -1, 0]})
    assert (
        item.is_near([0, -4, 8, 4], 0.001)
        and not item.holds(1, 3)
        and item.dimensions["x"]["type"] == "index"
    )


def test_a_box_stands_in_for_a_transform(store):
    assert store({"v": image()}, DEGREES | {"spatial:bbox": [10, 50, 14, 52]}).bbox == [10, 50, 14, 52]


def test_the_nearest_system_wins(store):
    group = {
        "proj:wkt2": pyproj.CRS(32631).to_wkt("WKT1_GDAL"),
        "spatial:transform": [1e4, 0, 5e5, 0, -1e4, 2e4],
    }
    item = store({"g/v": image()}, DEGREES | {"spatial:bbox": [0, 0, 9, 9]}, groups={"g": group})
    assert item.is_near([3, 0, 3.36, 0.18], 0.01)


@pytest.mark.parametrize(
    "multiscales",
    [
        {"layout": [{"asset": "1"}, {"asset": "0"}]},
        {"tile_matrix_set": {"tileMatrices": [{"id": "0"}, {"id": "1"}]}},
        {"tile_matrix_set": "WebMercatorQuad"},
        [{"datasets": [{"path": "0"}, {"path": "1"}]}],
    ],
)
def test_only_the_finest_level_counts(store, multiscales):
    levels = {"0": TRANSFORM, "1": {"spatial:transform": [9, 0, 10, 0, -9, 52]}}
    item = store({"0/v": image(), "1/v": image(1, 2)}, DEGREES | {"multiscales": multiscales}, groups=levels)
    assert (item.bbox, list(item.assets)) == ([10, 50, 14, 52], ["data", "multiscales"])
    assert item.assets["data"]["href"].endswith(".zarr/0")


def test_a_level_may_be_the_group_itself_with_its_transform_in_the_layout(store):
    layout = [{"asset": ".", **TRANSFORM}, {"asset": "r2", "spatial:transform": [9, 0, 10, 0, -9, 52]}]
    item = store({"v": image(), "r2/v": image(1, 2)}, DEGREES | {"multiscales": {"layout": layout}})
    assert (item.bbox, list(item.assets)) == ([10, 50, 14, 52], ["data", "multiscales"])


def test_a_band_that_only_a_coarse_level_has_is_kept(store):
    attrs = DEGREES | {"multiscales": {"layout": [{"asset": "r10"}, {"asset": "r20"}]}}
    item = store(
        {"r10/red": image(), "r20/red": image(1, 2), "r20/swir": image(1, 2)},
        attrs,
        groups={"r10": TRANSFORM},
    )
    assert (item["harvester:variables"], list(item.assets["r20"]["cube:variables"])) == (
        ["red", "swir"],
        ["swir"],
    )


AXES = {"X": ("X", [5.05e5, 5.15e5], {}), "Y": ("Y", [1.5e4, 0.5e4], {})}


def test_gdal_keeps_the_system_and_the_sources_attributes_on_the_array(store):
    attrs = {"_CRS": {"wkt": pyproj.CRS(32631).to_wkt()}, "NC_GLOBAL#title": "Rain", "x#units": "km"}
    attrs |= {"NETCDF_DIM_time_VALUES": "{1,3}", "time#units": "days since 2000-01-01"}
    item = store(AXES | {"band": field("Y X", **attrs)}, version=2)
    assert item.is_near([3, 0, 3.18, 0.18], 0.01) and (item.span, item["title"]) == (
        ("2000-01-02", "2000-01-04"),
        "Rain",
    )


def test_gdal_keeps_the_system_of_several_bands_in_a_sidecar(tmp_path):
    path = write_zarr(tmp_path / "a.zarr", AXES | {"rgb": ("Band Y X", np.zeros((3, 2, 2)), {})}, version=2)
    wkt = html.escape(pyproj.CRS(32631).to_wkt())
    (path / "pam.aux.xml").write_text(
        f'<PAMDataset><Array name="/rgb"><SRS order="2,3">{wkt}</SRS></Array></PAMDataset>'
    )
    assert item_of(path).is_near([3, 0, 3.18, 0.18], 0.01)


EMBEDDED = {
    "bbox": [14, 50, 10, 52],
    "properties": {
        "datetime": "null",
        "start_datetime": "2024-01-01T10:00:00Z",
        "end_datetime": "2024-01-01T10:00:25Z",
    },
}


def test_an_eopf_product_has_a_system_on_each_array_and_its_time_at_the_root(store):
    group = {
        "m/x": ("x", [5.05e5, 5.15e5], X),
        "m/y": ("y", [1.5e4, 0.5e4], Y),
        "m/b02": field("y x", **{"proj:epsg": 32631}),
    }
    item = store(group, {"stac_discovery": EMBEDDED}, version=2)
    assert item.is_near([3, 0, 3.18, 0.18], 0.01) and item.span == (
        "2024-01-01T10:00:00",
        "2024-01-01T10:00:25",
    )


def test_sentinel_1_is_placed_by_control_points_on_its_very_edge(store):
    lon, lat = np.meshgrid([10.0, 11, 12], [0.0, 1])
    points = {
        "conditions/gcp/longitude": ("a r", lon, {}),
        "conditions/gcp/latitude": ("a r", lat, {}),
        "conditions/gcp/height": field("a r"),
    }
    item = store(
        points | {"measurements/grd": image(50, 90, "line pixel")}, {"stac_discovery": EMBEDDED}, version=2
    )
    assert item.is_near([10, 0, 12, 1], 0.01) and item.data == ["grd"]


def test_an_embedded_box_may_give_east_first(store):
    assert store({"v": image()}, {"stac_discovery": EMBEDDED}).bbox == [10, 50, 14, 52]


def test_a_datatree_keeps_shared_coordinates_in_an_ancestor(store):
    grid = lon_lat_grid()
    item = store(
        {"lon": grid["lon"], "a/lat": grid["lat"], "a/b/v": grid["v"], "summary/mean": ("n", [1], {})}
    )
    assert (item.bbox, list(item.assets)) == ([9.5, 49.5, 12.5, 51.5], ["data", "summary"])
    assert list(item.assets["summary"]["cube:variables"]) == ["mean"]
