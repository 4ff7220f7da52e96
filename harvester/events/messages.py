"""Reads the objects that a message names, in each sender's form. Nothing here makes a request."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote, unquote_plus

import orjson

from harvester.errors import UsageError
from harvester.storage import Location

_BLOB = re.compile(r"/blobServices/default/containers/([^/]+)/blobs/(.*)", re.DOTALL)
_DEEPEST_WRAPPING = 3


class UnknownMessageError(Exception):
    """The text is no event in any known form."""


class Event(NamedTuple):
    places: tuple[Location, ...]
    """Several where the sender may or may not have encoded the key; none if it names no valid place."""
    names_dataset: bool = False
    """Whether a pipeline says that it has finished there, so that no more events are to be waited for."""


def parsed(text: bytes | str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise UnknownMessageError(f"the message is not JSON: {error.msg}") from None


def handshake_of(message: Any) -> str | None:
    """The code that Event Grid wants back before it sends events."""
    match message:
        case [
            {
                "eventType": "Microsoft.EventGrid.SubscriptionValidationEvent",
                "data": {"validationCode": str(code)},
            }
        ]:
            return code
    return None


def events_in(message: Any, depth: int = 0) -> list[Event]:
    """Raises `UnknownMessageError`."""
    match message:
        case _ if depth > _DEEPEST_WRAPPING:
            pass
        case [_, *_] | {"Records": [*_]}:
            members = message if isinstance(message, list) else message["Records"]
            return [event for member in members for event in events_in(member, depth + 1)]
        case {"Event": "s3:TestEvent"}:
            return []
        case {"Type": "Notification", "Message": str(text)}:
            return events_in(parsed(text), depth + 1)
        case {"s3": {"bucket": {"name": str(bucket)}, "object": {"key": str(key)}}}:
            is_ceph = str(message.get("eventSource")).startswith("ceph")  # whose releases differ
            return [_event("s3", bucket, unquote_plus(key), *[key] * is_ceph)]
        case {"detail": {"bucket": {"name": str(bucket)}, "object": {"key": str(key)}}}:
            return [_event("s3", bucket, unquote_plus(key), key)]
        case {"message": {"attributes": {"bucketId": str(bucket), "objectId": str(key)}}}:
            return [_event("gs", bucket, key)]
        case {"message": {"data": str(data)}}:
            return events_in(parsed(_decoded(data)), depth + 1)
        case {"kind": "storage#object", "bucket": str(bucket), "name": str(key)}:
            return [_event("gs", bucket, key)]
        case {"subject": str(subject)} if found := _BLOB.fullmatch(subject):
            return [_event("az", found[1], found[2], unquote(found[2])), *_renamed_from(message)]
        case {"urls": [*urls]} if all(isinstance(url, str) for url in urls):
            return [Event(tuple(_parsed_url(url)), names_dataset=True) for url in urls]
    raise UnknownMessageError(
        "the message is no event of S3, SNS, EventBridge, Pub/Sub or Event Grid, nor has it urls"
    )


def _event(scheme: str, bucket: str, *keys: str) -> Event:
    return Event(tuple(Location(scheme, bucket, key.strip("/")) for key in dict.fromkeys(keys)))


def _renamed_from(message: Any) -> Iterator[Event]:
    match message:
        case {"data": {"sourceUrl": str(url)}} if found := re.fullmatch(r"https?://[^/]+/([^/]+)/(.+)", url):
            yield _event("az", found[1], unquote(found[2]))


def _decoded(data: str) -> bytes:
    try:
        return base64.b64decode(data)
    except ValueError:
        raise UnknownMessageError("the message's data is not Base64") from None


def _parsed_url(url: str) -> Iterator[Location]:
    """Not by `Location.parse` alone, which resolves `..` and keeps what looks secret for ever."""
    scheme, _, rest = url.rpartition("://")
    if ".." in unquote(rest).split("/") or "@" in rest.partition("/")[0]:
        return
    if scheme in ("s3", "gs", "az"):
        yield from _event(scheme, *rest.partition("/")[::2]).places
    elif scheme or url.startswith("/"):
        with suppress(UsageError, ValueError):
            yield Location.parse(url.partition("?")[0] if scheme else url)
