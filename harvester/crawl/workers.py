"""What a crawl asks of its workers, be they local processes or a cluster's."""

from collections.abc import Sequence
from typing import Protocol

from harvester.config import Settings
from harvester.describing.recipe import Recipe
from harvester.describing.work import Result, Task


class Workers(Protocol):
    @property
    def busy(self) -> bool:
        """Whether any task has yet to give its result."""

    @property
    def saturated(self) -> bool:
        """Whether enough tasks wait that the listing should pause."""

    def submit(self, tasks: Sequence[Task]) -> None: ...

    def results(self, wait: float) -> list[tuple[Task, Result]]:
        """Each task gives exactly one, whatever becomes of its worker. Waits at most `wait` seconds."""

    def close(self) -> None: ...


def workers_for(recipe: Recipe, settings: Settings) -> Workers:
    timeout = settings.dataset_timeout.total_seconds()
    if settings.dask:
        from harvester.crawl.cluster import DaskWorkers

        return DaskWorkers(recipe, settings.dask, timeout)
    from harvester.crawl.processes import ProcessWorkers

    return ProcessWorkers(recipe, settings.workers, timeout, settings.dataset_memory)
