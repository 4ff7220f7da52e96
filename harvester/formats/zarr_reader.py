"""The reader of a Zarr array in the neutral tree, which keeps track of what a writer has left undone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.formats.access import Access
from harvester.formats.model import Array, CorruptChunkError, Region
from harvester.formats.zarr_gaps import as_missing, unwritten_values
from harvester.formats.zarr_values import ZarrReader


@dataclass
class WatchfulReader:
    """Tells the crawl of corrupt and unwritten chunks, and hides NCZarr's made-up dimension for scalars."""

    inner: ZarrReader
    access: Access
    scalar: bool
    was_read: bool = False
    first_unfilled: int | None = None
    """Where the fill begins that the values end in, along the first dimension."""

    def pieces(self) -> Any:
        return self.inner.pieces()

    def read(self, region: Region) -> NDArray[Any]:
        inner = self.inner
        try:
            values = np.reshape(inner.read((slice(0, 1),)), ()) if self.scalar else inner.read(region)
        except CorruptChunkError as error:
            self.access.note_damage(f"{inner.path}: {error}")
            raise
        self.was_read = True
        if values.size and region and inner.metadata.shape[0] > 1 and self._is_fill(values.flat[-1]):
            is_filled = ~self._is_fill(values.reshape(len(values), -1)[:, -1])
            self.first_unfilled = region[0].start + int(np.flatnonzero(is_filled).max(initial=-1)) + 1
        if not inner.absent:
            return values
        self.access.absent_chunk = self.access.absent_chunk or inner.chunk_key(min(inner.absent))
        name = inner.path.rpartition("/")[2]
        unwritten = unwritten_values(values, region, inner.absent, inner.metadata, name)
        if unwritten is None:
            return values
        self.access.notes.add("chunks-absent", f"{inner.path} lacks chunks, and their values were left out")
        steps = np.asarray(unwritten.reshape(len(values), -1).any(axis=1))
        is_tail = not steps[0] and steps[steps.argmax() :].all()
        self.access.has_holes |= not (is_tail and " since " in str(inner.metadata.attrs.get("units")))
        return as_missing(values, unwritten)

    def _is_fill(self, values: Any) -> Any:
        return (values != values) | (values == self.inner.metadata.fill)


def reader_of(array: Array) -> WatchfulReader | None:
    return array.reader if isinstance(array.reader, WatchfulReader) else None
