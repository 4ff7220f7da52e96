"""Which statement of the reference system is believed, and in which units."""

import numpy as np
import pyproj
import pytest

from tests.cubes import GLOBE, LAT, LON, X, Y, field, item_of, lon_lat_grid, unprojected, write_netcdf

EAST, NORTH = 400_000.0 + 10_000 * np.arange(6), 5_000_000.0 + 10_000 * np.arange(4)
UTM_CENTRES = unprojected(32633, EAST, NORTH)
UTM_WKT = pyproj.CRS(32633).to_wkt()
CONIC = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [25.0, 60],
    "longitude_of_central_meridian": -100,
    "latitude_of_projection_origin": 42.5,
    "earth_radius": 6371000,
}
CONIC_PROJ = "+proj=lcc +lat_1=25 +lat_2=60 +lon_0=-100 +lat_0=42.5 +R=6371000"
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162,
}


def projected(mapping=None, x=EAST, y=NORTH, unit="m", **attrs):
    variables = {"x": ("x", x, X | {"units": unit}), "y": ("y", y, Y | {"units": unit})}
    if mapping is None:
        return variables | {"v": field("y x", **attrs)}
    return variables | {"map": ("", 0, mapping), "v": field("y x", **({"grid_mapping": "map"} | attrs))}


def is_utm(item):
    return item.holds(*UTM_CENTRES) and item.is_near([13.65, 45.1, 14.43, 45.47], 0.02)


@pytest.mark.parametrize("name", ["crs_wkt", "spatial_ref", "esri_pe_string"])
def test_wkt_in_the_mapping(netcdf, name):
    item = netcdf(projected({name: UTM_WKT}))
    assert is_utm(item) and not item.notes
    assert (item["proj:code"], item.dimensions["x"]["reference_system"]) == ("EPSG:32633", 32633)
    assert (item["proj:shape"], item["proj:transform"]) == (
        [4, 6],
        [10_000, 0, 395_000, 0, 10_000, 4_995_000],
    )


def test_wkt_beats_the_attributes_that_contradict_it(netcdf):
    item = netcdf(projected(CONIC | {"crs_wkt": UTM_WKT}))
    assert is_utm(item) and item.notes == {"location-contradicted"}


def test_attributes_that_agree_with_the_wkt_need_no_note(netcdf):
    assert not netcdf(projected(pyproj.CRS(32633).to_cf())).notes


def test_attributes_stand_in_for_a_wkt_that_proj_refuses(netcdf):
    item = netcdf(projected(pyproj.CRS(32633).to_cf() | {"crs_wkt": "PROJCS[broken]"}))
    assert is_utm(item) and item.notes == {"crs-invalid"}


def test_a_system_without_a_code_is_given_as_projjson(netcdf):
    item = netcdf(projected(CONIC, y=NORTH - 5e6))
    assert item.holds(*unprojected(CONIC_PROJ, EAST, NORTH - 5e6))
    assert (item.dimensions["x"]["reference_system"]["type"], item["proj:code"]) == ("ProjectedCRS", None)


def test_a_lone_mapping_applies_though_nothing_names_it(netcdf):
    item = netcdf(projected() | {"crs": ("", 0, {"crs_wkt": UTM_WKT})})
    assert is_utm(item) and item.data == ["v"]


def test_the_extended_form_names_a_mapping_for_each_pair(netcdf):
    variables = projected({"crs_wkt": UTM_WKT}, grid_mapping="wgs: lat lon map: x y")
    assert is_utm(netcdf(variables | {"wgs": ("", 0, {"grid_mapping_name": "latitude_longitude"})}))


@pytest.mark.parametrize(
    ("unit", "metres"), [("km", 1000), ("Kilometers", 1000), ("ft", 0.3048), ("100 km", 1e5)]
)
def test_axes_are_converted_to_the_systems_unit(netcdf, unit, metres):
    item = netcdf(projected({"crs_wkt": UTM_WKT}, EAST / metres, NORTH / metres, unit))
    assert is_utm(item)
    assert (item.dimensions["x"]["extent"], item.dimensions["x"]["unit"]) == (
        pytest.approx([4e5, 4.5e5]),
        "metre",
    )


