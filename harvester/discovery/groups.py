"""Tells a store's own members from datasets that merely lie under a stray group marker.

`zarr.open_group(folder)` leaves a marker in any folder. So a group with no arrays of its own holds only those
members that are not plainly datasets themselves.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import orjson

from harvester import limits
from harvester.discovery import names
from harvester.discovery.findings import Candidate, Catalogued
from harvester.discovery.stores import opening_page, store_at
from harvester.storage import NoListingError, NotFoundError, Page, Read, Storage, join


@dataclass
class Members:
    """What lies under a group, at any depth of groups without arrays."""

    has_arrays: bool = False
    is_whole: bool = False
    """Whether the group has arrays of its own, so that all under it is its own."""
    separate: list[str] = field(default_factory=list)
    """Paths of stores that are plainly their own, and of plain folders."""
    nested: list[str] = field(default_factory=list)
    """Those of the separate stores that Zarr would also read as members."""
    pages: list[tuple[str, Page]] = field(default_factory=list)
    """The groups' listings, by prefix, whose files may be datasets."""


def may_hold_others(store: Candidate, name: str, page: Page, catalogued: Catalogued) -> bool:
    """Whether the store's members need a look. Mostly its name, its listing or the catalog spares that."""
    if store.kind != "zarr" or ".zarray" in store.files:
        return False
    has_files = any(_may_be_dataset(entry.name) for entry in page.files)
    if has_files or any(map(names.is_named_as_store, page.folders)):
        return True
    return bool(page.folders) and not names.is_named_as_store(name) and not catalogued.is_unchanged(store)


def divide(
    storage: Storage, store: Candidate, page: Page, catalogued: Catalogued
) -> tuple[Candidate | None, Members]:
    """The store without what is foreign to it, if anything is left; and its members."""
    members = _members(storage, store, page, catalogued)
    if members.is_whole:
        return store, Members()
    was_one_item = not members.has_arrays and catalogued.holds(store.path)
    if was_one_item and not any(map(catalogued.holds, members.nested)):  # it keeps its id
        members.separate = [path for path in members.separate if path not in members.nested]
        members.has_arrays = True
    has_files = any(_may_be_dataset(entry.name) for _, listed in members.pages for entry in listed.files)
    if not members.has_arrays and (members.separate or has_files):
        return None, members
    start = len(store.path) + bool(store.path)
    return replace(store, foreign=tuple(path[start:] for path in members.separate)), members


def is_bare_array(store: Candidate) -> bool:
    """Whether the listing shows an array, or what may be one that has no chunks yet."""
    return store.kind == "zarr" and (".zarray" in store.files or store.folders in ((), ("c",)))


def _members(storage: Storage, group: Candidate, page: Page, catalogued: Catalogued) -> Members:
    prefix = f"{group.path}/" if group.path else ""
    document = _document(storage, group)
    if document.get("node_type") == "array" or "record_size" in document:  # the latter lists references
        return Members(has_arrays=True, is_whole=True)
    consolidated = _consolidated_members(document)
    found, listed = Members(), Page([], [])
    while True:
        for name in page.folders:
            path = prefix + name
            if names.is_named_as_store(name):
                found.separate.append(path)
                found.nested.append(path)
            elif _add_member(storage, group, path, name in consolidated, found, catalogued):
                return Members(has_arrays=True, is_whole=True)
        listed.files.extend(page.files)
        if page.next is None:
            found.pages.append((prefix, listed))
            return found
        page = storage.list_page(prefix, page.next)


def _add_member(
    storage: Storage, group: Candidate, path: str, is_listed: bool, found: Members, catalogued: Catalogued
) -> bool:
    """Sorts one folder of a group. Returns whether it is one of the group's own arrays."""
    if _is_array(storage, group, path):
        return True
    try:
        page = opening_page(storage, f"{path}/")
    except (NoListingError, NotFoundError):
        return True  # a server that shows a store's root and nothing below it
    member = store_at(storage, f"{path}/", page)
    if member is None:
        if _holds_only_chunks(storage, path, page):
            return True
        found.separate += [path] if page.files or page.folders else []
        return False
    if member.kind != "zarr" or _versions_differ(group, member):
        found.separate.append(path)
        return False
    if (not is_listed and _consolidated_members(_document(storage, member))) or catalogued.holds(path):
        found.separate.append(path)
        found.nested.append(path)
    elif path.count("/") < limits.FOLDER_DEPTH:
        inner = _members(storage, member, page, catalogued)
        found.has_arrays |= inner.has_arrays
        found.separate += inner.separate
        found.nested += inner.nested
        found.pages += inner.pages
    return False


def _is_array(storage: Storage, group: Candidate, path: str) -> bool:
    """Asks for the member's metadata, so that an array's chunks are not listed."""
    if "zarr.json" in group.files:
        return _read_document(storage, f"{path}/zarr.json").get("node_type") == "array"
    return storage.stat([f"{path}/.zarray"]) != [None]


def _holds_only_chunks(storage: Storage, path: str, page: Page) -> bool:
    """Whether the folder is an array whose metadata has yet to be written."""
    for _ in range(limits.DIMENSIONS):
        inside = [entry.name for entry in page.files] + page.folders
        if not inside or not all(name == "c" or names.CHUNK_NAME.fullmatch(name) for name in inside):
            return False
        if page.files:
            return True
        path = f"{path}/{page.folders[0]}"
        page = storage.list_page(f"{path}/")
    return False


def _may_be_dataset(name: str) -> bool:
    return not (names.is_something_else(name) or names.CHUNK_NAME.fullmatch(name) or name == "c")


def _versions_differ(group: Candidate, member: Candidate) -> bool:
    return ("zarr.json" in group.files) != ("zarr.json" in member.files)


def _document(storage: Storage, node: Candidate) -> dict[str, Any]:
    """The node's `zarr.json` or `.zmetadata`. One that does not parse is the describer's to report."""
    name = next((name for name in ("zarr.json", ".zmetadata") if name in node.files), None)
    return _read_document(storage, join(node.path, name)) if name else {}


def _read_document(storage: Storage, path: str) -> dict[str, Any]:
    [blob] = storage.read([Read(path, limit=limits.METADATA_BYTES)])
    try:
        document = orjson.loads(blob.data.replace(b"NaN", b"0").replace(b"Infinity", b"0")) if blob else {}
    except orjson.JSONDecodeError:
        return {"node_type": "array"}  # so that nothing is split off on its account
    return document if isinstance(document, dict) else {}


def _consolidated_members(document: dict[str, Any]) -> set[str]:
    copy = document.get("consolidated_metadata", document)
    keys = copy.get("metadata") if isinstance(copy, dict) else None
    return {key.partition("/")[0] for key in keys if key[:2] != ".z"} if isinstance(keys, dict) else set()
