"""The query extension's comparisons, as CQL2 JSON.

It is looser than CQL2, because its clients are: pystac-client sends `level>=850` with the number as a string.
"""

import re
from collections.abc import Iterator
from typing import Any

import orjson

from harvester.catalog.search.names import Names
from harvester.catalog.search.request import SearchError, shown
from harvester.catalog.values import SCALAR_KINDS, Kind, encode

_COMPARISONS = {"eq": "=", "neq": "<>", "ne": "<>", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
_PATTERNS = {"startsWith": "{}%", "endsWith": "%{}", "contains": "%{}%"}
_LIKE_SYNTAX = re.compile(r"[%_\\]")
_SPELLED = re.compile(r"true|false|-?(0|[1-9]\d{0,30})(\.\d+)?([eE][-+]?\d\d?)?", re.ASCII)


def query_filters(query: Any, names: Names) -> Iterator[Any]:
    if not (isinstance(query, dict) and all(isinstance(tests, dict) for tests in query.values())):
        raise SearchError(f'query must be like {{"property": {{"eq": value}}}}, not {shown(query)}')
    for name, tests in query.items():
        for op, value in tests.items():
            yield _test({"property": name}, names.resolve(name).kinds, op, value)


def _test(subject: dict[str, str], kinds: frozenset[Kind], op: str, value: Any) -> Any:
    if value is None and _COMPARISONS.get(op) in ("=", "<>"):
        return _call("isNull", subject) if op == "eq" else _call("not", _call("isNull", subject))
    if op in _COMPARISONS:
        return _call("or", *(_call(_COMPARISONS[op], subject, each) for each in _readings(value, kinds)))
    if op == "in":
        return _is_in(subject, kinds, value)
    if op not in _PATTERNS:
        known = ", ".join([*_COMPARISONS, "in", *_PATTERNS])
        raise SearchError(f"unknown query operator {shown(op)}: choose from {known}")
    if not isinstance(value, str):
        raise SearchError(f"type mismatch: the query operator {op} needs a string, not {shown(value)}")
    return _call("like", subject, _PATTERNS[op].format(_LIKE_SYNTAX.sub(r"\\\g<0>", value)))


def _is_in(subject: dict[str, str], kinds: frozenset[Kind], values: Any) -> Any:
    """A list is `in` the values if one of its members is."""
    if not isinstance(values, list):
        raise SearchError(f"the query operator in needs a list of values, not {shown(values)}")
    tests = [_call("a_overlaps", subject, values)] if Kind.ARRAY in kinds else []
    if kinds & SCALAR_KINDS or not tests:
        by_kind: dict[str, list[Any]] = {}
        for reading in (reading for value in values for reading in _readings(value, kinds)):
            by_kind.setdefault(encode(reading)[0], []).append(reading)
        tests += [_call("in", subject, alike) for alike in by_kind.values()]
    return _call("or", *tests) if tests else False


def _readings(value: Any, kinds: frozenset[Kind]) -> list[Any]:
    """A string also stands for the number or boolean that it spells, if the property may hold one."""
    if isinstance(value, str) and _SPELLED.fullmatch(value):
        spelled = orjson.loads(value)
        if encode(spelled)[0] in kinds:
            return [spelled, value] if Kind.STRING in kinds else [spelled]
    return [value]


def _call(op: str, *args: Any) -> dict[str, Any]:
    return {"op": op, "args": list(args)}
