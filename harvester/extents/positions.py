"""Footprints of lists of positions: stations, tracks, meshes and shapes. NaN marks a missing one."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from harvester.extents.footprint import MOST_VERTICES, Footprint, folded, simplified_outward, wrapped
from harvester.extents.grids import Floats, unit_vectors
from harvester.extents.raster import BoxRaster

_AT_ONCE = 500_000
_CORRIDOR = 1 / 1000
"""A track's half width, as a share of its extent."""
_AROUND_STATIONS = 1 / 300
_TRACK_SMOOTHING = 0.008
_PIECES_A_POSITION = 4
_MESH_BINS = 400
_ABREAST = 20
_LEGS = 8
_LEAST_HEADWAY = 0.22
"""The share of eight legs' length that they gain: a third for a random walk, an eighth for a scatter."""


def footprint_of_stations(lon: Floats, lat: Floats) -> Footprint | None:
    """Points, or an outline that covers them where they are too many."""
    lon, lat = _known(lon, lat)
    if not lon.size:
        return None
    if len(np.unique(lon[: 4 * MOST_VERTICES])) <= MOST_VERTICES:
        distinct = np.unique(np.round(wrapped(lon), 7) + 1j * np.round(lat, 7))
        if distinct.size <= MOST_VERTICES:
            return Footprint.of_points(np.column_stack([distinct.real, distinct.imag]))
    raster = BoxRaster()
    _add_around(raster, lon, lat, _extent(lon, lat) * _AROUND_STATIONS)
    return Footprint.of_raster(raster, smoothing=_TRACK_SMOOTHING)


