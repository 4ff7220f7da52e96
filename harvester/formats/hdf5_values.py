"""Reads an HDF5 dataset's values. h5py says where they lie; they are fetched and decoded outside its lock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.errors import HarvesterError
from harvester.formats import codecs
from harvester.formats.chunked import ChunkGrid, Index, touched
from harvester.formats.contiguous import Contiguous
from harvester.formats.hdf5_file import H5PY_ERRORS, Hdf5File
from harvester.formats.model import Pieces, Reader, Region, UnreadableError
from harvester.formats.scattered import Scatter, Scattering
from harvester.memo import lazy

T = TypeVar("T")

_CODECS = {1: "zlib", 2: "shuffle", 3: "fletcher32", 307: "bz2", 32001: "blosc", 32015: "zstd"}
_LONG_INDEX = 64
"""With more chunks than this, looking a few up is cheaper than reading where all of them are."""


@dataclass
class Hdf5Reader(Scattering):
    file: Hdf5File
    path: bytes
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None

    def pieces(self) -> tuple[Pieces, Sequence[Any]] | None:
        return self._direct.pieces() if self._direct else None

    def scatter(self) -> Scatter | None:
        if not self.chunks:
            return None
        file, pieces = self.file.bytes, -(-self.shape[0] // self.chunks[0])
        return _Chunks(pieces, self.chunks[0], 2, file.is_local, file, reader=self)  # its index, and itself

    def read_each(self, regions: Sequence[Region]) -> list[NDArray[Any]]:
        """One by one, since neighbours share blocks and each miss costs HDF5 a fresh start."""
        found: list[NDArray[Any]] = []

        def resume(dataset: h5py.Dataset) -> None:
            for region in regions[len(found) :]:
                values = self._through_h5py(dataset, region)
                self.file.checkpoint()
                found.append(values)

        self._run(resume)
        return found

    def read(self, region: Region) -> NDArray[Any]:
        if self.chunks:
            wanted = len(touched(self.chunks, self.dtype, region))
            total = math.prod(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))
            if wanted <= 2 and total > _LONG_INDEX and math.prod(self.chunks) < 4096:
                return self._run(lambda dataset: self._through_h5py(dataset, region))
        if self._direct:
            return self._direct.read(region)
        return self._run(lambda dataset: self._through_h5py(dataset, region))

    def _run(self, operation: Callable[[h5py.Dataset], T]) -> T:
        def guarded(opened: h5py.File) -> T:
            dataset = opened[self.path]
            if dataset.is_virtual or dataset.external:
                raise UnreadableError("its values lie in other files", "reference-refused")
            return operation(dataset)

        try:
            return self.file.run(guarded)
        except H5PY_ERRORS as error:
            raise UnreadableError(f"HDF5 cannot read it ({error})") from error

    def _through_h5py(self, dataset: h5py.Dataset, region: Region) -> NDArray[Any]:
        stored = np.asarray(dataset[region], self.dtype)
        shape = tuple(span.stop - span.start for span in region)
        if stored.shape == shape:
            return stored
        padded = np.full(shape, _fill_of(dataset), self.dtype)
        padded[tuple(map(slice, stored.shape))] = stored
        return padded

    @lazy
    def _direct(self) -> Reader | None:
        return self._run(self._locate) if self.dtype.kind in "iufS" else None

    def _locate(self, dataset: h5py.Dataset) -> Reader | None:
        if self.dtype.kind != "S" and dataset.id.get_type().get_precision() != 8 * self.dtype.itemsize:
            return None
        if dataset.file.userblock_size:  # HDF5's releases differ on whether addresses include it
            return None
        if not self.chunks:
            offset = dataset.id.get_offset()
            return None if offset is None else Contiguous(self.file.bytes, offset, self.shape, self.dtype)
        properties = dataset.id.get_create_plist()
        filters = [properties.get_filter(position)[0] for position in range(properties.get_nfilters())]
        return self._grid(dataset, self.chunks, filters) if _CODECS.keys() >= set(filters) else None

    def _grid(self, dataset: h5py.Dataset, chunks: tuple[int, ...], filters: list[int]) -> ChunkGrid:
        stored: dict[Index, Any] = {}

        def remember(chunk: Any) -> None:
            stored[tuple(start // size for start, size in zip(chunk.chunk_offset, chunks, strict=True))] = (
                chunk
            )
            limits.enforce(len(stored), limits.CHUNKS_READ, "the number of chunks in a coordinate")

        dataset.id.chunk_iter(remember)
        steps = [
            codecs.decoder(_CODECS[code], {}, self.dtype.itemsize, math.prod(chunks)) for code in filters
        ]

        def decode(data: Any, index: Index) -> NDArray[Any]:
            try:
                for position in reversed(range(len(steps))):
                    if not stored[index].filter_mask >> position & 1:
                        data = steps[position](data)
                return np.asarray(codecs.as_bytes(data).view(self.dtype).reshape(chunks))
            except (HarvesterError, MemoryError):
                raise
            except Exception as error:  # each codec has exceptions of its own
                raise UnreadableError(f"a chunk is corrupt ({error})") from error

        def span_of(index: Index) -> tuple[int, int] | None:
            return (stored[index].byte_offset, stored[index].size) if index in stored else None

        return ChunkGrid(self.shape, chunks, self.dtype, _fill_of(dataset), self.file.bytes, span_of, decode)


@dataclass(kw_only=True)
class _Chunks(Scatter):
    reader: Hdf5Reader

    def read_steps(self, spans: Sequence[slice]) -> NDArray[Any]:
        values = np.concatenate(self.reader.read_each([(span,) for span in spans]))
        return values.astype(values.dtype.newbyteorder("="))


def _fill_of(dataset: h5py.Dataset) -> Any:
    """What stands for values that were never written: HDF5's fill value, else `_FillValue`, else zero."""
    try:
        return dataset.fillvalue
    except H5PY_ERRORS:  # left undefined by the writer, or of a type that does not convert
        declared = np.ravel(dataset.attrs.get("_FillValue", []))
        is_usable = declared.size == 1 and declared.dtype.kind == dataset.dtype.kind
        return declared[0] if is_usable else np.zeros((), dataset.dtype)[()]
