"""A Zarr hierarchy's keys, wherever they are kept."""

import hashlib
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from harvester import limits
from harvester.formats.model import Pieces
from harvester.storage import NoListingError, NotFoundError, Page, Read, Storage, join
from harvester.storage.protocol import Blob

METADATA_NAMES = ("zarr.json", ".zgroup", ".zarray", ".zattrs")
ALL_CHUNKS = "/*"
"""Ends the path of a folder that is watched for any change to its chunks."""
_WORTH_A_SURVEY = 100


class Members(NamedTuple):
    files: Sequence[str]
    folders: Sequence[str]


class Keys(Pieces):
    @abstractmethod
    def members(self, path: str, *, first_page: bool = False) -> Members | None:
        """What lies directly under a path, or None where nothing can be listed."""

    def part(self, key: str, start: int, end: int | None) -> bytes | None:
        [data] = self.fetch([key], limits.CHUNK_BYTES)
        return None if data is None else data[start:end]


class StoredKeys(Keys):
    """Keys as objects under a prefix. It remembers each one's version, or None if it was absent."""

    def __init__(self, storage: Storage, root: str) -> None:
        super().__init__()
        self.storage, self.root = storage, root
        self.versions: dict[str, str | None] = {}

    def fetch(self, keys: Sequence[Any], limit: int) -> list[bytes | None]:
        paths = [join(self.root, key) for key in keys]
        known = _repeated(self.storage, paths, limit) if len(paths) >= _WORTH_A_SURVEY else {}
        read = iter(self.storage.read([Read(path, limit=limit) for path in paths if path not in known]))
        blobs = [known[path] if path in known else next(read) for path in paths]
        self.versions.update((key, blob and blob.version) for key, blob in zip(keys, blobs, strict=True))
        return [blob and blob.data for blob in blobs]

    def part(self, key: str, start: int, end: int | None) -> bytes | None:
        [blob] = self.storage.read([Read(join(self.root, key), start, end, limits.CHUNK_BYTES)])
        self.versions[key] = blob and blob.version
        return blob and blob.data

    def members(self, path: str, *, first_page: bool = False) -> Members | None:
        page = list_folder(self.storage, join(self.root, path), first_page=first_page)
        if page and not first_page:
            self.versions[f"{path}/"] = folder_version(page)
        return page and Members([entry.name for entry in page.files], page.folders)


def _repeated(storage: Storage, paths: Sequence[str], limit: int) -> dict[str, Blob | None]:
    """Reads one of each set of equal objects, such as the grid that all groups repeat.

    An equal version proves equal bytes only where the version is the MD5 of the bytes that were read.
    """
    entries, alike = storage.survey(paths), defaultdict(list)
    for path, entry in entries.items():
        if entry:
            alike[entry.version, entry.size].append(path)
    known: dict[str, Blob | None] = {path: None for path, entry in entries.items() if entry is None}
    blobs = storage.read([Read(members[0], limit=limit) for members in alike.values()])
    for ((version, _), members), blob in zip(alike.items(), blobs, strict=True):
        is_proven = blob and hashlib.md5(blob.data, usedforsecurity=False).hexdigest() == version
        known |= dict.fromkeys(members if is_proven else members[:1], blob)
    return known


def list_folder(storage: Storage, path: str, *, first_page: bool = False) -> Page | None:
    prefix = f"{path}/" if path else ""
    try:
        page = whole = storage.list_page(prefix)
        while page.next is not None and not first_page:
            page = storage.list_page(prefix, page.next)
            whole.files.extend(page.files)
            whole.folders.extend(page.folders)
            limits.enforce(len(whole.files) + len(whole.folders), limits.NODES, "the number of nodes")
    except (NoListingError, NotFoundError):
        return None
    return whole


def folder_version(page: Page) -> str:
    """Changes when a group gains or loses a member, or its own metadata changes."""
    metadata = sorted(
        (entry.name, entry.version) for entry in page.files if entry.name.startswith((".z", "zarr."))
    )
    return hashlib.blake2b(ascii((metadata, sorted(page.folders))).encode(), digest_size=12).hexdigest()


def chunks_version(page: Page) -> str:
    """Changes when any object in the folder is added or replaced."""
    state = sorted((entry.name, entry.version) for entry in page.files), sorted(page.folders)
    return hashlib.blake2b(ascii(state).encode(), digest_size=12).hexdigest()


def index_members(keys: Iterable[str]) -> dict[str, Members]:
    """The listing of each path that a flat set of keys implies. Chunks are left out."""
    files: dict[str, list[str]] = defaultdict(list)
    folders: dict[str, dict[str, None]] = defaultdict(dict)
    for key in keys:
        if key.endswith(METADATA_NAMES):
            limits.enforce(key.count("/"), limits.GROUP_DEPTH + 1, "the nesting of groups")
            path, _, name = key.rpartition("/")
            files[path].append(name)
            while path:
                path, _, name = path.rpartition("/")
                folders[path][name] = None
    return {path: Members(files[path], list(folders[path])) for path in {*files, *folders}}
