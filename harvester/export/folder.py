"""A local folder or a bucket's prefix, in which a file is replaced whole or not at all."""

import os
import posixpath
import tempfile
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, cast

import fsspec
from fsspec.implementations.local import LocalFileSystem

from harvester.errors import HarvesterError, UsageError
from harvester.redaction import redact, remember_secrets

_PARTIAL = ".partial"
_CLOUD_LIBRARIES = ("aiobotocore", "aiohttp", "azure", "botocore", "gcsfs", "google")


class Folder:
    def __init__(self, url: str, storage_options: Mapping[str, Any]) -> None:
        self.url = redact(url)
        self._fs, self._root = fsspec.core.url_to_fs(url, **{**storage_options, "use_listings_cache": False})
        self._is_local = isinstance(self._fs, LocalFileSystem)

    def is_empty(self) -> bool:
        try:
            names = self._fs.ls(self._root, detail=False)
        except FileNotFoundError:
            return True
        return all(name.endswith((_PARTIAL, "/")) for name in names)

    def has(self, name: str) -> bool:
        try:
            return bool(self._fs.info(self._path(name))["type"] == "file")
        except FileNotFoundError:  # `isfile` would also hide refused credentials
            return False

    def lines(self, name: str) -> Iterator[bytes]:
        with self._fs.open(self._path(name), "rb") as file:
            yield from file

    @contextmanager
    def replacing(self, name: str) -> Iterator[BinaryIO]:
        path = self._path(name)
        if not self._is_local:  # an upload shows whole or not at all
            with tempfile.NamedTemporaryFile(prefix="harvester-") as spool:
                yield cast(BinaryIO, spool)
                spool.flush()
                self._fs.put_file(spool.name, path)
            return
        parent = posixpath.dirname(path)
        partial = f"{parent}/.{uuid.uuid4().hex}{_PARTIAL}"
        self._fs.makedirs(parent, exist_ok=True)
        try:
            with self._fs.open(partial, "wb") as file:
                yield file
            os.replace(partial, path)
        finally:
            with suppress(OSError):
                self._fs.rm_file(partial)

    def put(self, contents: Mapping[str, bytes]) -> None:
        """Several small files at once."""
        if self._is_local:
            for name, content in contents.items():
                with self.replacing(name) as file:
                    file.write(content)
        elif contents:
            self._fs.pipe({self._path(name): content for name, content in contents.items()})

    def remove(self, names: Sequence[str]) -> None:
        for path in map(self._path, names):
            with suppress(FileNotFoundError):
                self._fs.rm_file(path)
            with suppress(OSError):  # stops at the first folder that still holds something
                while self._is_local and (path := posixpath.dirname(path)) != self._root:
                    self._fs.rmdir(path)

    def _path(self, name: str) -> str:
        return f"{self._root.rstrip('/')}/{name}"


@contextmanager
def open_folder(url: str, storage_options: Mapping[str, Any], *, action: str) -> Iterator[Folder]:
    """Whatever storage raises within the block becomes one line."""
    remember_secrets(url)
    remember_secrets(storage_options)
    try:
        folder = Folder(url, storage_options)
    except (ValueError, TypeError, ImportError) as error:
        raise UsageError(redact(f"cannot {action} {url}: {error}")) from error
    try:
        yield folder
    except Exception as error:
        from_cloud = type(error).__module__.partition(".")[0] in _CLOUD_LIBRARIES
        # fsspec raises NotImplementedError for what a kind of storage cannot do, such as writing to HTTP.
        if not (from_cloud or isinstance(error, OSError | NotImplementedError)):
            raise
        cause = str(error).partition("\n")[0] or "this kind of storage does not allow it"
        raise HarvesterError(redact(f"cannot {action} {url}: {cause}")) from error
