"""What `harvester status`, `harvester problems`, the status page and the metrics show, as plain JSON."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, func, select

from harvester.catalog import event_counts
from harvester.catalog.crawl_sources import StoredCrawl, StoredSource, read_sources, recent_crawls
from harvester.catalog.crawl_tables import datasets, problems
from harvester.catalog.export_states import failed_exports, refused_items
from harvester.catalog.tables import items, value_counts
from harvester.catalog.values import field_of
from harvester.notes import FAILURES, NOTES

Json = dict[str, Any]

COUNTS = ("found", "added", "updated", "unchanged", "removed", "failed")


def source_status(connection: Connection, *, history: int = 10) -> list[Json]:
    """Each source, with its running crawl if there is one, and its latest finished ones first."""
    failures = select(problems.c.source, func.count()).where(problems.c.kind == "failure")
    failed: dict[str, int] = {
        row[0]: row[1] for row in connection.execute(failures.group_by(problems.c.source))
    }
    report, exports = [], failed_exports(connection)
    events, refused = event_counts.read_counts(connection), refused_items(connection)
    sizes = _sizes(connection)
    for source in read_sources(connection):
        crawls = [_crawl(crawl, source) for crawl in recent_crawls(connection, source.id, history + 1)]
        ended = [crawl for crawl in crawls if crawl["state"] != "running"][:history]
        report.append(
            {
                "id": source.id,
                "url": source.url,
                "items": sizes.get(source.id, 0),
                "failed": failed.get(source.id, 0),
                "schedule": source.schedule,
                "next_crawl": _text(source.next_crawl),
                "last_good_crawl": _text(source.last_good),
                "running": next((crawl for crawl in crawls if crawl["state"] == "running"), None),
                "last_crawl": ended[0] if ended else None,
                "history": ended,
                "failed_exports": exports,
                "refused_items": refused,
                "events": event_counts.summary(events, source.id),
            }
        )
    return report


def _sizes(connection: Connection) -> dict[str, int]:
    """The items of each source, from the counts that are kept with them."""
    row = value_counts.c
    sums = select(row.value, func.sum(row.item_count)).where(row.field == field_of("harvester:source"))
    return {value[1:]: int(size) for value, size in connection.execute(sums.group_by(row.value))}


def _crawl(crawl: StoredCrawl, source: StoredSource) -> Json:
    abandoned = crawl.state == "running" and (source.claim_expires or crawl.started) < datetime.now(UTC)
    return {
        "state": "interrupted" if abandoned else crawl.state,
        "started": _text(crawl.started),
        "finished": _text(crawl.finished),
        "full": crawl.is_full,
        "part": crawl.part,
        **{name: crawl.counts.get(name, 0) for name in (*COUNTS, "withheld", "requests", "bytes")},
        "errors": crawl.errors,
        "passed_over": crawl.passed_over or {},
    }


def _text(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z") if moment else None


def problem_groups(
    connection: Connection, *, source: str | None = None, code: str | None = None, examples: int = 5
) -> list[Json]:
    """The problems by cause, failures first and then by how many datasets have them, with a few of those."""
    query = select(problems.c.kind, problems.c.code, func.count()).where(*_narrowed(source, code))
    groups = connection.execute(query.group_by(problems.c.kind, problems.c.code)).all()
    return [
        {
            "kind": kind,
            "code": found,
            "count": count,
            **_explained(kind, found),
            "examples": list(list_problems(connection, source=source, code=found, limit=examples)),
        }
        for kind, found, count in sorted(groups, key=lambda group: (group[0], -group[2], group[1]))
    ]


def list_problems(
    connection: Connection, *, source: str | None = None, code: str | None = None, limit: int | None = None
) -> Iterator[Json]:
    """`item` and `collection` are None for a dataset that has never been described."""
    joined = problems.join(datasets, datasets.c.id == problems.c.dataset).outerjoin(
        items, items.c.id == problems.c.dataset
    )
    query = select(problems, datasets.c.path, items.c.id, items.c.collection).select_from(joined)
    query = query.where(*_narrowed(source, code)).limit(limit)
    query = query.order_by(problems.c.kind, problems.c.code, problems.c.source, problems.c.dataset)
    for row in connection.execute(query, execution_options={"yield_per": 1000}):
        yield {
            "source": row.source,
            "path": row.path,
            "item": row.id,
            "collection": row.collection,
            "kind": row.kind,
            "code": row.code,
            "message": row.message,
            "mend": _explained(row.kind, row.code)["mend"],
        }


def _narrowed(source: str | None, code: str | None) -> list[Any]:
    by_code = [problems.c.kind == ("failure" if code in FAILURES else "note"), problems.c.code == code]
    return ([problems.c.source == source] if source else []) + (by_code if code else [])


def _explained(kind: str, code: str) -> dict[str, str]:
    known = (FAILURES if kind == "failure" else NOTES).get(code)
    return known._asdict() if known else {"meaning": "", "mend": ""}
