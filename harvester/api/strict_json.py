"""JSON from a request: measured before it is parsed, and without NaN, infinities or broken text."""

import re
from itertools import accumulate
from typing import Any

import orjson

from harvester.catalog.search.request import SearchError

DEEPEST_NESTING = 100
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_json(text: bytes, what: str) -> Any:
    brackets = _STRING.sub(b"", text).translate(None, _NOT_BRACKETS)
    if max(accumulate(1 if bracket in b"[{" else -1 for bracket in brackets), default=0) > DEEPEST_NESTING:
        raise SearchError(f"{what} is nested more than {DEEPEST_NESTING} levels deep")
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        near = error.doc[error.pos : error.pos + 20]
        raise SearchError(f"{what} is not valid JSON: {error.msg}, near {near!r}") from None
