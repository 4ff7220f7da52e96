"""The index that lies beside many GRIB files, in wgrib2's or ECMWF's form."""

import re
from typing import NamedTuple

from harvester import limits
from harvester.discovery.names import index_names
from harvester.formats.byte_ranges import FileBytes
from harvester.notes import Notes
from harvester.storage import DeniedError, Read

_OFFSET = re.compile(rb'^\d+(?:\.\d+)?:(\d{1,15}):|"_offset":\s*(\d{1,15})', re.MULTILINE)


class Index(NamedTuple):
    """Its offsets only say what to fetch ahead. All that is published comes from the messages."""

    name: str
    media_type: str
    offsets: list[int]


def read_index(file: FileBytes, notes: Notes) -> Index | None:
    folder, slash, own_name = file.path.rpartition("/")
    names = index_names(own_name) if own_name else ()
    try:
        blobs = file.storage.read([Read(folder + slash + name, limit=16 * limits.MIB) for name in names])
    except DeniedError:  # what a bucket that may not be listed says of a missing object
        return None
    for name, blob in zip(names, blobs, strict=True):
        offsets = sorted(
            {int(found[1] or found[2]) for found in _OFFSET.finditer(blob.data if blob else b"")}
        )
        if offsets and offsets[-1] >= file.size:
            notes.add(
                "reference-broken", f"{name} lists messages past the file's end, which may be cut short"
            )
        elif blob and offsets:
            return Index(name, "application/x-ndjson" if blob.data[:1] == b"{" else "text/plain", offsets)
    return None
