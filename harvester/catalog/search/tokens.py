"""Paging tokens: a list of plain values, safe in a URL. They hold no secret, and are checked, not trusted."""

import base64
from collections.abc import Sequence
from typing import Any

import orjson

from harvester.catalog.documents import is_storable
from harvester.catalog.search.request import SearchError


def write_token(values: Sequence[int | str]) -> str:
    return base64.urlsafe_b64encode(orjson.dumps(values)).decode().rstrip("=")


def read_token(token: str, types: Sequence[type]) -> list[Any]:
    try:
        values = orjson.loads(base64.b64decode(token + "=" * (-len(token) % 4), b"-_", validate=True))
    except ValueError:
        raise foreign_token() from None
    if not (isinstance(values, list) and [type(value) for value in values] == list(types)):
        raise foreign_token()
    if not all(is_storable(value) if isinstance(value, str) else abs(value) < 2**63 for value in values):
        raise foreign_token()
    return values


def foreign_token() -> SearchError:
    return SearchError("the token is not from this search: follow the 'next' link of the page before")
