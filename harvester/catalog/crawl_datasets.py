"""Each dataset's fingerprint, and its failure or notes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select, update

from harvester.catalog.crawl_tables import UNDESCRIBED, datasets, problems
from harvester.catalog.database import insert
from harvester.catalog.documents import storable
from harvester.catalog.items import delete_items
from harvester.catalog.series_slots import REPEATED
from harvester.catalog.tables import items


@dataclass
class DatasetState:
    id: str
    source: str
    path: str
    state: str
    version: str
    recipe: str
    watched: dict[str, str | None] = field(default_factory=dict)
    half_written: bool = False
    stale_copy: bool = False
    failures: int = 0
    retry_at: datetime | None = None


_COLUMNS = [one.name for one in fields(DatasetState)]
_IDS: Any = bindparam("ids", expanding=True)
_STATES = select(*(datasets.c[name] for name in _COLUMNS)).where(datasets.c.id.in_(_IDS))
_WITH_ITEMS = select(items.c.id).where(items.c.id.in_(_IDS))


def read_states(connection: Connection, ids: Sequence[str]) -> dict[str, DatasetState]:
    return {row.id: DatasetState(*row) for row in connection.execute(_STATES, {"ids": ids})}


def having_items(connection: Connection, ids: Sequence[str]) -> set[str]:
    return set(connection.scalars(_WITH_ITEMS, {"ids": ids})) if ids else set()


def has_item_with_data(connection: Connection, id: str) -> bool:
    is_empty = select(problems.c.code).where(problems.c.dataset == id, problems.c.code == "no-data-variables")
    return connection.scalar(select(items.c.id).where(items.c.id == id, ~is_empty.exists())) is not None


def has_storage_failures(connection: Connection, source: str) -> bool:
    failures = select(problems.c.dataset).where(
        problems.c.kind == "failure", problems.c.code == "storage", problems.c.source == source
    )
    return connection.scalar(failures.limit(1)) is not None


def put_states(
    connection: Connection, states: Sequence[DatasetState], said: Mapping[str, Sequence[Mapping[str, str]]]
) -> None:
    """`said` has each one's notes, or its failure. A failed dataset keeps the notes of its last good item."""
    if not states:
        return
    statement = insert(connection, datasets)
    replacement = {name: statement.excluded[name] for name in _COLUMNS[1:]}
    connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_=replacement), [vars(s) for s in states]
    )
    failed = [state.id for state in states if state.state == "failed"]
    others = [state.id for state in states if state.state != "failed"]
    is_own = problems.c.code != REPEATED["code"]  # which the catalog notes, not the crawl
    connection.execute(delete(problems).where(problems.c.dataset.in_(_IDS), is_own), {"ids": others})
    if failed:
        connection.execute(
            delete(problems).where(problems.c.dataset.in_(failed), problems.c.kind == "failure")
        )
    rows = [row for state in states for row in _problem_rows(state, said.get(state.id, ()))]
    if rows:
        connection.execute(problems.insert(), rows)


def _problem_rows(state: DatasetState, said: Sequence[Mapping[str, str]]) -> Iterator[dict[str, Any]]:
    kind = "failure" if state.state == "failed" else "note"
    for code in dict.fromkeys(one["code"] for one in said):
        message = "; ".join(one["message"] for one in said if one["code"] == code)[:2000]
        yield storable(
            {"dataset": state.id, "kind": kind, "code": code, "source": state.source, "message": message}
        )


def held_paths(connection: Connection, source: str, part: str = "") -> Iterator[tuple[str, str, bool]]:
    """The id and path of all that the catalog holds for a source or a part, and whether it is an item.

    Items come first. One that was loaded from an export has no state until a crawl has seen it.
    """
    is_itemless = ~select(items.c.id).where(items.c.id == datasets.c.id).exists()
    for table, conditions in ((items, ()), (datasets, (UNDESCRIBED, is_itemless))):
        path, own = (
            table.c.path,
            select(table.c.id, table.c.path).where(table.c.source == source, *conditions),
        )
        ranges = (
            [own.where(path == part), own.where(path >= f"{part}/", path < f"{part}0")] if part else [own]
        )
        for wanted in ranges:
            for id, found in connection.execute(wanted, execution_options={"yield_per": 5000}):
                yield id, found or "", table is items


def count_items(connection: Connection, source: str, most: int | None = None) -> int:
    """With `most`, counting stops there."""
    own = select(items.c.source).where(items.c.source == source).limit(most)
    return connection.scalar(select(func.count()).select_from(own.subquery())) or 0


def remove(connection: Connection, ids: Sequence[str]) -> int:
    """Returns how many items went."""
    connection.execute(delete(problems).where(problems.c.dataset.in_(ids)))
    connection.execute(delete(datasets).where(datasets.c.id.in_(ids)))
    return delete_items(connection, ids)


def void_fingerprints(connection: Connection) -> None:
    """After items were written by other means than a crawl, no fingerprint vouches for its item."""
    connection.execute(update(datasets).where(datasets.c.state == "described").values(recipe=""))
