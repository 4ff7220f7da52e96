"""Every other file system that fsspec knows, such as Google Cloud Storage and Azure."""

import asyncio
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

import fsspec

from harvester.errors import UsageError
from harvester.imports import import_extra
from harvester.storage.backend import error_for
from harvester.storage.location import Location
from harvester.storage.protocol import (
    Blob,
    DeniedError,
    Entry,
    NoListingError,
    NotFoundError,
    Page,
    Read,
    StorageError,
    TransientError,
    version_of,
)

T = TypeVar("T")

_EXTRAS = {"gs": ("gcsfs", "gcs"), **dict.fromkeys(("az", "abfs", "abfss"), ("adlfs", "azure"))}
_TIME_FIELDS = ("mtime", "updated", "last_modified", "LastModified", "created")


class AnyFileSystem:
    """fsspec gives a listing whole and a read without its version, so neither is promised here."""

    region: str | None = None

    def __init__(self, location: Location) -> None:
        self._location = location
        self._connection: tuple[Any, str] | None = None
        self._connecting = threading.Lock()
        try:
            fsspec.get_filesystem_class(location.scheme)
        except ImportError as error:
            if location.scheme in _EXTRAS:
                module, extra = _EXTRAS[location.scheme]
                import_extra(module, extra=extra, purpose=f"{location.scheme}://")  # names the cause
            raise UsageError(f"{location.scheme}:// is not available: {error}") from error
        except ValueError as error:
            raise UsageError(f"{location.scheme}:// is no storage that fsspec knows") from error

    async def list_page(self, prefix: str, token: Any) -> Page:
        def listing(files: Any, path: str) -> Page:
            page = Page([], [])
            listed = files.ls(path, detail=True)
            for found in listed:
                if found["name"].strip("/") == path.strip("/"):  # a folder marker, or a file listed as itself
                    continue
                entry = _entry(found)
                if found["type"] == "directory":
                    page.folders.append(entry.name)
                else:
                    page.files.append(entry)
            # adlfs lists a folder once for its prefix, and again for its `hdi_isfolder` marker.
            page.folders[:] = dict.fromkeys(page.folders)
            # Asked for a folder that shares its name with an object, adlfs gives the object alone.
            if not (page.files or page.folders) and any(found["type"] == "file" for found in listed):
                if any(found.get("size") for found in listed):
                    raise NoListingError("it is a file")
                raise StorageError("an empty object of this name hides any folder; delete it")
            return page

        return await self._call(prefix.rstrip("/"), listing)

    async def read(self, request: Read) -> Blob:
        def content(files: Any, path: str) -> Blob:
            start = request.start if request.start >= 0 else max(0, files.size(path) + request.start)
            end = min(request.end or start + request.limit + 1, start + request.limit + 1)
            try:
                return Blob(bytes(files.cat_file(path, start=start, end=end)), "")
            except Exception as error:
                if _status(error) != 416:  # past the end, as every range of an empty object is
                    raise
                return Blob(b"", "")

        return await self._call(request.path, content)

    async def stat(self, key: str) -> Entry:
        found = await self._call(key, lambda files, path: files.info(path))
        if found["type"] == "directory":
            raise NotFoundError("a folder is no object")
        return _entry(found)

    async def close(self) -> None:
        self._connection = None

    async def _call(self, key: str, operation: Callable[[Any, str], T]) -> T:
        def attempt() -> T:
            try:
                files, root = self._connected()
            except Exception as error:  # a missing file here is one of credentials, not an object
                raise StorageError(f"cannot open {self._location.scheme}://: {_first_line(error)}") from error
            path = root + key if key else root.rstrip("/") or root
            # adlfs, for one, reads a path as a URL, which loses its tabs and line breaks.
            if files._strip_protocol(path).strip("/") != path.strip("/"):
                raise StorageError(
                    f"{self._location.scheme}:// cannot address this name; rename or exclude it"
                )
            try:
                return operation(files, path)
            except StorageError:
                raise
            except Exception as error:  # each file system has exceptions of its own
                raise _translated(error) from error

        return await asyncio.to_thread(attempt)

    def _connected(self) -> tuple[Any, str]:
        with self._connecting:
            if self._connection is None:
                options = {**self._location.options, "use_listings_cache": False, "skip_instance_cache": True}
                if self._location.scheme == "gs" and options.pop("anon", False):
                    options["token"] = "anon"
                # What stands before a key differs: a bucket's name, or for SFTP and its like a slash.
                files, path = fsspec.url_to_fs(
                    f"{self._location.scheme}://{self._location.host}/key", **options
                )
                self._connection = files, path.removesuffix("key")
            return self._connection


def _entry(found: dict[str, Any]) -> Entry:
    modified = next((found[name] for name in _TIME_FIELDS if found.get(name)), None)
    if isinstance(modified, int | float):
        modified = datetime.fromtimestamp(modified, UTC)
    elif isinstance(modified, str):
        modified = datetime.fromisoformat(modified)
    size, etag = int(found.get("size") or 0), found.get("etag") or found.get("ETag")
    return Entry(
        found["name"].rstrip("/").rpartition("/")[2], size, version_of(etag, size, modified), modified
    )


def _status(error: Exception) -> object:
    """Azure's errors have a `status_code`, and those of gcsfs a `code`."""
    return getattr(error, "status_code", None) or getattr(error, "code", None)


def _first_line(error: Exception) -> str:
    return (str(error).splitlines() or [type(error).__name__])[0]


def _translated(error: Exception) -> StorageError:
    status, text = _status(error), _first_line(error)
    if isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError):
        return NotFoundError("not found")
    if isinstance(status, int) and status >= 400:
        return error_for(status)
    if isinstance(error, PermissionError) or "Forbidden" in text:
        return DeniedError(f"access denied: {text}")
    if isinstance(error, ValueError | TypeError):
        return StorageError(text)
    return TransientError(text)
