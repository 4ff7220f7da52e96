"""Changes that mean nothing leave the place and the time alone, or add a note."""

import random

import numpy as np
import pytest

from tests.cubes import field, item_of, write_netcdf, write_zarr
from tests.layouts import LAYOUTS

NEUTRAL_WORDS = ["alpha", "bravo", "dim_0", "dim_1", "n", "k", "index", "axis2"]
UNRELATED = [
    {"quality": ("flags", [1, 2, 3, 4], {"long_name": "quality flags"})},
    {"sat_lon": ("", -75.0, {"units": "degrees_east"}), "sat_lat": ("", 0.0, {"units": "degrees_north"})},
    {"creation_time": ("", 9000.0, {"units": "days since 2000-01-01"})},
    {"wind_direction": ("sector", [0.0, 90, 180, 270], {"units": "degrees"})},
    {"base_time": ("", 1e9, {"units": "seconds since 1970-01-01"})},
]
STALE = [
    {"geospatial_lat_min": -9, "geospatial_lat_max": -8, "geospatial_lon_min": 99, "geospatial_lon_max": 100},
    {"time_coverage_start": "1985-01-01", "time_coverage_end": "1985-12-31"},
    {"GeoTransform": "500000 30 0 4000000 0 -30"},
    {"proj4": "+proj=utm +zone=33 +datum=WGS84"},
    {"latitude": -45.0, "longitude": 99.0},
]


def reordered(variables, attrs, chance):
    return dict(chance.sample(sorted(variables.items()), len(variables))), attrs


def renamed(variables, attrs, chance):
    dims = sorted({dim for dims, _, _ in variables.values() for dim in dims.split()})
    names = dict(zip(dims, chance.sample(NEUTRAL_WORDS, len(dims)), strict=True))
    return {
        name: (" ".join(map(names.get, dims.split())), *rest) for name, (dims, *rest) in variables.items()
    }, attrs


def with_a_stranger(variables, attrs, chance):
    return variables | chance.choice(UNRELATED), attrs


def with_a_stale_attribute(variables, attrs, chance):
    return variables, attrs | chance.choice(STALE)


def assert_same_or_noted(item, other):
    is_same = other.span == item.span and other.shape and other.shape.hausdorff_distance(item.shape) < 1e-6
    codes = [{note["code"] for note in one["harvester:notes"]} for one in (item, other)]
    assert is_same or codes[1] - codes[0], (other.span, other.bbox)


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("change", [reordered, renamed, with_a_stranger, with_a_stale_attribute])
def test_a_change_without_meaning(netcdf, name, change):
    item = netcdf(*LAYOUTS[name])
    for seed in range(4):
        assert_same_or_noted(item, netcdf(*change(*LAYOUTS[name], random.Random(f"{name}{seed}"))))


@pytest.mark.parametrize("name", LAYOUTS)
def test_another_container(tmp_path, netcdf, name):
    item = netcdf(*LAYOUTS[name])
    paths = [write_zarr(tmp_path / f"{version}.zarr", *LAYOUTS[name], version=version) for version in (2, 3)]
    if name != "dates as text":  # which NetCDF-3 has no type for
        paths.append(write_netcdf(tmp_path / "classic.nc", *LAYOUTS[name], format="NETCDF3_64BIT_DATA"))
    for other in map(item_of, paths):
        assert (other.span, other.bbox, other.notes) == (item.span, item.bbox, item.notes)


def test_a_zonal_mean_beside_a_field_along_latitude_in_either_order(netcdf):
    variables = LAYOUTS["regular grid"][0] | {
        "mean": field("lat", cell_methods="lon: mean"),
        "weight": ("lat", np.ones(2), {}),
    }
    assert netcdf(variables).bbox == netcdf(dict(reversed(variables.items()))).bbox
