"""Folders on this machine."""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from harvester.storage.location import Location
from harvester.storage.protocol import (
    DANGLING,
    PAGE_SIZE,
    Blob,
    DeniedError,
    Entry,
    NotFoundError,
    Page,
    Read,
    StorageError,
    Usage,
)

_ABSENT = (FileNotFoundError, NotADirectoryError, IsADirectoryError)


class LocalStorage:
    region: str | None = None

    def __init__(self, location: Location) -> None:
        self.location = location
        self._usage = Usage()

    def file_name(self, path: str) -> str:
        return f"/{self.location.child(path).path}"

    def list_page(self, prefix: str, token: Any = None) -> Page:
        self._usage.requests += 1
        folder = self.file_name(prefix.rstrip("/"))
        try:
            names: Iterator[os.DirEntry[str]] = token or _scan(folder)
            found = list(islice(names, PAGE_SIZE))
            page = Page([], [], names if len(found) == PAGE_SIZE else None)
            for child in found:
                _add_to(page, child, folder)
        except OSError as error:
            raise _translated(error, folder) from error
        return page

    def read(self, requests: Sequence[Read]) -> list[Blob | None]:
        return [self._read(request) for request in requests]

    def _read(self, request: Read) -> Blob | None:
        self._usage.requests += 1
        name = self.file_name(request.path)
        try:
            # Without O_NONBLOCK, a named pipe would hang the open.
            with open(name, "rb", opener=lambda path, flags: os.open(path, flags | os.O_NONBLOCK)) as file:
                status = os.fstat(file.fileno())
                span = range(status.st_size)[request.start : request.end]
                file.seek(span.start)
                data = file.read(min(len(span), request.limit + 1))
        except _ABSENT:
            _refuse_dangling(name)
            return None
        except OSError as error:
            raise _translated(error, name) from error
        self._usage.bytes += len(data)
        return Blob(data, _entry(name, status).version)

    def survey(self, paths: Sequence[str]) -> dict[str, Entry | None]:
        return {}

    def stat(self, paths: Sequence[str]) -> list[Entry | None]:
        return [self._stat(self.file_name(path)) for path in paths]

    def _stat(self, name: str) -> Entry | None:
        self._usage.requests += 1
        try:
            status = os.stat(name)
        except _ABSENT:
            _refuse_dangling(name)
            return None
        except OSError as error:
            raise _translated(error, name) from error
        return _entry(os.path.basename(name), status) if stat.S_ISREG(status.st_mode) else None

    def take_usage(self) -> Usage:
        usage, self._usage = self._usage, Usage()
        return usage

    def close(self) -> None:
        pass


def _scan(folder: str) -> Iterator[os.DirEntry[str]]:
    with os.scandir(folder) as children:
        yield from children


def _add_to(page: Page, child: os.DirEntry[str], folder: str) -> None:
    if child.is_symlink() and not os.path.exists(child.path):
        # Its target may be on a volume that is away, which proves no removal.
        page.files.append(Entry(child.name, 0, DANGLING, None))
    elif child.is_dir():
        if not (child.is_symlink() and _leads_back(child.path, folder)):
            page.folders.append(child.name)
    elif child.is_file():
        with suppress(FileNotFoundError):  # deleted since it was listed
            page.files.append(_entry(child.name, child.stat()))


def _refuse_dangling(name: str) -> None:
    """What lies behind a link that leads nowhere is unknown, not absent."""
    while not os.path.lexists(name):
        name = os.path.dirname(name)
    if not os.path.exists(name):
        raise StorageError(f"{name}: the symbolic link leads nowhere")


def _leads_back(link: str, folder: str) -> bool:
    """Whether following the link would enter a folder that the walk is already inside."""
    target = os.path.realpath(link)
    while folder != "/":
        if f"{os.path.realpath(folder)}/".startswith(f"{target.rstrip('/')}/"):
            return True
        folder = os.path.dirname(folder)
    return False


def _entry(name: str, status: os.stat_result) -> Entry:
    modified = datetime.fromtimestamp(int(status.st_mtime), UTC)
    return Entry(name, status.st_size, f"{status.st_size}-{status.st_mtime_ns}", modified)


def _translated(error: OSError, name: str) -> StorageError:
    if isinstance(error, _ABSENT):
        return NotFoundError(f"{name}: no such folder or file")
    kind = DeniedError if isinstance(error, PermissionError) else StorageError
    return kind(f"{name}: {(error.strerror or str(error)).lower()}")
