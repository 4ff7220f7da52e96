"""The outline of many small boxes, anywhere on the globe, in bounded memory.

The boxes are painted into a raster over the narrowest window of longitude that holds them, and the
raster is traced. So the outline covers every box, and is no more intricate than the raster allows.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

Bounds = tuple[float, float, float, float]
Geometry = Any

PRECISION = 1e-7
"""Degrees: about a centimetre."""
_BINS = 512
MOST_PARTS = 150
"""Past this many separate pieces, simplifying an outline is slow, and cannot keep them all anyway."""
_WIDEST_CLOSING = 8
_MOST_BOXES = 1_000_000
_BINS_WHEN_MERGING = 2048
_GAP_BINS = 1440
_SMALLEST_HOLE = 40
"""In bins. Smaller holes would close while simplifying."""


class Outline(NamedTuple):
    """A traced raster, and how far its edges may move to save vertices, as shares of its size."""

    shape: Geometry
    least_tolerance: float
    most_tolerance: float


class BoxRaster:
    """Gathers boxes of longitude and latitude, and outlines their union."""

    def __init__(self) -> None:
        self._batches: list[NDArray[np.float64]] = []
        self._count = 0

    def add(self, west: Any, south: Any, east: Any, north: Any) -> None:
        """`east` is at least `west`, and either may lie past ±180. Boxes with a NaN are left out."""
        boxes = np.array([np.ravel(side) for side in (west, south, east, north)], np.float64)
        known = np.isfinite(boxes.sum(axis=0))
        self._batches.append(boxes if known.all() else boxes[:, known])
        self._count += int(known.sum())
        if self._count > _MOST_BOXES:
            raster, (left, bottom, right, top) = _painted(np.hstack(self._batches), _BINS_WHEN_MERGING)
            rows, starts, stops = _runs(raster)
            width, height = (right - left) / len(raster), (top - bottom) / len(raster)
            merged = [
                left + starts * width,
                bottom + rows * height,
                left + stops * width,
                bottom + (rows + 1) * height,
            ]
            self._batches, self._count = [np.array(merged)], 0

    def add_polygons(self, shape: Geometry, step: float) -> None:
        """Adds boxes that cover the polygons, and reach about `step` degrees past them at most."""
        rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(shape, 0.99 * step)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        is_edge = ring[1:] == ring[:-1]
        low, high = (pick(points[1:], points[:-1])[is_edge].T for pick in (np.minimum, np.maximum))
        self.add(low[0], low[1] - step / 2, high[0], high[1] + step / 2)
        # Along parallels a step apart, the edges that cross lead in and out by turns.
        row = np.floor(high[1] / step)
        crossing = np.flatnonzero(row > np.floor(low[1] / step))
        crossing = crossing[np.lexsort((low[0, crossing], row[crossing]))]
        entering, leaving = crossing[::2], crossing[1::2]
        self.add(
            low[0, entering], (row[entering] - 0.5) * step, high[0, leaving], (row[entering] + 0.5) * step
        )

    def outline(self) -> Outline | None:
        """None if no box was added. Its longitudes may run past 180."""
        boxes = np.hstack(self._batches) if self._batches else np.empty((4, 0))
        if not boxes.size:
            return None
        raster, (west, south, east, north) = _painted(boxes, _BINS)
        size = np.array([east - west, north - south])
        shape = shapely.transform(_traced(raster), lambda points: points * size / _BINS + (west, south))
        # Coarse cells leave a coarse staircase, which may be smoothed by a part of one step.
        sample = boxes[:, :: max(1, boxes.shape[1] // 500)]
        cell = float(np.median((sample[2:] - sample[:2]) / size[:, None], axis=1).min())
        return Outline(shape, 1.1 / _BINS, max(2 / _BINS, min(0.4 * cell, 0.02)))


def _painted(boxes: NDArray[np.float64], bins: int) -> tuple[NDArray[np.bool_], Bounds]:
    west, east, circles = _in_one_window(boxes[0], boxes[2])
    south, north = np.clip(boxes[1], -90, 90), np.clip(boxes[3], -90, 90)
    if circles:  # no gap to cut at, so the boxes over the antimeridian are cut
        over = east > 180
        west = np.append(west, np.full(over.sum(), -180))
        east = np.append(np.minimum(east, 180), np.minimum(east[over] - 360, 180))
        south, north = np.append(south, south[over]), np.append(north, north[over])
    left, right = (-180, 180) if circles else (west.min(), east.max())
    bottom, top = south.min(), north.max()
    # Positions along one meridian or parallel still need an area.
    pad = 10 * PRECISION
    if right - left < pad:
        left, right, west, east = left - pad, right + pad, west - pad, east + pad
    if top - bottom < pad:
        bottom, top, south, north = max(bottom - pad, -90), min(top + pad, 90), south - pad, north + pad

    def index(values: NDArray[np.float64], low: float, high: float) -> NDArray[np.intp]:
        return np.clip(((values - low) * (bins / (high - low))).astype(np.intp), 0, bins - 1)

    first, last = index(west, left, right), index(east, left, right) + 1
    lower, upper = index(south, bottom, top) * (bins + 1), (index(north, bottom, top) + 1) * (bins + 1)
    # Each box marks its corners, and two running sums fill it in.
    marks = np.bincount(np.append(lower + first, upper + last), minlength=(bins + 1) ** 2)
    marks -= np.bincount(np.append(lower + last, upper + first), minlength=(bins + 1) ** 2)
    depth = marks.reshape(bins + 1, -1).cumsum(axis=1, dtype=np.int32).cumsum(axis=0, dtype=np.int32)
    return depth[:bins, :bins] > 0, (left - PRECISION, bottom - PRECISION, right + PRECISION, top + PRECISION)


def _in_one_window(west: NDArray[np.float64], east: NDArray[np.float64]) -> tuple[Any, Any, bool]:
    """The boxes, moved by whole turns to east of the widest gap; and whether they leave no gap at all."""
    if east.max() - west.min() < 180:
        return west, east, False
    width = np.minimum(east - west, 360)
    west = west - 360 * np.floor((west + 180) / 360)
    first, last = (((side + 180) * (_GAP_BINS / 360)).astype(np.intp) for side in (west, west + width))
    marks = np.bincount(first, minlength=2 * _GAP_BINS + 2) - np.bincount(
        last + 1, minlength=2 * _GAP_BINS + 2
    )
    occupied = np.unique(np.flatnonzero(marks.cumsum()) % _GAP_BINS)
    gaps = np.diff(occupied, append=occupied[0] + _GAP_BINS)
    if gaps.max() == 1:
        return west, west + width, True
    cut = (occupied[gaps.argmax()] + 1.5) * 360 / _GAP_BINS - 180
    west = np.where(west < cut, west + 360, west)
    return west, west + width, False


def _runs(raster: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """The row, first column and end of each unbroken stretch."""
    framed = np.zeros((len(raster), len(raster) + 2), bool)
    framed[:, 1:-1] = raster
    rows, columns = np.divmod(np.flatnonzero(framed[:, 1:] != framed[:, :-1]), len(raster) + 1)
    return rows[::2], columns[::2], columns[1::2]


def _traced(raster: NDArray[np.bool_]) -> Geometry:
    """The raster as polygons. Stacking overlapping runs into strips first leaves GEOS little to union."""
    reach = 1
    while len(strips := _strips(*_runs(raster))) > MOST_PARTS:
        raster, reach = _joined(raster, reach), reach * 2
    shape = shapely.union_all([_strip_polygon(np.array(strip, np.float64)) for strip in strips])
    return shapely.union_all(
        [
            shapely.Polygon(
                part.exterior, [h for h in part.interiors if shapely.Polygon(h).area > _SMALLEST_HOLE]
            )
            for part in shapely.get_parts(shape)
        ]
    )


def _joined(raster: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """Closes the gaps in a speckled raster, which moves no outer edge; and, failing that, grows it."""
    if reach > _WIDEST_CLOSING:
        return _dilated(raster, reach // 8)
    return ~_dilated(~_dilated(np.pad(raster, reach), reach), reach)[reach:-reach, reach:-reach]


def _dilated(raster: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    for _ in range(2):  # rows, then columns
        grown = raster.copy()
        for shift in range(1, reach + 1):
            grown[shift:] |= raster[:-shift]
            grown[:-shift] |= raster[shift:]
        raster = grown.T
    return raster


def _strips(
    rows: NDArray[np.intp], starts: NDArray[np.intp], stops: NDArray[np.intp]
) -> list[list[tuple[int, int, int]]]:
    strips: list[list[tuple[int, int, int]]] = []
    below: list[list[tuple[int, int, int]]] = []
    current: list[list[tuple[int, int, int]]] = []
    for run in zip(rows.tolist(), starts.tolist(), stops.tolist(), strict=True):
        row, start, stop = run
        if current and current[-1][-1][0] != row:
            below, current = (current[::-1] if current[-1][-1][0] == row - 1 else []), []
        while below and below[-1][-1][2] <= start:
            below.pop()
        if below and below[-1][-1][1] < stop:
            current.append(below.pop())
        else:
            strips.append([])
            current.append(strips[-1])
        current[-1].append(run)
    return strips


def _strip_polygon(runs: NDArray[np.float64]) -> Geometry:
    heights = np.column_stack([runs[:, 0], runs[:, 0] + 1]).ravel()
    right, left = (np.column_stack([np.repeat(runs[:, side], 2), heights]) for side in (2, 1))
    ring = np.vstack([right, left[::-1]])
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    straight = (np.roll(ring, 1, axis=0)[:, 0] == ring[:, 0]) & (
        np.roll(ring, -1, axis=0)[:, 0] == ring[:, 0]
    )
    return shapely.Polygon(ring[~straight])
