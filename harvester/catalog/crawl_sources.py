"""Sources, the claim that lets one crawler at a time work on each, and the history of their crawls."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, delete, func, select, update

from harvester.catalog.crawl_tables import crawls, event_counts, hints, recent_checks, sources
from harvester.catalog.database import insert

Json = dict[str, Any]


@dataclass(frozen=True)
class StoredSource:
    id: str
    url: str
    endpoint: str | None
    settings: Json
    schedule: str | None
    next_crawl: datetime | None
    last_full: datetime | None
    last_good: datetime | None
    totals: dict[str, float]
    claimed_by: str | None
    claim_expires: datetime | None


@dataclass(frozen=True)
class StoredCrawl:
    source: str
    number: int
    state: str
    started: datetime
    finished: datetime | None
    is_full: bool
    part: str
    settings_digest: str
    counts: dict[str, int]
    errors: list[str]
    passed_over: dict[str, int] | None = None


def read_sources(connection: Connection, id: str | None = None) -> list[StoredSource]:
    query = select(sources).order_by(sources.c.id)
    rows = connection.execute(query if id is None else query.where(sources.c.id == id))
    return [StoredSource(**row._asdict()) for row in rows]


def register(connection: Connection, id: str, url: str, endpoint: str | None, settings: Json) -> None:
    fields = {"url": url, "endpoint": endpoint, "settings": settings}
    statement = insert(connection, sources).values(id=id, totals={}, **fields)
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=fields))


def set_schedule(connection: Connection, id: str, schedule: str | None, next_crawl: datetime | None) -> None:
    connection.execute(
        update(sources).where(sources.c.id == id).values(schedule=schedule, next_crawl=next_crawl)
    )


def take_claim(
    connection: Connection,
    id: str,
    holder: str,
    now: datetime,
    expires: datetime,
    is_dead: Callable[[str], bool],
) -> StoredSource | None:
    """None if the claim was taken; else the source, which shows who holds it."""
    for source in read_sources(connection, id):
        rival, until = source.claimed_by, source.claim_expires
        if rival not in (None, holder) and until and until > now and not is_dead(rival or ""):
            return source
    connection.execute(
        update(sources).where(sources.c.id == id).values(claimed_by=holder, claim_expires=expires)
    )
    abandoned = update(crawls).where(crawls.c.source == id, crawls.c.state == "running")
    connection.execute(abandoned.values(state="interrupted"))
    return None


def renew_claim(connection: Connection, id: str, holder: str, expires: datetime | None) -> bool:
    """Whether it is still the holder's. With no `expires`, it is given up."""
    statement = update(sources).where(sources.c.id == id, sources.c.claimed_by == holder)
    return bool(
        connection.execute(statement.values(claimed_by=expires and holder, claim_expires=expires)).rowcount
    )


def begin_crawl(
    connection: Connection,
    id: str,
    started: datetime,
    *,
    is_full: bool,
    part: str,
    settings_digest: str,
    keep: int,
) -> int:
    number: int = (
        connection.scalar(
            select(func.coalesce(func.max(crawls.c.number), 0) + 1).where(crawls.c.source == id)
        )
        or 1
    )
    fields = {"started": started, "is_full": is_full, "part": part, "settings_digest": settings_digest}
    connection.execute(
        crawls.insert().values(source=id, number=number, state="running", counts={}, errors=[], **fields)
    )
    connection.execute(delete(crawls).where(crawls.c.source == id, crawls.c.number <= number - keep))
    forget_checks(connection, id)
    return number


def forget_checks(connection: Connection, id: str) -> None:
    """They matter only to a crawl that began before them."""
    connection.execute(delete(recent_checks).where(recent_checks.c.source == id))


def report_progress(
    connection: Connection,
    id: str,
    number: int,
    counts: Mapping[str, int],
    errors: list[str],
    passed_over: Mapping[str, int] | None = None,
) -> None:
    crawl = update(crawls).where(crawls.c.source == id, crawls.c.number == number)
    connection.execute(crawl.values(counts=dict(counts), errors=errors, passed_over=dict(passed_over or {})))


def end_crawl(
    connection: Connection, id: str, number: int, state: str, finished: datetime, *, is_good: bool
) -> None:
    """Adds the counts last reported to the source's totals."""
    this = (crawls.c.source == id) & (crawls.c.number == number) & (crawls.c.state == "running")
    row = connection.execute(select(crawls).where(this)).first()
    if row is None:
        return
    connection.execute(update(crawls).where(this).values(state=state, finished=finished))
    [source] = read_sources(connection, id)
    totals = Counter(source.totals)
    totals.update({**row.counts, state: 1, "seconds": (finished - row.started).total_seconds()})
    changes: Json = {"totals": dict(totals)}
    if (
        state != "interrupted"
        and not row.part
        and (source.last_full is None or (row.is_full and row.counts.get("found")))
    ):
        changes["last_full"] = row.started
    if is_good and not row.part:
        changes["last_good"] = finished
    connection.execute(update(sources).where(sources.c.id == id).values(changes))


def recent_crawls(
    connection: Connection, id: str, limit: int, *, whole_only: bool = False
) -> list[StoredCrawl]:
    """The latest first."""
    query = select(crawls).where(crawls.c.source == id, *([crawls.c.part == ""] if whole_only else []))
    return [
        StoredCrawl(**row._asdict())
        for row in connection.execute(query.order_by(crawls.c.number.desc()).limit(limit))
    ]


def delete_source(connection: Connection, id: str) -> None:
    for table in (crawls, hints, recent_checks, event_counts):
        connection.execute(delete(table).where(table.c.source == id))
    connection.execute(delete(sources).where(sources.c.id == id))
