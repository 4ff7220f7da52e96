"""Whatever the layout and wherever it lies, the footprint is valid, holds every centre, and hugs them."""

import itertools

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from harvester.extents import grids, positions, raster
from harvester.extents.grids import unit_vectors
from tests.cubes import LAT, LON, X, Y, check_shape, field, holds, item_of, lon_lat_grid, series, write_netcdf

places = st.tuples(
    st.one_of(st.floats(-180, 180), st.sampled_from([-180.0, 0.0, 180.0])),
    st.one_of(st.floats(-90, 90), st.sampled_from([-90.0, 0.0, 90.0, 89.0])),
)
seeds = st.integers(0, 1 << 30)


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("random"), itertools.count()
    return lambda variables: item_of(write_netcdf(folder / f"{next(numbers)}.nc", variables))


def patch(place, rows, columns, size, turn):
    """A turned grid around a place, `size` degrees long."""
    step = size * 111e3 / max(rows, columns)
    x, y = np.meshgrid((np.arange(columns) - columns / 2) * step, (np.arange(rows) - rows / 2) * step)
    flat = pyproj.Proj(proj="aeqd", lon_0=place[0], lat_0=place[1], R=6371e3)
    return flat(x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), inverse=True)


def assert_hugs(shape, lon, lat, cell, rng):
    """Places well away from every centre are outside."""
    centres = unit_vectors(lon, lat).reshape(-1, 3)
    margin = max(3 * np.radians(cell), 0.03 * np.linalg.norm(np.ptp(centres, axis=0)))
    near = centres[rng.integers(0, len(centres), 300)] + rng.normal(0, 3 * margin, (300, 3))
    near /= np.linalg.norm(near, axis=1, keepdims=True)
    x, y, z = near[KDTree(centres[:: len(centres) // 50_000 + 1]).query(near)[0] > 1.2 * margin].T
    assert not holds(shape, np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)), slack=0).any()


@settings(max_examples=120)
@given(
    places,
    st.integers(2, 90),
    st.integers(2, 90),
    st.sampled_from([0.001, 0.5, 20, 120]),
    st.floats(0, 6.3),
    st.sampled_from(["none", "speckle", "block"]),
    seeds,
)
def test_swaths_with_fill_in_any_order(place, rows, columns, size, turn, fill, seed):
    rng = np.random.default_rng(seed)
    lon, lat = patch(place, rows, columns, size, turn)
    missing = {
        "none": False,
        "speckle": rng.random(lon.shape) < 0.3,
        "block": np.indices(lon.shape)[0] > rows * 0.6,
    }[fill]
    lon, lat = (
        np.where(missing, np.nan, lon) % 360 + rng.choice([-360, 0, 360]),
        np.where(missing, np.nan, lat),
    )
    if rng.random() < 0.5:
        lon, lat = lon.T[::-1], lat.T[::-1]
    known = np.isfinite(lat)
    footprint = grids.outline_of_grid([(lon, lat)], lat.size)
    assert (footprint is not None) == known.any()
    if footprint:
        check_shape(footprint.shape)
        assert holds(footprint.shape, lon[known], lat[known], 1e-6).all()
        assert_hugs(footprint.shape, lon[known], lat[known], size / max(rows, columns), rng)


@settings(max_examples=12)
@given(places, st.sampled_from([1, 25, 100]), st.floats(0, 6.3), st.sampled_from([0, 0.5]), seeds)
def test_large_swaths_in_blocks(place, size, turn, gaps, seed):
    rng = np.random.default_rng(seed)
    lon, lat = (values.astype("f4") for values in patch(place, 900, 700, size, turn))
    missing = (rng.random((900, 1)) < gaps / 10) | (np.arange(700) < 700 * gaps)
    lon[missing], lat[missing] = np.nan, np.nan
    footprint = grids.outline_of_grid([(lon[:401], lat[:401]), (lon[401:], lat[401:])], lat.size)
    check_shape(footprint.shape)
    assert holds(footprint.shape, lon[~missing], lat[~missing]).all()
    assert_hugs(footprint.shape, lon[~missing], lat[~missing], size / 900, rng)


@settings(max_examples=15)
@given(places, seeds)
def test_rows_and_columns_may_be_shuffled(place, seed):
    rng = np.random.default_rng(seed)
    order = np.ix_(rng.permutation(30), rng.permutation(20))
    lon, lat = (values[order] for values in patch(place, 30, 20, 15, 1))
    footprint = grids.outline_of_grid([(lon, lat)], lat.size)
    check_shape(footprint.shape)
    assert holds(footprint.shape, lon, lat).all()


@settings(max_examples=60)
@given(
    places,
    st.sampled_from([0.01, 10, 150]),
    st.sampled_from([1, 7, 300, 1500]),
    st.sampled_from(["stations", "track", "mesh"]),
    seeds,
)
def test_lists_of_positions(place, size, count, layout, seed):
    walk = np.random.default_rng(seed).normal(0, size * 111e3 / 4 / np.sqrt(count), (2, count)).cumsum(axis=1)
    lon, lat = pyproj.Proj(proj="aeqd", lon_0=place[0], lat_0=place[1], R=6371e3)(
        *walk.clip(-1e7, 1e7), inverse=True
    )
    footprint = getattr(positions, f"footprint_of_{layout}")(lon, lat)
    check_shape(footprint.shape)
    assert holds(footprint.shape, lon, lat, 1e-6).all()


@settings(max_examples=80)
@given(
    places,
    st.sampled_from(["laea", "stere", "aeqd", "tmerc", "ortho", "sinu", "moll", "merc", "geos +h=35786000"]),
    st.sampled_from([30, 1e4, 1e5, 4e5]),
    st.integers(2, 60),
    st.integers(2, 60),
    seeds,
)
def test_projected_grids(described, place, projection, step, rows, columns, seed):
    rng = np.random.default_rng(seed)
    origin = f"+lat_0={place[1]}" if projection in ("laea", "stere", "aeqd", "tmerc", "ortho") else ""
    definition = f"+proj={projection} +lon_0={place[0]} {origin} +R=6371000"
    x, y = (
        (np.arange(count) - rng.uniform(0, count))[:: rng.choice([-1, 1])] * step for count in (columns, rows)
    )
    item = described({"x": ("x", x, X), "y": ("y", y, Y), "v": field("y x", crs=definition)})
    flat = pyproj.Proj(definition)
    lon, lat = flat(*np.meshgrid(x, y), inverse=True)
    on_earth = np.abs(lat) <= 90
    if projection != "merc":
        with np.errstate(invalid="ignore"):
            on_earth &= np.hypot(*(np.array(flat(lon, lat)) - np.meshgrid(x, y))) < 1
    if on_earth.any():
        assert item.holds(lon[on_earth], lat[on_earth])
    if on_earth.all() and step < 1e5:
        assert_hugs(item.shape, lon, lat, step / 111e3, rng)


@settings(max_examples=40)
@given(places, st.floats(-360, 360), st.floats(-85, 60), st.sampled_from([0.1, 2, 9]), st.integers(2, 40))
def test_rotated_grids(described, pole, west, south, step, columns):
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_longitude": pole[0],
        "grid_north_pole_latitude": pole[1],
    }
    x, y = west + step * np.arange(columns), np.arange(south, 90, step)[:15]
    item = described(
        {
            "rlon": ("rlon", x, {}),
            "rlat": ("rlat", y, {}),
            "pole": ("", 0, mapping),
            "v": field("rlat rlon", grid_mapping="pole"),
        }
    )
    to_true = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(mapping), 4326, always_xy=True)
    assert item.holds(*to_true.transform(*np.meshgrid(x, y)))


