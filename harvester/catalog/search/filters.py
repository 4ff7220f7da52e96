"""Compiles CQL2 JSON into a condition. Only the operators named here exist, and every literal is bound."""

import sys
from typing import Any

from sqlalchemy import false, true

from harvester.catalog import instants
from harvester.catalog.backends.base import Backend
from harvester.catalog.boxes import Box
from harvester.catalog.documents import is_storable
from harvester.catalog.search.areas import area_of_bbox, area_of_geojson
from harvester.catalog.search.arrays import ARRAY_OPERATORS, relate_array
from harvester.catalog.search.comparisons import (
    COMPARISONS,
    as_timestamp,
    compare,
    described,
    ends_of,
    is_among,
    is_like,
)
from harvester.catalog.search.conditions import Condition, all_of, any_of, negation, unindexed
from harvester.catalog.search.names import Names
from harvester.catalog.search.operands import Folded, Literal, Operand
from harvester.catalog.search.request import SearchError, shown
from harvester.catalog.search.spatial import SPATIAL_OPERATORS
from harvester.catalog.search.temporal import TEMPORAL_OPERATORS, Interval, relate_intervals
from harvester.catalog.tables import NOWHERE
from harvester.catalog.values import Kind, fold_case

DEEPEST_NESTING = 12
MOST_PREDICATES = 100
LONGEST_LIST = 10_000
_GEOMETRY = ({"property": "geometry"}, {"property": "properties.geometry"})
_ARITIES = {
    **dict.fromkeys([*COMPARISONS, *SPATIAL_OPERATORS, *TEMPORAL_OPERATORS, *ARRAY_OPERATORS], 2),
    "like": 2,
    "in": 2,
    "between": 3,
    "isnull": 1,
    "not": 1,
    "casei": 1,
    "and": None,
    "or": None,
}


