"""The habits of particular kinds of producer, where they go beyond or against the conventions."""

import h5py
import numpy as np
import pytest

from tests.conventions.test_geolocation import BOX, COLUMN, EAST, NORTH, ROW, positions, swath
from tests.cubes import DAYS, GLOBE, LAT, LON, X, Y, field, item_of, lon_lat_grid, series, unprojected

LINE = np.linspace(10, 20, 200), np.linspace(40, 45, 200)
SQUARE = np.linspace(-1e5, 1e5, 5)


def timed(lon, lat, dim):
    return positions(lon, lat, dim) | {"time": (dim, np.arange(len(lon)), DAYS)}


def test_scattered_reports_with_a_time_each_are_no_track(netcdf):
    clusters = np.repeat(np.arange(10) * 8.0, 50)
    lon, lat = clusters + np.random.default_rng(0).uniform(0, 4, (2, 500))
    item = netcdf(timed(lon, lat, "record"))
    assert (item.shape.geom_type, item.notes) == ("MultiPoint", {"layout-assumed"})


@pytest.mark.parametrize(("dim", "notes"), [("time", set()), ("record", {"layout-assumed"})])
def test_a_track_is_a_guess_unless_it_runs_along_time(netcdf, dim, notes):
    item = netcdf(timed(*LINE, dim))
    assert (item.shape.geom_type, item.notes) == ("Polygon", notes)


def test_lists_beside_a_swath_need_no_note(netcdf):
    ends = {"slon": ("j", EAST[:, 0], LON), "slat": ("j", NORTH[:, 0], LAT), "tilt": field("j")}
    assert not netcdf(swath() | ends).notes


def test_stations_repeated_at_each_time_are_no_grid(netcdf):
    item = netcdf(positions([[1.0, 5, 9]] * 2, [[3.0, 8, 4]] * 2, "time station"))
    assert (item.shape.geom_type, item.bbox) == ("MultiPoint", [1, 3, 9, 8])


def test_nodes_repeated_at_each_time_are_a_mesh(netcdf):
    order = np.random.default_rng(0).permutation(EAST.size)
    item = netcdf(positions([EAST.ravel()[order]] * 2, [NORTH.ravel()[order]] * 2, "time node"))
    assert item.is_near(BOX, 0.1) and not item.holds(10.2, 42.5)


def test_many_short_trajectories_run_along_their_observations(netcdf):
    lon, lat = np.meshgrid(np.linspace(0, 20, 25), np.linspace(0, 20, 30))
    item = netcdf(positions(lon, lat, "trajectory obs"))
    assert item.holds(lon[:, 1:] - 0.4, lat[:, 1:])


def test_a_track_without_a_fix_does_not_visit_the_origin(netcdf):
    lon, lat = np.where(np.arange(200) % 9, LINE, 0)
    item = netcdf(timed(lon, lat, "time"))
    assert item.is_near([10, 40, 20, 45], 0.1) and item.notes == {"coordinates-invalid"}


def test_a_mesh_whose_positions_are_all_zero_is_nowhere(netcdf):
    item = netcdf(positions(np.zeros(9), np.zeros(9), "node"))
    assert (item.shape, item.notes) == (None, {"coordinates-invalid"})


def test_a_mean_left_at_the_origin_is_nowhere_but_a_buoy_is_there(netcdf):
    mean, buoy = (netcdf(lon_lat_grid([0.0], [0.0]), attrs) for attrs in ({}, {"platform_code": "0n0e"}))
    assert (mean.shape, mean.notes, buoy.bbox) == (None, {"coordinates-invalid"}, [0, 0, 0, 0])


def test_a_scalar_position_with_bounds_is_an_area(netcdf):
    scalars = {"lon": ("", 15.0, LON | {"bounds": "x"}), "lat": ("", 45.0, LAT | {"bounds": "y"})}
    bounds = {"x": ("n", [10.0, 20], {}), "y": ("n", [40.0, 50], {})}
    item = netcdf(scalars | bounds | {"v": ("k", [1, 2, 3], {"coordinates": "lon lat"})})
    assert item.bbox == [10, 40, 20, 50]


def test_nominal_axes_yield_to_unlisted_true_positions(netcdf):
    nominal = {"i": ("i", COLUMN[0], LON), "j": ("j", ROW[:, 0], LAT)}
    item = netcdf(nominal | swath(names=("geolon", "geolat")))
    assert item.is_near(BOX) and item.notes == {"location-contradicted"}


