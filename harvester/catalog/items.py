"""Adds, replaces, removes and reads items. Writers take turns (see `Database.write`), so nothing races."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, TypeVar

import orjson
from sqlalchemy import Connection, Executable, delete, func, select

from harvester.catalog import history, instants, tables
from harvester.catalog.backends import backend_of
from harvester.catalog.collections import note_changes
from harvester.catalog.counts import update_counts
from harvester.catalog.documents import Json, serialise, storable
from harvester.catalog.records import InvalidItemError, Record, instant_of, record_of
from harvester.catalog.values import INDEXED_LENGTH, field_of

Outcome = Literal["added", "updated", "unchanged"]
UNSTORABLE = (InvalidItemError, ArithmeticError, RecursionError, TypeError, ValueError)

_Member = TypeVar("_Member")

_BATCH_SIZE = 1000
_LONGEST_ID = 500
_TIMESTAMPS = ("created", "updated")
_ITEM_PARTS = (tables.item_documents, tables.item_footprints, tables.item_words, tables.item_values)


@dataclass(frozen=True, kw_only=True, slots=True)
class _Entry:
    key: int
    item: Json
    record: Record
    digest: bytes
    created: int
    updated: int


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
        keys = connection.scalars(select(tables.items.c.key).where(tables.items.c.id.in_(batch))).all()
        removed = _take_out(connection, keys)
        note_changes(connection, update_counts(connection, added=(), removed=removed.values()))
        deleted += len(keys)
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
    wanted = select(tables.items.c.id, tables.item_documents.c.document).where(
        tables.items.c.id.in_(ids), tables.item_documents.c.item == tables.items.c.key
    )
    return {id: orjson.loads(document) for id, document in connection.execute(wanted)} if ids else {}


def stream_items(connection: Connection, collection: str | None = None) -> Iterator[tuple[str, str, str]]:
    """Each item's collection, id and stored JSON, by collection and then by time, a few at a time."""
    items, documents = tables.items.c, tables.item_documents.c
    document = select(documents.document).where(documents.item == items.key).scalar_subquery()
    statement = select(items.collection, items.id, document)
    if collection is not None:
        statement = statement.where(items.collection == collection)
    return _stream(connection, statement.order_by(items.collection, items.starts, items.ends, items.key))


def stream_ids(connection: Connection) -> Iterator[tuple[str, str]]:
    """Each item's collection and id."""
    return _stream(connection, select(tables.items.c.collection, tables.items.c.id))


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
    last_key = connection.scalar(select(func.max(columns.key))) or 0
    outcomes: dict[str, Outcome] = {}
    entries, updated_before = [], {}
    for item in items:
        before, digest = stored.get(item["id"]), _digest(item)
        if before and before.digest == digest:
            outcomes[item["id"]] = "unchanged"
            continue
        outcomes[item["id"]] = "updated" if before else "added"
        if before:
            key, times = before.key, {"created": before.created, "updated": now}
            updated_before[key] = before.updated
        else:
            key = last_key = last_key + 1
            times = {"created": now, "updated": now}
        for name in _TIMESTAMPS:
            if keep_timestamps and name in item["properties"]:
                times[name] = instant_of(item, name)
            else:
                item["properties"][name] = instants.to_text(times[name])
        entries.append(_Entry(key=key, item=item, record=record_of(item), digest=digest, **times))
    if entries:
        replaced = _take_out(connection, list(updated_before))
        _put_in(connection, entries)
        history.remember(connection, _changes(entries, replaced, updated_before))
        added = (entry.record for entry in entries)
        note_changes(connection, update_counts(connection, added=added, removed=replaced.values()))
    return outcomes


def _digest(item: Json) -> bytes:
    properties = {name: value for name, value in item["properties"].items() if name not in _TIMESTAMPS}
    content = item | {"properties": properties, "links": item.get("links") or []}
    return hashlib.sha256(orjson.dumps(content, option=orjson.OPT_SORT_KEYS)).digest()[:16]


def _changes(
    entries: list[_Entry], replaced: dict[int, Record], updated_before: dict[int, int]
) -> Iterator[tuple[int, int, Any]]:
    for entry in entries:
        if entry.key in replaced:
            yield field_of("updated", "column"), entry.key, updated_before[entry.key]
            old, new = replaced[entry.key].sort_values(), entry.record.sort_values()
            for field in old.keys() | new.keys():
                if old.get(field) != new.get(field):
                    yield field, entry.key, old.get(field)


def _take_out(connection: Connection, keys: Sequence[int]) -> dict[int, Record]:
    if not keys:
        return {}
    stored = connection.execute(select(tables.item_documents).where(tables.item_documents.c.item.in_(keys)))
    records = {key: record_of(orjson.loads(document)) for key, document in stored}
    backend_of(connection).unindex(connection, keys)
    for table in _ITEM_PARTS:
        connection.execute(delete(table).where(table.c.item.in_(keys)))
    connection.execute(delete(tables.items).where(tables.items.c.key.in_(keys)))
    return records


def _put_in(connection: Connection, entries: list[_Entry]) -> None:
    backend = backend_of(connection)
    backend.insert_rows(connection, tables.items, map(_item_row, entries))
    documents = ((entry.key, serialise(entry.item)) for entry in entries)
    backend.insert_rows(connection, tables.item_documents, documents)
    records = {entry.key: entry.record for entry in entries}
    backend.insert_rows(connection, tables.item_words, ((key, each.words) for key, each in records.items()))
    values = [
        (key, field, record.starts, record.ends, place, value[:INDEXED_LENGTH], value[INDEXED_LENGTH:])
        for key, record in records.items()
        for field, place, value in record.values
    ]
    backend.insert_rows(connection, tables.item_values, values)
    backend.index(connection, records)


def _item_row(entry: _Entry) -> tuple[Any, ...]:
    record, footprint = entry.record, entry.record.footprint
    origin = (entry.item["properties"].get(name) for name in ("harvester:source", "harvester:path"))
    return (
        entry.key,
        entry.item["id"],
        record.collection,
        *(None if part is None else str(part) for part in origin),
        record.starts,
        record.ends,
        entry.created,
        entry.updated,
        *(footprint.box if footprint else (None, None, None, None)),
        bool(footprint and footprint.fills_box),
        entry.digest,
    )
