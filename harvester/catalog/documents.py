"""Items and collections as stored JSON, with `links` last so that more can be added without parsing."""

import re
from collections.abc import Mapping
from typing import Any

import orjson

Json = dict[str, Any]

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def serialise(document: Mapping[str, Any]) -> str:
    ordered = dict(document)
    ordered["links"] = ordered.pop("links", None) or []
    return orjson.dumps(ordered).decode()


def with_links(document: str, links: bytes) -> bytes:
    """A stored document with more links, given as JSON objects with commas between."""
    opened = document[:-2].encode()
    return b"".join((opened, b"" if opened.endswith(b"[") else b",", links, b"]}"))


def storable(document: Mapping[str, Any]) -> Json:
    """A copy in plain JSON types. NUL and lone surrogates, which PostgreSQL refuses, become U+FFFD."""
    try:
        encoded = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError:
        encoded = None
    if encoded is None or b"\\u0000" in encoded:
        encoded = orjson.dumps(_cleaned(document), option=orjson.OPT_SERIALIZE_NUMPY)
    copy: Json = orjson.loads(encoded)
    return copy


def is_storable(text: str) -> bool:
    return not _UNSTORABLE.search(text)


def _cleaned(value: Any) -> Any:
    if isinstance(value, str):
        return _UNSTORABLE.sub("\ufffd", value)
    if isinstance(value, Mapping):
        return {_cleaned(str(name)): _cleaned(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(member) for member in value]
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        return float(value)
    return value
