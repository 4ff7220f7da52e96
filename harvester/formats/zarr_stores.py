"""Zarr stores that are folders: plain ones, and xcube's pyramids."""

import re
from functools import cache, partial

from harvester import limits
from harvester.discovery import Candidate, candidate_at
from harvester.discovery.names import SIDECARS
from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.kerchunk import open_parquet_references
from harvester.formats.keys import StoredKeys
from harvester.formats.model import Dataset, Group, UnreadableError
from harvester.formats.zarr_tree import Hierarchy
from harvester.formats.zarr_watching import watch_store
from harvester.redaction import without_credentials
from harvester.storage import NotFoundError, Read, Storage, join

_MOST_STORES_FOLLOWED = 8


def open_store(candidate: Candidate, access: Access, storage: Storage | None = None) -> Dataset:
    storage = storage or access.storage
    keys = StoredKeys(storage, candidate.path)
    hierarchy = Hierarchy(keys, access, candidate.files, candidate.folders, candidate.foreign)
    if "record_size" in hierarchy.root_documents.get(".zmetadata", ()):
        return open_parquet_references(hierarchy.root_documents[".zmetadata"], keys, access)
    dataset = hierarchy.open(re.sub(r"\.zarr$", "", storage.location.child(candidate.path).name))
    dataset.groups_have_urls = True
    dataset.follow = cache(partial(_follow, access, candidate.path, []))
    if storage is access.storage:
        dataset.watch = partial(watch_store, keys, access, dataset, hierarchy.walked)
    dataset.sidecars = {
        name: partial(_read_sidecar, keys, name) for name in candidate.files.keys() & SIDECARS
    }
    return dataset


def open_levels(candidate: Candidate, access: Access) -> Dataset:
    storage, path = access.storage, join(candidate.path, "0.zarr")
    linked = "0.link" in candidate.files and "0.zarr" not in (candidate.folders or ())
    if linked:
        [link] = storage.read([Read(join(candidate.path, "0.link"), limit=4096)])
        target = link.data.decode("utf-8-sig", errors="replace").strip() if link else ""
        try:
            # xcube writes the link relative to the pyramid's parent; older pyramids start at themselves.
            folder = candidate.path if target.startswith("..") else join(candidate.path, "..")
            storage, path = access.follow(target, folder)
        except UnreadableError as error:
            raise DatasetError(f"0.link: {error}", "refused") from error
    finest = _store_at(storage, path, access)
    if finest is None:
        raise DatasetError("the pyramid's finest level is missing")
    dataset = open_store(finest, access, storage)
    dataset.inner, dataset.groups_have_urls = ("", False) if linked else ("0.zarr", True)
    return dataset


def _store_at(storage: Storage, path: str, access: Access) -> Candidate | None:
    """A store beyond the candidate, which its listing therefore does not vouch for."""
    found = candidate_at(storage, path)
    if found is None or found.kind != "zarr":
        return None
    if storage is access.storage:
        access.watched |= {join(path, name): entry.version for name, entry in found.files.items()}
    return found


def _follow(access: Access, folder: str, followed: list[str], uri: str) -> Group:
    followed.append(uri)
    storage, path = access.follow(uri, folder)
    try:
        if len(followed) <= _MOST_STORES_FOLLOWED and (found := _store_at(storage, path, access)):
            root = open_store(found, access, storage).root
            root.uri = without_credentials(uri)
            return root
    except (DatasetError, NotFoundError) as error:
        raise UnreadableError(f"{uri}: {error}", "reference-broken") from error
    raise UnreadableError(f"no Zarr store is at {uri}", "reference-broken")


def _read_sidecar(keys: StoredKeys, name: str) -> bytes:
    return keys.fetch([name], limits.MIB)[0] or b""
