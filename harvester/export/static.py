"""A self-contained STAC catalog with relative links.

Files are written from the leaves up and removed last, so that a reader never meets a link to a missing file.
A manifest names the files that exports wrote. Only those that have changed are written again, and nothing
else in the folder is ever removed.
"""

import hashlib
import re
import tempfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

import orjson
from sqlalchemy import Connection

from harvester.catalog.collections import count_all_items, stream_collections
from harvester.catalog.documents import serialise, with_links
from harvester.catalog.export_versions import ids_by_time, item_versions
from harvester.catalog.items import collections_of, read_documents
from harvester.errors import UsageError
from harvester.export.folder import Folder
from harvester.export.manifest import MANIFEST, Entry, Written, read_manifest, write_manifest

_BATCH_SIZE = 200
_PLAIN_NAME = re.compile(r"\w[\w.-]{0,199}", re.ASCII)
_CATALOG = "catalog.json"


def write(connection: Connection, folder: Folder, *, title: str, description: str) -> int:
    if not folder.has(MANIFEST) and not folder.is_empty():
        raise UsageError(f"{folder.url} holds files that are not a static export: choose an empty folder")
    is_there = folder.has(_CATALOG)
    written, children = Written(read_manifest(folder) if is_there else ()), list[bytes]()
    with tempfile.TemporaryFile() as obsolete:
        obsolete.writelines(orjson.dumps(entry[:2]) + b"\n" for entry in _obsolete(connection, folder))
        is_owed = (
            bool(obsolete.tell()) or not is_there or any(one not in written for one in _entries(connection))
        )
        if is_owed:
            # Named before they are written, so that the next export can clean up after an interrupted one.
            doubted = (
                entry if entry in written else entry._replace(version=None) for entry in _entries(connection)
            )
            write_manifest(folder, chain(_spooled(obsolete), doubted))
        for id, document in stream_collections(connection):
            if is_owed:
                _write_collection(connection, folder, id, document, written)
            children.append(
                _link("child", f"./{_path(Entry(id, None))}", title=orjson.loads(document)["title"])
            )
        about = {"type": "Catalog", "stac_version": "1.1.0", "id": "harvester", "title": title}
        links = b",".join([_link("root", f"./{_CATALOG}"), *children])
        catalog = with_links(serialise(about | {"description": description}), links)
        if not is_there or catalog != b"".join(folder.lines(_CATALOG)):
            folder.put({_CATALOG: catalog})
        gone = map(_path, _spooled(obsolete))
        while paths := list(islice(gone, _BATCH_SIZE)):
            folder.remove(paths)
    if is_owed:
        write_manifest(folder, _entries(connection))
    return count_all_items(connection)


def _write_collection(
    connection: Connection, folder: Folder, id: str, document: str, written: Written
) -> None:
    upward = [_link(rel, "../collection.json") for rel in ("parent", "collection")]
    item_links = b",".join([_link("root", f"../../../{_CATALOG}"), *upward])
    changed = (entry for entry in _entries_of(connection, id, document) if entry not in written)
    is_changed = False
    while batch := list(islice(changed, _BATCH_SIZE)):
        is_changed = True
        documents = read_documents(connection, [entry.item for entry in batch if entry.item is not None])
        folder.put(
            {_path(Entry(id, item)): with_links(stored, item_links) for item, stored in documents.items()}
        )
    if is_changed:
        own_links = b",".join(_link(rel, f"../../{_CATALOG}") for rel in ("root", "parent"))
        with folder.replacing(_path(Entry(id, None))) as file:
            file.write(with_links(document, own_links).removesuffix(b"]}"))
            for item in ids_by_time(connection, id):
                file.write(b"," + _link("item", f"./items/{_name(item)}.json", type="application/geo+json"))
            file.write(b"]}")


def _entries(connection: Connection) -> Iterator[Entry]:
    return (entry for pair in stream_collections(connection) for entry in _entries_of(connection, *pair))


def _entries_of(connection: Connection, id: str, document: str) -> Iterator[Entry]:
    """The collection comes last, since its file links to all its items."""
    whole = hashlib.sha256(document.encode())
    for item, version in item_versions(connection, id):
        whole.update(version.encode())
        yield Entry(id, item, version)
    yield Entry(id, None, whole.hexdigest()[:16])


def _obsolete(connection: Connection, folder: Folder) -> Iterator[Entry]:
    """What the manifest names and the catalog no longer has."""
    current, entries = {id for id, _ in stream_collections(connection)}, read_manifest(folder)
    while batch := list(islice(entries, 10 * _BATCH_SIZE)):
        homes = collections_of(connection, [entry.item for entry in batch if entry.item is not None])
        for entry in batch:
            if (
                entry.collection not in current
                if entry.item is None
                else homes.get(entry.item) != entry.collection
            ):
                yield entry


def _spooled(file: IO[bytes]) -> Iterator[Entry]:
    file.seek(0)
    return (Entry(*orjson.loads(line)) for line in file)


def _path(entry: Entry) -> str:
    leaf = "collection.json" if entry.item is None else f"items/{_name(entry.item)}.json"
    return f"collections/{_name(entry.collection)}/{leaf}"


def _name(id: str) -> str:
    """The id itself where it is safe as a file name and in a link."""
    if _PLAIN_NAME.fullmatch(id):
        return id
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', id)[:100]}~{hashlib.sha256(id.encode()).hexdigest()[:16]}"


def _link(rel: str, href: str, type: str = "application/json", **more: str) -> bytes:
    return orjson.dumps({"rel": rel, "href": href, "type": type, **more})
