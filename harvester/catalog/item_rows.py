"""Writes and takes out all the rows of items, and keeps the counts and the series in step with them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, delete, select

from harvester.catalog import history, instants, series_chains, tables
from harvester.catalog.backends import backend_of
from harvester.catalog.collections import lock_collections, note_changes
from harvester.catalog.counts import update_counts
from harvester.catalog.crawl_tables import problems
from harvester.catalog.documents import Json, serialise
from harvester.catalog.records import Record, record_of
from harvester.catalog.series_slots import REPEATED, Marks, is_repeating, mark
from harvester.catalog.values import INDEXED_LENGTH, field_of

_ITEM_PARTS = (tables.item_documents, tables.item_footprints, tables.item_words, tables.item_values)


@dataclass(frozen=True, kw_only=True, slots=True)
class Entry:
    """An item as it is to be stored."""

    key: int
    item: Json
    record: Record
    digest: bytes
    created: int
    updated: int


def replace_items(connection: Connection, entries: list[Entry], gone: Mapping[int, int], now: int) -> None:
    """`gone` has each item to take out, replaced or not, with the time of its last update."""
    lock_collections(connection, {entry.record.collection for entry in entries}, list(gone))
    removed, growth = _exchange(connection, entries, gone)
    added = {entry.key: entry.record for entry in entries}
    marks = series_chains.settle(connection, added, removed)
    note_changes(connection, apply_marks(connection, marks, added, now) | growth)


def apply_marks(
    connection: Connection, marks: Mapping[int, Marks], fresh: Collection[int], now: int
) -> dict[str, int]:
    """Marks are no part of an item's digest, so that a crawl which finds it as it was leaves them alone.

    Returns the collections that were touched, each with a growth of zero.
    """
    entries, updated_before, noted = [], {}, []
    for row, item in stored_items(connection, list(marks)):
        mark(item, marks[row.key])
        updated = row.updated if row.key in fresh else now
        if row.key not in fresh:
            item["properties"]["updated"] = instants.to_text(now)
        updated_before[row.key] = row.updated
        times = {"created": row.created, "updated": updated}
        entries.append(Entry(key=row.key, item=item, record=record_of(item), digest=row.digest, **times))
        if marks[row.key].repeats and row.source:
            noted.append({"dataset": row.id, "kind": "note", "source": row.source, **REPEATED})
    _, growth = _exchange(connection, entries, updated_before)
    if noted:
        connection.execute(problems.insert(), noted)
    return growth


def stored_items(connection: Connection, keys: Sequence[int]) -> list[tuple[Any, Json]]:
    """The row and the document of each."""
    items, documents = tables.items, tables.item_documents.c
    wanted = select(items, documents.document).where(documents.item == items.c.key)
    rows = connection.execute(wanted.where(backend_of(connection).one_of(items.c.key, keys))) if keys else ()
    return [(row, orjson.loads(row.document)) for row in rows]


def _exchange(
    connection: Connection, entries: list[Entry], gone: Mapping[int, int]
) -> tuple[dict[int, Record], dict[str, int]]:
    if not (entries or gone):
        return {}, {}
    removed = _take_out(connection, list(gone))
    put_in(connection, entries)
    history.remember(connection, _changes(entries, removed, gone))
    added = (entry.record for entry in entries)
    return removed, update_counts(connection, added=added, removed=removed.values())


def _changes(
    entries: list[Entry], replaced: dict[int, Record], updated_before: Mapping[int, int]
) -> Iterator[tuple[int, int, Any]]:
    for entry in entries:
        if entry.key in replaced:
            yield field_of("updated", "column"), entry.key, updated_before[entry.key]
            old, new = replaced[entry.key].sort_values(), entry.record.sort_values()
            for field in old.keys() | new.keys():
                if old.get(field) != new.get(field):
                    yield field, entry.key, old.get(field)


def _take_out(connection: Connection, keys: Sequence[int]) -> dict[int, Record]:
    stored = stored_items(connection, keys)
    records = {row.key: record_of(item) for row, item in stored}
    if repeating := [row.id for row, item in stored if is_repeating(item)]:
        connection.execute(
            delete(problems).where(problems.c.dataset.in_(repeating), problems.c.code == REPEATED["code"])
        )
    if keys:
        backend = backend_of(connection)
        backend.unindex(connection, keys)
        for table in _ITEM_PARTS:
            connection.execute(delete(table).where(backend.one_of(table.c.item, keys)))
        connection.execute(delete(tables.items).where(backend.one_of(tables.items.c.key, keys)))
    return records


def put_in(connection: Connection, entries: list[Entry]) -> None:
    backend = backend_of(connection)
    backend.insert_rows(connection, tables.items, map(_item_row, entries))
    documents = ((entry.key, backend.stored_form(serialise(entry.item))) for entry in entries)
    backend.insert_rows(connection, tables.item_documents, documents)
    records = {entry.key: entry.record for entry in entries}
    backend.index(connection, records)
    index_words_and_values(connection, records)


def index_words_and_values(connection: Connection, records: Mapping[int, Record]) -> None:
    backend = backend_of(connection)
    backend.index_words(connection, sorted((key, record.words) for key, record in records.items()))
    values = [
        (key, field, record.starts, record.ends, place, value[:INDEXED_LENGTH], value[INDEXED_LENGTH:])
        for key, record in records.items()
        for field, place, value in record.indexed
    ]
    backend.insert_rows(connection, tables.item_values, values)


def _item_row(entry: Entry) -> tuple[Any, ...]:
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
        record.profile,
    )
