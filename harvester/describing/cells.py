"""Reads a coordinate's cell bounds, where they can be believed."""

from collections.abc import Iterator

import numpy as np

from harvester.coordinates import Coordinates, TimeScale
from harvester.coordinates.dates import Spelled
from harvester.coordinates.time_scale import counts_time
from harvester.extents.axes import Numbers, bracket
from harvester.formats import Array, UnreadableError
from harvester.formats.scattered import MANY_PIECES, scatter_of
from harvester.formats.unpacking import numbers
from harvester.notes import Notes


def cell_ends(
    coordinates: Coordinates, values: Numbers, notes: Notes, *, circular: bool = False
) -> Numbers | None:
    """How far each value's cell reaches below and above it. `values` are flat, with NaN for those to skip."""
    bounds = coordinates.boundaries
    if not isinstance(bounds, Array):
        return None if bounds is None else np.tile(sorted(bounds), (values.size, 1))
    try:
        for stored, wanted in _readings(bounds, values):
            pairs = _in_units_of(coordinates, stored, bounds)
            if coordinates.climatological and np.isfinite(pairs[np.isfinite(wanted)]).all():
                return np.sort(pairs - wanted[:, None])  # its values may stand for any one of its years
            if (ends := bracket(wanted, pairs, circular=circular)) is not None:
                return ends
    except UnreadableError as error:
        notes.add(error.code, str(error))
        return None
    notes.add("bounds-ignored", f"{bounds.path} does not enclose the values of {coordinates.name}")
    return None


def _in_units_of(coordinates: Coordinates, pairs: Numbers, bounds: Array) -> Numbers:
    """Unless it is told that they belong together, xarray gives times and their bounds an epoch each."""
    scale, unit = coordinates.time, bounds.text("units")
    if scale is None or unit == coordinates.unit or not counts_time(unit):
        return pairs
    try:
        own = TimeScale.parse(unit, scale.calendar)
        if own != scale and not (own.seconds and scale.seconds):
            raise ValueError("months do not convert")
        shift = scale.seconds_to(Spelled(own.epoch, own.epoch_seconds, "clock")) if own != scale else 0
    except ValueError as error:
        raise UnreadableError(f"{bounds.path} has the unit {unit!r}: {error}", "bounds-ignored") from error
    return pairs if own == scale else (pairs * own.seconds + shift) / scale.seconds


def _readings(bounds: Array, values: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """A pair for each value, in each way that the shape allows; and the values that those cover."""
    count = values.size
    if bounds.shape == (count, 2) and (bounds.chunk_count > MANY_PIECES or scatter_of(bounds)):
        # Written a step at a time. The outermost cells are all that matters, and save a request for each.
        pairs, wanted = np.full((count, 2), np.nan), np.full(count, np.nan)
        for row in {int(np.nanargmin(values)), int(np.nanargmax(values))}:
            pairs[row], wanted[row] = numbers(bounds, (slice(row, row + 1), slice(0, 2)))[0], values[row]
        yield pairs, wanted
    elif bounds.size == 2 * count:
        stored = numbers(bounds).astype(np.float64)
        if stored.shape[-1] == 2:
            yield stored.reshape(count, 2), values
        if stored.shape[0] == 2:
            yield stored.reshape(2, count).T, values
    elif bounds.shape == (count + 1,):  # edges, as Ferret and MOM write them
        stored = numbers(bounds).astype(np.float64)
        yield np.column_stack([stored[:-1], stored[1:]]), values
