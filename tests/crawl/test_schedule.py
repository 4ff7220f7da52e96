import threading
from datetime import UTC, datetime, timedelta
from queue import Queue

import pytest

from harvester.catalog.crawl_sources import StoredCrawl
from harvester.config import Settings
from harvester.crawl.schedule import Schedule, due_time, time_after
from harvester.crawl.sources import choose_sources
from tests.crawl.crawling import fill_with_files

NOW = datetime(2026, 3, 4, 12, tzinfo=UTC)  # a Wednesday


def source_with(**settings):
    return choose_sources([], Settings(sources=[{"url": "s3://bucket", **settings}]), {})[0]


def crawl_of(source, minutes_ago, state="complete"):
    return StoredCrawl(
        source.id,
        1,
        state,
        NOW - timedelta(minutes=minutes_ago),
        None,
        False,
        "",
        source.settings_digest,
        {},
        [],
    )


@pytest.mark.parametrize(
    ("minutes_ago", "state", "starting", "minutes_ahead"),
    [
        pytest.param(20, "complete", True, 40, id="a restart keeps the rhythm"),
        pytest.param(6000, "complete", True, 0, id="downtime is made up once"),
        pytest.param(61, "complete", False, 0, id="a late run still runs"),
        pytest.param(1, "interrupted", False, 0, id="an interrupted crawl is done again"),
        pytest.param(0, "incomplete", False, 0.25, id="a failed listing is tried again soon"),
        pytest.param(0, "incomplete", True, 0, id="and after a restart at once"),
        pytest.param(-600, "complete", False, 0, id="a clock that was set back"),
    ],
)
def test_when_a_crawl_is_due(minutes_ago, state, starting, minutes_ahead):
    source = source_with(every="1h")
    due = due_time(source, crawl_of(source, minutes_ago, state), NOW, starting=starting)
    assert due == NOW + timedelta(minutes=minutes_ahead)


def test_a_first_crawl_and_new_settings_do_not_wait():
    source = source_with(cron="0 3 * * *")
    assert due_time(source, None, NOW, starting=True) == NOW
    assert (
        due_time(source_with(cron="0 3 * * *", exclude="x"), crawl_of(source, 1), NOW, starting=True) == NOW
    )


@pytest.mark.parametrize(
    ("cron", "following"),
    [
        ("0 3 * * *", "03-05 03:00"),
        ("0 12 * * *", "03-05 12:00"),
        ("*/20 * * * *", "03-04 12:20"),
        ("0 0 * * 0", "03-08 00:00"),
        ("0 0 * * 7", "03-08 00:00"),
        ("0 0 * * 1-5", "03-05 00:00"),
        ("0 0 * * sat-sun", "03-07 00:00"),
        ("0 0 20 * fri", "03-06 00:00"),
    ],
)
def test_cron_is_read_as_cron_reads_it(cron, following):
    assert f"{time_after(source_with(cron=cron).settings, NOW):%m-%d %H:%M}" == following


def test_a_stuck_source_neither_starves_another_nor_overlaps_itself(crawl, s3, tmp_path):
    fill_with_files(s3.folder, 1)
    fill_with_files(tmp_path / "quick", 1)
    stuck = threading.Event()
    s3.fault = lambda request: (stuck.set(), "hang")[1] if request.operation == "get" else None
    sources = [crawl.source, {"id": "quick", "url": str(tmp_path / "quick")}]
    settings, reports = Settings(sources=sources, every="50ms", workers=1), Queue()
    schedule = Schedule(crawl.database, choose_sources([], settings, {}), settings, reports.put)
    schedule.start()
    try:
        assert stuck.wait(60)
        ended = [reports.get(timeout=60) for _ in range(4)]
    finally:
        schedule.close()
    assert [(report.source_id, report.counts["found"]) for report in ended] == [("quick", 1)] * 4
    assert [request.operation for request in s3.requests] == ["list", "get"]