@pytest.mark.parametrize(
    ("origin", "notes"), [(5000, set()), (5e6, {"units-assumed"})], ids=["in the axes' unit", "in metres"]
)
def test_a_false_origin(netcdf, origin, notes):
    item = netcdf(projected(CONIC | {"false_northing": origin}, EAST / 1000, NORTH / 1000, "km"))
    assert item.holds(*unprojected(CONIC_PROJ, EAST, NORTH - 5e6)) and item.notes == notes


def test_an_earth_radius_in_kilometres(netcdf):
    item = netcdf(projected(CONIC | {"earth_radius": 6371.0}, y=NORTH - 5e6))
    assert item.holds(*unprojected(CONIC_PROJ, EAST, NORTH - 5e6)) and item.notes == {"units-assumed"}


def test_a_missing_ellipsoid_is_noted(netcdf):
    mapping = {name: value for name, value in CONIC.items() if name != "earth_radius"}
    assert netcdf(projected(mapping, y=NORTH - 5e6)).notes == {"ellipsoid-assumed"}


def test_a_southern_grid_whose_parallel_lost_its_sign(netcdf):
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "latitude_of_projection_origin": -90,
        "standard_parallel": "71",
        "longitude_of_projection_origin": 0,
        "semimajor_radius": 6378137,
    }
    item = netcdf(projected(mapping, [-1e6, 0, 1e6], [-1e6, 0, 1e6]))
    assert item.bbox[:3] == [-180, -90, 180] and item.holds(0, -90) and item.bbox[3] < -70


@pytest.mark.parametrize(
    ("unit", "factor", "notes"),
    [("rad", 1, set()), ("microradian", 1e6, set()), ("m", 1, {"units-assumed"}), ("m", 35786023, set())],
)
def test_geostationary_scan_angles(netcdf, unit, factor, notes):
    mapping = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": 35786023.0,
        "sweep_angle_axis": "x",
        "longitude_of_projection_origin": -137,
        "semi_major_axis": 6378137.0,
        "inverse_flattening": 298.257,
    }
    angles = np.linspace(-0.1518, 0.1518, 100) * factor
    item = netcdf(projected(mapping, angles, angles, unit))
    assert item.is_near([141.7, -81.3, -55.7, 81.3], 0.1) and item.notes == notes
    assert not item.holds(-60, 70)


def rotated(x=("rlon", {}), y=("rlat", {}), **attrs):
    return {
        x[0]: (x[0], [-10.0, 0, 10], x[1]),
        y[0]: (y[0], [-5.0, 5], y[1]),
        "pole": ("", 0, POLE),
        "v": field(f"{y[0]} {x[0]}", **attrs),
    }


@pytest.mark.parametrize(
    "axes",
    [
        pytest.param((("rlon", LON), ("rlat", LAT)), id="named rlon, whatever the attributes"),
        pytest.param(
            (("a", {"standard_name": "grid_longitude"}), ("b", {"standard_name": "grid_latitude"})),
            id="standard names",
        ),
        pytest.param(
            (
                ("lon", LON | {"long_name": "rotated longitude"}),
                ("lat", LAT | {"long_name": "rotated latitude"}),
            ),
            id="long names",
        ),
        pytest.param(
            (("x", {"units": "degrees_east"}), ("y", {"units": "degrees_north"})), id="in true degrees' units"
        ),
    ],
)
def test_rotated_axes(netcdf, axes):
    item = netcdf(rotated(*axes, grid_mapping="pole"))
    assert item.holds(18, 50.75) and not item.holds(0, 0)


def test_a_mapping_left_behind_by_regridding_is_not_believed(netcdf):
    item = netcdf(rotated(("lon", LON), ("lat", LAT), grid_mapping="pole"))
    assert (item.bbox, item.notes) == ([-15, -10, 15, 10], {"location-contradicted"})
    stale = netcdf(lon_lat_grid(grid_mapping="map") | {"map": ("", 0, {"crs_wkt": UTM_WKT})})
    assert (stale.bbox, stale.notes) == ([9.5, 49.5, 12.5, 51.5], {"location-contradicted"})


