"""Labels are weighed, the data's own place and time are told from others, and disagreements are noted."""

import numpy as np
import pytest

from tests.cubes import DAYS, LAT, LON, X, Y, field, item_of, lon_lat_grid, series, write_netcdf
from tests.layouts import LAYOUTS

BOX = [9.5, 49.5, 12.5, 51.5]
UTM = {"x": ("x", [499e3, 501e3], X), "y": ("y", [5e6, 5.001e6], Y), "v": field("y x")}
IN_UTM = [15, 45.15, 15, 45.15]
SECONDS = {"units": "seconds since 1970-01-01"}


@pytest.mark.parametrize(
    ("east", "north"),
    [
        (LON | {"standard_name": "grid_longitude"}, LAT | {"standard_name": "grid_latitude"}),
        ({"units": "Degrees east (centre of grid)"}, {"units": "Degrees north (centre of grid)"}),
        ({"units": "(degree E)"}, {"units": "(degree N)"}),
    ],
)
def test_degrees_in_free_words(netcdf, east, north):
    assert (
        netcdf({"a": ("a", [10.0, 11, 12], east), "b": ("b", [50.0, 51], north), "v": field("b a")}).bbox
        == BOX
    )


def test_degrees_and_minutes(netcdf):
    unit = {"units": "ddmm"}
    fixes = {"lon": ("station", [-7030.0, -7015], unit), "lat": ("station", [4145.0, 4130], unit)}
    assert netcdf(fixes | {"v": field("station")}).bbox == [-70.5, 41.5, -70.25, 41.75]


@pytest.mark.parametrize(
    ("unit", "more", "start"),
    [
        ("months since 1899-12", {}, "1900-01-01"),
        ("days since 2000-01-01 2000-01-01", {}, "2000-01-02"),
        ("hours since midnight", {}, "2011-05-20T01:00:00"),
        ("hours since origin", {"origin": ("", 3.0, DAYS)}, "2000-01-04T01:00:00"),
    ],
)
def test_epochs_in_free_words(netcdf, unit, more, start):
    assert netcdf(series([1.0, 2], units=unit) | more, {"year": 2011, "month": 5, "day": 20}).span[0] == start


def test_dates_with_any_separators(netcdf):
    item = netcdf({"time": ("time", ["2017_06_01_18:00:00"], {}), "v": field("time")})
    assert item.span == ("2017-06-01T18:00:00",) * 2


def test_date_parts_that_make_no_date(netcdf):
    parts = {"year": ("n", [2001, 2001], {}), "month": ("n", [2, 2], {}), "day": ("n", [27, 31], {})}
    item = netcdf(parts | {"v": field("n")})
    assert item.span == ("2001-02-27",) * 2 and item.data == ["v"]


def test_a_word_inside_another_names_no_mesh(netcdf):
    dim = "surface_station"
    item = netcdf({"lon": (dim, [1.0, 9, 4], LON), "lat": (dim, [3.0, 8, 20], LAT), "v": field(dim)})
    assert item.shape.geom_type == "MultiPoint"


@pytest.mark.parametrize(
    "crs",
    [
        ("", 0, {"grid_mapping_name": "universal_transverse_mercator", "utm_zone_number": 33}),
        ("", 0, {"grid_mapping_name": "transverse_mercator", "epsg_code": "EPSG:32633"}),
        ("", 32633, {"long_name": "EPSG code"}),
    ],
)
def test_a_reference_system_that_nothing_points_at(netcdf, crs):
    assert netcdf(UTM | {"epsg": crs}).is_near(IN_UTM)


