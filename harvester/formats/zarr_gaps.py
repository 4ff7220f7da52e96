"""Tells a coordinate's unwritten chunks from those that a writer left out because they hold only fill."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.formats.chunked import Index
from harvester.formats.model import Region
from harvester.formats.unpacking import netcdf_fill
from harvester.formats.zarr_metadata import ArrayMetadata

_POSITION_OR_TIME = re.compile(r"degree|.* since ", re.IGNORECASE)
_LATITUDE_OR_LONGITUDE = re.compile(r"(.*_)?(lat|lon|latitude|longitude)", re.IGNORECASE)
_WIDEST_LAWFUL_STEP = 3
"""Times the largest step between stored values."""


def unwritten_values(
    values: NDArray[Any], region: Region, absent: set[Index], metadata: ArrayMetadata, name: str
) -> NDArray[np.bool_] | None:
    """Where the values of a region stand in for coordinates that are yet to be written, if anywhere."""
    if values.dtype.kind not in "iuf" or not values.ndim:
        return None
    in_absent = np.zeros(values.shape, bool)
    for index in absent:
        spans = zip(index, metadata.chunks, region, strict=False)
        starts = [(number * size - span.start, size) for number, size, span in spans]
        in_absent[tuple(slice(max(start, 0), max(start + size, 0)) for start, size in starts)] = True
    if not in_absent.any():
        return None
    is_axis = metadata.dims == (name,)
    is_coordinate = is_axis or bool(
        _POSITION_OR_TIME.match(str(metadata.attrs.get("units"))) or _LATITUDE_OR_LONGITUDE.fullmatch(name)
    )
    if not np.isfinite(metadata.fill):
        return in_absent if is_coordinate else None
    if values.ndim > 1:
        return in_absent if is_coordinate and min(metadata.chunks) > 1 else None
    stored = values[~in_absent].astype(np.float64)
    stored = stored[np.isfinite(stored)]
    is_ordered = stored.size > 1 and _is_monotonic(stored)
    if not (is_coordinate or is_ordered):
        return None
    if in_absent.sum() > 1:
        return in_absent if is_axis or is_ordered or not stored.size else None
    return in_absent if is_ordered and not _fits(values, in_absent, stored) else None


def as_missing(values: NDArray[Any], where: NDArray[np.bool_]) -> NDArray[Any]:
    """A copy with the value that `unpacking` takes for missing in any array of that type."""
    missing = np.nan if values.dtype.kind == "f" else netcdf_fill(values.dtype)
    marked = values.copy()
    if missing is not None:
        marked[where] = missing
    return marked


def _is_monotonic(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _fits(values: NDArray[Any], in_absent: NDArray[np.bool_], stored: NDArray[np.float64]) -> bool:
    """Whether the one absent value carries the stored ones on, as a zero at an axis's start does."""
    whole = values[in_absent | np.isfinite(values)].astype(np.float64)
    widest = _WIDEST_LAWFUL_STEP * np.abs(np.diff(stored)).max()
    return _is_monotonic(whole) and bool(np.abs(np.diff(whole)).max() <= widest)
