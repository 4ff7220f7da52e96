"""Keeps the values that sortable fields had before they changed.

A crawl may move an item from one side of a reader's page to the other. Paging looks up where the item stood
when the search began, so that it still comes exactly once. Each field numbers its own changes from 1.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Connection, Select, and_, delete, func, or_, select

from harvester.catalog.backends import backend_of
from harvester.catalog.tables import former_values, items
from harvester.catalog.values import field_of

# As many changes of a field are kept as the catalog has items, within these bounds.
FEWEST_KEPT, MOST_KEPT = 1_000, 100_000
REMOVALS = field_of("removals", "column")
"""Numbered only so that the catalog's version shows them."""


def latest_revision(field: int) -> ColumnElement[int]:
    latest = select(func.max(former_values.c.revision)).where(former_values.c.field == field)
    return func.coalesce(latest.scalar_subquery(), 0)


def remember(connection: Connection, changes: Iterable[tuple[int, int, Any]]) -> None:
    """Each change is a field, an item's key, and the value that it had: None if it had none."""
    by_field = defaultdict(list)
    for field, item, value in changes:
        by_field[field].append((item, orjson.dumps(value).decode()))
    if by_field:
        backend_of(connection).lock_history(connection)
    for field, changed in by_field.items():
        latest, size = connection.execute(select(latest_revision(field), func.max(items.c.key))).one()
        rows = [(field, revision, *change) for revision, change in enumerate(changed, latest + 1)]
        backend_of(connection).insert_rows(connection, former_values, rows)
        forgotten = latest + len(rows) - min(max(size or 0, FEWEST_KEPT), MOST_KEPT)
        connection.execute(
            delete(former_values).where(former_values.c.field == field, former_values.c.revision <= forgotten)
        )


def values_at(connection: Connection, field: int, revision: int) -> dict[int, Any] | None:
    """By item key, what has changed since `revision`, as it was then. None if that is no longer known."""
    rows = connection.execute(
        select(former_values.c.revision, former_values.c.item, former_values.c.value)
        .where(former_values.c.field == field, former_values.c.revision > revision)
        .order_by(former_values.c.revision.desc())
    ).all()
    if rows and rows[-1].revision != revision + 1:
        return None
    return {item: orjson.loads(value) for _, item, value in rows}


def changed_since(revisions: Mapping[int, int]) -> Select[int]:
    """The keys of the items in which one of these fields has changed since its revision."""
    former = former_values.c
    changes = (and_(former.field == field, former.revision > since) for field, since in revisions.items())
    return select(former.item).where(or_(*changes))
