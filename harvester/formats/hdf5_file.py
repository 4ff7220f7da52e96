"""Runs h5py on a file without ever waiting for the network inside it.

h5py holds one lock for the whole process while it reads. Waiting there would queue every other dataset
behind one request, and can deadlock with the thread that serves it. So a read that misses the cache
aborts the operation; the block is fetched with the lock free, and the operation starts again.
"""

from collections.abc import Callable
from typing import TypeVar

import h5py

from harvester import limits
from harvester.formats.byte_ranges import FileBytes, FileView, Span
from harvester.storage.local import LocalStorage

T = TypeVar("T")

H5PY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, SystemError, OverflowError)


class Hdf5File:
    def __init__(self, file: FileBytes) -> None:
        self.bytes = file
        self._open: h5py.File | None = None
        self._missed: Span | None = None

    def run(self, operation: Callable[[h5py.File], T]) -> T:
        """`operation` may run several times, and must call `checkpoint` before it keeps any result."""
        while True:
            try:
                self._open = self._open or self._opened()
                result = operation(self._open)
                self.checkpoint()
                return result
            except Exception:  # HDF5 reports the aborted read in many ways
                if self._missed is None:
                    raise
            missed = self._missed
            self.close()  # its caches may hold half of what it was reading
            limits.enforce(self.bytes.cached_bytes + missed[1], 2 * limits.CHUNK_BYTES, "what HDF5 must read")
            self.bytes.load([missed])

    def checkpoint(self) -> None:
        """Raises if a read was aborted, even where h5py swallowed that."""
        if self._missed is not None:
            raise OSError("a block has yet to be fetched")

    def close(self) -> None:
        if self._open is not None:
            self._open.close()
        self._open = self._missed = None

    def _opened(self) -> h5py.File:
        storage = self.bytes.storage
        if isinstance(storage, LocalStorage):
            self.bytes.unverified = True
            return h5py.File(storage.file_name(self.bytes.path), "r", locking=False)
        return h5py.File(FileView(self.bytes.size, self._cached), "r")

    def _cached(self, offset: int, length: int) -> bytes:
        data = self.bytes.cached(offset, length)
        if data is None:
            self._missed = self._missed or (offset, length)
            raise OSError("a block has yet to be fetched")
        return data
