"""A self-contained STAC catalog with relative links.

Files are written from the leaves up and removed last, so that a reader never meets a link to a missing file.
A manifest names the files that exports wrote; nothing else in the folder is ever removed.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import orjson
from sqlalchemy import Connection

from harvester.catalog.collections import stream_collections
from harvester.catalog.documents import serialise, with_links
from harvester.catalog.items import collections_of, stream_ids, stream_items
from harvester.errors import UsageError
from harvester.export.folder import Folder

MANIFEST = ".harvester-export"
_BATCH_SIZE = 200
_PLAIN_NAME = re.compile(r"\w[\w.-]{0,199}", re.ASCII)

Entry = tuple[str, str | None]  # a collection's id, and an item's unless it is the collection itself


def write(connection: Connection, folder: Folder, *, title: str, description: str) -> int:
    if not folder.has(MANIFEST) and not folder.is_empty():
        raise UsageError(f"{folder.url} holds files that are not a static export: choose an empty folder")
    ids = [id for id, _ in stream_collections(connection)]
    # Named before they are written, so that the next export can clean up after an interrupted one.
    _write_manifest(folder, chain(_obsolete(connection, folder, ids), _entries(connection, ids)))
    count, children = 0, []
    for id, document in stream_collections(connection):
        count += _write_collection(connection, folder, id, document)
        children.append(_link("child", f"./{_path((id, None))}", title=orjson.loads(document)["title"]))
    catalog = {
        "type": "Catalog",
        "stac_version": "1.1.0",
        "id": "harvester",
        "title": title,
        "description": description,
    }
    links = b",".join([_link("root", "./catalog.json"), *children])
    folder.put({"catalog.json": with_links(serialise(catalog), links)})
    obsolete = map(_path, _obsolete(connection, folder, ids))
    while paths := list(islice(obsolete, _BATCH_SIZE)):
        folder.remove(paths)
    _write_manifest(folder, _entries(connection, ids))
    return count


def _write_collection(connection: Connection, folder: Folder, id: str, document: str) -> int:
    upward = [_link(rel, "../collection.json") for rel in ("parent", "collection")]
    item_links = b",".join([_link("root", "../../../catalog.json"), *upward])
    own_links = b",".join(_link(rel, "../../catalog.json") for rel in ("root", "parent"))
    count, items = 0, stream_items(connection, id)
    with folder.replacing(_path((id, None))) as file:
        file.write(with_links(document, own_links).removesuffix(b"]}"))
        while batch := list(islice(items, _BATCH_SIZE)):
            folder.put({_path((id, item)): with_links(stored, item_links) for _, item, stored in batch})
            for _, item, _ in batch:
                file.write(b"," + _link("item", f"./items/{_name(item)}.json", type="application/geo+json"))
            count += len(batch)
        file.write(b"]}")
    return count


def _entries(connection: Connection, collections: list[str]) -> Iterator[Entry]:
    return chain(stream_ids(connection), ((id, None) for id in collections))


def _obsolete(connection: Connection, folder: Folder, collections: list[str]) -> Iterator[Entry]:
    """What the manifest names and the catalog no longer has."""
    if not folder.has(MANIFEST):
        return
    current, entries = set(collections), map(_parse_entry, folder.lines(MANIFEST))
    while batch := list(islice(entries, _BATCH_SIZE)):
        homes = collections_of(connection, [item for _, item in batch if item is not None])
        for collection, item in batch:
            if (collection not in current) if item is None else (homes.get(item) != collection):
                yield collection, item


def _parse_entry(line: bytes) -> Entry:
    try:
        entry = orjson.loads(line)
    except orjson.JSONDecodeError:
        entry = None
    match entry:
        case [str(collection), str() | None as item]:
            return collection, item
    raise UsageError(f"the export's {MANIFEST} is damaged: empty its folder and export again")


def _write_manifest(folder: Folder, entries: Iterable[Entry]) -> None:
    with folder.replacing(MANIFEST) as file:
        for entry in entries:
            file.write(orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE))


def _path(entry: Entry) -> str:
    collection, item = entry
    leaf = "collection.json" if item is None else f"items/{_name(item)}.json"
    return f"collections/{_name(collection)}/{leaf}"


def _name(id: str) -> str:
    """The id itself where it is safe as a file name and in a link."""
    if _PLAIN_NAME.fullmatch(id):
        return id
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', id)[:100]}~{hashlib.sha256(id.encode()).hexdigest()[:16]}"


def _link(rel: str, href: str, type: str = "application/json", **more: str) -> bytes:
    return orjson.dumps({"rel": rel, "href": href, "type": type, **more})
