"""Adds, replaces, removes and reads items. Writers take turns (see `Database.write`), so nothing races."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, Literal, TypeVar

import orjson
from sqlalchemy import Connection, Executable, select

from harvester.catalog import history, instants, tables
from harvester.catalog.backends import backend_of
from harvester.catalog.documents import Json, storable
from harvester.catalog.item_rows import Entry, replace_items
from harvester.catalog.records import InvalidItemError, instant_of, record_of
from harvester.catalog.series_slots import Marks, mark

Outcome = Literal["added", "updated", "unchanged"]
UNSTORABLE = (InvalidItemError, ArithmeticError, RecursionError, TypeError, ValueError)

_Member = TypeVar("_Member")

_BATCH_SIZE = 1000
_LONGEST_ID = 500
_TIMESTAMPS = ("created", "updated")


def put_items(
    connection: Connection, items: Sequence[Json], *, keep_timestamps: bool = False
) -> dict[str, Outcome]:
    """Store items by id, and say what became of each. One that differs only in its timestamps is left alone.

    `created` and `updated` are set here, unless `keep_timestamps` lets a new or changed item bring its own.
    """
    now = instants.from_datetime(datetime.now(UTC))
    outcomes: dict[str, Outcome] = {}
    for batch in _batches(list({_checked_id(item): item for item in items}.values())):
        outcomes |= _put_batch(connection, [storable(item) for item in batch], now, keep_timestamps)
    return outcomes


def check_item(item: Json) -> None:
    """Raises one of `UNSTORABLE` if `put_items` would."""
    record_of(storable(item))


def delete_items(connection: Connection, ids: Iterable[str]) -> int:
    """Returns how many of the items there were."""
    deleted = 0
    for batch in _batches(list(ids)):
        wanted = select(tables.items.c.key, tables.items.c.updated).where(tables.items.c.id.in_(batch))
        gone = dict(connection.execute(wanted).all())
        replace_items(connection, [], gone, instants.from_datetime(datetime.now(UTC)))
        history.remember(connection, [(history.REMOVALS, key, None) for key in list(gone)[:1]])
        deleted += len(gone)
    return deleted


def read_item(connection: Connection, collection: str, id: str) -> str | None:
    """The stored JSON of an item."""
    document: str | None = connection.scalar(
        select(tables.item_documents.c.document)
        .join_from(tables.items, tables.item_documents, tables.item_documents.c.item == tables.items.c.key)
        .where(tables.items.c.id == id, tables.items.c.collection == collection)
    )
    return document


def read_items(connection: Connection, ids: Sequence[str]) -> dict[str, Json]:
    """Those of the items that exist, by id."""
    return {id: orjson.loads(document) for id, document in read_documents(connection, ids).items()}


def read_documents(connection: Connection, ids: Sequence[str]) -> dict[str, str]:
    wanted = select(tables.items.c.id, tables.item_documents.c.document).where(
        tables.items.c.id.in_(ids), tables.item_documents.c.item == tables.items.c.key
    )
    return dict(connection.execute(wanted).all()) if ids else {}


def stream_items(connection: Connection, collection: str | None = None) -> Iterator[tuple[str, str, str]]:
    """Each item's collection, id and stored JSON, by collection and then by time, a few at a time."""
    items, documents = tables.items.c, tables.item_documents.c
    document = select(documents.document).where(documents.item == items.key).scalar_subquery()
    statement = select(items.collection, items.id, document)
    if collection is not None:
        statement = statement.where(items.collection == collection)
    return _stream(connection, statement.order_by(items.collection, items.starts, items.ends, items.key))


def collections_of(connection: Connection, ids: Sequence[str]) -> dict[str, str]:
    """The collection of each of these items that exists."""
    items = tables.items.c
    found = connection.execute(select(items.id, items.collection).where(items.id.in_(ids)))
    return dict(found.all())


def _stream(connection: Connection, statement: Executable) -> Iterator[Any]:
    with connection.execute(statement, execution_options={"yield_per": 200}) as rows:
        yield from map(tuple, rows)


def _batches(members: list[_Member]) -> Iterator[list[_Member]]:
    return (members[first : first + _BATCH_SIZE] for first in range(0, len(members), _BATCH_SIZE))


def _checked_id(item: Json) -> str:
    for name in ("id", "collection"):
        if not isinstance(item.get(name), str) or not 0 < len(item[name]) <= _LONGEST_ID:
            raise InvalidItemError(f"an item's {name} must be a text of 1 to {_LONGEST_ID} characters")
    if not isinstance(item.get("properties"), dict):
        raise InvalidItemError(f"item {item['id']!r} has no properties")
    return str(item["id"])


def _put_batch(
    connection: Connection, items: list[Json], now: int, keep_timestamps: bool
) -> dict[str, Outcome]:
    columns = tables.items.c
    wanted = select(columns.id, columns.key, columns.digest, columns.created, columns.updated)
    found = connection.execute(wanted.where(columns.id.in_([item["id"] for item in items])))
    stored = {row.id: row for row in found}
    new_keys = iter(backend_of(connection).new_keys(connection, len(items) - len(stored)))
    outcomes: dict[str, Outcome] = {}
    entries, updated_before = [], {}
    for item in items:
        mark(item, Marks())  # an export brings those of another catalog
        before, digest = stored.get(item["id"]), _digest(item)
        if before and before.digest == digest:
            outcomes[item["id"]] = "unchanged"
            continue
        outcomes[item["id"]] = "updated" if before else "added"
        if before:
            key, times = before.key, {"created": before.created, "updated": now}
            updated_before[key] = before.updated
        else:
            key = next(new_keys)
            times = {"created": now, "updated": now}
        for name in _TIMESTAMPS:
            if keep_timestamps and name in item["properties"]:
                times[name] = instant_of(item, name)
            else:
                item["properties"][name] = instants.to_text(times[name])
        entries.append(Entry(key=key, item=item, record=record_of(item), digest=digest, **times))
    replace_items(connection, entries, updated_before, now)
    return outcomes


def _digest(item: Json) -> bytes:
    properties = {name: value for name, value in item["properties"].items() if name not in _TIMESTAMPS}
    content = item | {"properties": properties, "links": item.get("links") or []}
    return hashlib.sha256(orjson.dumps(content, option=orjson.OPT_SORT_KEYS)).digest()[:16]
