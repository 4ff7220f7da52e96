"""One JSON document a line: `collections.ndjson` and `items.ndjson`."""

from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

import orjson
from sqlalchemy import Connection

from harvester.catalog.collections import (
    CONFIGURABLE,
    configure_collection,
    read_collection,
    refresh_collections,
    stream_collections,
)
from harvester.catalog.database import Database
from harvester.catalog.documents import Json, with_links
from harvester.catalog.items import put_items, stream_items
from harvester.catalog.records import InvalidItemError
from harvester.errors import UsageError
from harvester.export.folder import Folder

COLLECTIONS, ITEMS = "collections.ndjson", "items.ndjson"
_BATCH_SIZE = 500
# STAC demands this link of an item that names its collection.
_COLLECTION_LINK = orjson.dumps({"rel": "collection", "href": f"./{COLLECTIONS}"})
_ADDED_LINKS = ("self", "root", "parent", "collection")


def write(connection: Connection, folder: Folder) -> int:
    with folder.replacing(COLLECTIONS) as collections, folder.replacing(ITEMS) as items:
        for _, document in stream_collections(connection):
            collections.write(document.encode() + b"\n")
        return write_items(connection, items)


def write_items(connection: Connection, file: BinaryIO) -> int:
    count = 0
    for _, _, document in stream_items(connection):
        file.write(with_links(document, _COLLECTION_LINK) + b"\n")
        count += 1
    return count


def load(database: Database, folder: Folder) -> int:
    """A batch at a time. After a failure, loading the mended files again completes the work."""
    for name in (COLLECTIONS, ITEMS):
        if not folder.has(name):
            raise UsageError(f"{folder.url} is not an NDJSON export: it has no {name}")
    described = {
        collection["id"]: _described(collection)
        for collection in _documents(folder, COLLECTIONS, "Collection")
    }
    count, items = 0, map(_without_added_links, _documents(folder, ITEMS, "Feature"))
    while batch := list(islice(items, _BATCH_SIZE)):
        try:
            with database.write() as connection:
                put_items(connection, batch, keep_timestamps=True)
        except InvalidItemError as error:
            raise UsageError(f"{folder.url}/{ITEMS}: {error}") from error
        count += len(batch)
    with database.write() as connection:
        refresh_collections(connection)
        for id, fields in described.items():
            _restore_settings(connection, id, fields)
    return count


def _documents(folder: Folder, name: str, type: str) -> Iterator[Json]:
    for number, line in enumerate(folder.lines(name), 1):
        if not line.strip():
            continue
        place = f"{folder.url}/{name}, line {number}"
        try:
            document = orjson.loads(line.removeprefix(b"\xef\xbb\xbf"))
        except orjson.JSONDecodeError as error:
            raise UsageError(f"{place}: not JSON: {error.msg}") from error
        if not (isinstance(document, dict) and document.get("type") == type):
            raise UsageError(f"{place}: not a STAC document of type {type}")
        if not (isinstance(document.get("id"), str) and isinstance(document.get("links", []), list)):
            raise UsageError(f"{place}: its id must be a text, and its links a list")
        yield document


def _described(collection: Json) -> Json:
    fields = {name: collection[name] for name in CONFIGURABLE if collection.get(name)}
    for name, value in fields.items():
        if not isinstance(value, list if name in ("keywords", "providers") else str):
            raise UsageError(f"collection {collection['id']!r} in {COLLECTIONS} has a malformed {name}")
    return fields


def _without_added_links(item: Json) -> Json:
    links = item.get("links", [])
    kept = [link for link in links if isinstance(link, dict) and link.get("rel") not in _ADDED_LINKS]
    return item | {"links": kept}


def _restore_settings(connection: Connection, id: str, fields: Json) -> None:
    """What the items alone would not give was configured. The rest goes on following the items."""
    configure_collection(connection, id, {})
    derived = orjson.loads(read_collection(connection, id) or "{}")
    configure_collection(connection, id, {name: v for name, v in fields.items() if v != derived.get(name)})
