"""The S3 fast path: reads through obstore, at a quarter of the processor time of s3fs.

obstore gathers a folder's whole listing before it returns, so listings are requested here, a page at a
time. Whatever this path does not expect goes to s3fs, which either copes or names the cause.
"""

import os
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, TypeVar
from urllib.parse import quote, unquote_plus, urlencode
from urllib.request import getproxies
from xml.etree import ElementTree

from obstore.exceptions import BaseError
from obstore.store import S3Store

from harvester.storage.backend import CONNECTIONS, EXPIRED_CODES, name_under, s3_error_for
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
from harvester.storage.s3_access import Identity, S3Access
from harvester.storage.s3_general import GeneralS3

T = TypeVar("T")

_OPTIONS = {"anon", "endpoint_url", "key", "secret", "token", "profile", "client_kwargs"}
_CLIENT_OPTIONS = {"endpoint_url", "region_name"}
# obstore's paths cannot hold empty or dot segments, or control characters.
_ODD_KEY = re.compile(r"(^|/)\.{0,2}(/|$)|[\x00-\x1f\x7f-\x9f]")
_STATUS = re.compile(r"status code: (\d{3})")
_CODE = re.compile(r"<Code>(\w+)</Code>")
_BROKEN_CONNECTION = re.compile(r"HttpError \{\s+kind: (\w+)")


class _UnexpectedError(Exception):
    """Hands one request to s3fs."""


def can_serve(location: Location) -> bool:
    options = location.options
    return (
        options.keys() <= _OPTIONS
        and options.get("client_kwargs", {}).keys() <= _CLIENT_OPTIONS
        and "@" not in (location.endpoint or "")
        and not getproxies().keys() & {"http", "https", "all"}
        and not any(name.startswith("FSSPEC_S3") for name in os.environ)
    )


