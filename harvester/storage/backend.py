"""One attempt at one request to a remote store. `RemoteStorage` adds retries and concurrency."""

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
    "InvalidObjectState": "the object is archived, and must be restored before it can be read",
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


def s3_error_for(status: int, code: str, *, has_body: bool) -> StorageError:
    """S3 names the cause of a 404 wherever it can. One with no cause is from a proxy with no route."""
    if status in (404, 410) and has_body and code in ("", str(status)):
        return StorageError(f"the answer is not from an S3 server (HTTP {status})")
    return error_for(status, code)


def name_under(prefix: str, key: str) -> str:
    if not key.startswith(prefix):
        raise StorageError("the server listed names from outside the folder")
    return key[len(prefix) :]