def test_rotated_axes_without_a_pole_are_nowhere(netcdf):
    variables = rotated(("rlon", {"units": "degrees"}), ("rlat", {"units": "degrees"}))
    del variables["pole"]
    item = netcdf(variables)
    assert (item.shape, item.notes, item.dimensions["rlon"]["type"]) == (None, {"crs-unknown"}, "other")


def test_a_global_rotated_grid_is_the_globe(netcdf):
    whole = {"rlon": ("rlon", np.arange(0.0, 360, 10), {}), "rlat": ("rlat", np.arange(-85.0, 90, 10), {})}
    assert netcdf(rotated(grid_mapping="pole") | whole).bbox == GLOBE


def test_degrees_labelled_as_metres(netcdf):
    item = netcdf(projected({"crs_wkt": pyproj.CRS(4326).to_wkt()}, [10.0, 11, 12], [50.0, 51]))
    assert (item.bbox, item.notes) == ([9.5, 49.5, 12.5, 51.5], {"units-assumed"})


def test_metres_labelled_as_degrees(netcdf):
    variables = lon_lat_grid(EAST, NORTH, grid_mapping="map") | {"map": ("", 0, {"crs_wkt": UTM_WKT})}
    item = netcdf(variables)
    assert is_utm(item) and item.notes == {"units-assumed"}


def test_another_prime_meridian(netcdf):
    paris = {"grid_mapping_name": "latitude_longitude", "longitude_of_prime_meridian": 2.337}
    assert netcdf(lon_lat_grid(grid_mapping="map") | {"map": ("", 0, paris)}).is_near(
        [11.837, 49.5, 14.837, 51.5], 0.001
    )


def test_indices_labelled_as_projected_place_nothing(netcdf):
    item = netcdf(projected({"crs_wkt": UTM_WKT}, np.arange(6), np.arange(4), "1"))
    assert (item.shape, item.notes) == (None, {"coordinates-invalid"})


def test_a_tile_past_the_edge_of_a_sinusoidal_map_does_not_wrap(netcdf):
    x, y = np.linspace(0.9e7, 1.1e7, 20), np.linspace(6.0e6, 7.0e6, 10)
    item = netcdf(projected(None, x, y, crs="+proj=sinu +R=6371007.181"))
    assert item.bbox[0] > 130 and abs(item.bbox[2]) == pytest.approx(180, abs=0.01)


@pytest.mark.parametrize(
    ("variable", "root"),
    [
        pytest.param({"crs": "+init=epsg:32633"}, {}, id="an old rasterio crs"),
        pytest.param({"proj4": "+proj=utm +zone=33 +datum=WGS84"}, {}, id="a PROJ string"),
        pytest.param(
            {}, {"projection": "proj=utm zone=33 datum=WGS84"}, id="a global one without plus signs"
        ),
        pytest.param({}, {"epsg": np.int32(32633)}, id="a number"),
        pytest.param({}, {"srid": "urn:ogc:def:crs:EPSG::32633"}, id="a URN"),
        pytest.param(
            {"area": "a:\n  projection:\n    proj: utm\n    zone: 33\n    datum: WGS84\n    no_defs: null\n"},
            {},
            id="Satpy's area",
        ),
    ],
)
def test_a_hint_is_used_and_noted(netcdf, variable, root):
    item = netcdf(projected(**variable), root)
    assert is_utm(item) and item.notes == {"crs-from-hint"}


@pytest.mark.parametrize("attrs", [{"projection": "foo"}, {"geospatial_bounds_crs": "EPSG:4326"}])
def test_loose_words_and_a_summarys_system_are_no_hints(netcdf, attrs):
    item = netcdf(projected(), attrs)
    assert (item.shape, item.notes, item.dimensions["x"]["type"]) == (None, {"crs-unknown"}, "other")


def test_the_assumed_system_applies_only_where_the_data_has_none(netcdf):
    item = netcdf(projected(), assumed_crs="EPSG:32633")
    assert is_utm(item) and item.notes == {"crs-assumed"}
    assert is_utm(netcdf(projected({"crs_wkt": UTM_WKT}), assumed_crs="EPSG:3035"))


