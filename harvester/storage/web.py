"""Plain web servers. A folder can be listed only where the server has an index page for it."""

from base64 import b64encode
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import aiohttp
from yarl import URL

from harvester import limits
from harvester.storage.backend import CONNECTIONS, error_for
from harvester.storage.index_pages import read_index
from harvester.storage.location import Location
from harvester.storage.protocol import (
    Blob,
    Entry,
    NoListingError,
    NotFoundError,
    Page,
    Read,
    StorageError,
    TransientError,
    version_of,
)
from harvester.storage.ranges import collect, object_size, range_header, wanted_bytes

_PIECE = 1 << 18


class WebServer:
    region: str | None = None

    def __init__(self, location: Location) -> None:
        self._location = location
        self._session: aiohttp.ClientSession | None = None

    async def list_page(self, prefix: str, token: Any) -> Page:
        try:
            async with self._request(prefix) as answer:
                if answer.content_type != "text/html":
                    raise NotFoundError("no index page")
                body = await collect(answer.content.iter_chunked(_PIECE), limits.METADATA_BYTES)
        except TransientError:
            raise
        except StorageError as error:
            raise NoListingError(f"the server offers no listing ({error})") from error
        if len(body) > limits.METADATA_BYTES:
            raise StorageError("the index page is too long to read")
        return read_index(body.decode(errors="replace"), self._url(prefix), str(answer.url))

    async def read(self, request: Read) -> Blob:
        async with self._request(request.path, range_header(request)) as answer:
            if answer.status != 416:
                pieces = answer.content.iter_chunked(_PIECE)
                data = await wanted_bytes(pieces, request, _content_range(answer))
                size = _size(answer)
                known = size is not None or "ETag" in answer.headers
                return Blob(data, _entry("", size or 0, answer).version if known else "")
        return Blob(b"", (await self.stat(request.path)).version)

    async def stat(self, key: str) -> Entry:
        # A GET, because a signed URL is valid for one method only.
        entry = await self._stat(key, "bytes=0-0") or await self._stat(key, None)
        if entry is None:
            raise StorageError("the server does not tell the file's size")
        return entry

    async def _stat(self, key: str, span: str | None) -> Entry | None:
        """None where a range does not give the size: the file is empty, or the server does not know."""
        async with self._request(key, span, decoded=False) as answer:
            if answer.status == 416:
                return None
            if answer.content_type == "text/html":  # an index, or a site's catch-all page
                raise NotFoundError("not found")
            size = _size(answer)
            if size is None and answer.status != 206:
                size = await _length(answer)
            return None if size is None else _entry(key.rpartition("/")[2], size, answer)

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def _url(self, key: str) -> str:
        query = self._location.options.get("query")
        return replace(self._location, path=key).url + (f"?{query}" if query else "")

    @asynccontextmanager
    async def _request(
        self, key: str, span: str | None = None, *, decoded: bool = True
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        """Sizes and ranges count the bytes as stored, so only a whole file is decoded."""
        url = URL(self._url(key), encoded=True)
        headers = {"Accept-Encoding": "identity", **({"Range": span} if span else {})}
        try:
            async with self._connected().get(
                url, headers=headers, auto_decompress=decoded and not span
            ) as answer:
                if answer.status >= 300 and answer.status != 416:
                    raise error_for(answer.status)
                yield answer
        except (
            aiohttp.ClientSSLError,
            aiohttp.TooManyRedirects,
            aiohttp.RedirectClientError,
            ValueError,
        ) as error:
            raise StorageError(f"{type(error).__name__}: {error}") from error
        except aiohttp.ClientConnectorError as error:
            raise TransientError(f"cannot connect to {self._location.host}") from error
        except aiohttp.ClientError as error:
            raise TransientError("the request timed out or lost its connection") from error

    def _connected(self) -> aiohttp.ClientSession:
        if self._session is None:
            options, silence = self._location.options, self._location.request_timeout
            headers = {**options.get("client_kwargs", {}).get("headers", {}), **options.get("headers", {})}
            if "username" in options:
                pair = f"{options['username']}:{options.get('password', '')}"
                headers["Authorization"] = f"Basic {b64encode(pair.encode()).decode()}"
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=CONNECTIONS),
                timeout=aiohttp.ClientTimeout(sock_connect=silence, sock_read=silence),
                headers=headers,
                trust_env=True,
            )
        return self._session


def _content_range(answer: aiohttp.ClientResponse) -> str | None:
    return answer.headers.get("Content-Range", "unstated") if answer.status == 206 else None


def _size(answer: aiohttp.ClientResponse) -> int | None:
    return object_size(_content_range(answer), answer.content_length)


async def _length(answer: aiohttp.ClientResponse) -> int:
    size = 0
    async for piece in answer.content.iter_chunked(_PIECE):
        size += len(piece)
        if size > limits.CHUNK_BYTES:
            raise StorageError("the server does not tell the file's size, and it is too large to fetch whole")
    return size


def _entry(name: str, size: int, answer: aiohttp.ClientResponse) -> Entry:
    modified: datetime | None
    try:
        modified = parsedate_to_datetime(answer.headers.get("Last-Modified", ""))
        modified = modified.replace(tzinfo=modified.tzinfo or UTC)
    except ValueError:
        modified = None
    return Entry(name, size, version_of(answer.headers.get("ETag"), size, modified), modified)
