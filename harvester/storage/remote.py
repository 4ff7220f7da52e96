"""Object stores and web servers: concurrent requests, each with a time-out and retries."""

import asyncio
import os
import random
import threading
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import cache, partial
from typing import Any, TypeVar

from harvester.redaction import redact
from harvester.storage import surveys
from harvester.storage.backend import CONNECTIONS, Backend
from harvester.storage.location import Location
from harvester.storage.protocol import (
    Blob,
    Entry,
    NotFoundError,
    Page,
    Read,
    StorageError,
    TransientError,
    Usage,
)

T = TypeVar("T")

ATTEMPTS = 8
FIRST_PAUSE = 0.05
SLOW_ANSWER_FACTOR = 15
"""Backends time out when a connection falls silent. A trickle is ended after this many such spells."""
_starting = threading.Lock()


class RemoteStorage:
    def __init__(self, location: Location) -> None:
        self.location = location
        self._backend = _backend_for(location)
        self._slots = asyncio.Semaphore(CONNECTIONS)
        self._usage = Usage()
        self._closed = self._cannot_survey = False
        self._running: set[asyncio.Task[Any]] = set()
        with _starting:
            self._loop = _loop(os.getpid())

    @property
    def region(self) -> str | None:
        return self._backend.region

    def list_page(self, prefix: str, token: Any = None) -> Page:
        key = f"{self.location.path}/{prefix}" if self.location.path else prefix
        return self._run(self._filled_page(prefix.rstrip("/"), key, token))

    def read(self, requests: Sequence[Read]) -> list[Blob | None]:
        blobs = self._together([(one.path, partial(self._read, one)) for one in requests])
        self._usage.bytes += sum(len(blob.data) for blob in blobs if blob)
        return blobs

    def stat(self, paths: Sequence[str]) -> list[Entry | None]:
        return self._together([(path, partial(self._backend.stat, self._key(path))) for path in paths])

    def survey(self, paths: Sequence[str]) -> dict[str, Entry | None]:
        list_keys: surveys.Lister | None = getattr(self._backend, "list_keys", None)
        if list_keys is None or self._cannot_survey or len(paths) < surveys.FEWEST_KEYS:
            return {}
        by_key = {self._key(path): path for path in paths}

        async def retried(prefix: str, after: str, most: int) -> Page:
            return await self._retried(paths[0], partial(list_keys, prefix, after, most))

        try:
            return {
                by_key[key]: entry for key, entry in self._run(surveys.survey(list(by_key), retried)).items()
            }
        except TransientError:
            raise
        except StorageError:  # no right to list, or a server that cannot
            self._cannot_survey = True
            return {}

    def take_usage(self) -> Usage:
        usage, self._usage = self._usage, Usage()
        return usage

    def close(self) -> None:
        """Also ends the requests that other threads are waiting for."""

        async def end() -> None:
            self._closed = True
            for task in self._running:
                task.cancel()
            await asyncio.gather(*self._running, return_exceptions=True)
            await self._backend.close()

        asyncio.run_coroutine_threadsafe(end(), self._loop).result()

    async def _filled_page(self, path: str, key: str, token: Any) -> Page:
        """S3 may send any number of empty pages before a full one, as it skips deleted keys."""

        async def fetch() -> Page:
            page = await self._backend.list_page(key, token)
            if page.next is not None and page.next == token:
                raise StorageError("the server's listing does not advance")
            return page

        while True:
            page = await self._retried(path, fetch)
            if page.files or page.folders or page.next is None:
                return page
            token = page.next

    async def _read(self, request: Read) -> Blob:
        key = self._key(request.path)
        if request.end is not None and request.end <= request.start:  # HTTP cannot ask for no bytes
            return Blob(b"", (await self._backend.stat(key)).version)
        return await self._backend.read(request._replace(path=key))

    def _key(self, path: str) -> str:
        root = self.location.path
        return f"{root}/{path}" if root and path else root or path

    def _together(self, calls: Sequence[tuple[str, Callable[[], Awaitable[T]]]]) -> list[T | None]:
        answers: list[T | None] = [None] * len(calls)
        waiting = iter(enumerate(calls))

        async def lane() -> None:
            for index, (path, call) in waiting:
                try:
                    answers[index] = await self._retried(path, call)
                except NotFoundError:
                    continue

        async def lanes() -> None:
            tasks = [asyncio.ensure_future(lane()) for _ in range(min(len(calls), CONNECTIONS // 2))]
            try:
                await asyncio.gather(*tasks)
            finally:
                for task in tasks:
                    task.cancel()

        if calls:
            self._run(lane() if len(calls) == 1 else lanes())
        return answers

    def _run(self, work: Coroutine[Any, Any, T]) -> T:
        async def tracked() -> T:
            task = asyncio.current_task()
            if self._closed or task is None:
                work.close()
                raise StorageError("the storage was closed")
            self._running.add(task)
            try:
                return await work
            finally:
                self._running.discard(task)

        try:
            return asyncio.run_coroutine_threadsafe(tracked(), self._loop).result()
        except CancelledError:
            raise StorageError("the storage was closed") from None

    async def _retried(self, path: str, call: Callable[[], Awaitable[T]]) -> T:
        attempt = 1
        while True:
            try:
                return await self._attempt(call)
            except StorageError as error:
                if not isinstance(error, TransientError) or attempt == ATTEMPTS:
                    tries = f", after {attempt} tries" if attempt > 1 else ""
                    message = f"{self.location.child(path).url}: {error}{tries}"
                    raise type(error)(redact(message)) from error
            self._usage.retries += 1
            await asyncio.sleep(FIRST_PAUSE * 2 ** (attempt - 1) * random.uniform(0.5, 1))
            attempt += 1

    async def _attempt(self, call: Callable[[], Awaitable[T]]) -> T:
        async with self._slots:
            self._usage.requests += 1
            try:
                async with asyncio.timeout(self.location.request_timeout * SLOW_ANSWER_FACTOR):
                    return await call()
            except TimeoutError as error:
                raise TransientError("the request timed out") from error


def _backend_for(location: Location) -> Backend:
    if location.scheme == "s3":
        from harvester.storage.s3_fast import FastS3, can_serve
        from harvester.storage.s3_general import GeneralS3

        return FastS3(location) if can_serve(location) else GeneralS3(location)
    if location.scheme in ("http", "https"):
        from harvester.storage.web import WebServer

        return WebServer(location)
    from harvester.storage.any_fsspec import AnyFileSystem

    return AnyFileSystem(location)


@cache
def _loop(process_id: int) -> asyncio.AbstractEventLoop:
    """This process's one event loop for storage. A forked child needs its own."""
    try:
        import uvloop

        loop: asyncio.AbstractEventLoop = uvloop.new_event_loop()
    except ImportError:
        loop = asyncio.new_event_loop()
    loop.set_default_executor(ThreadPoolExecutor(CONNECTIONS // 2))
    threading.Thread(target=loop.run_forever, name=f"storage-{process_id}", daemon=True).start()
    return loop
