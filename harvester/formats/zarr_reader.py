"""The reader of a Zarr array in the neutral tree, which keeps track of what a writer has left undone."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.keys import StoredKeys, list_folder
from harvester.formats.model import Array, CorruptChunkError, Region
from harvester.formats.scattered import Scatter, Scattering
from harvester.formats.zarr_gaps import as_missing, unwritten_values
from harvester.formats.zarr_values import ZarrReader
from harvester.storage.protocol import DeniedError, join


@dataclass
class WatchfulReader(Scattering):
    """Tells the crawl of corrupt and unwritten chunks, and hides NCZarr's made-up dimension for scalars."""

    inner: ZarrReader
    access: Access
    scalar: bool
    was_read: bool = False
    first_unfilled: int | None = None
    """Where the fill begins that the values end in, along the first dimension."""

    def pieces(self) -> Any:
        return self.inner.pieces()

    def scatter(self) -> Scatter | None:
        keys, metadata = self.inner.keys, self.inner.metadata
        if not (
            isinstance(keys, StoredKeys) and metadata.chunks and metadata.chunks == metadata.inner_chunks
        ):
            return None
        pieces, is_local = -(-metadata.shape[0] // metadata.chunks[0]), keys.storage.location.scheme == "file"
        return _Chunks(pieces, metadata.chunks[0], 1, is_local, reader=self, keys=keys)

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


@dataclass(kw_only=True)
class _Chunks(Scatter):
    reader: WatchfulReader
    keys: StoredKeys

    def read_steps(self, spans: Sequence[slice]) -> NDArray[Any] | None:
        inner = self.reader.inner
        wanted = [inner.chunk_key((span.start // self.steps_a_piece,)) for span in spans]
        if self._absent_chunks() - set(wanted):
            return None
        self.keys.prefetch(wanted)
        try:
            values = np.concatenate([inner.read((span,)) for span in spans])
        except CorruptChunkError:  # reading it whole reports that
            return None
        self.reader.was_read = True
        if inner.absent:  # lawful, if its fill fits the step
            self.reader.access.absent_chunk = self.reader.access.absent_chunk or inner.chunk_key(
                min(inner.absent)
            )
        return values

    def _absent_chunks(self) -> set[str]:
        """As far as a listing tells, which takes one request for a thousand."""
        inner = self.reader.inner
        folder = inner.chunk_key((0,)).rpartition("/")[0]
        with suppress(DatasetError, DeniedError):  # too many chunks, or no right to list
            if page := list_folder(self.keys.storage, join(self.keys.root, folder)):
                listed = {join(folder, entry.name) for entry in page.files}
                return {inner.chunk_key((index,)) for index in range(self.pieces)} - listed
        return set()


def reader_of(array: Array) -> WatchfulReader | None:
    return array.reader if isinstance(array.reader, WatchfulReader) else None
