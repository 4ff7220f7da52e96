"""Prometheus metrics of the crawls. They are read from the catalog, so every process reports the same."""

from collections.abc import Iterator
from datetime import UTC, datetime

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from harvester.catalog.crawl_reports import COUNTS
from harvester.catalog.crawl_sources import read_sources, recent_crawls
from harvester.catalog.database import Database
from harvester.errors import HarvesterError

_STATES = ("complete", "incomplete", "interrupted")
_USAGE = {
    "requests": "Requests sent to storage, retries included",
    "bytes": "Bytes of objects read from storage",
    "retries": "Requests that were sent again",
}


class CrawlCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def describe(self) -> list[Metric]:
        """Keeps the registry from querying the database when this is registered."""
        return []

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("harvester_database_up", "Whether the catalog could be read")
        try:
            yield from self._metrics()
            up.add_metric([], 1)
        except HarvesterError:
            up.add_metric([], 0)
        yield up

    def _metrics(self) -> list[Metric]:
        label = ["source"]
        crawls = CounterMetricFamily(
            "harvester_crawls", "Crawls, by how they ended", labels=[*label, "state"]
        )
        datasets = CounterMetricFamily(
            "harvester_datasets", "Datasets crawled, by outcome", labels=[*label, "outcome"]
        )
        duration = SummaryMetricFamily(
            "harvester_crawl_duration_seconds", "How long crawls took", labels=label
        )
        usage = {
            name: CounterMetricFamily(f"harvester_storage_{name}", about, labels=label)
            for name, about in _USAGE.items()
        }
        age = GaugeMetricFamily(
            "harvester_last_good_crawl_age_seconds",
            "Since a crawl last listed all of the source, found datasets and could read them",
            labels=label,
        )
        latest = GaugeMetricFamily(
            "harvester_last_crawl_datasets", "The last ended crawl's counts", labels=[*label, "outcome"]
        )
        with self._database.read() as connection:
            for source in read_sources(connection):
                totals = source.totals
                for state in _STATES:
                    crawls.add_metric([source.id, state], totals.get(state, 0))
                for outcome in COUNTS[1:]:
                    datasets.add_metric([source.id, outcome], totals.get(outcome, 0))
                duration.add_metric(
                    [source.id], int(sum(totals.get(state, 0) for state in _STATES)), totals.get("seconds", 0)
                )
                for name, family in usage.items():
                    family.add_metric([source.id], totals.get(name, 0))
                good = source.last_good
                age.add_metric(
                    [source.id], (datetime.now(UTC) - good).total_seconds() if good else float("inf")
                )
                for crawl in [
                    one for one in recent_crawls(connection, source.id, 2, whole_only=True) if one.finished
                ][:1]:
                    for outcome in (*COUNTS, "withheld"):
                        latest.add_metric([source.id, outcome], crawl.counts.get(outcome, 0))
        return [crawls, datasets, duration, *usage.values(), age, latest]
