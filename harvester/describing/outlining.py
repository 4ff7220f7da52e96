"""Reads geolocation arrays, in blocks where they are large, and outlines them."""

import hashlib
import math
import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from harvester.coordinates import Crs, Geolocation, Layout, ReferenceSystem
from harvester.extents import grids, positions
from harvester.extents.footprint import Footprint, wrapped
from harvester.formats import Array
from harvester.formats.model import Region
from harvester.formats.unpacking import (
    BLOCK_VALUES,
    LARGE_READS,
    Floats,
    Packing,
    blocks,
    declares_zero_missing,
)
from harvester.memo import Memo
from harvester.notes import Notes

_LARGEST_HASHED = 1_000_000
"""Past this many cells, outlining costs little more than hashing would."""
_LARGEST_LONGITUDE = 720
_MOST_ABREAST, _SHORTEST_TRACK = 8, 200
_STAND_IN_FILLS = (0, -1)
_UNINITIALISED = 1e-100
"""Memory that was never set, such as blanks, reads as a number this small."""
_NEAR_NULL_ISLAND = 5
"""Degrees. A track that comes this close may truly pass through 0°, 0°."""
_outlines: Memo[tuple[Footprint | None, bool, Notes]] = Memo(128)


def outlined(geolocation: Geolocation, crs: Crs | None) -> tuple[Footprint | None, bool, Notes]:
    """The footprint, whether it contradicts the axes in `crs`, and what there is to say about it."""

    def outline() -> tuple[Footprint | None, bool, Notes]:
        notes, names = Notes(), f"{geolocation.x.name} and {geolocation.y.name}"
        reader = _Positions(geolocation)
        with LARGE_READS:
            footprint = reader.footprint()
        if reader.dropped or not footprint:
            amount = "some" if footprint else "only"
            notes.add("coordinates-invalid", f"{names} hold {amount} missing or impossible positions")
        if reader.are_tracks:
            notes.add("layout-assumed", f"{names} were taken for separate tracks, which lie far apart")
        if footprint and geolocation.by_name:
            notes.add("coordinates-by-name", f"{names} were taken for longitude and latitude")
        contradicts = bool(footprint and crs and reader.contradicts(crs))
        if crs and contradicts:
            notes.add("location-contradicted", f"{names} were believed, and differ from {crs.rule}")
        return footprint, contradicts, notes

    is_known = geolocation.x.content_id and geolocation.y.content_id
    if (geolocation.x.size > _LARGEST_HASHED and not is_known) or geolocation.node_counts:
        return outline()
    return _outlines.get(_content_key(geolocation, crs), outline)


def _content_key(geolocation: Geolocation, crs: Crs | None) -> object:
    """Everything that the outline and its notes depend on."""
    digest = hashlib.sha256()
    arrays = (geolocation.x, geolocation.y)
    for array in arrays:
        digest.update(array.content_id.encode(errors="replace") or np.ascontiguousarray(array.read()).data)
    for axis in filter(None, (crs.x, crs.y) if crs else ()):
        digest.update(np.ascontiguousarray(axis.numbers).data)
    facts = [
        (a.name, a.dims, a.shape, a.dtype.str, Packing.of(a), a.text("units"), declares_zero_missing(a))
        for a in arrays
    ]
    stated = crs and (
        crs.system,
        crs.scale,
        crs.shear,
        crs.rule,
        crs.y.name,
        crs.y.size,
        crs.y.array and crs.y.array.dims,
    )
    return (
        digest.digest(),
        *facts,
        stated,
        geolocation.layout,
        geolocation.system,
        geolocation.scale,
        geolocation.by_name,
    )