class FilterCompiler:
    """For the filters of one search, which share its limit on predicates."""

    def __init__(self, names: Names, backend: Backend) -> None:
        self._names, self._backend = names, backend
        self._predicates = 0

    def compile(self, node: Any, *, depth: int = 0, negated: bool = False) -> Condition:
        if depth > DEEPEST_NESTING:
            raise SearchError(f"the filter is nested more than {DEEPEST_NESTING} levels deep")
        if isinstance(node, bool):
            self._count(1)
            return Condition(test=true() if node else false())
        op, args = _call(node)
        if op == "not":
            return negation(self.compile(args[0], depth=depth + 1, negated=not negated))
        if op in ("and", "or"):
            parts = [self.compile(arg, depth=depth + 1, negated=negated) for arg in _flattened(op, args)]
            return all_of(parts) if op == "and" else any_of(parts)
        self._count(1)
        return self._predicate(op, args, negated)

    def _count(self, predicates: int) -> None:
        self._predicates += predicates
        if self._predicates > MOST_PREDICATES:
            raise SearchError(f"a search may have at most {MOST_PREDICATES} predicates: use IN for a list")

    def _predicate(self, op: str, args: list[Any], negated: bool) -> Condition:
        if op in SPATIAL_OPERATORS:
            return self._spatial(op, *args)
        if op in ARRAY_OPERATORS:
            return self._array(op, args[0], args[1], negated)
        if op in TEMPORAL_OPERATORS:
            first, second = (
                self._interval(arg, whole_day=op in ("t_intersects", "t_disjoint")) for arg in args
            )
            return relate_intervals(op, first, second, self._backend)
        if op == "in":
            return self._in(self._operand(args[0]), self._list(args[1], "IN"))
        if op == "isnull" and args[0] in _GEOMETRY:
            return Condition(test=unindexed("west").is_(None), boxes=[Box(*[NOWHERE] * 4)])
        subject, *others = map(self._operand, args)
        if op == "isnull":
            return self._names.lacking(subject)
        if op == "like":
            return is_like(subject, others[0], self._backend)
        if op == "between":
            limits = zip((">=", "<="), others, strict=True)
            return all_of([compare(subject, how, limit, self._backend) for how, limit in limits])
        if op == "casei":
            raise SearchError("CASEI gives a string, where the filter needs a condition")
        return compare(subject, op, others[0], self._backend)

    def _in(self, subject: Operand, choices: list[Operand]) -> Condition:
        if not choices:
            return Condition(test=false())
        literals = [each for each in choices if isinstance(each, Literal) and each.kind != Kind.TIMESTAMP]
        if len(literals) == len(choices) and subject.kinds != {Kind.TIMESTAMP}:
            return is_among(subject, literals, self._backend)
        self._count(len(choices) - 1)
        return any_of([compare(subject, "=", choice, self._backend) for choice in choices])

    def _spatial(self, op: str, first: Any, second: Any) -> Condition:
        if first not in _GEOMETRY:
            op, first, second = SPATIAL_OPERATORS[op], second, first
        if first not in _GEOMETRY or not isinstance(second, dict) or "property" in second:
            raise SearchError("a spatial operator relates the property 'geometry' to a geometry or a BBOX")
        area = area_of_geojson(second) if "type" in second else area_of_bbox(second.get("bbox"))
        return self._names.relate_footprint(op, area)

    def _array(self, op: str, first: Any, second: Any, negated: bool) -> Condition:
        if isinstance(first, list):
            op, first, second = ARRAY_OPERATORS[op], second, first
        members = []
        for member in self._list(second, "an array operator"):
            if not isinstance(member, Literal) or member.kind == Kind.TIMESTAMP:
                raise SearchError(f"an array holds strings, numbers or booleans, not {described(member)}")
            members.append(member.encoded)
        return relate_array(op, self._operand(first), members, self._backend, negated=negated)

    def _list(self, node: Any, user: str) -> list[Operand]:
        if not isinstance(node, list):
            raise SearchError(f"{user} needs a list of values, not {shown(node)}")
        if len(node) > LONGEST_LIST:
            raise SearchError(f"a list may have at most {LONGEST_LIST} values")
        self._count(sum(isinstance(member, dict) and "property" in member for member in node))
        return [self._operand(member) for member in node]

    def _interval(self, node: Any, *, whole_day: bool) -> Interval:
        """A date lasts until its last instant at the end of an interval, or if `whole_day`."""
        if not (isinstance(node, dict) and "interval" in node):
            start, end = ends_of(self._operand(node))
            return start, self._interval_end(node) if whole_day else end
        if not (isinstance(node["interval"], list) and len(node["interval"]) == 2):
            raise SearchError(f"an interval needs a start and an end, not {shown(node['interval'])}")
        first, last = node["interval"]
        start = Literal.at(instants.DAWN) if first == ".." else as_timestamp(ends_of(self._operand(first))[0])
        end = Literal.at(instants.DUSK) if last == ".." else self._interval_end(last)
        if (
            isinstance(start, Literal)
            and isinstance(end, Literal)
            and start.kind == end.kind
            and start.encoded > end.encoded
        ):
            raise SearchError(f"the interval ends ({end.label}) before it starts ({start.label})")
        return start, end

    def _interval_end(self, node: Any) -> Operand:
        end = as_timestamp(ends_of(self._operand(node))[1])
        text = node.get("date") if isinstance(node, dict) else node
        midnight = instants.parse_date(text) if isinstance(text, str) else None
        return end if midnight is None else Literal.at(midnight + instants.DAY - 1, end.label)

    def _operand(self, node: Any) -> Operand:
        match node:
            case str() if not is_storable(node):
                raise SearchError(f"the string {shown(node)} holds a NUL or a lone surrogate")
            case int() | float() if not abs(node) <= sys.float_info.max:
                raise SearchError(f"{shown(node)} is not a finite number")
            case str() | int() | float():
                return Literal.of(node)
            case None:
                raise SearchError("null cannot be compared: use IS NULL")
            case {"property": name}:
                return self._names.resolve(name)
            case {"timestamp": str(text)}:
                return _time(text, instants.parse_timestamp(text), "timestamp")
            case {"date": str(text)}:
                return _time(text, instants.parse_date(text), "date")
            case {"op": _} if _call(node)[0] == "casei":
                return self._folded(self._operand(node["args"][0]))
        raise SearchError(f"the filter needs a property or a value in place of {shown(node)}")

    def _folded(self, operand: Operand) -> Operand:
        if Kind.STRING not in operand.kinds:
            raise SearchError(f"type mismatch: CASEI needs a string, not {described(operand)}")
        if isinstance(operand, Literal):
            return Literal(operand.label, Kind.STRING, fold_case(operand.encoded))
        return operand if isinstance(operand, Folded) else Folded(operand, self._backend)


def _call(node: Any) -> tuple[str, list[Any]]:
    if not (isinstance(node, dict) and isinstance(node.get("op"), str)):
        raise SearchError(f"the filter needs a condition in place of {shown(node)}")
    op, args = node["op"].lower(), node.get("args")
    if op not in _ARITIES:
        raise SearchError(f"unknown function or operator {shown(node['op'])}")
    if op == "between" and isinstance(args, list) and len(args) == 2 and isinstance(args[1], list):
        args = [args[0], *args[1]]  # as drafts of CQL2 had it, and some clients still do
    if not (isinstance(args, list) and args and _ARITIES[op] in (None, len(args))):
        raise SearchError(f"{shown(node['op'])} needs {_ARITIES[op] or 'some'} arguments, not {shown(args)}")
    return op, args


def _flattened(op: str, args: list[Any]) -> list[Any]:
    """Clients that join conditions two at a time nest them deeply, to no effect."""
    flat = []
    for arg in args:
        is_same = isinstance(arg, dict) and arg.get("op") == op
        flat += _flattened(op, _call(arg)[1]) if is_same else [arg]
    return flat


def _time(text: str, instant: int | None, what: str) -> Literal:
    if instant is None:
        raise SearchError(f"{shown(text)} is not an RFC 3339 {what}")
    return Literal.at(instant, shown(text))
