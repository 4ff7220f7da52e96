"""One small dataset for each way of placing and dating values, as (variables, global attributes)."""

import numpy as np

from tests.cubes import DAYS, LAT, LON, X, Y, field, lon_lat_grid

_COLUMN, _ROW = np.meshgrid(np.arange(12.0), np.arange(9.0))
_EAST, _NORTH = 174 + _COLUMN + 0.2 * _ROW, 40 + _ROW - 0.1 * _COLUMN
_METRES = np.linspace(-4e5, 4e5, 9)
_TIME = {"time": ("time", [0.0, 1, 2], DAYS)}
_SCATTERED = np.random.default_rng(0).uniform(0, 5, (2, 300))


def _grid(dims="time lat lon", **attrs):
    return lon_lat_grid() | {"v": field(dims, **attrs)}


def _projected(mapping, x=_METRES, y=_METRES, x_attrs=X, y_attrs=Y):
    axes = {"x": ("x", x, x_attrs), "y": ("y", y, y_attrs), "crs": ("", 0, mapping)}
    return axes | _TIME | {"v": field("time y x", grid_mapping="crs")}


def _located(dims, lon, lat, leading=""):
    data = field(f"{leading} {dims}", coordinates="lon lat")
    return {"lon": (dims, lon, LON), "lat": (dims, lat, LAT), "v": data}


LAYOUTS = {
    "regular grid": (_grid() | _TIME, {}),
    "over the dateline": (_grid() | _TIME | {"lon": ("lon", [170.0, 180, 190], LON)}, {}),
    "uneven cells with bounds": (
        _grid()
        | {
            "lat": ("lat", [50.0, 55], LAT | {"bounds": "lat_bounds"}),
            "lat_bounds": ("lat ends", [[49.0, 52], [52, 60]], {}),
            "time": ("time", [15.0, 45], DAYS | {"calendar": "360_day", "bounds": "time_bounds"}),
            "time_bounds": ("time ends", [[0.0, 30], [30, 60]], {}),
        },
        {},
    ),
    "packed axes": (
        _grid() | _TIME | {"lon": ("lon", np.int16([100, 110, 120]), LON | {"scale_factor": 0.5})},
        {},
    ),
    "scalar time and height": (
        _grid("lat lon", coordinates="time height")
        | {"time": ("", 7.0, DAYS), "height": ("", 2.0, {"units": "m", "positive": "up"})},
        {},
    ),
    "months": (_grid() | {"time": ("time", [0, 1, 2], {"units": "months since 1999-12-01"})}, {}),
    "dates as text": (_grid() | {"time": ("time", ["2001-02-03T04:00", "2001-02-04T04:00"], {})}, {}),
    "forecast": (
        _grid("init step lat lon")
        | {
            "init": ("init", [0.0, 1], DAYS | {"standard_name": "forecast_reference_time"}),
            "step": ("step", [6, 12], {"units": "hours", "standard_name": "forecast_period"}),
        },
        {},
    ),
    "polar stereographic": (
        _projected(
            {"grid_mapping_name": "polar_stereographic", "latitude_of_projection_origin": 90.0}
            | {"straight_vertical_longitude_from_pole": -45.0, "standard_parallel": 70.0}
        ),
        {},
    ),
    "conic in kilometres": (
        _projected(
            {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [30.0, 60.0]}
            | {"longitude_of_central_meridian": -97.0, "latitude_of_projection_origin": 40.0},
            _METRES / 1000,
            _METRES / 1000,
            X | {"units": "km"},
            Y | {"units": "km"},
        ),
        {},
    ),
    "rotated pole": (
        _projected(
            {"grid_mapping_name": "rotated_latitude_longitude"}
            | {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0},
            _METRES / 1e5,
            _METRES / 1e5,
            {"standard_name": "grid_longitude", "units": "degrees"},
            {"standard_name": "grid_latitude", "units": "degrees"},
        ),
        {},
    ),
    "geostationary": (
        _projected(
            {"grid_mapping_name": "geostationary", "perspective_point_height": 35786023.0}
            | {"longitude_of_projection_origin": -75.0, "sweep_angle_axis": "x"},
            _METRES / 1e7,
            _METRES / 1e7,
            X | {"units": "rad"},
            Y | {"units": "rad"},
        ),
        {},
    ),
    "curvilinear": (_located("j i", _EAST, _NORTH, "time") | _TIME, {}),
    "scan line times": (_located("j i", _EAST, _NORTH) | {"time": ("j", np.arange(9.0) / 64, DAYS)}, {}),
    "stations": (
        _located("s", [1.0, 30, -70], [5.0, 60, -33], "time") | _TIME,
        {"featureType": "timeSeries"},
    ),
    "track": (
        _located("obs", np.linspace(170, 190, 50), np.linspace(0, 9, 50))
        | {"time": ("obs", np.arange(50.0), DAYS)},
        {"featureType": "trajectory"},
    ),
    "mesh": (_located("cell", *_SCATTERED, "time") | _TIME, {}),
    "zonal mean": (
        {"lat": ("lat", [10.0, 20], LAT), "v": field("time lat", cell_methods="longitude: mean")} | _TIME,
        {},
    ),
}
