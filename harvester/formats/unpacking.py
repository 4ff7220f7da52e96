"""Stored values as the numbers or text that they stand for."""

import base64
import binascii
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.formats.model import Array, Region, as_number

Floats = NDArray[np.floating[Any]]

BLOCK_VALUES = 3_000_000
LARGE_READS = threading.BoundedSemaphore(4)
"""Held while scanning blocks, so that many datasets in flight do not all hold theirs at once."""
# What NetCDF stores where nothing was written, and how NumPy's "not a time" is stored.
_DEFAULT_FILLS = {
    "i2": (-32767, -32768),
    "u2": (65535,),
    "i4": (-2147483647, -2147483648),
    "u4": (4294967295,),
    "i8": (-9223372036854775806, -9223372036854775808),
    "u8": (18446744073709551614,),
}
_IMPOSSIBLY_LARGE = (
    9.2e18  # below the usual 1e20, and "not a time" as a float; above any count of nanoseconds
)


@dataclass(frozen=True)
class Packing:
    scale: float
    offset: float
    unsigned: bool
    fills: tuple[float, ...]

    @classmethod
    def of(cls, array: Array) -> "Packing":
        """A zero is never masked here: it is far more often a value. See `declares_zero_missing`."""
        defaults = _DEFAULT_FILLS.get(array.dtype.str[1:], ())
        unsigned = array.text("_Unsigned").lower() == "true" and array.dtype.kind == "i"
        scale = _finite(array.number("scale_factor")) or _finite(array.number("scaling_factor")) or 1
        # Values packed into 16 bits use the whole range, its ends included.
        fills = [
            *declared_fills(array),
            *(() if unsigned or (scale != 1 and array.dtype.itemsize == 2) else defaults),
        ]
        return cls(
            scale=scale,
            offset=_finite(array.number("add_offset")) or 0,
            unsigned=unsigned,
            fills=tuple(fill for fill in fills if fill and math.isfinite(fill)),
        )

    def unpack(self, stored: NDArray[Any]) -> Floats:
        """With NaN for what is missing. Unpacked float32 stays float32, and is not copied without need."""
        missing = self.missing(stored)
        if self.unsigned:
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        if self.scale != 1 or self.offset:
            values = stored.astype(np.float64) * self.scale + self.offset
        else:
            values = stored.astype(np.float32 if stored.dtype.str[1:] == "f4" else np.float64, copy=False)
        return np.asarray(values if missing is None else np.where(missing, np.nan, values))

    def missing(self, stored: NDArray[Any]) -> NDArray[np.bool_] | None:
        """Where fill is, or None if there is none. The extremes rule out most comparisons."""
        if not stored.size:
            return None
        low, high = float(np.fmin.reduce(stored, axis=None)), float(np.fmax.reduce(stored, axis=None))
        masks = []
        for fill in self.fills:
            if stored.dtype.kind == "f":
                fill = float(stored.dtype.type(fill)) if abs(fill) <= np.finfo(stored.dtype).max else fill
            elif self.unsigned and fill >= (half := 1 << (8 * stored.itemsize - 1)):
                fill -= 2 * half
            if low <= float(fill) <= high:
                masks.append(stored == fill)
        if stored.dtype.kind == "f" and max(-low, high) >= _IMPOSSIBLY_LARGE:
            masks.append(np.abs(stored.astype(np.float64)) >= _IMPOSSIBLY_LARGE)
        return np.asarray(np.logical_or.reduce(masks)) if masks else None


def netcdf_fill(dtype: np.dtype[Any]) -> int | None:
    """What NetCDF stores in an array of integers where nothing was written."""
    return next(iter(_DEFAULT_FILLS.get(dtype.str[1:], ())), None)


def declared_fills(array: Array) -> list[float]:
    stated = [array.attrs.get("_FillValue"), array.fill, array.attr("missing_value"), array.attr("FillValue")]
    values = [
        value
        for entry in stated
        if entry is not None
        for value in (entry if isinstance(entry, list) else [entry])
    ]
    numbers = [value if type(value) is int else _fill_number(value) for value in values[:16]]
    return [number for number in numbers if number is not None and not _overflows(number)]


def declares_zero_missing(array: Array) -> bool:
    return 0 in declared_fills(array)


def _overflows(number: float) -> bool:
    return isinstance(number, int) and abs(number) > 1 << 64


def _fill_number(value: Any) -> float | None:
    number = as_number(value)
    if number is None and isinstance(value, str):
        try:  # xarray writes a float's fill into Zarr v3 as the base64 of a little-endian double
            packed = base64.b64decode(value, validate=True)
        except (binascii.Error, ValueError):
            return None
        return float(np.frombuffer(packed, "<f8")[0]) if len(packed) == 8 else None
    return number


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def numbers(array: Array, region: Region | None = None) -> Floats:
    return Packing.of(array).unpack(array.read(region))


def strings(array: Array) -> list[str]:
    """The array's text, flattened. A character array's last dimension spells each string."""
    stored = array.read()
    if stored.dtype == "S1" and stored.ndim and stored.size:
        stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")
    return [
        (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")
        for value in stored.ravel().tolist()
    ]


def blocks(array: Array, within: tuple[int, int] | None = None) -> Iterator[Region]:
    """Regions that tile the array, of whole chunks where those are small enough to allow it.

    `within` is an axis and an index, and keeps them to that one step.
    """
    spans = [range(size) for size in array.shape]
    if within:
        spans[within[0]] = range(within[1], within[1] + 1)
    shape = [len(span) for span in spans]
    limits.enforce(math.prod(shape), limits.SCANNED_VALUES, f"the number of values in {array.path}")
    if not array.size:
        return
    block = [min(chunk, size) for chunk, size in zip(array.chunks or [1] * len(shape), shape, strict=True)]
    while math.prod(block) > 4 * BLOCK_VALUES:
        outermost = next(index for index, size in enumerate(block) if size > 1)
        block[outermost] = -(-block[outermost] // 2)
    for axis in reversed(range(len(block))):
        block[axis] = min(shape[axis], block[axis] * max(1, BLOCK_VALUES // math.prod(block)))
    yield from product(
        *(
            [slice(start, min(start + step, span.stop)) for start in span[::step]]
            for span, step in zip(spans, block, strict=True)
        )
    )
