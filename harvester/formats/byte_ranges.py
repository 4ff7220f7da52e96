"""One file, read by byte range: a block cache for headers, and exact ranges for values."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.model import Pieces
from harvester.storage import ChangedError, Entry, Read, Storage

Span = tuple[int, int]
"""An offset and a length."""

BLOCK = 64 * 1024
FETCHED_WHOLE = 2 * limits.MIB
"""Below this size, one request for everything is quicker than several for parts."""
_LONGEST_GAP = 16 * 1024
_LONGEST_MERGED = 4 * limits.MIB


class FileBytes(Pieces):
    def __init__(self, storage: Storage, path: str, entry: Entry) -> None:
        super().__init__()
        self.storage, self.path, self.size, self._version = storage, path, entry.size, entry.version
        self._blocks: dict[int, bytes] = {}
        self.unverified = False
        self.longest_gap = _LONGEST_GAP
        """Between two spans that one request fetches."""

    @property
    def is_local(self) -> bool:
        return self.storage.location.scheme == "file"

    @property
    def cached_bytes(self) -> int:
        return len(self._blocks) * BLOCK

    def read(self, offset: int, length: int) -> bytes:
        """Through the cache. Short only at the end of the file."""
        self.load([(offset, length)])
        return self.cached(offset, length) or b""

    def cached(self, offset: int, length: int) -> bytes | None:
        numbers = self._numbers(offset, length)
        if not all(number in self._blocks for number in numbers):
            return None
        start = offset - numbers.start * BLOCK
        return b"".join([self._blocks[number] for number in numbers])[start : start + length]

    def load(self, spans: Iterable[Span]) -> None:
        numbers = sorted({number for span in spans for number in self._numbers(*span)} - self._blocks.keys())
        blocks = self._request([(n * BLOCK, min(BLOCK, self.size - n * BLOCK)) for n in numbers])
        self._blocks.update(zip(numbers, blocks, strict=True))

    def forget_blocks(self) -> None:
        self._blocks.clear()

    def fetch(self, keys: Sequence[Any], limit: int) -> list[bytes | None]:
        for offset, length in keys:
            limits.enforce(length, limit, "the size of a stored chunk")
            if offset + length > self.size:
                raise truncated(self.size, offset + length)
        found = {span: self.cached(*span) for span in keys}
        missing = sorted(span for span, data in found.items() if data is None)
        found.update(zip(missing, self._request(missing), strict=True))
        return [found[span] for span in keys]

    def verify(self) -> None:
        """Makes sure that all bytes came from one version, where the reads themselves could not tell."""
        if self.unverified:
            [entry] = self.storage.stat([self.path])
            if entry is None or entry.version != self._version:
                raise self._changed()

    def _numbers(self, offset: int, length: int) -> range:
        end = min(offset + length, self.size)
        return range(offset // BLOCK, -(-end // BLOCK) if end > offset else offset // BLOCK)

    def _request(self, spans: Sequence[Span]) -> list[bytes]:
        """Fetches sorted spans, neighbours in one request."""
        found: list[bytes] = []
        for batch in _batches(_merged(spans, self.longest_gap)):
            blobs = self.storage.read([Read(self.path, one.start, one.end) for one in batch])
            for one, blob in zip(batch, blobs, strict=True):
                if (
                    not blob
                    or len(blob.data) != one.end - one.start
                    or blob.version not in ("", self._version)
                ):
                    raise self._changed()
                self.unverified |= not blob.version
                found += [blob.data[at - one.start : at - one.start + length] for at, length in one.spans]
        return found

    def _changed(self) -> ChangedError:
        return ChangedError(f"{self.storage.location.child(self.path).url} changed while it was being read")


@dataclass(slots=True)
class _Range:
    """One request, and the spans that it serves."""

    start: int
    end: int
    spans: list[Span]


def _merged(spans: Sequence[Span], longest_gap: int) -> list[_Range]:
    ranges: list[_Range] = []
    for offset, length in spans:
        last = ranges[-1] if ranges else None
        if last and offset - last.end <= longest_gap and offset + length - last.start <= _LONGEST_MERGED:
            last.end = max(last.end, offset + length)
            last.spans.append((offset, length))
        else:
            ranges.append(_Range(offset, offset + length, [(offset, length)]))
    return ranges


def _batches(ranges: list[_Range]) -> Iterator[list[_Range]]:
    """So that the bytes between the spans are never all held at once."""
    first = wasted = 0
    for index, one in enumerate(ranges):
        wasted += one.end - one.start - sum(length for _, length in one.spans)
        if wasted > 2 * _LONGEST_MERGED or index == len(ranges) - 1:
            yield ranges[first : index + 1]
            first, wasted = index + 1, 0


def truncated(size: int, needed: int) -> DatasetError:
    return DatasetError(f"the file is cut short: it has {size:,} bytes of at least {needed:,}", "truncated")


class FileView(io.RawIOBase):
    """A seekable file object, for libraries that want one."""

    def __init__(self, size: int, read: Callable[[int, int], bytes]) -> None:
        self._size, self._read, self._position = size, read, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("seek before the start of the file")
        self._position = position
        return position

    def read(self, size: int | None = -1, /) -> bytes:
        left = max(0, self._size - self._position)
        data = self._read(self._position, left if size is None or size < 0 else min(size, left))
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        memoryview(buffer).cast("B")[: len(data)] = data
        return len(data)
