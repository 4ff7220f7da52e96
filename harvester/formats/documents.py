"""JSON from strangers: parsed tolerantly, within limits."""

import json
import re
from typing import Any

import numpy as np
import orjson

from harvester import limits

_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+(?:"|\Z)', re.S)
_LARGEST_FOR_ORJSON = 2 * limits.MIB  # it reserves twelve times its input


def parse_json(data: bytes, name: str, limit: int = limits.METADATA_BYTES) -> Any:
    """Accepts bare NaN, a byte-order mark and stray bytes. Raises ValueError if it is no JSON."""
    limits.enforce(len(data), limit, f"the size of {name}")
    brackets = data.translate(None, _ALL_BUT_BRACKETS)
    if len(data) > limits.METADATA_VALUES:
        values = data.count(b",") + len(brackets) // 2
        limits.enforce(values, limits.METADATA_VALUES, f"the number of values in {name}")
    if _depth(brackets) > limits.JSON_DEPTH:  # perhaps only by brackets inside strings
        depth = _depth(_STRING.sub(b"", data).translate(None, _ALL_BUT_BRACKETS))
        limits.enforce(depth, limits.JSON_DEPTH, f"the nesting of {name}")
    try:
        if len(data) <= _LARGEST_FOR_ORJSON:
            return orjson.loads(data)
    except orjson.JSONDecodeError:
        pass
    try:
        return json.loads(data.decode("utf-8-sig", errors="replace"), strict=False)
    except RecursionError as error:
        raise limits.exceeded(limits.JSON_DEPTH, f"the nesting of {name}") from error


def _depth(brackets: bytes) -> int:
    if len(brackets) <= limits.JSON_DEPTH:
        return 0
    opens = (np.frombuffer(brackets, np.int8) & 2) - np.int8(1)  # that bit is set in [ and { alone
    return int(opens.cumsum(dtype=np.int32).max())


def as_dict(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else ""