@pytest.mark.parametrize(
    "definition",
    [
        "+proj=utm +zone=33 +nadgrids=/etc/passwd",
        "+init=/etc/passwd:1 +proj=utm",
        "+proj=utm +zone=33 +geoidgrids=@null,./x",
        'BOUNDCRS[PARAMETERFILE["Latitude and longitude difference file","/etc/passwd"]]',
        '{"type": "BoundCRS", "name": "difference \\u0066ile", "v\\u0061lue": "/etc/passwd"}',
    ],
)
def test_a_definition_that_would_open_a_file_is_refused(netcdf, definition):
    item = netcdf(projected({"crs_wkt": definition}))
    assert item.shape is None and "reference-refused" in item.notes


def test_a_geotransform_places_an_image_but_yields_to_axes(netcdf):
    mapping = {"spatial_ref": UTM_WKT, "GeoTransform": "395000 10000 0 5035000 0 -10000"}
    assert is_utm(netcdf({"map": ("", 0, mapping), "v": ("y x", np.zeros((4, 6)), {"grid_mapping": "map"})}))
    assert is_utm(netcdf(projected(mapping | {"GeoTransform": "0 30 0 0 0 -30"})))


def test_wrf_without_its_coordinate_arrays(netcdf):
    attrs = {
        "MAP_PROJ": 1,
        "TRUELAT1": 30,
        "TRUELAT2": 60,
        "STAND_LON": -98,
        "CEN_LAT": 40,
        "CEN_LON": -100,
        "DX": 111_000,
        "DY": 111_000,
    }
    sizes = {"SOUTH-NORTH_GRID_DIMENSION": 5, "WEST-EAST_GRID_DIMENSION": 7}
    variables = {"T2": ("south_north west_east", np.zeros((4, 6)), {})}
    assert netcdf(variables, attrs | sizes).is_near([-104.2, 37.8, -96, 42.1], 0.3)
    assert netcdf(variables, attrs | sizes | {"WEST-EAST_GRID_DIMENSION": 99}).shape is None


def test_an_hdf_eos_grid(tmp_path):
    import h5py

    structure = 'GridName="O3"\nXDim=4\nYDim=2\nUpperLeftPointMtrs=(10030000.0,20000000.0)\n'
    structure += "LowerRightMtrs=(14030000.0,18000000.0)\nProjection=HE5_GCTP_GEO\n"
    with h5py.File(tmp_path / "omi.he5", "w") as file:
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(structure)
        file["HDFEOS/GRIDS/O3/Data Fields/ozone"] = np.zeros((2, 4))
        file.create_group("HDFEOS/ADDITIONAL/FILE_ATTRIBUTES").attrs.update(
            StartUTC="2020-01-01T01:00:00Z", EndUTC="2020-01-02T01:00:00Z"
        )
    item = item_of(tmp_path / "omi.he5")
    assert (item.bbox, item.span) == ([10.5, 18, 14.5, 20], ("2020-01-01T01:00:00", "2020-01-02T01:00:00"))


def test_latitude_and_longitude_arrays_beat_a_wrong_mapping(tmp_path):
    lon, lat = UTM_CENTRES
    arrays = {"lon": ("y x", lon, LON), "lat": ("y x", lat, LAT)}
    right = item_of(write_netcdf(tmp_path / "a.nc", projected({"crs_wkt": UTM_WKT}) | arrays))
    wrong = item_of(
        write_netcdf(tmp_path / "b.nc", projected({"crs_wkt": pyproj.CRS(32610).to_wkt()}) | arrays)
    )
    assert is_utm(right) and (right.notes, right.dimensions["x"]["type"]) == (set(), "spatial")
    assert is_utm(wrong) and (wrong.notes, wrong.dimensions["x"]["type"]) == (
        {"location-contradicted"},
        "other",
    )
    assert "proj:code" not in wrong.properties


def test_the_mapping_stands_in_for_arrays_of_fill(netcdf):
    arrays = {
        name: ("y x", np.full((4, 6), 9.96921e36), attrs) for name, attrs in (("lon", LON), ("lat", LAT))
    }
    item = netcdf(projected({"crs_wkt": UTM_WKT}) | arrays)
    assert is_utm(item) and item.notes == {"coordinates-invalid"}