def test_axes_that_unlisted_positions_agree_with_keep_their_exact_box(netcdf):
    lon, lat = np.meshgrid([10.0, 11, 12], [50.0, 51])
    item = netcdf(lon_lat_grid() | {"lon2d": ("lat lon", lon, LON), "lat2d": ("lat lon", lat, LAT)})
    assert (item.bbox, item.notes) == ([9.5, 49.5, 12.5, 51.5], set())


def test_positions_on_other_dimensions_of_the_same_shape(netcdf):
    item = netcdf(swath() | {"v": ("row column", np.zeros(EAST.shape), {})})
    assert item.is_near(BOX) and item.notes == {"layout-assumed"}


def test_axes_on_other_dimensions_of_the_same_lengths(netcdf):
    item = netcdf(lon_lat_grid() | {"v": ("row column", np.zeros((2, 3)), {})})
    assert (item.bbox, item.notes) == ([9.5, 49.5, 12.5, 51.5], {"layout-assumed"})


def test_units_that_spell_out_longitude_and_latitude(netcdf):
    attrs = {"units": "degrees longitude"}, {"units": "degrees latitude"}
    item = netcdf(swath(names=("XLONG_M", "XLAT_M"), attrs=attrs))
    assert item.is_near(BOX) and (item.data, item.notes) == (["v"], set())


def test_a_direction_from_north_is_data_and_unnamed_corners_are_not(netcdf):
    north = {"units": "degrees_north"}
    more = {"wind_dir": field("j i", **north), "vertices_latitude": ("j i k", np.zeros((30, 20, 4)), north)}
    assert netcdf(swath() | more).data == ["v", "wind_dir"]


def test_the_terms_of_levels_that_no_field_uses_are_data(netcdf):
    levels = {"s": ("s", [-0.5, -0.1], {"formula_terms": "sigma: s depth: v"})}
    assert netcdf(swath() | levels).data == ["v"]
    assert netcdf(swath() | levels | {"salt": field("s j i")}).data == ["salt"]


def test_a_site_in_the_attributes(netcdf):
    item = netcdf(series([0, 1]), {"site_longitude": 7.0, "site_latitude": 45.0})
    assert (item.bbox, item.notes) == ([7, 45, 7, 45], {"location-from-attributes"})


def test_a_flat_grid_lies_within_its_ranges(netcdf):
    ranges = {"x_range": ("side", [10.0, 20], LON), "y_range": ("side", [40.0, 45], LAT)}
    item = netcdf(ranges | {"z": ("xysize", np.zeros(66), {})})
    assert item.is_near([10, 40, 20, 45]) and item.holds(15, 42)


def test_a_mesh_with_both_coordinates_in_one_array(netcdf):
    nodes = "nodeCount coordDim", np.column_stack([EAST.ravel(), NORTH.ravel()]), {"units": "degrees"}
    assert netcdf({"nodeCoords": nodes, "mask": ("elementCount", [1, 1], {})}).is_near(BOX, 0.1)


@pytest.mark.parametrize(("cells", "bbox"), [(48, GLOBE), (40, None)])
def test_a_whole_healpix_sphere_is_the_globe(netcdf, cells, bbox):
    mapping = "", 0, {"grid_mapping_name": "healpix", "refinement_level": 1}
    assert netcdf({"crs": mapping, "v": ("cell", np.zeros(cells), {"grid_mapping": "crs"})}).bbox == bbox


def test_a_radar_with_ragged_rays_and_a_position_for_each(netcdf):
    rays = {"longitude": 10.0, "latitude": 0.0, "elevation": 0.0, "azimuth": np.arange(360.0)}
    variables = {name: ("time", np.broadcast_to(values, 360), {}) for name, values in rays.items()}
    item = netcdf(variables | {"range": ("range", [0, 111e3], {}), "v": ("n_points", np.zeros(9), {})})
    assert item.is_near([9, -1, 11, 1])


