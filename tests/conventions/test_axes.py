"""Longitude and latitude axes, however they are labelled and ordered."""

import numpy as np
import pytest

from tests.cubes import DAYS, GLOBE, LAT, LON, field, lon_lat_grid

BOX = [9.5, 49.5, 12.5, 51.5]


@pytest.mark.parametrize(
    ("x", "y", "notes"),
    [
        pytest.param(
            {"standard_name": "Longitude"},
            {"standard_name": "LATITUDE"},
            set(),
            id="standard names in any case",
        ),
        pytest.param({"units": "degree_E"}, {"units": "degreesN"}, set(), id="units"),
        pytest.param(
            {"Units": "Degrees East"}, {"Units": "Degrees North"}, set(), id="attribute names in any case"
        ),
        pytest.param(
            {"_CoordinateAxisType": "Lon"}, {"_CoordinateAxisType": "Lat"}, set(), id="THREDDS axis types"
        ),
        pytest.param(
            {"long_name": "longitude"}, {"long_name": "latitude"}, {"coordinates-by-name"}, id="long names"
        ),
        pytest.param(
            {"axis": "X", "units": "degrees"},
            {"axis": "Y", "units": "degrees"},
            {"coordinates-by-name"},
            id="axis and plain degrees",
        ),
    ],
)
def test_axes_are_recognised_by(netcdf, x, y, notes):
    item = netcdf({"a": ("a", [10.0, 11, 12], x), "b": ("b", [50.0, 51], y), "v": field("b a")})
    assert (item.bbox, item.notes) == (BOX, notes)
    assert (item.dimensions["a"]["axis"], item.dimensions["a"]["reference_system"]) == ("x", 4326)


def test_bare_names_are_a_guess_said_out_loud(netcdf):
    item = netcdf({"LON": ("LON", [10.0, 11, 12], {}), "Lat": ("Lat", [50.0, 51], {}), "v": field("Lat LON")})
    assert (item.bbox, item.notes) == (BOX, {"coordinates-by-name"})


def test_axes_need_not_be_named_after_their_dimensions(netcdf):
    item = netcdf({"lon": ("i", [10.0, 11, 12], LON), "lat": ("j", [50.0, 51], LAT), "v": field("j i")})
    assert (item.bbox, item.data, item.dimensions["i"]["extent"]) == (BOX, ["v"], [10, 12])


def test_index_axes_give_way_to_longitude_and_latitude_beside_them(netcdf):
    indices = {"x": ("x", [0, 1, 2], {}), "y": ("y", [0, 1], {})}
    assert (
        netcdf(
            indices | {"lon": ("x", [10.0, 11, 12], LON), "lat": ("y", [50.0, 51], LAT), "v": field("y x")}
        ).bbox
        == BOX
    )


@pytest.mark.parametrize(
    ("lon", "west", "east"),
    [
        pytest.param([350.0, 355, 360, 365], -12.5, 7.5, id="past 360"),
        pytest.param([358.0, 359, 0, 1], -2.5, 1.5, id="wrapping at Greenwich"),
        pytest.param([0.0, 1, 358, 359], -2.5, 1.5, id="sorted across Greenwich"),
        pytest.param([170.0, 180, -170], 165, -165, id="wrapping at the antimeridian"),
        pytest.param([-190.0, -180, -170], 165, -165, id="below -180"),
        pytest.param([12.0, 11, 10], 9.5, 12.5, id="descending"),
        pytest.param([0.0, 100, 200], -50, -110, id="wider than a hemisphere"),
        pytest.param([177.0, 179], 176, 180, id="ending on the antimeridian"),
        pytest.param([181.0, 183], -180, -176, id="starting on the antimeridian"),
        pytest.param([1.0, 359], -2, 2, id="two cells either side of Greenwich"),
        pytest.param(np.arange(0.0, 361, 10), -180, 180, id="with a repeated column"),
        pytest.param(np.arange(20.5, 380), -180, 180, id="global from an odd start"),
        pytest.param(np.arange(0.5, 359), 0, -1, id="one column short of global"),
    ],
)
def test_longitudes(netcdf, lon, west, east):
    assert netcdf(lon_lat_grid(lon)).bbox == [west, 49.5, east, 51.5]


def test_degrees_west_run_backwards(netcdf):
    grid = lon_lat_grid() | {"lon": ("lon", [10.0, 11, 12], {"units": "degrees_west"})}
    assert netcdf(grid).bbox == [-12.5, 49.5, -9.5, 51.5]


def test_a_gaussian_grid_is_exactly_global(netcdf):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(48)[0]))
    item = netcdf(lon_lat_grid(np.arange(96) * 3.75, lat))
    assert (item.bbox, item.dimensions["lat"]["step"]) == (GLOBE, None)


def test_float32_axes_give_the_decimals_that_were_meant(netcdf):
    item = netcdf(
        lon_lat_grid((28 + 0.1 * np.arange(31)).astype("f4"), (-1 - 0.1 * np.arange(21)).astype("f4"))
    )
    assert item.bbox == [27.95, -3.05, 31.05, -0.95]
    assert (item.dimensions["lat"]["extent"], item.dimensions["lat"]["step"]) == ([-3, -1], -0.1)


def test_packed_axes_may_use_their_whole_range(netcdf):
    packed = ("lon", np.array([-32767, 0, 32767], "i2"), LON | {"scale_factor": 1 / 32767, "add_offset": 11})
    assert netcdf(lon_lat_grid() | {"lon": packed}).bbox == BOX


def test_unsigned_values_are_unpacked_as_unsigned(netcdf):
    packed = (
        "lon",
        np.array([200, 202, 204], "u1").view("i1"),
        LON | {"_Unsigned": "true", "scaling_factor": 0.5},
    )
    assert netcdf(lon_lat_grid() | {"lon": packed}).bbox == [99.5, 49.5, 102.5, 51.5]


