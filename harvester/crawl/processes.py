"""Local worker processes, each with many datasets in flight, a deadline for each, and a memory bound.

When a worker has to be killed or dies, nobody knows which of its datasets was at fault. Each is tried
again alone, and only one that does it again fails.
"""

import signal
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import wait as wait_for_pipes
from typing import ClassVar

import psutil

from harvester.crawl.launcher import launch
from harvester.describing.recipe import Recipe
from harvester.describing.work import Failed, Result, Task

_IN_FLIGHT_REMOTE = 48
_IN_FLIGHT_LOCAL = 4
_WATCH_EVERY = 0.05


class _Worker:
    alive: ClassVar[set["_Worker"]] = set()
    """Of all the crawls in this process, which share one allowance."""

    def __init__(self, recipe: Recipe, threads: int) -> None:
        self.process, self.pipe = launch(recipe, threads)
        self._handle: psutil.Process | None = None
        with suppress(psutil.NoSuchProcess):
            self._handle = psutil.Process(self.process.pid)
        self.tasks: dict[str, tuple[Task, float]] = {}
        self.on_trial = False
        self.killed_for: str | None = None
        self.alive.add(self)

    def take(self, tasks: list[Task]) -> None:
        self.tasks |= {task.candidate.path: (task, time.monotonic()) for task in tasks}
        with suppress(OSError):  # it has died, which reading will show
            self.pipe.send(tasks)

    def overstep(self, timeout: float, memory: int) -> str | None:
        """The failure's code, if it has passed a bound."""
        oldest = min((started for _, started in list(self.tasks.values())), default=None)
        if oldest is None or self._handle is None:
            return None
        if time.monotonic() - oldest > timeout:
            return "timeout"
        return "out-of-memory" if self._handle.memory_info().rss > memory else None

    def kill(self) -> None:
        """Not through multiprocessing, which takes a worker for dead once its fork server is."""
        if self._handle:
            with suppress(psutil.NoSuchProcess):
                self._handle.kill()

    def end(self) -> int:
        self.alive.discard(self)
        self.kill()
        self.process.join(5)
        self.pipe.close()
        status = self.process.exitcode
        if status is not None:
            self.process.close()
        return status or 0


class ProcessWorkers:
    def __init__(self, recipe: Recipe, processes: int, timeout: float, memory: int) -> None:
        self._recipe, self._processes, self._timeout, self._memory = recipe, processes, timeout, memory
        self._in_flight = _IN_FLIGHT_LOCAL if recipe.location.scheme == "file" else _IN_FLIGHT_REMOTE
        self._workers: list[_Worker] = []
        self._queue: deque[Task] = deque()
        self._suspects: deque[Task] = deque()
        self._closed = threading.Event()
        # A thread of its own keeps watch while the crawl writes, and frees it from a pipe that has stalled.
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._suspects or any(worker.tasks for worker in self._workers))

    @property
    def saturated(self) -> bool:
        return len(self._queue) > 2 * _IN_FLIGHT_REMOTE * self._processes

    def submit(self, tasks: Sequence[Task]) -> None:
        self._queue.extend(tasks)
        self._hand_out()

    def results(self, wait: float) -> list[tuple[Task, Result]]:
        results = []
        ready = wait_for_pipes([worker.pipe for worker in self._workers], wait) if self._workers else []
        for worker in [worker for worker in self._workers if worker.pipe in ready]:
            try:
                while worker.pipe.poll():
                    path, result = worker.pipe.recv()
                    results.append((worker.tasks.pop(path)[0], result))
            except (EOFError, OSError):
                results += self._bury(worker)
        self._hand_out()
        return results

    def close(self) -> None:
        self._closed.set()
        while self._workers:
            self._workers.pop().end()

    def _hand_out(self) -> None:
        # Every crawl gets one worker whatever the others hold, so that none is starved.
        while (self._queue or self._suspects) and (not self._workers or self._wants_another_worker()):
            self._workers.append(_Worker(self._recipe, self._in_flight))
        for worker in self._workers:
            worker.on_trial &= bool(worker.tasks)
            if self._suspects and not worker.tasks:
                worker.on_trial = True
                worker.take([self._suspects.popleft()])
        # While suspects wait, the first worker gets nothing more, so that it runs empty.
        open_workers = [worker for worker in self._workers[bool(self._suspects) :] if not worker.on_trial]
        share = -(-len(self._queue) // max(len(open_workers), 1))
        for worker in sorted(open_workers, key=lambda worker: len(worker.tasks)):
            if (count := min(self._in_flight - len(worker.tasks), share, len(self._queue))) > 0:
                worker.take([self._queue.popleft() for _ in range(count)])

    def _wants_another_worker(self) -> bool:
        work = len(self._queue) + len(self._suspects) + sum(len(worker.tasks) for worker in self._workers)
        return len(_Worker.alive) < self._processes and work > len(self._workers)

    def _bury(self, worker: _Worker) -> list[tuple[Task, Result]]:
        self._workers.remove(worker)
        status, cause, now = worker.end(), worker.killed_for, time.monotonic()
        if worker.on_trial:
            return [(task, Result(self._failure(cause, status))) for task, _ in worker.tasks.values()]
        if cause == "out-of-memory":
            self._in_flight = max(1, self._in_flight // 2)
        for task, started in worker.tasks.values():
            is_innocent = cause == "timeout" and now - started < self._timeout
            (self._queue if is_innocent else self._suspects).appendleft(task)
        return []

    def _failure(self, cause: str | None, status: int) -> Failed:
        if cause == "timeout":
            return Failed(cause, f"describing it took more than {self._timeout:g} seconds")
        if cause:
            return Failed(cause, f"describing it took more than {self._memory >> 20} MiB of memory")
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Failed("crashed", f"the worker died while reading it ({ending})")

    def _watch(self) -> None:
        while not self._closed.wait(_WATCH_EVERY):
            for worker in list(self._workers):
                with suppress(psutil.NoSuchProcess):  # it has just ended
                    if cause := worker.overstep(self._timeout, self._memory):
                        worker.killed_for = cause
                        worker.kill()
