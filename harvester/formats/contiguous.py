"""Arrays stored as plain runs of bytes, as in NetCDF-3 and unchunked HDF5."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.formats.byte_ranges import FileBytes, Span
from harvester.formats.model import Pieces, Region, cut
from harvester.formats.scattered import Scatter, Scattering

_LONGEST_GAP = 16 * 1024
_LONGEST_SPAN = 4 * limits.MIB
_BATCH_BYTES = 32 * limits.MIB


@dataclass
class Contiguous(Scattering):
    file: FileBytes
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    record_bytes: int | None = None
    """The distance between steps of the first dimension, where other variables lie between them."""

    def pieces(self) -> tuple[Pieces, Sequence[Any]] | None:
        if self.record_bytes and self.shape[0] * self.record_bytes > _LONGEST_SPAN and self.shape[0] > 64:
            return None
        return self.file, [span for span, _ in self._plan(tuple(slice(0, size) for size in self.shape))]

    def scatter(self) -> Scatter | None:
        if not self.record_bytes or self.shape[0] * self.record_bytes <= _LONGEST_SPAN:
            return None
        return _Records(self.shape[0], 1, 1, self.file.is_local, self.file, reader=self)

    def read(self, region: Region) -> NDArray[Any]:
        values = np.empty([span.stop - span.start for span in region], self.dtype.newbyteorder("="))
        plan, strides = self._plan(region), self._strides()
        batch_size = max(1, min(4096, _BATCH_BYTES // plan[0][0][1]))
        for first in range(0, len(plan), batch_size):
            batch = plan[first : first + batch_size]
            for (_, target), data in zip(batch, self.file.get([span for span, _ in batch]), strict=True):
                part = cut(values, target)
                part[...] = np.ndarray(part.shape, self.dtype, data, strides=strides)
        return values

    def _strides(self) -> list[int]:
        strides = [math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize for axis in range(len(self.shape))]
        return [self.record_bytes, *strides[1:]] if self.record_bytes else strides

    def _plan(self, region: Region) -> list[tuple[Span, Region]]:
        """Byte spans, each with the part of the result that it fills. A span bridges only short gaps."""
        counts, strides = [span.stop - span.start for span in region], self._strides()
        steps, length, merging = [1] * len(counts), self.dtype.itemsize, True
        for axis in reversed(range(len(counts))):
            if merging and strides[axis] - length <= _LONGEST_GAP:
                steps[axis] = max(1, min(counts[axis], _LONGEST_SPAN // strides[axis]))
                length += (steps[axis] - 1) * strides[axis]
            merging = merging and steps[axis] == counts[axis]
        starts = [range(0, count, step) for count, step in zip(counts, steps, strict=True)]
        limits.enforce(
            math.prod(map(len, starts)), limits.CHUNKS_READ, "the number of records in a coordinate"
        )
        plan = []
        for corner in product(*starts):
            offset, size, target = self.offset, self.dtype.itemsize, []
            for start, step, count, span, stride in zip(corner, steps, counts, region, strides, strict=True):
                stop = min(start + step, count)
                offset += (span.start + start) * stride
                size += (stop - start - 1) * stride
                target.append(slice(start, stop))
            plan.append(((offset, size), tuple(target)))
        return plan


@dataclass(kw_only=True)
class _Records(Scatter):
    reader: Contiguous

    def read_steps(self, spans: Sequence[slice]) -> NDArray[Any]:
        reader, stride = self.reader, self.reader.record_bytes or 0
        data = reader.file.get(
            [(reader.offset + span.start * stride, reader.dtype.itemsize) for span in spans]
        )
        return np.frombuffer(b"".join(part or b"" for part in data), reader.dtype).astype(
            reader.dtype.newbyteorder("=")
        )
