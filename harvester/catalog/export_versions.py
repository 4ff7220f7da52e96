"""Versions of the catalog and of its items, from which an export tells what it has yet to write."""

import hashlib
from collections.abc import Iterator

from sqlalchemy import Connection, select

from harvester.catalog import history, revisions
from harvester.catalog.collections import stream_collections
from harvester.catalog.tables import collections, items
from harvester.catalog.values import field_of

_STREAMED = {"yield_per": 2000}
_STAMP = (items.c.digest, items.c.created, items.c.updated)


def catalog_version(connection: Connection) -> str:
    """A text that changes whenever an item or a collection does. Its cost does not grow with the items.

    Updates and removals are numbered, and an addition raises a count.
    """
    fields = field_of("updated", "column"), history.REMOVALS
    updates = tuple(connection.execute(select(*map(history.latest_revision, fields))).one())
    newest = connection.execute(select(items.c.key, *_STAMP).order_by(items.c.key.desc()).limit(1)).all()
    sizes = select(collections.c.id, collections.c.item_count).where(collections.c.item_count > 0)
    rows = [tuple(row) for row in (*newest, *connection.execute(sizes.order_by(collections.c.id)))]
    version = hashlib.sha256(repr((revisions.head(), updates, rows)).encode())
    for _, document in stream_collections(connection):
        version.update(document.encode())
    return version.hexdigest()[:32]


def item_versions(connection: Connection, collection: str) -> Iterator[tuple[str, str]]:
    """The id of each item of a collection, in order, with a text that changes whenever the item does."""
    wanted = select(items.c.id, *_STAMP).where(items.c.collection == collection).order_by(items.c.id)
    with connection.execute(wanted, execution_options=_STREAMED) as rows:
        for id, digest, created, updated in rows:
            yield id, hashlib.sha256(b"%b %d %d" % (digest, created, updated)).hexdigest()[:16]


def ids_by_time(connection: Connection, collection: str) -> Iterator[str]:
    wanted = select(items.c.id).where(items.c.collection == collection)
    ordered = wanted.order_by(items.c.starts, items.c.ends, items.c.key)
    with connection.scalars(ordered, execution_options=_STREAMED) as ids:
        yield from ids
