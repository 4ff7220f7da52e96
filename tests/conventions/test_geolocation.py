"""Swaths, curvilinear grids, meshes, stations, tracks and radar."""

import h5py
import numpy as np
import pytest

from tests.cubes import DAYS, GLOBE, LAT, LON, X, Y, field, item_of

COLUMN, ROW = np.meshgrid(np.arange(20.0), np.arange(30.0))
EAST, NORTH = 10 + 0.1 * COLUMN + 0.05 * ROW, 40 + 0.1 * ROW
BOX = [9.925, 39.95, 13.425, 42.95]


def swath(lon=EAST, lat=NORTH, names=("lon", "lat"), attrs=(LON, LAT), **more):
    return {names[0]: ("j i", lon, attrs[0]), names[1]: ("j i", lat, attrs[1]), "v": field("j i", **more)}


def positions(lon, lat, dim="n", **attrs):
    return {"lon": (dim, lon, LON), "lat": (dim, lat, LAT), "v": field(dim, **attrs)}


def test_a_swath_is_outlined_and_not_boxed(netcdf):
    item = netcdf(swath(coordinates="lon, lat"))
    assert item.is_near(BOX, 0.001) and item.holds(EAST, NORTH) and not item.holds(10.2, 42.5)
    assert (item.data, item.variables["lat"]["type"], item.dimensions["i"]["type"]) == (
        ["v"],
        "auxiliary",
        "index",
    )


@pytest.mark.parametrize(
    "names",
    [
        ("XLONG", "XLAT"),
        ("nav_lon", "nav_lat"),
        ("lon_rho", "lat_rho"),
        ("glamt", "gphit"),
        ("Longitude", "Latitude"),
    ],
)
def test_unlisted_arrays_are_found_by_name(netcdf, names):
    item = netcdf(swath(names=names, attrs=({}, {})))
    assert item.is_near(BOX) and (item.notes, item.data) == ({"coordinates-by-name"}, ["v"])


def test_names_that_only_resemble_positions_are_data(netcdf):
    item = netcdf(
        swath(names=("longwave", "latent"), attrs=({}, {})) | {"x_wind": field("j i", units="m s-1")}
    )
    assert (item.shape, item.data) == (None, ["latent", "longwave", "v", "x_wind"])


def test_radians(netcdf):
    radians = {"units": "radian"}
    assert netcdf(swath(np.radians(EAST), np.radians(NORTH), attrs=(LON | radians, LAT | radians))).is_near(
        BOX
    )


@pytest.mark.parametrize(
    ("fill", "declared", "noted"),
    [
        (-999.0, True, False),
        (-999.0, False, True),
        (9.96921e36, False, False),
        (0.0, False, True),
        (-1.0, False, True),
        (np.nan, False, False),
    ],
)
def test_fill_is_left_out(netcdf, fill, declared, noted):
    lon, lat = np.where(ROW < 10, fill, EAST), np.where(ROW < 10, fill, NORTH)
    attrs = {"_FillValue": fill} if declared else {}
    item = netcdf(swath(lon, lat, attrs=(LON | attrs, LAT | attrs)))
    assert item.is_near([10.425, 40.95, *BOX[2:]]) and bool(item.notes) == noted


def test_a_fill_of_zero_does_not_hide_the_equator(store):
    item = store(swath(EAST, NORTH - 40), version=2)
    assert item.bbox[1] == pytest.approx(-0.05, abs=0.001)


def test_spliced_rows_are_not_bridged(netcdf):
    item = netcdf(swath(EAST, np.where(ROW < 15, NORTH, NORTH - 60)))
    assert len(item.shape.geoms) == 2 and not item.holds(11.5, 10)


def test_tie_points_beside_the_pixels_do_not_count(netcdf):
    lon, lat = np.meshgrid([0.0, 30], [20.0, 60])
    ties = {"tp_lon": ("a b", lon, LON), "tp_lat": ("a b", lat, LAT), "angle": field("a b")}
    item = netcdf(swath() | ties)
    assert item.is_near(BOX) and item.notes == {"coordinates-ignored"}
    assert netcdf(ties).is_near([0, 20, 30, 60.9], 0.2)


def test_a_satellites_subpoint_places_nothing(netcdf):
    subpoint = {"satellite_subpoint_lon": ("", -75.0, LON), "satellite_subpoint_lat": ("", 0.0, LAT)}
    assert netcdf(subpoint | {"v": ("j i", np.zeros((2, 2)), {})}).shape is None


def test_staggered_grids_are_united(netcdf):
    u = {"lon_u": ("j iu", EAST + 0.5, LON), "lat_u": ("j iu", NORTH, LAT), "u": field("j iu")}
    assert netcdf(swath() | u).is_near([*BOX[:2], 13.925, BOX[3]])


def test_a_moving_nest_covers_every_step(netcdf):
    steps = {
        "XLONG": ("Time j i", np.stack([EAST, EAST, EAST + 2]), LON),
        "XLAT": ("Time j i", np.stack([NORTH] * 3), LAT),
    }
    assert netcdf(steps | {"v": field("Time j i")}).is_near([*BOX[:2], 15.425, BOX[3]])