def footprint_of_track(lon: Floats, lat: Floats) -> Footprint | None:
    """A corridor along each row of positions. It does not bridge leaps, and scattered reports stay points."""
    row_ends = np.zeros(lon.shape, bool)
    row_ends[..., -1:] = True
    row = (row_ends.ravel().cumsum() - row_ends.ravel())[np.isfinite(lon + lat).ravel()]
    lon, lat = _known(lon, lat)
    extent = _extent(lon, lat) if lon.size else 0
    east, north = wrapped(np.diff(lon)), np.diff(lat)
    length = np.hypot(east * np.cos(np.radians(lat[1:])), north)
    moves = length[length > 0]
    if extent < 1e-6 or not moves.size or (usual := float(np.median(moves))) > extent / 10:
        return footprint_of_stations(lon, lat)
    if _is_scattered(lon, lat, length):
        return footprint_of_stations(lon, lat)
    radius, raster = extent * _CORRIDOR, BoxRaster()
    _add_around(raster, lon, lat, radius)
    joined = np.flatnonzero(
        (length > radius) & (length <= max(10 * usual, extent / 50)) & (np.diff(row) == 0)
    )
    # Legs are painted in pieces, which get longer where there would be too many for the positions' number.
    piece = max(radius, float(length[joined].sum()) / (_AT_ONCE + _PIECES_A_POSITION * lon.size))
    counts = np.ceil(length[joined] / piece).astype(np.intp)
    batch = max(1, _AT_ONCE // counts.max(initial=1))
    for first in range(0, joined.size, batch):
        legs, pieces = joined[first : first + batch], counts[first : first + batch]
        leg = np.repeat(legs, pieces)
        share = (np.arange(leg.size) - np.repeat(pieces.cumsum() - pieces, pieces)) / np.repeat(
            pieces, pieces
        )
        along = lon[leg] + east[leg] * share, lat[leg] + north[leg] * share
        _add_around(raster, *along, max(radius, piece / 2))
    return Footprint.of_raster(raster, smoothing=_TRACK_SMOOTHING)


def are_tracks_abreast(lon: Floats, lat: Floats) -> bool:
    """Whether the rows lie so much further apart than their positions that no cell spans the gap."""
    vectors = unit_vectors(lon, lat)
    across, along = (np.linalg.norm(np.diff(vectors, axis=axis), axis=-1) for axis in (0, 1))
    across, along = across[across > 0], along[along > 0]
    return bool(across.size and along.size and np.median(across) > _ABREAST * np.median(along))


def _is_scattered(lon: Floats, lat: Floats, legs: Floats) -> bool:
    """Whether most of the way from each position to the next is undone by the following legs."""
    moved = np.flatnonzero(np.append(True, legs > 0))
    if moved.size < 4 * _LEGS:
        return False
    lon, lat, legs = lon[moved], lat[moved], legs[moved[1:] - 1]
    east = wrapped(lon[_LEGS:] - lon[:-_LEGS]) * np.cos(np.radians(lat[_LEGS:]))
    gained = np.hypot(east, lat[_LEGS:] - lat[:-_LEGS])
    travelled = np.convolve(legs, np.ones(_LEGS), "valid")
    return bool(np.median(gained / travelled) < _LEAST_HEADWAY)


def footprint_of_mesh(lon: Floats, lat: Floats, *, nodes: bool = False) -> Footprint | None:
    """The union of a cell around each position, which reaches most of the way to its nearest neighbours."""
    from scipy.spatial import KDTree  # slow to import, and only meshes need it

    lon, lat = _known(lon, lat)
    extent = _extent(lon, lat) if lon.size else 0
    if extent < 1e-6:
        return footprint_of_stations(lon, lat)
    # Detail finer than the outline can show is thinned to one position in each small cube.
    grain, raster = np.radians(extent) / _MESH_BINS, BoxRaster()
    kept = np.arange(0)
    for first in range(0, lon.size, _AT_ONCE):
        indices = np.append(kept, np.arange(first, min(first + _AT_ONCE, lon.size)))
        cubes = np.floor(unit_vectors(lon[indices], lat[indices]) / grain).astype(np.int64)
        cubes -= cubes.min(axis=0)
        kept = indices[
            np.unique(np.ravel_multi_index(tuple(cubes.T), cubes.max(axis=0) + 1), return_index=True)[1]
        ]
    if kept.size < 6:
        return footprint_of_stations(lon, lat)
    vectors = unit_vectors(lon[kept], lat[kept])
    distances, neighbours = KDTree(vectors).query(vectors, 5)
    spacing = np.degrees(distances[:, 4])
    spacing = np.minimum(spacing, 2 * np.median(spacing[neighbours], axis=1))  # a stray one is no large cell
    # Where square cells meet at a pole, their centres are 0.71 of their spacing from it.
    reach = np.where(90 - np.abs(lat[kept]) < 0.8 * spacing, 0.8, 0.7) * spacing
    west, south, east, north = _boxes_around(lon[kept], lat[kept], reach)
    # A mesh ends at its outermost nodes, and a little past its outermost centres.
    margin = np.degrees(grain) if nodes else 0.5 * float(np.median(spacing))
    if (east - west).max() < 360:  # no cell holds a pole
        south, north = np.maximum(south, lat.min() - margin), np.minimum(north, lat.max() + margin)
    turned = lon[0] + wrapped(lon[kept] - lon[0])
    if np.ptp(turned) < 180:
        sideways = margin / np.cos(np.radians(lat[kept]))
        west = np.maximum(west - lon[kept] + turned, turned.min() - sideways)
        east = np.minimum(east - lon[kept] + turned, turned.max() + sideways)
    raster.add(west, south, east, north)
    if kept.size < lon.size:
        _add_around(raster, lon, lat, np.degrees(grain) / 2)
    return Footprint.of_raster(raster)


def footprint_of_shapes(lon: Floats, lat: Floats, node_counts: NDArray[Any]) -> Footprint | None:
    """The boxes around lines or polygons, whose nodes follow one another."""
    counts = node_counts[node_counts > 0].astype(np.intp)
    if not counts.size or counts.sum() != lon.size:
        counts = np.array([lon.size])
    starts = counts.cumsum() - counts
    origin = np.repeat(np.nan_to_num(lon[starts]), counts)
    lon = origin + wrapped(lon - origin)
    raster = BoxRaster()
    raster.add(*(pick.reduceat(values, starts) for pick in (np.fmin, np.fmax) for values in (lon, lat)))
    return Footprint.of_raster(raster)


def footprint_of_ring(lon: Floats, lat: Floats) -> Footprint | None:
    """The area within an outline. One that winds round the globe holds the nearer pole."""
    lon, lat = _known(lon, lat)
    if lon.size < 3:
        return footprint_of_stations(lon, lat)
    lon, lat = np.append(lon, lon[0]), np.append(lat, lat[0])
    steps = np.diff(lon)
    is_drawn_flat = (np.abs(steps) > 180) & (np.abs(lon[1:]) == 180) & (np.abs(lon[:-1]) == 180)
    lon = lon[0] + np.append(0, np.where(is_drawn_flat, steps, wrapped(steps)).cumsum())
    if abs(lon[-1] - lon[0]) > 180:
        lon, lat = np.append(lon, lon[[-1, 0]]), np.append(lat, [np.copysign(90, lat.mean())] * 2)
    area = shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat]))).buffer(0)
    return (
        simplified_outward(folded(area), 0.0002, 0.004, margin=2e-5)
        if area.area
        else footprint_of_stations(lon, lat)
    )


def _known(lon: Floats, lat: Floats) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    known = np.isfinite(lon + lat)
    return lon[known].astype(np.float64), lat[known].astype(np.float64)


def _extent(lon: Floats, lat: Floats) -> float:
    """Roughly how many degrees of arc the positions span."""
    width = min(np.ptp(lon), np.ptp(wrapped(lon - lon[0]))) * np.cos(np.radians(np.abs(lat).min()))
    return float(min(np.hypot(width, np.ptp(lat)), 180))


def _add_around(raster: BoxRaster, lon: Floats, lat: Floats, radius: float) -> None:
    for first in range(0, lon.size, _AT_ONCE):
        raster.add(*_boxes_around(lon[first : first + _AT_ONCE], lat[first : first + _AT_ONCE], radius))


def _boxes_around(lon: Floats, lat: Floats, radius: Any) -> tuple[Floats, Floats, Floats, Floats]:
    sine = np.sin(np.radians(radius)) / np.maximum(np.cos(np.radians(lat)), 1e-12)
    half_width = np.where(sine >= 1, 180, np.degrees(np.arcsin(np.minimum(sine, 1))))
    return lon - half_width, lat - radius, lon + half_width, lat + radius
