"""However positions are arranged, GEOS is never handed more than it can grow quickly."""

from unittest import mock

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from harvester.extents import positions
from harvester.extents.footprint import Footprint, union
from tests.cubes import check_shape, holds
from tests.extents.arrangements import ARRANGEMENTS, arranged

MOST_VERTICES_GROWN = 3000


def in_eight_groups(lon, lat):
    parts = zip(np.array_split(lon.ravel(), 8), np.array_split(lat.ravel(), 8), strict=True)
    return union([positions.footprint_of_stations(*part) for part in parts])


def cheaply(outline, *arguments):
    grow = shapely.buffer

    def bounded(shape, *others, **options):
        assert np.sum(shapely.get_num_coordinates(shape)) <= MOST_VERTICES_GROWN
        return grow(shape, *others, **options)

    with mock.patch("shapely.buffer", bounded):
        shape = outline(*arguments).shape
    check_shape(shape)
    return shape


@settings(max_examples=10)
@given(
    st.sampled_from(ARRANGEMENTS),
    st.sampled_from([positions.footprint_of_track, positions.footprint_of_mesh, in_eight_groups]),
    st.sampled_from([(170, -20), (-3, 50), (179.9, 0)]),
    st.sampled_from([0.5, 40]),
    st.integers(0, 1000),
)
def test_any_arrangement_is_covered(arrangement, outline, corner, size, seed):
    lon, lat = arranged(arrangement, 4000, seed, corner, size)
    assert holds(cheaply(outline, lon, lat), lon, lat).all()


def test_eight_beams_of_a_thousand_shots_become_one_narrow_band():
    along = np.linspace(0, 0.5, 1000)
    lon, lat = np.tile(along, (8, 1)) + 10, along + 0.006 * np.arange(8)[:, None]
    shape = cheaply(in_eight_groups, lon, lat)
    assert holds(shape, lon, lat).all() and shape.area < 0.15 * shape.envelope.area


@pytest.mark.parametrize("west", [20, 175])
def test_many_areas_are_united_with_their_insides(west):
    turns = np.linspace(0, 2 * np.pi, 200)
    centres = np.column_stack([west + 5 + 8 * np.cos(turns), 8 * np.sin(turns)])
    discs = [Footprint.of_area(shapely.Point(centre).buffer(2)) for centre in centres]
    shape = cheaply(union, discs)
    assert all(shape.covers(disc.shape) for disc in discs) and not holds(shape, west + 5, 0).any()