class FastS3:
    def __init__(self, location: Location) -> None:
        self._location = location
        self._access = S3Access(location)
        self._general = GeneralS3(location)
        self._session: Any = None
        self._store: tuple[object, S3Store] | None = None
        self._given_up = False

    @property
    def region(self) -> str | None:
        return self._general.region or self._access.stated_region

    @region.setter
    def region(self, region: str | None) -> None:
        self._general.region = self._access.stated_region = region

    async def list_page(self, prefix: str, token: Any) -> Page:
        return await self._either(self._list_page, self._general.list_page, prefix, token)

    async def list_keys(self, prefix: str, after: str, most: int) -> Page:
        """See `surveys.Lister`."""
        identity = await self._access.identity()
        query = {"max-keys": str(most), "prefix": prefix, "start-after": after}
        if not (self._given_up or identity.is_variant):
            with suppress(_UnexpectedError):
                return await self._listing(identity, query, "")
        raise NoListingError("only folders can be listed here")

    async def read(self, request: Read) -> Blob:
        if _ODD_KEY.search(request.path):
            return await self._general.read(request)
        return await self._either(self._read, self._general.read, request)

    async def stat(self, key: str) -> Entry:
        if _ODD_KEY.search(key):
            return await self._general.stat(key)
        return await self._either(self._stat, self._general.stat, key)

    async def close(self) -> None:
        await self._general.close()
        if self._session:
            await self._session.close()

    async def _either(
        self, fast: Callable[..., Awaitable[T]], general: Callable[..., Awaitable[T]], *arguments: Any
    ) -> T:
        if self._given_up:
            return await general(*arguments)
        identity = await self._access.identity()
        if identity.is_variant:
            self._given_up = True
            return await general(*arguments)
        try:
            return await fast(identity, *arguments)
        except (BaseError, FileNotFoundError, PermissionError, _UnexpectedError) as error:
            text = str(error)
            status = int(found[1]) if (found := _STATUS.search(text)) else 0
            failure = self._failure(status, _code_in(text), has_body=fast != self._stat)
            if isinstance(failure, TransientError | NotFoundError):
                raise failure from error
            if (broken := _BROKEN_CONNECTION.search(text)) and "InvalidCertificate" not in text:
                raise TransientError(self._broken(broken[1])) from error
        answer = await general(*arguments)
        # s3fs managed what this path could not. It takes over, unless a region or new keys explain that.
        self._access.stated_region = self.region
        if status == 400:
            self._access.forget_credentials()
        if status != 416 and await self._access.identity() == identity:
            self._given_up = True
        return answer

    def _failure(self, status: int, code: str, *, has_body: bool) -> StorageError:
        if code in EXPIRED_CODES:
            self._access.forget_credentials()
        return s3_error_for(status, code, has_body=has_body)

    def _broken(self, kind: str) -> str:
        if kind == "Connect":
            return f"cannot connect to {self._location.public_endpoint or 'AWS'}"
        return "the request timed out" if kind == "Timeout" else "the request lost its connection"

    def _obstore(self, identity: Identity) -> S3Store:
        if self._store is None or self._store[0] != identity:
            timeout = timedelta(seconds=self._location.request_timeout)
            store = S3Store(
                self._location.host,
                **identity.obstore_options(),
                client_options={
                    "allow_http": True,
                    "connect_timeout": timeout,
                    "read_timeout": timeout,
                    "timeout": timedelta(days=1),
                },
                retry_config={"max_retries": 0},
            )
            self._store = identity, store
        return self._store[1]

    async def _read(self, identity: Identity, request: Read) -> Blob:
        options: Any = None
        if request.start < 0:
            options = {"range": {"suffix": -request.start}}
        elif request.start or request.end is not None:
            options = {"range": (request.start, request.end) if request.end else {"offset": request.start}}
        answer = await self._obstore(identity).get_async(request.path, options=options)
        start, end = answer.range
        if end - start > request.limit + 1:
            return await self._read(identity, request._replace(start=start, end=start + request.limit + 1))
        version = _entry("", answer.meta).version
        return Blob(bytes(await answer.buffer_async()), version)

    async def _stat(self, identity: Identity, key: str) -> Entry:
        return _entry(key.rpartition("/")[2], await self._obstore(identity).head_async(key))

    async def _list_page(self, identity: Identity, prefix: str, token: Any) -> Page:
        query = {"delimiter": "/", "prefix": prefix} | ({"continuation-token": token} if token else {})
        return await self._listing(identity, query, prefix)

    async def _listing(self, identity: Identity, query: dict[str, str], prefix: str) -> Page:
        """The names come without `prefix`."""
        import aiohttp
        from yarl import URL

        if self._session is None:
            silence = self._location.request_timeout
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=CONNECTIONS),
                timeout=aiohttp.ClientTimeout(sock_connect=silence, sock_read=silence),
                cookie_jar=aiohttp.DummyCookieJar(),
            )
        query = dict(sorted((query | {"encoding-type": "url", "list-type": "2"}).items()))
        url = f"{identity.endpoint}/{self._location.host}?{urlencode(query, quote_via=quote)}"
        headers = identity.signed_headers(url)
        try:
            async with self._session.get(
                URL(url, encoded=True), headers=headers, allow_redirects=False
            ) as got:
                body = await got.read()
        except (aiohttp.ClientSSLError, aiohttp.InvalidURL) as error:
            raise _UnexpectedError from error
        except aiohttp.ClientConnectorError as error:
            raise TransientError(self._broken("Connect")) from error
        except aiohttp.ClientError as error:
            raise TransientError(
                self._broken("Timeout" if isinstance(error, TimeoutError) else "")
            ) from error
        self.region = got.headers.get("x-amz-bucket-region", self.region)
        if got.status == 200:
            return _parse_listing(body, prefix)
        if (await self._access.identity()).region != identity.region:
            raise TransientError("the bucket is in another region")
        failure = self._failure(got.status, _code_in(body.decode(errors="replace")), has_body=True)
        if type(failure) is StorageError or isinstance(failure, NotFoundError):
            raise _UnexpectedError
        raise failure


def _code_in(text: str) -> str:
    return found[1] if (found := _CODE.search(text)) else ""


def _entry(name: str, meta: Any) -> Entry:
    modified = meta["last_modified"].replace(microsecond=0)
    return Entry(name, meta["size"], version_of(meta["e_tag"], meta["size"], modified), modified)


def _parse_listing(body: bytes, prefix: str) -> Page:
    try:
        root = ElementTree.fromstring(body)
        space = root.tag.removesuffix("ListBucketResult")
        truncated = {"true": True, "false": False}[root.findtext(f"{space}IsTruncated", "").lower()]
        token = root.findtext(f"{space}NextContinuationToken") if truncated else None
        if truncated and not token:
            raise _UnexpectedError
        # Not every server honours the request to encode names.
        decode: Callable[[str], str] = unquote_plus if root.findtext(f"{space}EncodingType") else str
        page = Page([], [], token)
        for found in root.iter(f"{space}Contents"):
            key, size = decode(found.findtext(f"{space}Key", "")), int(found.findtext(f"{space}Size", ""))
            modified = datetime.fromisoformat(found.findtext(f"{space}LastModified", "")).replace(
                microsecond=0
            )
            if not key.endswith("/"):  # a folder marker
                version = version_of(found.findtext(f"{space}ETag"), size, modified)
                page.files.append(Entry(name_under(prefix, key), size, version, modified))
        for found in root.iter(f"{space}CommonPrefixes"):
            page.folders.append(name_under(prefix, decode(found.findtext(f"{space}Prefix", "")))[:-1])
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise _UnexpectedError from error
    return page
