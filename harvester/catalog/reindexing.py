"""Derives every item's index rows and counts anew, after a migration has emptied them.

Each batch is a transaction that also records how far the work has come, so it goes on after a crash.
"""

from sqlalchemy import Connection, bindparam, delete, func, select, update

from harvester.catalog import series_chains
from harvester.catalog.backends import backend_of
from harvester.catalog.collections import refresh_collections
from harvester.catalog.counts import update_counts
from harvester.catalog.item_rows import apply_marks, index_words_and_values, stored_items
from harvester.catalog.records import record_of
from harvester.catalog.tables import collections, item_documents, items, reindexing

_BATCH = 2000
_SET_PROFILE = update(items).where(items.c.key == bindparam("its_key"))
_SET_DOCUMENT = update(item_documents).where(item_documents.c.item == bindparam("its_key"))


def items_left(connection: Connection) -> int | None:
    """None if there is nothing to do."""
    after = connection.scalar(select(reindexing.c.after))
    return None if after is None else connection.scalar(select(func.count()).where(items.c.key > after))


def reindex_batch(connection: Connection) -> int:
    """Returns how many items it did. With none left, it ends the work."""
    if (after := connection.scalar(select(reindexing.c.after))) is None:
        return 0
    following = select(items.c.key).where(items.c.key > after).order_by(items.c.key).limit(_BATCH)
    stored = stored_items(connection, connection.scalars(following).all())
    if not stored:
        connection.execute(update(collections).values(stale=True))
        refresh_collections(connection)
        connection.execute(delete(reindexing))
        return 0
    records, stored_form = (
        {row.key: record_of(item) for row, item in stored},
        backend_of(connection).stored_form,
    )
    connection.execute(
        _SET_PROFILE, [{"its_key": key, "profile": one.profile} for key, one in records.items()]
    )
    forms = ((row.key, row.document, stored_form(row.document)) for row, _ in stored)
    if changed := [{"its_key": key, "document": form} for key, document, form in forms if form != document]:
        connection.execute(_SET_DOCUMENT, changed)
    index_words_and_values(connection, records)
    update_counts(connection, added=records.values(), removed=())
    apply_marks(connection, series_chains.settle(connection, records, {}), records, 0)
    connection.execute(update(reindexing).values(after=max(records)))
    return len(records)
