"""How many events came and what became of them, in the catalog, so that all processes report alike."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, delete, func, select

from harvester.catalog.backends import backend_of
from harvester.catalog.crawl_tables import event_counts, hints

NO_SOURCE = ""
REFUSALS = ("outside", "unreadable")
DELAY_BOUNDS = (0.5, 1, 2, 5, 10, 30, 60, 300)
"""In seconds."""
_REMOVED = "removed since a crawl"
_row = event_counts.c


def count(connection: Connection, source: str, counts: Mapping[str, int]) -> None:
    if rows := [(source, name, number) for name, number in counts.items() if number]:
        backend_of(connection).add_counts(connection, event_counts, rows)


def count_delays(connection: Connection, source: str, delays: Iterable[float]) -> None:
    """From an event's arrival to the end of its check, in seconds."""
    counts = Counter[str]()
    for delay in delays:
        counts.update({"checked": 1, "milliseconds": round(1000 * delay)})
        counts.update(f"within {bound}" for bound in DELAY_BOUNDS if delay <= bound)
    count(connection, source, counts)


def count_removals(connection: Connection, source: str, number: int) -> None:
    """Events remove one at a time, so the guard against mass removal needs their sum."""
    count(connection, source, {_REMOVED: number})


def removals(connection: Connection, source: str) -> int:
    return connection.scalar(select(_row.item_count).where(_row.source == source, _row.name == _REMOVED)) or 0


def forget_removals(connection: Connection, source: str) -> None:
    connection.execute(delete(event_counts).where(_row.source == source, _row.name == _REMOVED))


def read_counts(connection: Connection) -> dict[str, Counter[str]]:
    """By source, with `waiting` among them."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for source, name, number in connection.execute(select(event_counts)):
        counts[source][name] = number
    for source, number in connection.execute(select(hints.c.source, func.count()).group_by(hints.c.source)):
        counts[source]["waiting"] = number
    return counts


def summary(counts: Mapping[str, Counter[str]], source: str) -> dict[str, Any] | None:
    """For the status. Refused events belong to no source, so each shows them all."""
    own, refused = (
        counts.get(source, Counter()),
        sum(counts.get(NO_SOURCE, Counter())[name] for name in REFUSALS),
    )
    if not (own["received"] or own["waiting"] or refused):
        return None
    delay = round(own["milliseconds"] / own["checked"] / 1000, 2) if own["checked"] else None
    return {name: own[name] for name in ("received", "waiting", "withheld")} | {
        "refused": refused,
        "mean_delay": delay,
    }