def test_wkt_may_mention_a_file(netcdf):
    wkt = (
        'GEOGCS["Coordinate System imported from GRIB file",DATUM["unnamed",SPHEROID["Sphere",6371229,0]],'
        'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    )
    item = netcdf(lon_lat_grid(grid_mapping="crs") | {"crs": ("", 0, {"crs_wkt": wkt})})
    assert (item.bbox, item.notes) == (BOX, set())


@pytest.mark.parametrize(
    ("attrs", "bbox"),
    [
        ({"site_latitude": 46.5, "site_longitude": 8.0}, [8, 46.5, 8, 46.5]),
        ({"geospatial_bounds": "POLYGON ((40 10, 41 10, 41 12, 40 12, 40 10))"}, [10, 40, 12, 41]),
    ],
)
def test_a_place_in_the_attributes(netcdf, attrs, bbox):
    item = netcdf(series([0.0, 1]), attrs)
    assert item.is_near(bbox) and item.notes == {"location-from-attributes"}


def test_positions_on_the_vertices(netcdf):
    lon, lat = np.meshgrid([10.0, 11, 12, 13], [50.0, 51, 52])
    item = netcdf(
        {"lon": ("jv iv", lon, LON), "lat": ("jv iv", lat, LAT), "v": ("j i", {"j": 2, "i": 3}, {})}
    )
    assert item.holds(lon, lat)


def test_a_stale_transform_is_not_laid_over_members_and_times(netcdf):
    mapping = {"epsg_code": "EPSG:32633", "GeoTransform": "500000 30 0 5000000 0 -30"}
    data = {"v": ("member time", {"member": 3, "time": 2}, {"grid_mapping": "crs"}), "crs": ("", 0, mapping)}
    assert netcdf(series([0.0, 1]) | data).shape is None


def test_an_unconfigured_instrument_is_nowhere(netcdf):
    zeros = {"lon": ("profile", [0.0, 0], LON), "lat": ("profile", [0.0, 0], LAT), "v": field("profile")}
    item = netcdf(
        zeros | {"profile": ("profile", [1, 2], {"cf_role": "profile_id"})}, {"featureType": "profile"}
    )
    assert (item.shape, item.notes) == (None, {"coordinates-invalid"})


def test_contours_are_rings_and_all_of_them_count(netcdf):
    turn, centres = np.linspace(0, 2 * np.pi, 20), np.array([[5.0], [25], [15]])
    rings = {
        f"{name}_contour_{part}": ("obs sample", centres + radius * wave(turn), attrs)
        for name, radius in (("speed", 1), ("effective", 2))
        for part, wave, attrs in (("longitude", np.cos, LON), ("latitude", np.sin, LAT))
    }
    item = netcdf(rings | {"v": field("obs sample")})
    assert item.is_near([3, 3, 27, 27], 0.1) and not item.holds(10, 10)


def test_a_lead_under_any_name(netcdf):
    runs = {"run": ("run", [0.0], DAYS | {"standard_name": "forecast_reference_time"})}
    item = netcdf(runs | {"ahead": ("ahead", [24, 48], {"units": "hours"}), "v": field("run ahead")})
    assert item.span == ("2000-01-02", "2000-01-03")


@pytest.mark.parametrize("fill", [2.0**31 - 1, -(2.0**63), -9999.0])
def test_undeclared_fill_is_no_time(netcdf, fill):
    item = netcdf({"time": ("obs", [1.65e9, fill, 1.65e9 + 60, 1.65e9 + 120], SECONDS), "v": field("obs")})
    assert item.span == ("2022-04-15T05:20:00", "2022-04-15T05:22:00")
    assert item.notes == ({"time-values-invalid"} if fill > -1e18 else set())  # NumPy's NaT is a declared one


@pytest.mark.parametrize(
    ("attrs", "notes"),
    [
        ({"time_coverage_start": "2000-01-01", "time_coverage_end": "2000-01-03"}, set()),
        ({"time_coverage_start": "1985-01-01", "time_coverage_end": "1985-01-03"}, {"time-contradicted"}),
        ({"geospatial_bounds": "POLYGON ((50 10, 51 10, 51 12, 50 10))"}, set()),
        ({"geospatial_bounds": "POLYGON ((10 50, 10 51, 12 51, 10 50))"}, set()),
        ({"geospatial_bounds": "POLYGON ((-5 80, -6 80, -6 82, -5 80))"}, {"location-contradicted"}),
    ],
)
def test_witnesses_are_noted_only_where_they_disagree(netcdf, attrs, notes):
    item = netcdf(LAYOUTS["regular grid"][0], attrs)
    assert (item.bbox, item.span, item.notes) == (BOX, ("2000-01-01", "2000-01-03"), notes)


@pytest.mark.parametrize(
    ("name", "notes"), [("a_20000102.nc", set()), ("a_20150102.nc", {"time-contradicted"})]
)
def test_a_date_in_the_name_is_a_witness(tmp_path, name, notes):
    assert item_of(write_netcdf(tmp_path / name, series([0.0, 1]))).notes == notes


def test_an_axis_that_is_laid_out_ahead(store):
    item = store(
        series(np.arange(900.0)), {"valid_time_start": "2000-02-01", "valid_time_stop": "2000-12-31"}
    )
    assert (item.span, item.notes) == (("2000-02-01", "2000-12-31T23:59:59"), {"time-axis-unfilled"})


def test_a_surface_that_is_a_formula_term_is_data(netcdf):
    terms = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "sigma: s eta: zeta depth: h"}
    fields = {"zeta": field("time lat lon"), "h": field("lat lon"), "v": field("time s lat lon")}
    item = netcdf(LAYOUTS["regular grid"][0] | {"s": ("s", [-0.75, -0.25], terms)} | fields)
    assert item.data == ["v", "zeta"]


