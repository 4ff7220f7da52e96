"""Prometheus metrics of the exports."""

from collections.abc import Iterator
from contextlib import suppress

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from harvester.catalog import export_states
from harvester.catalog.database import Database
from harvester.errors import HarvesterError


class ExportCollector(Collector):
    """Reads the exports' states from the catalog, so every process reports the same."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def describe(self) -> list[Metric]:
        """Keeps the registry from querying the database when this is registered."""
        return []

    def collect(self) -> Iterator[Metric]:
        with suppress(HarvesterError):  # which harvester_database_up reports
            yield from self._metrics()

    def _metrics(self) -> list[Metric]:
        labels = ["dest", "format"]
        failing, written, refused = (
            GaugeMetricFamily(f"harvester_export_{name}", about, labels=labels)
            for name, about in (
                ("failing", "Whether the export's last try failed"),
                ("last_success_timestamp_seconds", "When the export was last written"),
                ("refused_items", "Items that the receiving STAC API refuses"),
            )
        )
        failures = CounterMetricFamily("harvester_export_failures", "Tries that failed", labels=labels)
        with self._database.read() as connection:
            for state in export_states.read_states(connection).values():
                if state.configured:
                    values = [state.dest, state.format]
                    failing.add_metric(values, state.error is not None)
                    written.add_metric(values, state.written.timestamp() if state.written else 0)
                    refused.add_metric(values, export_states.count_refusals(connection, state.key))
                    failures.add_metric(values, state.failures)
        return [failing, written, refused, failures]
