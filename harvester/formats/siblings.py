"""The other files of a file's folder, which may hold its coordinates."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from harvester.discovery import Candidate
from harvester.discovery.names import promises_dataset
from harvester.formats.access import Access
from harvester.formats.keys import ALL_CHUNKS, chunks_version, list_folder
from harvester.formats.model import Array, Companion, Dataset, Group, Region
from harvester.memo import Memo, lazy
from harvester.storage import DeniedError, Entry, Page, join

_opened: Memo[tuple[Dataset, threading.Lock]] = Memo(8)
"""By URL and version, so that all the files of a folder share one reading."""


@dataclass
class _Shared:
    """Reads an array of a file that several threads borrow from."""

    array: Array
    turn: threading.Lock

    def read(self, region: Region) -> NDArray[Any]:
        with self.turn:
            return self.array.read(region)

    def pieces(self) -> None:
        return None


@dataclass
class Siblings:
    """Nothing is requested before it is asked for."""

    dataset: Dataset
    path: str
    access: Access
    open_file: Callable[[Candidate, Access], Dataset]

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    def names(self) -> list[str]:
        """Those of the other datasets. None in a folder too large to be one product."""
        return [name for name in self._entries if join(self.folder, name) != self.path]

    def root_of(self, name: str) -> Group:
        """For a look at its metadata. Raises `DatasetError`."""
        return self._open(name)[0].root

    def borrow(self, name: str, array: Array, group: Group) -> None:
        """Adds a sibling's array to the group. The sibling becomes an asset, and is watched."""
        sibling, turn = self._open(name)
        path, version = join(self.folder, name), self._entries[name].version
        content_id = f"{self.access.storage.location.child(path).url} {version} {array.path}"
        own: dict[str, Any] = {"attrs": dict(array.attrs), "whole": None, "content_id": content_id}
        group.add(replace(array, reader=_Shared(array, turn), uri=name, **own))
        self.access.watched[path] = version
        self.dataset.companions[name] = Companion(name, sibling.media_type, "coordinates")

    def watch_folder(self) -> None:
        """Has the file described again when any file of its folder comes or changes."""
        if self._page and self.folder:
            self.access.watched[self.folder + ALL_CHUNKS] = chunks_version(self._page)

    @lazy
    def _page(self) -> Page | None:
        try:
            page = list_folder(self.access.storage, self.folder, first_page=True) if self.path else None
        except DeniedError:
            return None
        return page if page and page.next is None else None

    @lazy
    def _entries(self) -> dict[str, Entry]:
        files = self._page.files if self._page else ()
        plain = (entry for entry in files if not entry.name.lower().endswith((".gz", ".bz2")))
        return {entry.name: entry for entry in plain if promises_dataset(entry.name) and entry.version}

    def _open(self, name: str) -> tuple[Dataset, threading.Lock]:
        storage, candidate = self.access.storage, Candidate(join(self.folder, name), "file", {})
        candidate.files[""] = self._entries[name]
        key = id(storage), storage.location, candidate.path, candidate.entry.version
        return _opened.get(key, lambda: (self.open_file(candidate, Access(storage)), threading.Lock()))
