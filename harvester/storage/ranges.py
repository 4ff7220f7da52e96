"""HTTP byte ranges: asking for one, and making sure that the answer is the one asked for."""

import re
from collections.abc import AsyncIterator

from harvester import limits
from harvester.storage.protocol import Read, StorageError

_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+|\*)")


def range_header(request: Read) -> str | None:
    if request.start < 0:
        return f"bytes={request.start}"
    if request.end is not None:
        return f"bytes={request.start}-{request.end - 1}"
    return f"bytes={request.start}-" if request.start else None


def object_size(content_range: str | None, content_length: int | None) -> int | None:
    """The size of the whole object, where an answer states it."""
    if not content_range:
        return content_length
    total = content_range.rpartition("/")[2]
    return int(total) if total.isdecimal() else None


async def wanted_bytes(pieces: AsyncIterator[bytes], request: Read, content_range: str | None) -> bytes:
    """A server is free to ignore a range, and to send everything with no `Content-Range`."""
    if content_range:
        _check_range(request, content_range)
    elif range_header(request):
        return await _range_of_whole(pieces, request)
    return await collect(pieces, request.limit)


async def collect(pieces: AsyncIterator[bytes], limit: int) -> bytes:
    """The stream's bytes, cut one byte past `limit`."""
    kept, size = [], 0
    async for piece in pieces:
        kept.append(piece)
        size += len(piece)
        if size > limit:
            break
    return b"".join(kept)[: limit + 1]


def _check_range(request: Read, content_range: str) -> None:
    if found := _CONTENT_RANGE.fullmatch(content_range):
        sent = range(int(found[1]), int(found[2]) + 1)
        size = sent.stop if found[3] == "*" else int(found[3])
        if sent == range(size)[request.start : request.end]:
            return
    raise StorageError("the server sent other bytes than those asked for")


async def _range_of_whole(pieces: AsyncIterator[bytes], request: Read) -> bytes:
    wanted = min(request.end or limits.CHUNK_BYTES, limits.CHUNK_BYTES)
    data = await collect(pieces, wanted)
    if len(data) > wanted and wanted != request.end:
        raise StorageError("the server ignores byte ranges, and the file is too large to fetch whole")
    return data[request.start : request.end][: request.limit + 1]
