"""The work that events leave: paths to check, gathered so that a burst costs a few checks.

A daemon leases the hints that it works on. One that it never finishes comes back when the lease ends.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, case, delete, func, or_, select, update

from harvester.catalog.backends import backend_of
from harvester.catalog.crawl_tables import crawls, hints, recent_checks
from harvester.catalog.database import insert
from harvester.catalog.instants import SECOND, from_datetime

QUIET = 3 * SECOND
"""A store is checked once its events have paused for this long,"""
LONGEST_WAIT = 30 * SECOND
"""or, if they never do, this often."""
LEASE = 8 * SECOND
MOST_WAITING = 100_000
EVERYTHING = ""
_row = hints.c


class Hint(NamedTuple):
    path: str
    wait: int = 0
    insists: bool = False
    received: int | None = None
    tries: int = 0


def now() -> int:
    return from_datetime(datetime.now(UTC))


def add(connection: Connection, source: str, new: Iterable[Hint]) -> None:
    """Past the bound, a crawl of the source takes the place of them all."""
    moment, by_path = now(), dict[str, Hint]()
    for hint in new:
        by_path[hint.path] = hint._replace(insists=hint.insists or by_path.get(hint.path, hint).insists)
    if not by_path:
        return
    if waiting(connection, source) + len(by_path) > MOST_WAITING:
        connection.execute(delete(hints).where(_row.source == source, _row.path != EVERYTHING))
        by_path = {EVERYTHING: Hint(EVERYTHING)}
    statement = insert(connection, hints)
    given, first = statement.excluded, func.coalesce(_row.received, statement.excluded.received)
    changes = {
        "received": first,
        "due": case((given.due < first + LONGEST_WAIT, given.due), else_=first + LONGEST_WAIT),
        "insists": or_(_row.insists, given.insists),
        "tries": given.tries,
    }
    rows = [
        {"source": source, "path": path, "received": received or moment, "due": moment + wait}
        | {"leased_until": 0, "insists": insists, "tries": tries}
        for path, wait, insists, received, tries in by_path.values()
    ]
    connection.execute(statement.on_conflict_do_update(index_elements=["source", "path"], set_=changes), rows)


def waiting(connection: Connection, source: str) -> int:
    return connection.scalar(select(func.count()).where(_row.source == source)) or 0


def due(connection: Connection, source: str, most: int) -> list[Hint]:
    moment = now()
    wanted = select(_row.path, _row.insists, _row.received, _row.tries).order_by(_row.due).limit(most)
    rows = connection.execute(
        wanted.where(_row.source == source, _row.due <= moment, _row.leased_until < moment)
    )
    return [Hint(path, 0, insists, received, tries) for path, insists, received, tries in rows]


def take(connection: Connection, source: str, most: int) -> list[Hint]:
    taken = due(connection, source, most)
    changes = {"received": None, "leased_until": now() + LEASE}
    connection.execute(
        update(hints).where(*_these(connection, source, [hint.path for hint in taken])).values(changes)
    )
    return taken


def renew(connection: Connection, source: str, paths: Sequence[str], lease: int = LEASE) -> None:
    connection.execute(
        update(hints).where(*_these(connection, source, paths)).values(leased_until=now() + lease)
    )


def finish(connection: Connection, source: str, paths: Sequence[str]) -> None:
    """Those that another event has named since they were taken stay."""
    connection.execute(delete(hints).where(*_these(connection, source, paths), _row.received.is_(None)))
    renew(connection, source, paths, 0)


def absorb(connection: Connection, source: str, folder: str) -> None:
    """Drops the hints under a folder that is about to be checked whole."""
    under = (_row.path >= f"{folder}/", _row.path < f"{folder}0") if folder else (_row.path != EVERYTHING,)
    connection.execute(delete(hints).where(_row.source == source, *under, _row.leased_until < now()))


def mark_checked(connection: Connection, source: str, paths: Collection[str]) -> None:
    running = select(crawls.c.number).where(crawls.c.source == source, crawls.c.state == "running").limit(1)
    if paths and connection.scalar(running) is not None:
        rows = [{"source": source, "path": path} for path in paths]
        connection.execute(insert(connection, recent_checks).on_conflict_do_nothing(), rows)


def leave_to_events(connection: Connection, source: str, paths: Sequence[str]) -> set[str]:
    """Those of a crawl's paths that an event has checked meanwhile. Nobody knows who saw the later state,
    so the crawl leaves them alone, and they are checked once more."""
    marks = recent_checks.c
    wanted = select(marks.path).where(
        marks.source == source, backend_of(connection).one_of(marks.path, paths)
    )
    found = set(connection.scalars(wanted)) if paths else set()
    add(connection, source, map(Hint, found))
    return found


def _these(connection: Connection, source: str, paths: Sequence[str]) -> tuple[Any, ...]:
    return _row.source == source, backend_of(connection).one_of(_row.path, paths)
