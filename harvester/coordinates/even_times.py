"""Works a long time axis out from a sample, where one even step fits all of the sample."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.coordinates.dates import Date, Spelled
from harvester.coordinates.time_scale import TimeScale
from harvester.formats.model import Array
from harvester.formats.scattered import sample
from harvester.formats.unpacking import Floats, Packing

_MOST_MONTHS = 120_000


def even_times(array: Array, scale: TimeScale) -> Floats | None:
    """Every value of the axis. None where they must be read: it is cheap, or the sample shows no even step.

    An axis is monotonic, so a gap between two samples shifts all the later ones off the step.
    """
    limits.enforce(array.size, limits.AXIS_VALUES, f"the number of values to hold from {array.path}")
    if array.dims != (array.name,) or (sampled := sample(array)) is None:
        return None
    positions, values = sampled[0], Packing.of(array).unpack(sampled[1])
    if not (np.isfinite(values).all() and (np.diff(values) > 0).all()):
        return None
    step = (float(values[-1]) - float(values[0])) / (array.size - 1)
    noise = 2 * float(np.spacing(np.abs(values).max()))
    if noise > step / 100:  # such coarse values could hide a gap
        return None
    with suppress(ValueError, OverflowError):  # no dates, which reading them all will explain
        for whole in _candidates(values, step, array.size, scale):
            if np.abs(whole[positions] - values).max() <= noise:
                whole[positions] = values
                return whole.astype(values.dtype)
    return None


def _candidates(values: Floats, step: float, size: int, scale: TimeScale) -> Iterator[NDArray[np.float64]]:
    """Steps of one length; then calendar months, stamped from their start, middle or end."""
    start = float(values[0])
    yield start + step * np.arange(size)
    months = round(step * scale.seconds / (30.44 * 86400))
    if months < 1 or months * size > _MOST_MONTHS:
        return
    first = scale.date(start)
    for earlier in {0, months // 2, months - 1}:  # a season's or a year's stamp may lie months into it
        start_month = first.year * 12 + first.month - 1 - earlier
        years = range(start_month // 12, (start_month + months * size) // 12 + 1)
        starts = np.concatenate([_month_starts(scale, year) for year in years])
        edges = starts[start_month % 12 :: months][: size + 1]
        for anchors in (edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]):
            yield anchors + (start - anchors[0])


@lru_cache(maxsize=4096)
def _month_starts(scale: TimeScale, year: int) -> list[float]:
    return [
        scale.seconds_to(Spelled(Date(year, month), 0, "clock")) / scale.seconds for month in range(1, 13)
    ]