def test_a_cubed_sphere_is_global_and_its_dummy_axes_are_not_spatial(netcdf):
    a, b = np.tan(np.radians(np.meshgrid(*[np.linspace(-41.25, 41.25, 12)] * 2)))
    faces = np.array(
        [np.roll([sign * np.ones_like(a), a, b], turn, 0) for turn in range(3) for sign in (1, -1)]
    )
    x, y, z = faces.swapaxes(0, 1)
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    dummies = {
        "Xdim": ("Xdim", lon[0, 0], {"units": "degrees_east"}),
        "Ydim": ("Ydim", lat[0, :, 6], {"units": "degrees_north"}),
    }
    arrays = {"lons": ("nf Ydim Xdim", lon, LON), "lats": ("nf Ydim Xdim", lat, LAT)}
    item = netcdf(dummies | arrays | {"v": field("nf Ydim Xdim", coordinates="lons lats")})
    assert (item.bbox, item.shape.area, item.dimensions["Xdim"]["type"]) == (GLOBE, 360 * 180, "other")


@pytest.mark.parametrize("listed", ["/grid/lon /grid/lat", "../grid/lon ../grid/lat", "lon lat", ""])
def test_positions_in_another_group(netcdf, listed):
    variables = swath(names=("grid/lon", "grid/lat"))
    variables["ocean/v"] = (*variables.pop("v")[:2], {"coordinates": listed})
    item = netcdf(variables)
    assert item.is_near(BOX) and item.assets["data"]["harvester:group"] == "ocean"


def test_plain_hdf5_matches_positions_by_shape(tmp_path):
    with h5py.File(tmp_path / "swath.H5", "w") as file:
        file["Geolocation Fields/Longitude"], file["Geolocation Fields/Latitude"] = EAST, NORTH
        file["Data Fields/ozone"] = np.zeros((30, 20, 3))
    item = item_of(tmp_path / "swath.H5")
    assert item.is_near(BOX) and (item["harvester:format"], item.data) == ("hdf5", ["ozone"])


def test_stations_are_points(netcdf):
    item = netcdf(positions([350.0, 10, 10, -999], [1.0, 2, 2, -999]))
    assert (item.shape.geom_type, len(item.shape.geoms), item.bbox) == ("MultiPoint", 2, [-10, 1, 10, 2])


def test_stations_across_the_antimeridian_get_the_narrow_box(netcdf):
    assert netcdf(positions([179.0, -179], [0.0, 1])).bbox == [179, 0, -179, 1]


def test_too_many_stations_get_an_outline(netcdf):
    lon, lat = np.random.default_rng(0).uniform(-80, 80, (2, 3000))
    item = netcdf(positions(lon, lat), {"featureType": "timeSeries"})
    assert "Polygon" in item.shape.geom_type and item.holds(lon, lat)


def test_a_fixed_site_is_one_point(netcdf):
    time = {"time": ("time", [0, 1, 2], DAYS)}
    scalars = netcdf(time | {"lon": ("", 5.0, LON), "lat": ("", 6.0, LAT), "v": field("time")})
    repeated = netcdf(time | positions([5.0] * 3, [6.0] * 3, "time"))
    assert (
        scalars.document["geometry"]
        == repeated.document["geometry"]
        == {"type": "Point", "coordinates": [5, 6]}
    )


@pytest.mark.parametrize(
    "link",
    [
        pytest.param({"count": ("station", [2, 1], {"sample_dimension": "obs"})}, id="contiguous"),
        pytest.param({"index": ("obs", [0, 1, 0], {"instance_dimension": "station"})}, id="indexed"),
    ],
)
def test_ragged_observations_are_at_their_stations(netcdf, link):
    variables = (
        positions([1.0, 2], [3.0, 4], "station")
        | link
        | {"time": ("obs", [0, 1, 5], DAYS), "v": field("obs")}
    )
    item = netcdf(variables, {"featureType": "timeSeries"})
    assert (item.bbox, item.span, item.data) == ([1, 3, 2, 4], ("2000-01-01", "2000-01-06"), ["v"])


def test_a_track_is_a_corridor(netcdf):
    turn = np.linspace(0, np.pi, 60)
    item = netcdf(
        positions(180 + 10 * np.cos(turn), 10 * np.sin(turn), "time")
        | {"time": ("time", np.arange(60), DAYS)}
    )
    assert item.is_near([170, 0, -170, 10]) and not item.holds(180, 5)
    assert item.holds(180 + 9.996 * np.cos(turn[:-1] + np.pi / 118), 9.996 * np.sin(turn[:-1] + np.pi / 118))


def test_several_trajectories_are_not_joined(netcdf):
    lon, lat = np.meshgrid(np.linspace(0, 20, 100), [0.0, 5])
    item = netcdf(swath(lon, lat), {"featureType": "trajectory"})
    assert item.holds(lon, lat) and not item.holds(10, 2.5)


