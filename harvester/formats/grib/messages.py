"""Walks a GRIB file from message to message, and steps over the packed values."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.byte_ranges import FileBytes, truncated
from harvester.formats.signatures import GRIB_START

_WINDOW = 4096
"""Holds one message's end and all the next one's headers."""
_WIDE_WINDOW = 256 * 1024
"""For runs of messages that are too small to step over."""
_WINDOWS_AHEAD = 256
_LONGEST_SECTION = 16 * limits.MIB
_MOST_PADDING = 16 * limits.MIB
_START_BYTES = 24
_END = b"7777"


class Header(NamedTuple):
    """One field as a whole message whose values are all zero, so that ecCodes can read it."""

    edition: int
    message: bytes
    grid: bytes
    """The sections that define its grid."""


def headers(file: FileBytes, likely_offsets: Sequence[int]) -> Iterator[Header]:
    windows, position, count = _Windows(file, likely_offsets), 0, 0
    while (start := _next_message(windows, position)) is not None:
        position, found = (_edition_1 if windows.read(start, 8)[7] == 1 else _edition_2)(windows, start)
        windows.are_messages_small = position - start < 4 * _WINDOW
        if windows.read(position - len(_END), len(_END)) != _END:
            raise DatasetError(f"the GRIB message at byte {start:,} does not end where it says")
        count += len(found)
        limits.enforce(count, limits.GRIB_FIELDS, "the number of GRIB messages")
        yield from found
    if not count:
        raise DatasetError("the file holds no whole GRIB message")


class _Windows:
    """Small ranges of a file. With an index, those at the messages' starts are fetched together."""

    def __init__(self, file: FileBytes, likely_offsets: Sequence[int]) -> None:
        self.size, self.are_messages_small = file.size, False
        self._file, self._start, self._data = file, 0, b""
        self._likely = {max(offset - len(_END), 0): place for place, offset in enumerate(likely_offsets)}
        self._starts = list(self._likely)
        self._ahead: dict[int, bytes | None] = {}

    def read(self, offset: int, length: int) -> bytes:
        if offset + length > self.size:
            raise truncated(self.size, offset + length)
        if not self._start <= offset <= offset + length <= self._start + len(self._data):
            limits.enforce(length, _LONGEST_SECTION, "the size of a GRIB header")
            self._start, self._data = offset, self._fetch(offset, length)
        return self._data[offset - self._start : offset - self._start + length]

    def length(self, offset: int, width: int) -> int:
        return int.from_bytes(self.read(offset, width))

    def _fetch(self, offset: int, length: int) -> bytes:
        if offset in self._likely and length <= _WINDOW and not self.are_messages_small:
            if offset not in self._ahead:
                starts = self._starts[self._likely[offset] :][:_WINDOWS_AHEAD]
                spans = [(start, min(_WINDOW, self.size - start)) for start in starts]
                self._ahead = dict(zip(starts, self._file.fetch(spans, _WINDOW), strict=True))
            return self._ahead[offset] or b""
        width = max(length, _WIDE_WINDOW if self.are_messages_small else _WINDOW)
        return self._file.fetch([(offset, min(width, self.size - offset))], width)[0] or b""


def _next_message(windows: _Windows, position: int) -> int | None:
    """Bulletin headers, record lengths and padding may lie between messages."""
    start, width = position, 512
    while start < windows.size:
        data = windows.read(start, min(width, windows.size - start))
        if found := GRIB_START.search(data):
            return start + found.start()
        if start + len(data) == windows.size:
            if b"GRIB" in data[-_START_BYTES:] or b"GRIB".startswith(data):
                raise truncated(windows.size, windows.size + 1)
            return None
        limits.enforce(start - position, _MOST_PADDING, "the gap between two GRIB messages")
        start, width = start + width - _START_BYTES, min(8 * width, limits.MIB)
    return None


def _edition_1(windows: _Windows, start: int) -> tuple[int, list[Header]]:
    total = windows.length(start + 4, 3)
    product = bytearray(windows.read(start + 8, max(windows.length(start + 8, 3), 28)))
    position, grid = start + 8 + len(product), b""
    if product[7] & 0x80:
        grid = windows.read(position, windows.length(position, 3))
        position += len(grid)
    if total & 0x800000:  # past 8 MiB, ECMWF counts in units of 120, and corrects that in the data's length
        position += windows.length(position, 3) if product[7] & 0x40 else 0
        if (correction := windows.length(position, 3)) < 120:
            total = (total & 0x7FFFFF) * 120 - correction + len(_END)
    if start + total < position:
        raise DatasetError(f"the GRIB message at byte {start:,} is shorter than its header")
    product[7] &= 0x80  # no bitmap
    body = bytes(product) + grid + b"\0\0\x0c\x08" + bytes(8) + _END
    message = b"GRIB" + (8 + len(body)).to_bytes(3) + b"\1" + body
    return start + total, [Header(1, message, grid or bytes(product[4:7]))]


def _edition_2(windows: _Windows, start: int) -> tuple[int, list[Header]]:
    """A message may hold several fields, each of which repeats only the sections that differ."""
    opening, end = windows.read(start, 8), start + windows.length(start + 8, 8)
    if end > windows.size:
        raise truncated(windows.size, end)
    position, found = start + 16, []
    sections: dict[int, bytes] = {}
    while position < end - len(_END):
        length, number = struct.unpack(">IB", windows.read(position, 5))
        if length < 5 or not 1 <= number <= 7 or (number > 4 and not sections.keys() >= {1, 3, 4}):
            raise DatasetError(f"the GRIB message at byte {start:,} has a corrupt section")
        if number < 5 and (number != 2 or length < _WINDOW):  # a long local section is a table of values
            sections[number] = windows.read(position, length)
        elif number == 5:
            body = b"".join(sections[key] for key in sorted(sections)) + _no_values(sections[3][6:10])
            found.append(Header(2, opening + (16 + len(body)).to_bytes(8) + body, sections[3]))
            limits.enforce(len(found), limits.NODES, "the number of fields in a GRIB message")
        position += length
    if not found:
        raise DatasetError(f"the GRIB message at byte {start:,} holds no field")
    return end, found


def _no_values(point_count: bytes) -> bytes:
    """Sections 5 to 8 of a constant field."""
    return b"\0\0\0\x15\5" + point_count + bytes(12) + b"\0\0\0\6\6\xff" + b"\0\0\0\5\7" + _END
