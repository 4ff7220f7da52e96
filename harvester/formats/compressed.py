"""Files that are compressed as a whole, and so must be unpacked before any part can be read."""

import bz2
import io
import os
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import IO, cast

from isal import igzip, isal_zlib

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.byte_ranges import FileBytes, FileView
from harvester.formats.model import NotADatasetError
from harvester.formats.signatures import ARRAY_FORMATS, format_of
from harvester.storage import Location, open_storage

MEDIA_TYPES = {"gzip": "application/gzip", "bzip2": "application/x-bzip2"}
_ZEROS = bytes(limits.MIB)
_SMALL = 16 * limits.MIB
_unpacked_at_once = threading.Semaphore(2)
"""Bounds the large temporary files of one process."""


@contextmanager
def unpacked(file: FileBytes, compression: str) -> Iterator[FileBytes]:
    """The content, in a temporary file. Raises `NotADatasetError` as soon as it proves to hold no arrays."""
    with ExitStack() as turn, tempfile.TemporaryDirectory(prefix="harvester-") as folder:
        with open(os.path.join(folder, "content"), "wb") as target:
            for block in _blocks(file, compression):
                if not target.tell() and format_of(block) not in ARRAY_FORMATS:
                    raise NotADatasetError
                limits.enforce(target.tell() + len(block), limits.UNPACKED_BYTES, "the unpacked size")
                if target.tell() == _SMALL:
                    turn.enter_context(_unpacked_at_once)
                if block == _ZEROS:  # a hole takes no room, where the folder is in memory too
                    target.seek(len(block), os.SEEK_CUR)
                else:
                    target.write(block)
            target.truncate()
        with closing(open_storage(Location.parse(folder))) as storage:
            [entry] = storage.stat(["content"])
            if not (entry and entry.size):
                raise NotADatasetError
            yield FileBytes(storage, "content", entry)


def _blocks(file: FileBytes, compression: str) -> Iterator[bytes]:
    def fetch(offset: int, length: int) -> bytes:
        return (length and file.fetch([(offset, length)], length)[0]) or b""

    packed = io.BufferedReader(FileView(file.size, fetch), 4 * limits.MIB)
    content = cast(IO[bytes], (igzip if compression == "gzip" else bz2).open(packed))
    try:
        while block := content.read(len(_ZEROS)):
            yield block
    except EOFError as error:
        raise DatasetError(f"the {compression} stream is cut short", "truncated") from error
    except (OSError, zlib.error, cast(type[Exception], isal_zlib.error)) as error:
        raise DatasetError(f"the {compression} stream is corrupt: {error}") from error
