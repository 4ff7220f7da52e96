"""Reads a Zarr array's values.

Plain chains of codecs are undone here, as opening an array with zarr-python costs more than decoding a
typical coordinate. Shards and everything else go to zarr-python.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.errors import HarvesterError
from harvester.formats import codecs
from harvester.formats.chunked import ChunkGrid, Index
from harvester.formats.keys import Keys
from harvester.formats.model import CorruptChunkError, Pieces, Region, UnreadableError
from harvester.formats.zarr_metadata import ArrayMetadata
from harvester.memo import lazy
from harvester.storage import join


class ZarrReader:
    def __init__(self, keys: Keys, path: str, metadata: ArrayMetadata) -> None:
        self.keys, self.path, self.metadata = keys, path, metadata
        self.absent: set[Index] = set()
        """The chunks, or shards, that reads have found not to be stored."""

    def pieces(self) -> tuple[Pieces, Sequence[Any]] | None:
        return self._grid.pieces() if self._grid else None

    def read(self, region: Region) -> NDArray[Any]:
        if self._grid:
            return self._grid.read(region)
        from harvester.formats.zarr_general import read_with_zarr  # slow to import, and seldom needed

        return read_with_zarr(self.keys, self.path, self.metadata, region, self.absent)

    def chunk_key(self, index: Index) -> str:
        return join(self.path, self.metadata.key(index))

    @lazy
    def _grid(self) -> ChunkGrid | None:
        metadata, count = self.metadata, math.prod(self.metadata.chunks)
        chain = [
            (name.removeprefix("numcodecs."), config) for name, config in metadata.codecs if name != "bytes"
        ]
        if metadata.dtype.kind == "V" or not metadata.dtype.itemsize:
            raise UnreadableError("its data type holds neither numbers nor text")
        if metadata.v3 and not all(codecs.is_known(name) for name, _ in chain):
            return None
        try:
            steps = [codecs.decoder(name, config, metadata.dtype.itemsize, count) for name, config in chain]
        except (TypeError, ValueError, KeyError, OverflowError) as error:
            raise UnreadableError(f"a codec's settings are invalid ({error})") from error

        def decode(data: Any, index: Index) -> NDArray[Any]:
            limits.enforce(len(data), limits.CHUNK_BYTES, "the size of a stored chunk")
            try:
                for step in reversed(steps):
                    data = step(data)
                if metadata.dtype.kind != "O":
                    data = codecs.as_bytes(data).view(metadata.dtype)
                return np.asarray(data).reshape(metadata.chunks, order="F" if metadata.order == "F" else "C")
            except (HarvesterError, MemoryError):
                raise
            except Exception as error:  # each codec has exceptions of its own
                raise CorruptChunkError(f"chunk {metadata.key(index)} is corrupt ({error})") from error

        layout = metadata.shape, metadata.chunks, metadata.dtype, metadata.fill
        return ChunkGrid(*layout, self.keys, self.chunk_key, decode, self.absent)