@pytest.mark.parametrize(
    "where",
    [
        pytest.param({"lon": 10.0, "lat": 0.0, "nbins": 111, "rscale": 1000.0}, id="polar"),
        pytest.param(
            {"projdef": "+proj=laea +lon_0=10", "UL_lon": 9, "UL_lat": 1, "xscale": 55500, "yscale": 55500},
            id="composite",
        ),
    ],
)
def test_radar_files_that_say_where_and_when_in_groups(tmp_path, where):
    with h5py.File(tmp_path / "radar.h5", "w") as file:
        file.attrs["Conventions"] = "ODIM_H5/V2_2"
        file["dataset1/data1/data"] = np.zeros((4, 4))
        file.create_group("where").attrs.update(where)
        when = {"startdate": "20200102", "starttime": "030405", "enddate": "20200102", "endtime": "030500"}
        file.create_group("dataset1/what").attrs.update(when)
    item = item_of(tmp_path / "radar.h5")
    assert item.is_near([9, -1, 11, 1]) and item.span == ("2020-01-02T03:04:05", "2020-01-02T03:05:00")


def projected(**mapping):
    axes = {"x": ("x", SQUARE, X), "y": ("y", SQUARE, Y)}
    return axes | {"m": ("", 0, mapping | {"earth_radius": 6371e3}), "v": field("y x", grid_mapping="m")}


CONE = {"longitude_of_central_meridian": -95.0, "latitude_of_projection_origin": 23.0}


@pytest.mark.parametrize(
    ("name", "mapping", "definition"),
    [
        ("lambert_conformal_conic", CONE | {"standard_parallel": 40.0}, "lcc +lat_1=40 +lat_2=40"),
        ("albers_conical_equal_area", CONE | {"standard_parallel": 40.0}, "aea +lat_1=40 +lat_2=40"),
        (
            "lambert_conformal_conic",
            CONE | {"standard_parallel_1": 30.0, "standard_parallel_2": 60.0},
            "lcc +lat_1=30 +lat_2=60",
        ),
    ],
)
def test_a_cones_parallels(netcdf, name, mapping, definition):
    edges = np.linspace(-1.25e5, 1.25e5, 9)
    lon, lat = unprojected(f"+proj={definition} +lat_0=23 +lon_0=-95 +R=6371000", edges, edges)
    item = netcdf(projected(grid_mapping_name=name, **mapping))
    assert item.is_near([lon.min(), lat.min(), lon.max(), lat.max()], 0.02)


def test_a_utm_zone_by_number(netcdf):
    zone = {"grid_mapping_name": "universal_transverse_mercator", "utm_zone_number": 33}
    item = netcdf(projected() | {"m": ("", 0, zone)})
    assert item.holds(10.5, 0) and item.notes == {"ellipsoid-assumed"}


def test_a_rotation_by_its_southern_pole(netcdf):
    pole = {"grid_south_pole_latitude": -40.0, "grid_south_pole_longitude": 10.0}
    axes = {"rlon": ("rlon", [-1.0, 1], {}), "rlat": ("rlat", [-1.0, 1], {})}
    mapping = {"m": ("", 0, pole | {"grid_mapping_name": "rotated_latlon_grib"})}
    assert netcdf(axes | mapping | {"v": field("rlat rlon", grid_mapping="m")}).holds(10, 50)


def test_a_missing_central_meridian_is_noted(netcdf):
    assert netcdf(projected(grid_mapping_name="transverse_mercator")).notes == {"crs-invalid"}


def test_a_proj_string_under_any_name_is_a_hint(netcdf):
    variables = {"x": ("x", SQUARE, X), "y": ("y", SQUARE, Y), "v": field("y x")}
    item = netcdf(variables, {"gdal_projection": "+proj=laea +lon_0=10 +lat_0=50"})
    assert item.holds(10, 50) and item.notes == {"crs-from-hint"}


def test_an_air_quality_grid_in_global_attributes(netcdf):
    cone = {"GDTYP": 2, "P_ALP": 33.0, "P_BET": 45.0, "P_GAM": -97.0, "XCENT": -97.0, "YCENT": 40.0}
    grid = {"XORIG": -24e3, "YORIG": 0.0, "XCELL": 12e3, "YCELL": 12e3, "NCOLS": 4, "NROWS": 3}
    flags = "TSTEP VAR DATE-TIME", [[[2016183, 0]], [[2016183, 13000]]], {}
    item = netcdf({"TFLAG": flags, "O3": ("TSTEP ROW COL", np.zeros((2, 3, 4)), {})}, cone | grid)
    assert item.is_near([-97.28, 40, -96.72, 40.33], 0.01) and item.data == ["O3"]
    assert item.span == ("2016-07-01", "2016-07-01T01:30:00")