class _Positions:
    """A geolocation's values as degrees, with NaN in both wherever either is missing or impossible."""

    def __init__(self, geolocation: Geolocation) -> None:
        self._geolocation = geolocation
        self._packings = Packing.of(geolocation.x), Packing.of(geolocation.y)
        self._first_slab: tuple[Region, Floats, Floats] | None = None
        self.dropped = False
        """Whether positions were left out that no fill value declared."""
        self.are_tracks = False
        """Whether what has the shape of a grid was taken for tracks."""
        shape = geolocation.x.shape
        self._grid_axes = sorted(
            sorted(range(len(shape)), key=lambda axis: (_is_time(geolocation.x, axis), -shape[axis], -axis))[
                :2
            ]
        )

    def footprint(self) -> Footprint | None:
        geolocation = self._geolocation
        if geolocation.layout is Layout.GRID:
            if tracks := self._tracks_abreast():
                self.are_tracks = True
                return positions.footprint_of_track(*tracks)
            cells = math.prod(geolocation.x.shape[axis] for axis in self._grid_axes)
            return grids.outline_of_grid(self._slabs(), cells)
        lon, lat = self._read(None)
        if geolocation.layout is Layout.CONTROL_POINTS:
            return grids.outline_of_control_points(lon, lat)
        if geolocation.layout is Layout.RING:
            return positions.footprint_of_ring(lon.ravel(), lat.ravel())
        lon, lat = self._without_null_island(lon, lat)
        if geolocation.layout is Layout.TRACK:
            along = _axis_along_track(geolocation.x)
            return positions.footprint_of_track(np.moveaxis(lon, along, -1), np.moveaxis(lat, along, -1))
        if geolocation.layout is Layout.SHAPES:
            rows = np.full(lon.shape[:-1], lon.shape[-1])  # without counts, each row is a shape
            counts = geolocation.node_counts.read() if geolocation.node_counts else rows
            return positions.footprint_of_shapes(lon.ravel(), lat.ravel(), counts.ravel())
        if geolocation.layout is Layout.POINTS:
            return positions.footprint_of_stations(lon.ravel(), lat.ravel())
        return positions.footprint_of_mesh(
            lon.ravel(), lat.ravel(), nodes=geolocation.layout is Layout.MESH_NODES
        )

    def contradicts(self, crs: Crs) -> bool:
        """Whether the axes, at a sample of cells, lie well away from the positions."""
        x = self._geolocation.x
        if self._first_slab is None or crs.x is None or any(crs.shear):
            return False
        region, lon, lat = self._first_slab
        if (
            math.prod(size for axis, size in enumerate(x.shape) if not _is_time(x, axis))
            > crs.x.size * crs.y.size
        ):
            return True  # one pair of axes cannot place several faces
        rows, columns = (np.unique(np.linspace(0, size - 1, 7).astype(int)) for size in lon.shape)
        indices = np.meshgrid(
            rows + region[self._grid_axes[0]].start, columns + region[self._grid_axes[1]].start, indexing="ij"
        )
        y_name = (
            crs.y.array.dims[0] if crs.y.array and crs.y.array.named_dims and crs.y.array.dims else crs.y.name
        )
        along_y = int(x.dims[self._grid_axes[1]] == y_name)
        if (x.shape[self._grid_axes[along_y]], x.shape[self._grid_axes[1 - along_y]]) != (
            crs.y.size,
            crs.x.size,
        ):
            return False
        stated = crs.system.to_lon_lat(
            crs.x.numbers[indices[1 - along_y]] * crs.scale, crs.y.numbers[indices[along_y]] * crs.scale
        )
        actual = grids.unit_vectors(lon[np.ix_(rows, columns)], lat[np.ix_(rows, columns)]).reshape(-1, 3)
        apart = np.linalg.norm(grids.unit_vectors(*stated).reshape(-1, 3) - actual, axis=1)
        if not np.isfinite(apart).any():
            return bool(np.isfinite(actual).any())
        size = float(np.linalg.norm(np.nanmax(actual, axis=0) - np.nanmin(actual, axis=0)))
        return bool(np.nanmax(apart) > size * max(0.01, 1 / max(lon.shape)))

    def _tracks_abreast(self) -> tuple[Floats, Floats] | None:
        """A few beams or reflections, each in a column of its own, have the shape of a narrow swath."""
        x = self._geolocation.x
        is_narrow = (
            len(x.shape) == 2 and 1 < min(x.shape) <= _MOST_ABREAST and max(x.shape) >= _SHORTEST_TRACK
        )
        if not is_narrow or x.size > BLOCK_VALUES:
            return None
        lon, lat = (np.moveaxis(values, np.argmin(x.shape), 0) for values in self._read(None))
        return self._without_stand_in_fill(lon, lat) if positions.are_tracks_abreast(lon, lat) else None

    def _slabs(self) -> Iterator[tuple[Floats, Floats]]:
        """Two-dimensional pieces. One that repeats the last, as at a model's every step, is skipped."""
        last: tuple[Floats, Floats] | None = None
        for region in blocks(self._geolocation.x):
            lon, lat = (np.moveaxis(values, self._grid_axes, (-2, -1)) for values in self._read(region))
            for index in product(*map(range, lon.shape[:-2])):
                slab = lon[index], lat[index]
                if not (len(region) > 2 and last and all(map(_are_equal, last, slab))):
                    self._first_slab = self._first_slab or (region, *slab)
                    last = slab
                    yield self._without_stand_in_fill(*slab)

    def _read(self, region: Region | None) -> tuple[Floats, Floats]:
        geolocation = self._geolocation
        x, y = (
            packing.unpack(a.read(region))
            for packing, a in zip(self._packings, (geolocation.x, geolocation.y), strict=True)
        )
        if geolocation.scale != 1:
            x, y = x.astype(np.float64) * geolocation.scale, y.astype(np.float64) * geolocation.scale
        if geolocation.system:
            return self._unprojected(x, y, geolocation.system)
        if geolocation.x.text("units").lower().endswith(("west", "_w")):
            x = -x
        if (
            max(-x.min(), x.max()) <= _LARGEST_LONGITUDE
            and max(-y.min(), y.max()) <= 90
            and not np.isnan(x.min() + y.min())
        ):
            return x, y
        possible = (np.abs(x) <= _LARGEST_LONGITUDE) & (np.abs(y) <= 90.001)
        self.dropped |= bool((~possible & ~np.isnan(x + y)).any())
        return np.where(possible, x, np.nan), np.where(possible, np.clip(y, -90, 90), np.nan)

    def _unprojected(self, x: Floats, y: Floats, system: ReferenceSystem) -> tuple[Floats, Floats]:
        is_unset = (x != 0) & (np.abs(x) < _UNINITIALISED) & (np.abs(y) < _UNINITIALISED)
        x = np.where(is_unset, np.nan, x)
        extents = (float(pick.reduce(part, axis=None)) for part in (x, y) for pick in (np.fmin, np.fmax))
        if system.is_idealised(*extents):
            x = np.full(x.shape, np.nan)
        self.dropped |= bool(is_unset.any())
        return system.to_lon_lat(x, y)

    def _without_stand_in_fill(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """No grid has two cells at exactly 0°, 0° or -1°, -1°. Models write that over land they skip."""
        for fill in _STAND_IN_FILLS:
            if (at_fill := lat == fill).any():
                at_fill &= lon == fill
                declared = fill == 0 and declares_zero_missing(self._geolocation.x)
                if at_fill.sum() > (0 if declared else 1):
                    self.dropped |= not declared
                    lon, lat = np.where(at_fill, np.nan, lon), np.where(at_fill, np.nan, lat)
        return lon, lat

    def _without_null_island(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Receivers without a fix, and models run in metres, write 0°, 0°. But a buoy is moored there."""
        at_zero = (lon == 0) & (lat == 0)
        layout = self._geolocation.layout
        if not at_zero.any() or layout in (Layout.POINTS, Layout.SHAPES):
            return lon, lat
        others = np.hypot(wrapped(lon[~at_zero]), lat[~at_zero])
        if layout is Layout.TRACK:
            is_fill = np.isfinite(others).any() and np.nanmin(others) > _NEAR_NULL_ISLAND
        else:
            is_fill = at_zero.sum() > (lon.size // max(lon.shape))  # more than once in each step
        if not is_fill:
            return lon, lat
        self.dropped |= not declares_zero_missing(self._geolocation.x)
        return np.where(at_zero, np.nan, lon), np.where(at_zero, np.nan, lat)


def _are_equal(one: Floats, other: Floats) -> bool:
    return np.array_equal(one, other, equal_nan=True)


def _axis_along_track(x: Array) -> int:
    """Of several trajectories, the dimension of time or observations; failing that, the longest."""
    is_along = [size > 1 and bool(re.search("time|obs", name, re.I)) for name, size in x.sizes.items()]
    return max(range(len(x.shape)), key=lambda axis: (is_along[axis], x.shape[axis]))


def _is_time(array: Array, axis: int) -> bool:
    return len(array.shape) > 2 and "time" in array.dims[axis].lower()
