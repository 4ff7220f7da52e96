"""Workers on an existing Dask cluster. They run the same describer, and need no database."""

import logging
import time
import uuid
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from harvester.describing.recipe import DESCRIBER_VERSION, Recipe
from harvester.describing.work import Failed, Result, Task
from harvester.errors import HarvesterError
from harvester.imports import import_extra, serialise_imports
from harvester.memo import Memo
from harvester.redaction import redact

log = logging.getLogger(__name__)

WAIT_FOR_WORKERS_SECONDS = 60.0
_ASK_EVERY_SECONDS = 1.0
_BATCH = 16
"""Datasets in one Dask task, in flight together: each spends most of its time waiting for storage."""
_BATCHES_A_THREAD = 2
_describers: Memo[Any] = Memo(16)


def describe_batch(recipe: Recipe, tasks: list[Task], timeout: float, version: int) -> list[Result]:
    """Runs on the cluster. A thread cannot be killed, so one that hangs is left behind."""
    from harvester.describing.describer import Describer

    serialise_imports()
    if version != DESCRIBER_VERSION:
        raise HarvesterError("a Dask worker has another release of harvester")
    describer = _describers.get((recipe.digest, repr(recipe.location.options)), lambda: Describer(recipe))
    pool = ThreadPoolExecutor(len(tasks))
    futures = [pool.submit(describer.run, task) for task in tasks]
    wait(futures, timeout)
    pool.shutdown(wait=False)
    late = Result(Failed("timeout", f"describing it took more than {timeout:g} seconds"))
    return [future.result() if future.done() else late for future in futures]


class DaskWorkers:
    def __init__(self, recipe: Recipe, address: str, timeout: float) -> None:
        self._distributed = import_extra("distributed", extra="dask", purpose="--dask")
        try:
            self._client = self._distributed.Client(address, timeout=10, set_as_default=False)
            threads = sum(self._client.nthreads().values())
        except (OSError, ValueError) as error:
            raise HarvesterError(redact(f"cannot reach the Dask scheduler at {address}: {error}")) from error
        self._recipe, self._timeout = recipe, timeout
        self._most_batches = _BATCHES_A_THREAD * max(threads, 4)
        self._queue: deque[Task] = deque()
        self._running: dict[Any, list[Task]] = {}
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._asked_at = time.monotonic()
        self._empty_since: float | None = None

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._running)

    @property
    def saturated(self) -> bool:
        return len(self._queue) > _BATCH * self._most_batches

    def submit(self, tasks: Sequence[Task]) -> None:
        self._queue.extend(tasks)
        while self._queue and len(self._running) < self._most_batches:
            self._start([self._queue.popleft() for _ in range(min(_BATCH, len(self._queue)))])

    def results(self, wait: float) -> list[tuple[Task, Result]]:
        results: list[tuple[Task, Result]] = []
        with suppress(Empty):
            while True:
                future = self._done.get(timeout=0 if results else wait)
                results += self._ended(future, self._running.pop(future))
        self.submit(())
        if self._running and not results and time.monotonic() - self._asked_at > _ASK_EVERY_SECONDS:
            self._require_workers()
        return results

    def close(self) -> None:
        self._client.close(timeout=5)

    def _require_workers(self) -> None:
        """An adaptive cluster starts its workers once there is work, so it gets some time."""
        now = self._asked_at = time.monotonic()
        patience = min(WAIT_FOR_WORKERS_SECONDS, self._timeout)
        try:
            has_workers = bool(self._client.nthreads())
        except (OSError, RuntimeError) as error:
            raise HarvesterError(redact(f"the Dask scheduler is lost: {error}")) from error
        if has_workers:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            about = {"action": "no_dask_workers", "source": self._recipe.source_id}
            log.warning("the Dask cluster has no workers; waiting %g s for one", patience, extra=about)
        elif now - self._empty_since > patience:
            raise HarvesterError(f"the Dask cluster has had no workers for {patience:g} s")

    def _start(self, tasks: list[Task]) -> None:
        # In a partial, the arguments are out of Dask's sight, which would look into each for other tasks.
        work = partial(describe_batch, self._recipe, tasks, self._timeout, DESCRIBER_VERSION)
        future = self._client.submit(work, key=f"describe-{uuid.uuid4().hex}")
        self._running[future] = tasks
        future.add_done_callback(self._done.put)

    def _ended(self, future: Any, tasks: list[Task]) -> list[tuple[Task, Result]]:
        try:
            return list(zip(tasks, future.result(), strict=True))
        except self._distributed.KilledWorker:
            if len(tasks) == 1:
                return [
                    (
                        tasks[0],
                        Result(Failed("crashed", "Dask workers died, again and again, while reading it")),
                    )
                ]
            for task in tasks:
                self._start([task])
            return []
        except Exception as error:  # the cluster's fault, and no dataset's
            raise HarvesterError(
                redact(f"the Dask cluster failed: {type(error).__name__}: {error}")
            ) from error
