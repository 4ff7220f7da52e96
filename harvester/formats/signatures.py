"""Tells a file's format from its first bytes."""

import bz2
import re
import zlib
from typing import Literal

Format = Literal["netcdf3", "hdf5", "grib", "gzip", "bzip2", "zip", "references"]

HEAD_BYTES = 64 * 1024
"""How many of a file's first bytes the functions here need."""
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
GRIB_START = re.compile(
    # Edition 1 is followed by a short first section, and edition 2 by a length and its section 1.
    rb"GRIB(?:...\x01\x00..|...\x02\x00\x00.{6}\x00\x00..\x01)",
    re.DOTALL,
)

_HDF5_OFFSETS = (0, *(512 << shift for shift in range(7)))  # after a user block, if there is one
_SIGNS_OF_REFERENCES = re.compile(rb'"(refs|templates)"\s*:\s*\{|\.z(group|array|attrs)"\s*:')
_TAR_MARK, _TAR_MARK_OFFSET = b"ustar", 257
ARRAY_FORMATS = ("netcdf3", "hdf5", "grib")
"""The formats that hold arrays themselves, and may be compressed as a whole."""


def format_of(head: bytes) -> Format | None:
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "netcdf3"
    if head.startswith(b"PK"):
        return "zip"
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if re.match(rb"BZh[1-9]", head):
        return "bzip2"
    if head.startswith(_TAR_MARK, _TAR_MARK_OFFSET):  # its first member starts where a user block would end
        return None
    if any(head.startswith(HDF5_SIGNATURE, offset) for offset in _HDF5_OFFSETS):
        return "hdf5"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and _SIGNS_OF_REFERENCES.search(head):
        return "references"
    # A bulletin's header, a record's length or an index may come before the first message.
    return "grib" if GRIB_START.search(head) else None


def may_be_dataset(head: bytes) -> bool:
    """Whether a file with these first bytes is worth opening.

    Only opening tells what a zip holds, or a bzip2 file whose first block is longer than the head.
    """
    found = format_of(head)
    if found not in ("gzip", "bzip2"):
        return found is not None
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16) if found == "gzip" else bz2.BZ2Decompressor()
    try:
        unpacked = unpacker.decompress(head, HEAD_BYTES)
    except (OSError, zlib.error):
        return False
    return format_of(unpacked) in ARRAY_FORMATS if unpacked else not unpacker.eof
