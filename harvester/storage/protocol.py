"""What every storage offers, and how it fails."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from harvester.errors import HarvesterError

if TYPE_CHECKING:
    from harvester.storage.location import Location

PAGE_SIZE = 1000
DANGLING = "dangling"
"""The version of a symbolic link whose target is out of reach."""


class StorageError(HarvesterError):
    """A request failed. It says nothing about the data, so it is never read as absence."""


class NotFoundError(StorageError):
    pass


class DeniedError(StorageError):
    pass


class NoListingError(StorageError):
    """The server serves objects and lists none, as most web servers do."""


class TransientError(StorageError):
    """Worth another try: throttling, a reset, a time-out."""


class ChangedError(StorageError):
    """The object was replaced while it was being read."""


class Entry(NamedTuple):
    """An object. `version` is its ETag, else its size and time; it is empty where a listing lacks it."""

    name: str
    size: int
    version: str
    modified: datetime | None


class Page(NamedTuple):
    """Part of one folder's listing. `hides_names` warns that it may leave out names with a leading dot."""

    files: list[Entry]
    folders: list[str]
    next: Any = None
    hides_names: bool = False


class Read(NamedTuple):
    """A request for bytes. With no `end` it runs to the object's end; a negative `start` counts from there.

    An answer past `limit` is cut one byte after it, which is how the caller learns that it was too long.
    """

    path: str
    start: int = 0
    end: int | None = None
    limit: int = 1 << 30


class Blob(NamedTuple):
    data: bytes
    version: str


@dataclass
class Usage:
    requests: int = 0
    bytes: int = 0
    retries: int = 0


class Storage(Protocol):
    """Paths are relative to the location, and `""` is the location itself. Safe among threads."""

    location: Location

    @property
    def region(self) -> str | None:
        """The bucket's region, once a request has revealed it."""

    def list_page(self, prefix: str, token: Any = None) -> Page:
        """The names directly under `prefix`, which is empty or ends in a slash."""

    def read(self, requests: Sequence[Read]) -> list[Blob | None]:
        """All the requests, issued together. None stands for an object that does not exist."""

    def stat(self, paths: Sequence[str]) -> list[Entry | None]: ...

    def survey(self, paths: Sequence[str]) -> dict[str, Entry | None]:
        """What `stat` would say of those paths that listings can answer in fewer requests. Perhaps none."""

    def take_usage(self) -> Usage:
        """What was spent since the last call."""

    def close(self) -> None: ...


def join(*parts: str) -> str:
    return "/".join(part for part in parts if part)


def version_of(etag: str | None, size: int, modified: datetime | None) -> str:
    if etag:
        return etag.removeprefix("W/").strip('"')
    return f"{size}-{modified.timestamp() if modified else ''}"