@pytest.mark.parametrize(
    ("value", "attrs", "date", "noted"),
    [
        (1, {"units": "days since 2008-09-01 00:00:00   ! base date"}, "2008-09-02", False),
        (1, {"units": "days since 00:00:00 UTC 01-01-1970"}, "1970-01-02", False),
        (1, {"units": "days since 31/12/1999"}, "2000-01-01", False),
        (1, {"units": "days since Jan-1-2000"}, "2000-01-02", False),
        (51544, {"units": "Modified Julian Day"}, "2000-01-01", False),
        (86400, {"base_date": " 2000  1  1  0.00  0.00"}, "2000-01-02", True),
        (24, {"units": "hours", "long_name": "ANALYSIS time from 20211001"}, "2021-10-02", True),
        (86400, {"units": "s", "long_name": "Time at start of scan (TAI93)"}, "1993-01-02", True),
        (20200131, {"long_name": "date"}, "2020-01-31", True),
    ],
)
def test_epochs_in_other_words_and_places(netcdf, value, attrs, date, noted):
    item = netcdf(series([value], **attrs))
    assert (item.span, item.notes) == ((date, date), {"units-assumed"} if noted else set())


def test_an_epoch_whose_day_could_be_its_month_is_not_guessed(netcdf):
    assert netcdf(series([1], units="days since 02/03/2000")).notes == {"time-undecodable"}


def test_whole_days_with_their_milliseconds_beside_them(netcdf):
    clock = {"time2": ("time", [0, 3_600_000], {"units": "msec since 0:00 GMT"})}
    item = netcdf(series([2440000, 2440001], units="True Julian Day") | clock)
    assert (item.span, item.data) == (("1968-05-23", "1968-05-24T01:00:00"), ["v"])


def test_offsets_from_a_base_time(netcdf):
    offsets = {"time_offset": ("n", [60, 120], {"units": "seconds"}), "v": field("n")}
    assert netcdf({"base_time": ("", 0, DAYS)} | offsets).span == (
        "2000-01-01T00:01:00",
        "2000-01-01T00:02:00",
    )


def test_the_origin_of_scan_times_does_not_count_in_other_groups(netcdf):
    scans = {"delta_time": ("time scan", [[60, 120]], {"units": "seconds"}), "support/w": field("time scan")}
    item = netcdf(series([0]) | scans)
    assert item.span == ("2000-01-01T00:01:00", "2000-01-01T00:02:00")


def test_a_grib_records_time_in_its_attributes(netcdf):
    record = {"initial_time": "10/02/2016 (12:00)", "forecast_time": 6, "forecast_time_units": "hours"}
    assert netcdf(lon_lat_grid(**record)).span == ("2016-10-02T18:00:00",) * 2


@pytest.mark.parametrize(
    "end", [{"time_coverage_stop": "20200201T000000Z"}, {"time_coverage_duration": "P1M"}]
)
def test_coverage_with_a_stop_or_a_duration(netcdf, end):
    item = netcdf(lon_lat_grid(), {"time_coverage_start": "2020-01-01T00:00:00Z"} | end)
    assert item.span == ("2020-01-01", "2020-02-01")


@pytest.mark.parametrize(
    "attrs",
    [
        {"FileHeader": "StartGranuleDateTime=2020-01-01T01:00Z;\nStopGranuleDateTime=2020-01-02T03:00Z"},
        {
            "BeginDate": "2020-01-01",
            "BeginTime": "01:00:00Z",
            "EndDate": "2020-01-02",
            "EndTime": "03:00:00Z",
        },
    ],
    ids=["a header with no last semicolon", "dates and times apart"],
)
def test_coverage_in_a_granules_own_words(netcdf, attrs):
    assert netcdf(lon_lat_grid(), attrs).span == ("2020-01-01T01:00:00", "2020-01-02T03:00:00")


def test_an_hdf_eos_swath_counts_seconds_from_1993(netcdf):
    times = {"HDFEOS/SWATHS/O3/Geolocation Fields/Time": ("n", [0.0, 86400], {"Units": "s"})}
    item = netcdf(times | {"HDFEOS/SWATHS/O3/Data Fields/O3": field("n")})
    assert (item.span, item.notes) == (("1993-01-01", "1993-01-02"), {"units-assumed"})


