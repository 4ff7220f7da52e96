"""Reads a time coordinate's values, without the fill that nothing declares."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.coordinates import Coordinates, Regular
from harvester.coordinates.time_scale import counts_time
from harvester.extents.axes import Numbers
from harvester.formats import Array
from harvester.formats.documents import as_list
from harvester.formats.model import Region, as_number
from harvester.formats.unpacking import (
    BLOCK_VALUES,
    LARGE_READS,
    Packing,
    blocks,
    declares_zero_missing,
    numbers,
)
from harvester.notes import Notes

_SENTINELS = frozenset(
    sign * (2.0**bits - less) for bits in (15, 16, 31, 32, 63) for less in (0, 1) for sign in (1, -1)
)
"""The ends of the integer types, which writers use as fill."""


def usable_times(time: Coordinates, notes: Notes, latitudes: Array | None = None) -> Numbers:
    """The flat values with NaN for fill; of a regular axis or a huge array, only the extremes.

    `latitudes` are those of the same records, if there are any.
    """
    if isinstance(time.values, Regular) and not isinstance(time.boundaries, Array):
        values = np.array(time.extent or np.nan, np.float64).ravel()
    elif isinstance(time.values, Array) and len(time.values.shape) > 1 and time.size > BLOCK_VALUES:
        values = np.array(extremes(time.values, blocks(time.values)) or [np.nan])
    else:
        values = np.ravel(time.numbers).astype(np.float64)
        if isinstance(time.values, Array):
            if (
                time.values.dims == (time.name,)
                and values.size > 1
                and not values.any()
                and not _has_clock(time)
            ):
                raise ValueError("its values were never written")
            values = _without_undeclared_fill(values, time.values, notes)
            if latitudes and latitudes.sizes == time.values.sizes and values.size > 2:
                values = _without_unplaced_strays(values, time.values, latitudes, notes)
    if not np.isfinite(values).any():
        raise ValueError("all its values are missing")
    return values


def _without_undeclared_fill(values: Numbers, array: Array, notes: Notes) -> Numbers:
    """Drops a zero, a run of nines or an integer type's end that lies far outside all the other times."""
    is_axis = array.dims == (array.name,)
    if is_axis and 0 < np.isnan(values).sum() < values.size:
        notes.add("time-values-invalid", f"some values of {array.path} are missing")
    for pick in (np.fmin, np.fmax):
        extreme = pick.reduce(values)
        if extreme != 0 and not _is_sentinel(extreme):
            continue
        is_extreme = values == extreme
        others = values[~is_extreme & np.isfinite(values)]
        if not others.size:
            continue
        far = np.abs(others - extreme).min() > 10 * np.ptp(others) and others.size > 1
        # An axis may start at zero or end there, but it does not stay there or turn back to it.
        steps = np.diff(values)
        unwritten = (
            is_axis
            and is_extreme[-1]
            and (steps[-1] == 0 or ((steps[:-1] > 0).all() and steps[-1] < 0 and others.size > 1))
        )
        declared = extreme == 0 and declares_zero_missing(array)
        if unwritten or (far and (extreme != 0 or (not is_axis and (declared or is_extreme.sum() > 1)))):
            if is_axis or not declared:
                notes.add("time-values-invalid", f"the value {extreme:g} in {array.path} was taken for fill")
            values = np.where(is_extreme, np.nan, values)
    return values


def _has_clock(time: Coordinates) -> bool:
    """Whether the epoch has a time of day. It is then the data's own, and zeros may be true."""
    return bool(time.time and time.time.epoch_seconds)


def _without_unplaced_strays(values: Numbers, array: Array, latitudes: Array, notes: Notes) -> Numbers:
    """Drops the times of records that have no position, where they lie far from those of all the others."""
    is_placed = np.abs(np.ravel(numbers(latitudes))) <= 90
    placed = values[is_placed & np.isfinite(values)]
    if placed.size < 2 or not np.ptp(placed):
        return values
    is_stray = np.abs(values - placed.mean()) > 10 * np.ptp(placed)
    if is_stray.any():
        notes.add(
            "time-values-invalid", f"far-off values of {array.path} have no position, and were left out"
        )
    return np.where(is_stray, np.nan, values)


def _is_sentinel(value: float) -> bool:
    is_nines = math.isfinite(value) and abs(value) >= 99 and set(f"{abs(value):.10g}") <= set("9.")
    return is_nines or value in _SENTINELS


def extremes(array: Array, regions: Iterable[Region]) -> list[float]:
    packing, found = Packing.of(array), []
    if declares_zero_missing(array) and counts_time(array.text("units")):  # as an offset, zero is a value
        packing = replace(packing, fills=(*packing.fills, 0))
    for region in regions:
        with LARGE_READS:
            stored = array.read(region)
        missing = packing.missing(stored)
        known = _within_valid_range(stored if missing is None else stored[~missing], array)
        known = _without_sentinels(known)
        if known.size:
            ends = [np.fmin.reduce(known, axis=None), np.fmax.reduce(known, axis=None)]
            found += packing.unpack(np.unique(known) if packing.unsigned else np.array(ends)).tolist()
    found = [value for value in found if math.isfinite(value)]
    return [min(found), max(found)] if found else []


def _without_sentinels(stored: NDArray[Any]) -> NDArray[Any]:
    for pick in (np.fmin, np.fmax) if stored.size else ():
        if abs(extreme := float(pick.reduce(stored, axis=None))) > 9000 and _is_sentinel(extreme):
            others = stored[stored != extreme].astype(np.float64)
            if others.size and np.nanmin(np.abs(others - extreme)) > np.nanmax(others) - np.nanmin(others):
                stored = stored[stored != extreme]
    return stored


def _within_valid_range(stored: NDArray[Any], array: Array) -> NDArray[Any]:
    """One value alone outside the range is undeclared fill. Many show that the range is wrong."""
    stated = [array.attr("valid_min"), array.attr("valid_max")]
    low, high = map(as_number, (as_list(array.attr("valid_range")) + stated)[:2])
    if low is None or high is None or not stored.size or low <= stored.min() <= stored.max() <= high:
        return stored
    outside = (stored < low) | (stored > high)
    return stored[~outside] if outside.any() and np.ptp(stored[outside]) == 0 else stored
