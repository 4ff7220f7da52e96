"""Plain web servers. A folder can be listed only where the server has an index page for it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from email.utils import parsedate_to_datetime
from html.parser import HTMLParser
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

import aiohttp
from yarl import URL

from harvester import limits
from harvester.storage.backend import CONNECTIONS, collect, error_for, range_header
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
        index = _IndexPage(str(answer.url))
        index.feed(body.decode(errors="replace"))
        files = [Entry(name, 0, "", None) for name in index.names if not name.endswith("/")]
        return Page(files, [name[:-1] for name in index.names if name.endswith("/")], hides_names=True)

    async def read(self, request: Read) -> Blob:
        span = range_header(request)
        async with self._request(request.path, span) as answer:
            if answer.status == 416:
                return Blob(b"", (await self.stat(request.path)).version)
            pieces = answer.content.iter_chunked(_PIECE)
            if answer.status == 206 or not span:
                data = await collect(pieces, request.limit)
            else:
                data = await _range_of_whole(pieces, request)
            return Blob(data, _entry("", answer).version)

    async def stat(self, key: str) -> Entry:
        # A GET, because a signed URL is valid for one method only.
        async with self._request(key, "bytes=0-0") as answer:
            if answer.content_type == "text/html":  # an index, or a site's catch-all page
                raise NotFoundError("not found")
            return _entry(key.rpartition("/")[2], answer)

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    @asynccontextmanager
    async def _request(self, key: str, span: str | None = None) -> AsyncIterator[aiohttp.ClientResponse]:
        options = self._location.options
        url = replace(self._location, path=key).url + (f"?{options['query']}" if "query" in options else "")
        headers = {"Accept-Encoding": "identity", **({"Range": span} if span else {})}
        try:
            async with self._connected().get(URL(url, encoded=True), headers=headers) as answer:
                if answer.status >= 300 and answer.status != 416:
                    raise error_for(answer.status)
                yield answer
        except (aiohttp.ClientSSLError, aiohttp.TooManyRedirects, aiohttp.InvalidURL) as error:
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
                headers["Authorization"] = aiohttp.encode_basic_auth(
                    options["username"], options.get("password", "")
                )
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=CONNECTIONS),
                timeout=aiohttp.ClientTimeout(sock_connect=silence, sock_read=silence),
                headers=headers,
                trust_env=True,
            )
        return self._session


async def _range_of_whole(pieces: AsyncIterator[bytes], request: Read) -> bytes:
    """The wanted bytes from a server that ignored the range and sent everything."""
    wanted = min(request.end or limits.CHUNK_BYTES, limits.CHUNK_BYTES)
    data = await collect(pieces, wanted)
    if len(data) > wanted and wanted != request.end:
        raise StorageError("the server ignores byte ranges, and the file is too large to fetch whole")
    return data[request.start : request.end][: request.limit + 1]


def _entry(name: str, answer: aiohttp.ClientResponse) -> Entry:
    total = answer.headers.get("Content-Range", "").rpartition("/")[2]
    size = int(total) if total.isdigit() else answer.content_length or 0
    try:
        modified = parsedate_to_datetime(answer.headers.get("Last-Modified", ""))
    except ValueError:
        modified = None
    return Entry(name, size, version_of(answer.headers.get("ETag"), size, modified), modified)


class _IndexPage(HTMLParser):
    """Gathers the links to a folder's own children."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url = urlsplit(url)._replace(query="").geturl()
        self.names: dict[str, None] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        href = dict(attrs).get("href") if tag == "a" else None
        if href and "?" not in href and "#" not in href:
            target = urljoin(self._url, href)
            name = unquote(target[len(self._url) :])
            if target.startswith(self._url) and name.strip("./") and "/" not in name[:-1]:
                self.names[name] = None