@pytest.mark.parametrize(
    ("fields", "span"),
    [
        ({"year": [2020, 2021], "month": [12, 2]}, ("2020-12-01", "2021-02-01")),
        (
            {
                "Year": [2020, 2020, -9999],
                "Month": [2, 3, -99],
                "DayOfMonth": [29, 1, -99],
                "Hour": [6, 7, -99],
            },
            ("2020-02-29T06:00:00", "2020-03-01T07:00:00"),
        ),
        ({"year": [2020] * 2, "day": [60, 61], "msec": [0, 5000]}, ("2020-02-29", "2020-03-01T00:00:05")),
        ({"date": [20200101, 20200201]}, ("2020-01-01", "2020-02-01")),
    ],
    ids=["months", "scan lines with fill", "days of the year", "digits beside an index"],
)
def test_dates_in_fields_of_their_own(netcdf, fields, span):
    item = netcdf({name: ("n", values, {}) for name, values in fields.items()} | {"v": field("n")})
    assert (item.span, item.notes) == (span, {"units-assumed"})


def test_a_models_own_years_are_no_date_fields(netcdf):
    item = netcdf({"year": ("n", [1, 2], {}), "month": ("n", [1, 1], {}), "v": field("n")})
    assert item["harvester:time_source"] == "modified"


def test_years_that_name_their_era(netcdf):
    assert netcdf(series([1990.0, 1991.5], units="year A.D.")).span == ("1990-01-01", "1991-07-01")


def test_cell_edges_named_by_an_edges_attribute(netcdf):
    uneven = {"lat": ("lat", [50.0, 51], LAT | {"edges": "e"}), "e": ("e", [48.0, 50.5, 55], {})}
    assert netcdf(lon_lat_grid() | uneven).bbox == [9.5, 48, 12.5, 55]


def test_computational_positions_are_not_the_true_ones(netcdf):
    computational = {
        "CLONG": ("j i", COLUMN, {"units": "degrees longitude", "description": "Computational longitude"}),
        "CLAT": ("j i", ROW, {"units": "degrees latitude", "description": "Computational latitude"}),
    }
    item = netcdf(swath(names=("XLONG_M", "XLAT_M")) | computational)
    assert item.is_near(BOX) and not item.notes


def test_a_choice_between_unlisted_pairs_is_noted(netcdf):
    item = netcdf(swath() | {"lon_raw": ("j i", EAST + 1, LON), "lat_raw": ("j i", NORTH, LAT)})
    assert item.is_near(BOX) and "chosen over lon_raw and lat_raw" in item.says("coordinates-ignored")


def test_a_counts_field_of_view_does_not_widen_the_events(netcdf):
    view = {"lon_view": ("", 0.0, LON | {"bounds": "x"}), "lat_view": ("", 0.0, LAT | {"bounds": "y"})}
    view |= {"x": ("ends", [-60.0, 60], {}), "y": ("ends", [-60.0, 60], {})}
    count = {"count": ("", 2, {"coordinates": "lon_view lat_view"})}
    item = netcdf(positions([1.0, 2], [3.0, 4], "event") | view | count, {"featureType": "point"})
    assert item.bbox == [1, 3, 2, 4]


@pytest.mark.parametrize(("apart", "are_tracks"), [(5, True), (0.1, False)])
def test_columns_far_apart_are_tracks_and_close_ones_a_swath(netcdf, apart, are_tracks):
    lon, lat = np.meshgrid(10 + apart * np.arange(4.0), np.linspace(0, 20, 500))
    item = netcdf(positions(lon, lat, "sample beam"))
    assert item.holds(lon, lat) and item.holds(10 + apart / 2, 10) != are_tracks
    assert item.notes == ({"layout-assumed"} if are_tracks else set())


@pytest.mark.parametrize("side", [2, 4, 6, 12])
def test_a_cubed_sphere_whose_cells_meet_at_the_poles_is_the_globe(netcdf, side):
    u, v = np.meshgrid(*[np.tan((np.arange(side) + 0.5) / side * np.pi / 2 - np.pi / 4)] * 2)
    face = np.stack([np.ones(u.size), u.ravel(), v.ravel()])
    x, y, z = np.hstack([sign * np.roll(face, turn, axis=0) for sign in (1, -1) for turn in range(3)])
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    assert netcdf(positions(lon, lat, "cell")).bbox == GLOBE