def test_the_principal_group_is_not_the_support_data(netcdf):
    kernels = {"PRODUCT/SUPPORT_DATA/kernel": ("lat lon layer", {"lat": 2, "lon": 3, "layer": 30}, {})}
    axes = {name: one for name, one in lon_lat_grid().items() if name != "v"}
    assert netcdf(axes | kernels | {"PRODUCT/ozone": field("lat lon")}).data == ["ozone"]


def test_a_variable_on_one_dimension_twice(netcdf):
    item = netcdf(lon_lat_grid() | {"covariance": field("lat lat"), "links": field("lon lon lat")})
    assert (item.bbox, item.variables["covariance"]["dimensions"]) == (BOX, ["lat", "lat"])


def test_an_images_centre_does_not_cost_it_its_transform(netcdf):
    centre = {"x_mid": ("", 5e5, X), "y_mid": ("", 5e6, Y), "crs": ("", 0, {"epsg_code": "EPSG:32633"})}
    fields = {
        "v": field("y x", grid_mapping="crs"),
        "mean": field("", grid_mapping="crs", coordinates="x_mid y_mid"),
    }
    assert netcdf(UTM | centre | fields)["proj:shape"] == [2, 2]


def test_two_polar_caps_on_one_axis_leave_out_the_tropics(netcdf):
    item = netcdf(lon_lat_grid(np.arange(0.0, 360, 10), [-70.0, -68, -66, 66, 68, 70]))
    assert item.bbox == [-180, -71, 180, 71] and not item.holds(0, 0)


def test_a_proj_string_gives_the_figure_that_the_parameters_lack(netcdf):
    variables = dict(LAYOUTS["polar stereographic"][0])
    sphere = {"proj4_string": "+proj=stere +a=6371000 +b=6371000 +lat_0=90 +lat_ts=70 +lon_0=-45"}
    item = netcdf(variables | {"crs": ("", 0, variables["crs"][2] | sphere)})
    assert "6371000" in item["proj:wkt2"] and "ellipsoid-assumed" not in item.notes


def test_the_time_of_receipt_is_not_the_datas(netcdf):
    log = {"added": ("package", [5.0, 6], DAYS), "battery": field("package")}
    assert netcdf(series([0.0, 1]) | log).span == ("2000-01-01", "2000-01-02")
