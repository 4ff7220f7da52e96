"""The footprint of a rectangle in a projected or rotated system, traced along its edge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from harvester.coordinates import ReferenceSystem
from harvester.extents.footprint import GLOBE, Footprint, folded, simplified_outward, wrapped
from harvester.extents.grids import outline_of_grid
from harvester.extents.raster import Geometry

Numbers = NDArray[np.float64]

_EDGE_POINTS = 128
_REFINEMENTS = 14
_MOST_EDGE_POINTS = 20_000
_BISECTIONS = 44
_CHECKED_ACROSS = 33
_FALLBACK_ACROSS = 500


@dataclass(frozen=True)
class Plane:
    """A parallelogram: one corner and its two sides, in the system's own unit."""

    system: ReferenceSystem
    corner: tuple[float, float]
    across: tuple[float, float]
    along: tuple[float, float]

    def lon_lat(self, u: Numbers, v: Numbers) -> tuple[Numbers, Numbers]:
        """The positions at shares of the two sides, with NaN for those off the Earth."""
        x, y = (self.corner[axis] + u * self.across[axis] + v * self.along[axis] for axis in (0, 1))
        lon, lat = self.system.to_lon_lat(x, y)
        on_earth = np.abs(lat) <= 90
        if not self.system.wraps_around:  # past their edge, many projections wrap instead of failing
            back_x, back_y = self.system.from_lon_lat(lon, lat)
            slack = max(np.hypot(*self.across) / 100, 1000 / self.system.unit_size)
            on_earth &= np.hypot(back_x - x, back_y - y) <= slack
        return np.where(on_earth, lon, np.nan), np.where(on_earth, lat, np.nan)


def footprint_of_plane(plane: Plane) -> Footprint | None:
    """The area within the plane's edge, or None if all of it is off the Earth."""
    u, v = _lattice(_CHECKED_ACROSS)
    lon, lat = plane.lon_lat(u, v)
    on_earth = np.isfinite(lon)
    if on_earth.any():
        u, v = u[on_earth], v[on_earth]
        middle = np.hypot(u - u.mean(), v - v.mean()).argmin()
        inside = shapely.multipoints(np.column_stack([wrapped(lon[on_earth]), lat[on_earth]]))
        # An edge divides the globe in two, and only points from within say which side is meant.
        for side in _sides_of(*_edge(plane, (u[middle], v[middle]))):
            footprint = simplified_outward(side, 0.0002, 0.004, margin=2e-5)
            if footprint.shape.covers(inside):
                return footprint
    return outline_of_grid([plane.lon_lat(*_lattice(_FALLBACK_ACROSS))], _FALLBACK_ACROSS**2)


def _lattice(count: int) -> Sequence[Numbers]:
    shares = (np.arange(count) + 0.5) / count
    return np.meshgrid(shares, shares)


def _edge(plane: Plane, anchor: tuple[float, float]) -> tuple[Numbers, Numbers]:
    """The closed ring around the plane, with more points where it moves fast, as it does near a pole."""
    turns = np.linspace(0, 4, 4 * _EDGE_POINTS + 1)
    lon, lat = _on_edge(plane, turns, anchor)
    for _ in range(_REFINEMENTS):
        east, north = wrapped(np.diff(lon)), np.diff(lat)
        width = min(float(np.ptp(np.append(0, east.cumsum()))), 360)
        coarse = np.flatnonzero((np.abs(east) > width / 100) | (np.abs(north) > np.ptp(lat) / 100))
        if not coarse.size or turns.size > _MOST_EDGE_POINTS:
            break
        halfway = (turns[coarse] + turns[coarse + 1]) / 2
        added = halfway, *_on_edge(plane, halfway, anchor)
        turns, lon, lat = (
            np.insert(old, coarse + 1, new) for old, new in zip((turns, lon, lat), added, strict=True)
        )
    return lon, lat


def _on_edge(plane: Plane, turns: Numbers, anchor: tuple[float, float]) -> tuple[Numbers, Numbers]:
    """Points of the edge. One that is off the Earth is drawn towards the anchor, as far as the limb."""
    u, v = np.interp(turns, range(5), (0, 1, 1, 0, 0)), np.interp(turns, range(5), (0, 0, 1, 1, 0))
    lon, lat = plane.lon_lat(u, v)
    off = np.isnan(lon)
    if off.any():
        reach_u, reach_v, share = u[off] - anchor[0], v[off] - anchor[1], np.zeros(off.sum())
        for halving in range(1, _BISECTIONS):
            farther = share + 0.5**halving
            on_earth = np.isfinite(
                plane.lon_lat(anchor[0] + reach_u * farther, anchor[1] + reach_v * farther)[0]
            )
            share = np.where(on_earth, farther, share)
        lon[off], lat[off] = plane.lon_lat(anchor[0] + reach_u * share, anchor[1] + reach_v * share)
    return lon, lat


def _sides_of(lon: Numbers, lat: Numbers) -> list[Geometry]:
    """The two areas that a ring bounds, the smaller first. None if it is too broken to bound any."""
    east = wrapped(np.diff(lon))
    leaps = np.hypot(east * np.cos(np.radians(lat[1:])), np.diff(lat)) > 10
    if leaps.any() or not np.isfinite(east).all():
        return []
    ring = np.column_stack([lon[0] + np.append(0, east.cumsum()), lat])
    if abs(east.sum()) > 180:  # it circles the axis, so each side holds a pole
        closed = [np.vstack([ring, [(ring[-1, 0], pole), (ring[0, 0], pole)]]) for pole in (90, -90)]
        sides = [folded(shapely.Polygon(points)) for points in closed]
    else:
        inner = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
        if inner.is_empty:
            return []
        sides = [inner, GLOBE.difference(folded(inner))]
    return sorted((side for side in sides if side.area > 0), key=lambda side: float(side.area))
