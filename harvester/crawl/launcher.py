"""Starts worker processes, and is what runs in them. It imports little, so that it can start early."""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from multiprocessing.context import ForkServerContext
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING, Any

from harvester.imports import serialise_imports

if TYPE_CHECKING:
    from harvester.describing.recipe import Recipe
    from harvester.describing.work import Task

_TUNING = {
    # Neither pool of threads has enough to do to pay for itself.
    "OPENBLAS_NUM_THREADS": "1",
    "TOKIO_WORKER_THREADS": "1",
    # Threads that share the GIL gain nothing from a heap each, and lose the processor's cache. Arrays come
    # and go too quickly for glibc to return each to the kernel.
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(16 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}
_launching = threading.Lock()


@cache
def warm_up() -> ForkServerContext:
    """Workers are forked from a server that has imported the describer, so a new one costs milliseconds."""
    for name, value in _TUNING.items():
        os.environ.setdefault(name, value)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["harvester.describing.describer"])
    forkserver.ensure_running()
    return context


def launch(recipe: "Recipe", threads: int) -> tuple[BaseProcess, Connection]:
    with _launching:
        try:
            return _launch(recipe, threads)
        except (FileNotFoundError, ConnectionRefusedError):
            _replace_fork_server()
            return _launch(recipe, threads)


def _replace_fork_server() -> None:
    """Its socket lies in the temporary folder, which systems clean. multiprocessing has no call for this."""
    server: Any = forkserver._forkserver
    with suppress(ProcessLookupError, ChildProcessError, TypeError):
        os.kill(server._forkserver_pid, signal.SIGKILL)  # its workers go on
        os.waitid(os.P_PID, server._forkserver_pid, os.WEXITED | os.WNOWAIT)
    os.makedirs(tempfile.gettempdir(), exist_ok=True)
    own: Any = multiprocessing.current_process()
    if folder := own._config.get("tempdir"):
        with suppress(FileExistsError):
            os.mkdir(folder, 0o700)
        status = os.lstat(folder)
        if status.st_uid != os.getuid() or status.st_mode & 0o077:  # someone else has taken its name
            own._config["tempdir"] = None


def _launch(recipe: "Recipe", threads: int) -> tuple[BaseProcess, Connection]:
    context = warm_up()
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(recipe, threads, theirs, dict(os.environ)), daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _work(recipe: "Recipe", threads: int, pipe: Connection, environment: dict[str, str]) -> None:
    from harvester.describing.describer import Describer

    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # sent to all; the crawl decides
        signal.signal(ending, signal.SIG_IGN)
    os.environ.clear()
    os.environ.update(environment)
    _settle_in()
    describer, sending, pool = Describer(recipe), threading.Lock(), ThreadPoolExecutor(threads)

    def describe(task: "Task") -> None:
        try:
            result = describer.run(task)
            with sending:
                pipe.send((task.candidate.path, result))
        except BaseException:  # a Rust panic, or a closed pipe: the crawl learns of it by the exit
            os._exit(1)

    try:
        while True:
            for task in pipe.recv():
                pool.submit(describe, task)
    finally:
        os._exit(0)  # the crawl is over or dead, and threads may hang


def _settle_in() -> None:
    serialise_imports()
    os.dup2(2, 1)  # standard output is for results, and native libraries log to it
    # numcodecs makes a lock, which under any other method is a named semaphore that a killed worker leaks.
    multiprocessing.set_start_method("fork", force=True)
    work_as_batch()
    gc.freeze()
    gc.set_threshold(20_000)


def work_as_batch() -> None:
    """For this thread and those it starts: they share the GIL, so pre-empting one another only costs time."""
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
