"""Prometheus metrics of the events."""

from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from harvester.catalog.database import Database
from harvester.catalog.event_counts import DELAY_BOUNDS, NO_SOURCE, REFUSALS, read_counts
from harvester.errors import HarvesterError


class EventCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def describe(self) -> list[Metric]:
        """Keeps the registry from querying the database when this is registered."""
        return []

    def collect(self) -> Iterator[Metric]:
        with suppress(HarvesterError):  # which harvester_database_up reports
            yield from self._metrics()

    def _metrics(self) -> list[Metric]:
        label = ["source"]
        received = CounterMetricFamily(
            "harvester_events_received", "Events that named a source's key", labels=label
        )
        refused = CounterMetricFamily(
            "harvester_events_refused", "Events that were dropped", labels=["cause"]
        )
        withheld = CounterMetricFamily(
            "harvester_events_withheld", "Removals that the guard kept back", labels=label
        )
        waiting = GaugeMetricFamily(
            "harvester_events_waiting", "Paths that are yet to be checked", labels=label
        )
        delay = HistogramMetricFamily(
            "harvester_event_delay_seconds", "From an event to its item", labels=label
        )
        with self._database.read() as connection:
            counts = read_counts(connection)
        for cause in REFUSALS:
            refused.add_metric([cause], counts[NO_SOURCE][cause])
        for source, own in counts.items():
            if source != NO_SOURCE:
                for family, name in ((received, "received"), (withheld, "withheld"), (waiting, "waiting")):
                    family.add_metric([source], own[name])
                buckets = [(f"{bound:.1f}", own[f"within {bound}"]) for bound in DELAY_BOUNDS]
                delay.add_metric([source], [*buckets, ("+Inf", own["checked"])], own["milliseconds"] / 1000)
        return [received, refused, withheld, waiting, delay]