def test_positions_on_dimensions_of_their_own_follow_the_time(netcdf):
    own = {
        "LONGITUDE": ("LONGITUDE", np.linspace(0, 5, 40), LON),
        "LATITUDE": ("LATITUDE", np.linspace(0, 5, 40), LAT),
    }
    item = netcdf(own | {"TIME": ("TIME", np.arange(40), DAYS), "TEMP": field("TIME")})
    assert item.is_near([0, 0, 5, 5]) and not item.holds(1, 4) and item.notes == {"layout-assumed"}


def ugrid(x, y, attrs=(LON, LAT), **more):
    mesh = {"cf_role": "mesh_topology", "node_coordinates": "east north", "face_node_connectivity": "corners"}
    return {
        "mesh": ("", 0, mesh),
        "east": ("n", x.ravel(), attrs[0]),
        "north": ("n", y.ravel(), attrs[1]),
        "corners": ("face three", np.zeros((5, 3), "i4"), {}),
        "v": field("face", mesh="mesh", location="face", **more),
    }


def test_ugrid_faces_without_positions_lie_between_their_nodes(netcdf):
    item = netcdf(ugrid(EAST, NORTH))
    assert item.is_near([10, 40, 13.35, 42.9], 0.02) and item.holds(
        EAST[:-1, :-1] + 0.07, NORTH[:-1, :-1] + 0.05
    )
    assert item.data == ["v"] and not item.holds(10.2, 42.5)


def test_a_projected_mesh(netcdf):
    variables = ugrid(5e5 + 1000 * COLUMN, 1000 * ROW, (X, Y), grid_mapping="map") | {
        "map": ("", 0, {"epsg": 32631})
    }
    assert netcdf(variables).is_near([3, 0, 3.17, 0.26], 0.01)


def sphere(count):
    index = np.arange(count) + 0.5
    return index * 137.508 % 360, np.degrees(np.arcsin(1 - 2 * index / count))


def test_a_global_mesh_is_the_globe(netcdf):
    item = netcdf(positions(*sphere(800), "ncells"))
    assert (item.bbox, item.shape.area) == (GLOBE, 360 * 180)


def test_many_unexplained_positions_are_taken_for_a_mesh(netcdf):
    assert netcdf(positions(*sphere(2000))).notes == {"layout-assumed"}


def test_mpas_gives_radians_without_saying_so(netcdf):
    lon, lat = np.radians(sphere(800))
    variables = {"lonCell": ("nCells", lon, {}), "latCell": ("nCells", lat, {}), "v": field("nCells")}
    assert netcdf(variables, {"on_a_sphere": "YES"}).bbox == GLOBE


def test_gathered_cells_cover_only_what_was_gathered(netcdf):
    axes = {"lon": ("lon", np.arange(20.0), LON), "lat": ("lat", np.arange(20.0), LAT)}
    land = np.flatnonzero(np.add.outer(np.arange(20) < 5, np.zeros(20)))
    item = netcdf(axes | {"land": ("land", land, {"compress": "lat lon"}), "v": field("land")})
    assert item.is_near([-0.5, -0.5, 19.5, 4.5], 0.1)


def test_cf_geometries_cover_their_insides(netcdf):
    container = {"geometry_type": "polygon", "node_coordinates": "x y", "node_count": "count"}
    variables = {
        "x": ("node", [0.0, 4, 2, 10, 14, 12], LON),
        "y": ("node", [0.0, 0, 4, 0, 0, 4], LAT),
        "count": ("basin", [3, 3], {}),
        "shapes": ("", 0, container),
        "flow": field("basin", geometry="shapes"),
    }
    item = netcdf(variables)
    assert item.holds([2, 12], [1, 1]) and not item.holds(7, 1) and item.data == ["flow"]


def test_subsampled_coordinates_end_at_their_tie_points(netcdf):
    lon, lat = np.meshgrid([10.0, 11, 12], [0.0, 1])
    ties = {"lon": ("tj ti", lon, LON), "lat": ("tj ti", lat, LAT), "linear": ("", 0, {})}
    item = netcdf(ties | {"v": ("j i", np.zeros((50, 90)), {"coordinate_interpolation": "lat: lon: linear"})})
    assert item.is_near([10, 0, 12, 1], 0.01) and item.data == ["v"]


def test_a_radar_covers_the_ground_under_its_beams(netcdf):
    site = {
        "longitude": ("", 0.0, LON),
        "latitude": ("", 0.0, LAT),
        "range": ("range", [0.0, 111_000], {"units": "m"}),
    }
    beams = {"azimuth": ("time", np.arange(91.0), {}), "elevation": ("time", np.full(91, 0.5), {})}
    item = netcdf(site | beams | {"time": ("time", np.arange(91), DAYS), "DBZ": field("time range")})
    assert item.is_near([0, 0, 1, 1], 0.02) and not item.holds(0.9, 0.9)
