"""Compresses an item's JSON against the text that nearly all items share."""

import zlib
from pathlib import Path

from isal import isal_zlib

_FORM = b"\1"
_DICTIONARY = (
    Path(__file__).with_name("packing_dictionary_1.txt").read_bytes().replace(b"\r", b"").replace(b"\n", b"")
)
"""Stored documents cannot be read with any other. A better one needs a new file and a new first byte."""
_RAW = -zlib.MAX_WBITS


def packed(document: str) -> bytes:
    packer = zlib.compressobj(4, wbits=_RAW, zdict=_DICTIONARY)
    return _FORM + packer.compress(document.encode()) + packer.flush()


def unpacked(stored: str | bytes) -> str:
    if isinstance(stored, str):
        return stored
    return isal_zlib.decompressobj(_RAW, _DICTIONARY).decompress(stored[len(_FORM) :]).decode()
