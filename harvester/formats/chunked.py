"""Assembles a region of an array from its chunks."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.formats.model import Pieces, Region, cut

Index = tuple[int, ...]

_BATCH_BYTES = 64 * limits.MIB
_BATCH_CHUNKS = 2048
_WORTH_A_THREAD = 256 * 1024


@dataclass
class ChunkGrid:
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    fill: Any
    source: Pieces
    key_of: Callable[[Index], Any]
    """None for a chunk that is known not to be stored."""
    decode: Callable[[bytes, Index], NDArray[Any]]
    absent: set[Index] = field(default_factory=set)
    """The chunks that reads have found not to be stored."""

    def pieces(self) -> tuple[Pieces, Sequence[Any]]:
        indices = touched(self.chunks, self.dtype, tuple(slice(0, size) for size in self.shape))
        return self.source, [key for key in map(self.key_of, indices) if key is not None]

    def read(self, region: Region) -> NDArray[Any]:
        indices = touched(self.chunks, self.dtype, region)
        if self.chunks == self.shape and (key := self.key_of(indices[0])) is not None:
            [data] = self.source.get([key])  # most coordinates are one chunk, which needs no assembling
            self.absent.update(indices if data is None else ())
            whole = (
                np.full(self.shape, self.fill, self.dtype) if data is None else self.decode(data, indices[0])
            )
            return cut(whole, region).astype(self.dtype.newbyteorder("="), copy=False)
        values = np.empty([span.stop - span.start for span in region], self.dtype.newbyteorder("="))
        chunk_bytes = max(1, math.prod(self.chunks) * self.dtype.itemsize)
        batch_size = min(_BATCH_CHUNKS, max(1, _BATCH_BYTES // chunk_bytes))

        def place(index: Index, data: bytes | None) -> None:
            inside, target = [], []
            for position, size, span in zip(index, self.chunks, region, strict=True):
                origin = position * size
                start, stop = max(span.start, origin), min(span.stop, origin + size)
                inside.append(slice(start - origin, stop - origin))
                target.append(slice(start - span.start, stop - span.start))
            values[tuple(target)] = self.fill if data is None else self.decode(data, index)[tuple(inside)]

        for first in range(0, len(indices), batch_size):
            batch = indices[first : first + batch_size]
            keys = [self.key_of(index) for index in batch]
            fetched = iter(self.source.get([key for key in keys if key is not None]))
            stored = [None if key is None else next(fetched) for key in keys]
            self.absent.update(index for index, data in zip(batch, stored, strict=True) if data is None)
            if len(batch) > 1 and chunk_bytes >= _WORTH_A_THREAD:  # decompressors release the GIL
                with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
                    list(pool.map(place, batch, stored))
            else:
                for index, data in zip(batch, stored, strict=True):
                    place(index, data)
        return values


def touched(chunks: Sequence[int], dtype: np.dtype[Any], region: Region) -> list[Index]:
    """The chunks that a region needs, if reading them is within the limits."""
    limits.enforce(math.prod(chunks) * dtype.itemsize, limits.CHUNK_BYTES, "the size of a decoded chunk")
    ranges = [
        range(span.start // size, -(-span.stop // size)) for span, size in zip(region, chunks, strict=True)
    ]
    limits.enforce(math.prod(map(len, ranges)), limits.CHUNKS_READ, "the number of chunks in a coordinate")
    return list(product(*ranges))
