"""One attempt at one request to a remote store. `RemoteStorage` adds retries and concurrency."""

from collections.abc import AsyncIterator
from typing import Any, Protocol

from harvester.storage.protocol import (
    Blob,
    DeniedError,
    Entry,
    NotFoundError,
    Page,
    Read,
    StorageError,
    TransientError,
)

CONNECTIONS = 128
_TRANSIENT_CODES = {"RequestTimeout", "SlowDown", "Throttling", "ThrottlingException", "InternalError"}
EXPIRED_CODES = {"ExpiredToken", "TokenRefreshRequired", "RequestExpired"}
_CAUSES = {
    "NoSuchBucket": "no such bucket",
    "InvalidAccessKeyId": "the credentials were refused (unknown access key)",
    "SignatureDoesNotMatch": "the credentials were refused (wrong secret key)",
    "ExpiredToken": "the credentials have expired",
}


class Backend(Protocol):
    """Keys start at the bucket or host. A missing object raises `NotFoundError`."""

    region: str | None

    async def list_page(self, prefix: str, token: Any) -> Page: ...

    async def read(self, request: Read) -> Blob: ...

    async def stat(self, key: str) -> Entry: ...

    async def close(self) -> None: ...


def error_for(status: int, code: str = "") -> StorageError:
    """The error for an HTTP status and, from S3, the code in the answer's body."""
    detail = f"{status} {code}" if code and code != str(status) else f"HTTP {status}"
    if code in _TRANSIENT_CODES | EXPIRED_CODES or status in (408, 429) or (status >= 500 and status != 501):
        return TransientError(_CAUSES.get(code, f"the server is busy or failing ({detail})"))
    if code == "NoSuchBucket":
        return StorageError(_CAUSES[code])  # no proof that any one object is gone
    if status in (404, 410):
        return NotFoundError("not found")
    if status in (401, 403):
        return DeniedError(_CAUSES.get(code, f"access denied ({detail})"))
    return StorageError(f"the request was refused ({detail})")


def range_header(request: Read) -> str | None:
    if request.start < 0:
        return f"bytes={request.start}"
    if request.end is not None:
        return f"bytes={request.start}-{request.end - 1}"
    return f"bytes={request.start}-" if request.start else None


async def collect(pieces: AsyncIterator[bytes], limit: int) -> bytes:
    """The stream's bytes, cut one byte past `limit`."""
    kept, size = [], 0
    async for piece in pieces:
        kept.append(piece)
        size += len(piece)
        if size > limit:
            break
    return b"".join(kept)[: limit + 1]
