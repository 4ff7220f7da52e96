"""Outlines of curvilinear grids and swaths, from the positions of their cells' centres."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.extents.footprint import Footprint, wrapped
from harvester.extents.raster import BoxRaster

Floats = NDArray[np.floating[Any]]

_TILES_ACROSS = 256
_JUMP = 5
"""A step this many times its neighbours is a seam, a splice or a stray position, and no cell's size."""
_CELLS_AT_ONCE = 300_000
_CONTROL_STEPS = 256


def outline_of_grid(blocks: Iterable[tuple[Floats, Floats]], cells: int) -> Footprint | None:
    """The union of a grid's cells, of which there are `cells` in all.

    Each block is longitudes and latitudes, with NaN for the missing.
    """
    raster = BoxRaster()
    for lon, lat in blocks:
        sample = lat[:: max(1, len(lat) // 64), :: max(1, lat.shape[1] // 64)]
        valid_share = max(float(np.isfinite(sample).mean()), 1e-4)
        tile = int(math.sqrt(cells * valid_share) / _TILES_ACROSS)
        # Where little is valid, the valid part may be a small patch, for which tiles would be too coarse.
        if tile > 1:
            _add_tiles(raster, lon, lat, tile)
        elif lat.size <= _CELLS_AT_ONCE:
            _add_cells(raster, lon, lat, None)
        else:
            _add_sparse(raster, lon, lat)
    return Footprint.of_raster(raster)


def outline_of_control_points(lon: Floats, lat: Floats) -> Footprint | None:
    """The area within a coarse grid whose outermost points lie on an image's edge, not half a cell inside."""
    vectors = unit_vectors(lon, lat)
    for axis in (0, 1):
        count = vectors.shape[axis]
        factor = max(1, _CONTROL_STEPS // max(count - 1, 1))
        lower, part = np.divmod(np.arange((count - 1) * factor + 1), factor)
        share = np.expand_dims(part / factor, (1 - axis, 2))
        vectors = vectors.take(lower, axis) * (1 - share) + vectors.take(lower + (part > 0), axis) * share
    x, y, z = np.moveaxis(vectors, -1, 0)
    return outline_of_grid(
        [(np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))))], x.size
    )


def unit_vectors(lon: Floats, lat: Floats) -> NDArray[np.float64]:
    lon, lat = np.radians(lon, dtype=np.float64), np.radians(lat, dtype=np.float64)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _add_sparse(raster: BoxRaster, lon: Floats, lat: Floats) -> None:
    """Adds a mostly empty grid cell by cell, in bands cut down to the columns that hold anything."""
    rows = max(2, _CELLS_AT_ONCE // lat.shape[1])
    for first in range(0, len(lat), rows):
        band = slice(max(first - 1, 0), first + rows + 1)
        columns = np.flatnonzero(np.isfinite(lat[band]).any(axis=0))
        if columns.size:
            used = band, slice(columns[0], columns[-1] + 1)
            _add_cells(raster, lon[used], lat[used], None)


def _add_tiles(raster: BoxRaster, lon: Floats, lat: Floats, tile: int) -> None:
    """Adds one box for each square of cells, except where that box would say more than the cells do."""
    west, east, south, north = (
        _by_tile(pick, values, tile) for values in (lon, lat) for pick in (np.fmin, np.fmax)
    )
    width, height = east - west, north - south
    poleward = np.fmax(-south, north)
    size = np.hypot(width * np.cos(np.radians(np.fmin(np.abs(south), np.abs(north)))), height)
    typical = _typical(size)
    odd = (width > 90) | (size > 4 * typical) | (90 - poleward < size)
    half_cell = np.where(odd, np.nan, 0.5 / (tile - 1))
    raster.add(
        west - width * half_cell,
        south - height * half_cell,
        east + width * half_cell,
        north + height * half_cell,
    )
    rows, columns = np.nonzero(odd)
    within = np.arange(-1, tile + 1)  # with the cells around it, so that each step has neighbours
    for first in range(0, rows.size, batch := max(1, _CELLS_AT_ONCE // within.size**2)):
        row = np.clip(rows[first : first + batch, None, None] * tile + within[:, None], 0, len(lat) - 1)
        column = np.clip(columns[first : first + batch, None, None] * tile + within, 0, lat.shape[1] - 1)
        _add_cells(raster, lon[row, column], lat[row, column], typical / (tile - 1))


def _by_tile(pick: np.ufunc, values: Floats, tile: int) -> Floats:
    for _ in range(2):  # rows, then columns
        reduced = values[::tile].copy(order="K")
        for offset in range(1, tile):
            part = values[offset::tile]
            pick(reduced[: len(part)], part, out=reduced[: len(part)])
        values = reduced.T
    return values


def _add_cells(raster: BoxRaster, lon: Floats, lat: Floats, typical: float | None) -> None:
    """Adds a box for each cell, which reaches halfway to its neighbours along the last two dimensions."""
    squeeze = np.cos(np.radians(lat))
    along = _steps(lon, lat, squeeze, typical)
    across = [values.mT for values in _steps(lon.mT, lat.mT, squeeze.mT, typical)]
    half_width, half_height = (along[0] + across[0]) / 2, (along[1] + across[1]) / 2
    holds_pole = 90 - np.abs(lat) <= np.hypot(along[2], across[2]) * 0.51
    if holds_pole.any():
        half_width = np.where(holds_pole, 180, half_width)
        half_height = np.where(holds_pole, np.maximum(half_height, 1.001 * (90 - np.abs(lat))), half_height)
    lon, lat = lon.astype(np.float64), lat.astype(np.float64)
    raster.add(lon - half_width, lat - half_height, lon + half_width, lat + half_height)


def _steps(lon: Floats, lat: Floats, squeeze: Floats, typical: float | None) -> list[Floats]:
    """For each cell, its longer step along the last dimension: in longitude, in latitude, and in arc."""
    if lon.shape[-1] < 2:
        return [np.zeros_like(lon)] * 3
    east, north = np.abs(wrapped(np.diff(lon))), np.abs(np.diff(lat))
    arc = np.hypot(east * np.minimum(squeeze[..., 1:], squeeze[..., :-1]), north)
    framed = _framed(arc, np.nan)
    usual = np.fmax(np.fmin(framed[..., :-2], framed[..., 2:]), typical or _typical(arc))
    is_step = arc <= _JUMP * usual
    sides = [_framed(np.where(is_step, values, 0), 0) for values in (east, north, arc)]
    return [np.maximum(values[..., 1:], values[..., :-1]) for values in sides]


def _framed(values: Floats, edge: float) -> Floats:
    framed = np.full((*values.shape[:-1], values.shape[-1] + 2), edge, values.dtype)
    framed[..., 1:-1] = values
    return framed


def _typical(sizes: Floats) -> float:
    known = sizes[sizes > 0]
    return float(np.median(known[:: known.size // 2000 | 1])) if known.size else 0
