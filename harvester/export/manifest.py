"""The list of the files that static exports wrote, each with the version that it holds."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import orjson

from harvester.catalog.values import short_hash
from harvester.errors import UsageError
from harvester.export.folder import Folder

MANIFEST = ".harvester-export"


class Entry(NamedTuple):
    collection: str
    item: str | None
    """None for the collection itself."""
    version: str | None = None
    """None where the file's content is in doubt."""


class Written:
    """Tells whether a file is there in this very version, at eight bytes for each."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._digests = np.sort(np.fromiter((_digest(entry) for entry in entries if entry.version), np.int64))

    def __contains__(self, entry: Entry) -> bool:
        place = self._digests.searchsorted(digest := _digest(entry))
        return bool(place < self._digests.size and self._digests[place] == digest)


def read_manifest(folder: Folder) -> Iterator[Entry]:
    return map(_parsed, folder.lines(MANIFEST) if folder.has(MANIFEST) else ())


def write_manifest(folder: Folder, entries: Iterable[Entry]) -> None:
    with folder.replacing(MANIFEST) as file:
        for entry in entries:
            file.write(orjson.dumps(tuple(entry), option=orjson.OPT_APPEND_NEWLINE))


def _digest(entry: Entry) -> int:
    return short_hash(orjson.dumps(tuple(entry)))


def _parsed(line: bytes) -> Entry:
    try:
        entry = orjson.loads(line)
    except orjson.JSONDecodeError:
        entry = None
    match entry:
        case [str(), str() | None] | [str(), str() | None, str() | None]:
            return Entry(*entry)
    raise UsageError(f"the export's {MANIFEST} is damaged: empty its folder and export again")
