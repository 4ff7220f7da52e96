"""Comparison, IN and LIKE. Values of different kinds are never equal or unequal: the answer is unknown."""

import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import func

from harvester.catalog.backends.base import Backend, Sql
from harvester.catalog.instants import DAWN, DUSK, parse_instant
from harvester.catalog.search.conditions import Condition, all_of, negation
from harvester.catalog.search.operands import ItemSpan, Literal, Operand, TimeColumn
from harvester.catalog.search.request import SearchError
from harvester.catalog.values import SCALAR_KINDS, Kind

COMPARISONS: dict[str, Callable[[Any, Any], Sql]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
LONGEST_PATTERN = 1000
_MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FIXED_START = re.compile(r"[^%_\\]*")
_LAST_CHARACTER = "\U0010ffff"


def compare(left: Operand, op: str, right: Operand, backend: Backend) -> Condition:
    if isinstance(left, Literal) and not isinstance(right, Literal):
        left, op, right = right, _MIRRORED[op], left
    if left.kinds == {Kind.TIMESTAMP}:
        right = as_timestamp(right)
    kinds = shared_kinds(left, right)
    if isinstance(left, ItemSpan) or isinstance(right, ItemSpan):
        return _compare_spans(left, op, right, backend)
    if not isinstance(right, Literal):
        tests = [COMPARISONS[op](left.value(kind), right.value(kind)) for kind in kinds]
        return Condition(test=func.coalesce(*tests) if len(tests) > 1 else tests[0])
    if op == "=" and right.kind != Kind.TIMESTAMP:
        return left.among(right.kind, [right.encoded], backend)
    low = right.encoded if op in ("=", ">", ">=") else None
    high = right.encoded if op in ("=", "<", "<=") else None
    if isinstance(left, TimeColumn):
        bounds = {left.column: (DAWN if low is None else low, DUSK if high is None else high)}
        return Condition(test=COMPARISONS[op](left.value(right.kind), right.encoded), bounds=bounds)
    return left.where(right.kind, lambda value: COMPARISONS[op](value, right.encoded), low, high)


def is_among(operand: Operand, choices: Sequence[Literal], backend: Backend) -> Condition:
    for choice in choices:
        shared_kinds(choices[0], choice)
    (kind,) = shared_kinds(operand, choices[0])
    return operand.among(kind, [choice.encoded for choice in choices], backend)


def is_like(operand: Operand, pattern: Operand, backend: Backend) -> Condition:
    if not (isinstance(pattern, Literal) and pattern.kind == Kind.STRING):
        raise SearchError(f"the pattern of LIKE must be a string, not {pattern.label}")
    text = pattern.encoded
    if len(text[1:]) > LONGEST_PATTERN:
        raise SearchError(f"the pattern of LIKE may have at most {LONGEST_PATTERN} characters")
    if (len(text) - len(text.rstrip("\\"))) % 2:
        raise SearchError(f"the pattern {pattern.label} ends in a lone backslash")
    shared_kinds(operand, pattern)
    start = _FIXED_START.findall(text)[0]
    after = None if _LAST_CHARACTER in start or "\ud7ff" in start else start[:-1] + chr(ord(start[-1]) + 1)
    return operand.where(Kind.STRING, lambda value: backend.like(value, text), start, after)


def as_timestamp(operand: Operand) -> Operand:
    """A plain string stands for the time that it spells, where only a time makes sense."""
    if not (isinstance(operand, Literal) and operand.kind == Kind.STRING):
        return operand
    instant = parse_instant(operand.encoded[1:])
    if instant is None:
        raise SearchError(f"{operand.label} is not an RFC 3339 date or timestamp")
    return Literal.at(instant, operand.label)


def ends_of(operand: Operand) -> tuple[Operand, Operand]:
    return (operand.start, operand.end) if isinstance(operand, ItemSpan) else (operand, operand)


def shared_kinds(left: Operand, right: Operand) -> list[Kind]:
    shared = left.kinds & right.kinds
    if kinds := sorted(shared & SCALAR_KINDS or shared & {Kind.TIMESTAMP}):
        return kinds
    hint = ": use A_CONTAINS or A_OVERLAPS" if {Kind.ARRAY} in (left.kinds, right.kinds) else ""
    raise SearchError(f"type mismatch: cannot compare {described(left)} with {described(right)}{hint}")


def described(operand: Operand) -> str:
    return f"{operand.label} ({' or '.join(sorted(kind.name.lower() for kind in operand.kinds))})"


def _compare_spans(left: Operand, op: str, right: Operand, backend: Backend) -> Condition:
    """True if it is for any instant of the span, except that <> is the opposite of =."""
    (left_start, left_end), (right_start, right_end) = ends_of(left), ends_of(right)
    if op in ("<", "<="):
        return compare(left_start, op, right_end, backend)
    if op in (">", ">="):
        return compare(left_end, op, right_start, backend)
    meet = all_of(
        [compare(left_start, "<=", right_end, backend), compare(left_end, ">=", right_start, backend)]
    )
    return meet if op == "=" else negation(meet)