@settings(max_examples=60)
@given(
    st.floats(-360, 360),
    st.floats(-90, 80),
    st.sampled_from([0.001, 0.25, 7.5]),
    st.integers(2, 60),
    st.booleans(),
    seeds,
)
def test_regular_grids_get_their_exact_box(described, west, south, step, columns, wrap, seed):
    rng = np.random.default_rng(seed)
    lon, lat = west + step * np.arange(columns), south + step * np.arange(2)
    stored = rng.permutation(lon % 360) if wrap else lon[:: rng.choice([-1, 1])]
    item = described(lon_lat_grid(stored, lat))
    assert item.holds(*np.meshgrid(lon, lat))
    width = item.shape.area / (item.bbox[3] - item.bbox[1])
    assert width == pytest.approx(min(360, step * columns), rel=1e-3)


@settings(max_examples=40)
@given(
    st.sampled_from(["standard", "julian", "noleap", "all_leap", "360_day", "proleptic_gregorian"]),
    st.lists(st.integers(1000, 8_000_000), min_size=1, max_size=5, unique=True),
)
def test_time_spans_agree_with_cftime(described, calendar, hours):
    import cftime

    item = described(series(hours, units="hours since 1200-01-01", calendar=calendar))
    first, last = (
        cftime.num2date(pick(hours), "hours since 1200-01-01", calendar).isoformat() for pick in (min, max)
    )
    assert (item["harvester:native_start"], item["harvester:native_end"]) == (first, last)
    assert item["start_datetime"] <= f"{first}Z" and item["end_datetime"] >= f"{last}Z"


def test_boxes_are_merged_as_they_come_without_losing_any(monkeypatch):
    monkeypatch.setattr(raster, "_MOST_BOXES", 500)
    lon, lat = patch((180, 60), 60, 60, 30, 0.5)
    footprint = grids.outline_of_grid(
        [(lon[row : row + 10], lat[row : row + 10]) for row in range(0, 60, 10)], lat.size
    )
    assert holds(footprint.shape, lon, lat).all() and footprint.bbox[0] > footprint.bbox[2]


def test_a_grid_over_a_pole_is_closed_over_it(described):
    lon, lat = patch((30, -88), 40, 40, 20, 0.3)
    item = described({"lon": ("j i", lon, LON), "lat": ("j i", lat, LAT), "v": field("j i")})
    assert item.bbox[:3] == [-180, -90, 180] and item.holds(np.arange(-180, 180, 10), np.full(36, -90))
