"""Where the cells along an axis begin and end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.extents.footprint import wrapped

Numbers = NDArray[np.float64]
Edges = tuple[float, float]

_GAP_IN_STEPS = 10
_MOST_BANDS = 8


def bracket(values: Numbers, bounds: Numbers, *, circular: bool = False) -> Numbers | None:
    """Each cell's two ends relative to its value, lower first; None unless they enclose every value."""
    known = np.isfinite(values)
    reach = bounds - values[:, None]
    slack = 1e-6 * np.abs(values[known]).max(initial=1)
    for ends in (reach, wrapped(reach)) if circular else (reach,):
        ends = np.column_stack([np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])])
        if known.any() and (ends[known, 0] <= slack).all() and (ends[known, 1] >= -slack).all():
            return ends
    return None


def linear_edges(values: Numbers, ends: Numbers | None = None) -> Edges:
    """The outermost edges: from the cells' ends where they are known, else half a step out."""
    if ends is not None:
        low, high = np.nanmin(values + ends[:, 0]), np.nanmax(values + ends[:, 1])
        return float(min(low, np.nanmin(values))), float(max(high, np.nanmax(values)))
    ordered = np.unique(values[np.isfinite(values)])
    if ordered.size == 1:
        return float(ordered[0]), float(ordered[0])
    return float(1.5 * ordered[0] - ordered[1] / 2), float(1.5 * ordered[-1] - ordered[-2] / 2)


def bands(values: Numbers) -> list[Numbers]:
    """The values, split where far more than a step is left out, as between a sea ice grid's two caps."""
    ordered = np.unique(values[np.isfinite(values)])
    steps = np.diff(ordered)
    beside = np.maximum(steps[:-2], steps[2:])
    cuts = np.flatnonzero(steps[1:-1] > _GAP_IN_STEPS * beside) + 2
    return np.split(ordered, cuts) if 0 < cuts.size < _MOST_BANDS else [values]


def longitude_edges(values: Numbers, ends: Numbers | None = None, *, step: float | None = None) -> Edges:
    """West and east of longitudes in any order and range; -180 and 180 if the cells circle the globe."""
    known = np.isfinite(values)
    values, ends = values[known], None if ends is None else ends[known]
    if not step or abs(step) > 180:  # the order says nothing, so the widest gap is the outside
        ordered = np.unique(values % 360)
        start = ordered[(np.diff(ordered, append=ordered[0] + 360).argmax() + 1) % ordered.size]
        values = np.round(start + (values % 360 - start) % 360, 9)
    west, east = linear_edges(values, ends)
    if ends is not None and step and abs(step) > 180:
        return longitude_edges(values)
    cell = abs(step) if step else (east - west) / values.size
    return (-180, 180) if east - west >= 360 - min(cell / 2, 5) else (west, east)


def closed_over_poles(edges: Edges, values: Any) -> Edges:
    """Moves a global grid's edges to the poles that are within half a cell, as a Gaussian grid's are."""
    south, north = edges
    low, high = np.nanmin(values), np.nanmax(values)
    return (
        -90 if south + 90 <= (low - south) * 1.001 else south,
        90 if 90 - north <= (north - high) * 1.001 else north,
    )