def test_a_wrong_valid_range_hides_no_row(netcdf):
    grid = lon_lat_grid() | {"lat": ("lat", [-90.0, 0, 90], LAT | {"valid_range": [-89.0, 89]})}
    assert netcdf(grid).bbox == [9.5, -90, 12.5, 90]


def with_bounds(bounds):
    return lon_lat_grid() | {
        "lat": ("lat", [50.0, 51], LAT | {"bounds": "edges"}),
        "edges": ("lat two", bounds, {}),
    }


def test_bounds_give_the_edges(netcdf):
    item = netcdf(with_bounds([[49.0, 50.5], [50.5, 54]]))
    assert (item.bbox, item.data, item.dimensions["lat"]["extent"]) == ([9.5, 49, 12.5, 54], ["v"], [50, 51])


def test_junk_bounds_are_ignored(netcdf):
    item = netcdf(with_bounds([[0, 7e-310], [0, 0]]))
    assert (item.bbox, item.notes) == (BOX, {"bounds-ignored"})


def test_absent_bounds_and_coordinates_are_noted(netcdf):
    item = netcdf(lon_lat_grid(coordinates="height") | {"lat": ("lat", [50.0, 51], LAT | {"bounds": "gone"})})
    assert item.bbox == BOX
    assert "gone" in item.says("reference-broken") and "height" in item.says("reference-broken")


def test_longitude_bounds_may_wrap(netcdf):
    wrapping = {"lon": ("lon", [0.0, 2], LON | {"bounds": "b"}), "b": ("lon two", [[357.0, 1], [1, 3]], {})}
    assert netcdf(lon_lat_grid() | wrapping).bbox == [-3, 49.5, 3, 51.5]


def test_one_cell_is_a_point(netcdf):
    item = netcdf(lon_lat_grid([200.0], [5.0]))
    assert (item.shape.geom_type, item.bbox) == ("Point", [-160, 5, -160, 5])


def test_a_zonal_mean_circles_the_globe(netcdf):
    item = netcdf({"lat": ("lat", [10.0, 20], LAT), "v": field("lat")})
    assert (item.bbox, item.notes) == ([-180, 5, 180, 25], {"zonal-mean"})


def test_a_zonal_mean_may_keep_one_meaningless_longitude(netcdf):
    item = netcdf(lon_lat_grid([0.0], [10.0, 20], cell_methods="longitude: mean"))
    assert (item.bbox, item.notes) == ([-180, 5, 180, 25], {"zonal-mean"})


def test_a_section_along_a_meridian_is_a_line(netcdf):
    item = netcdf(
        {"lat": ("lat", [10.0, 20], LAT), "lon": ("", 330.0, LON), "v": field("lat", coordinates="lon")}
    )
    assert (item.shape.geom_type, item.bbox) == ("LineString", [-30, 5, -30, 25])


def test_weights_along_latitude_do_not_widen_a_region(netcdf):
    assert netcdf(lon_lat_grid() | {"weights": field("lat")}).bbox == BOX


def test_several_grids_are_united_and_unused_ones_ignored(netcdf):
    other = {"lon2": ("lon2", [100.0, 101], LON), "lat2": ("lat2", [0.0, 1], LAT), "w": field("lat2 lon2")}
    unused = {"lon3": ("lon3", [-100.0, -101], LON), "lat3": ("lat3", [0.0, 1], LAT)}
    item = netcdf(lon_lat_grid() | other | unused)
    assert (item.bbox, len(item.shape.geoms)) == ([9.5, -0.5, 101.5, 51.5], 2)


def test_a_storm_track_beside_a_grid_does_not_place_it(netcdf):
    track = {
        "time": ("time", [0, 1], DAYS),
        "eye_lat": ("time", [0.0, 1], LAT),
        "eye_lon": ("time", [0.0, 1], LON),
    }
    assert (
        netcdf(lon_lat_grid() | track | {"v": field("time lat lon", coordinates="eye_lat eye_lon")}).bbox
        == BOX
    )


def test_axes_that_were_never_written_place_nothing(netcdf):
    item = netcdf(lon_lat_grid([0.0, 0, 0], [0.0, 0]))
    assert (item.shape, item.notes) == (None, {"coordinates-invalid"})


def test_a_grid_file_without_data_still_has_a_place(netcdf):
    item = netcdf({name: variable for name, variable in lon_lat_grid().items() if name != "v"})
    assert (item.bbox, item.data, item.notes) == (BOX, [], {"no-data-variables"})


SUMMARY = {
    "geospatial_lon_min": 170,
    "geospatial_lon_max": -170,
    "geospatial_lat_min": "1",
    "geospatial_lat_max": 2,
}


def test_summary_attributes_are_the_last_resort(netcdf):
    item = netcdf({"v": ("j i", np.zeros((2, 2)), {})}, SUMMARY)
    assert (item.bbox, item.notes) == ([170, 1, -170, 2], {"location-from-attributes"})
    assert netcdf(lon_lat_grid(), SUMMARY).bbox == BOX


@pytest.mark.parametrize(
    "sides",
    [(0, 0, 0, 0), (-180, 180, -90, 90), (0, 1, 95, 99)],
    ids=["zeros", "a global mean", "impossible"],
)
def test_no_location_is_made_up_from_attributes_that_are(netcdf, sides):
    item = netcdf({"v": ("time", np.zeros(3), {})}, dict(zip(SUMMARY, sides, strict=True)))
    assert (item.shape, item.bbox, bool(item.says("no-location"))) == (None, None, True)
