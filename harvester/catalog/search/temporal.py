"""CQL2's temporal relations, as comparisons of the ends of two intervals."""

import copy

from harvester.catalog.backends.base import Backend
from harvester.catalog.search.comparisons import as_timestamp, compare, described
from harvester.catalog.search.conditions import Condition, all_of, negation
from harvester.catalog.search.operands import Operand
from harvester.catalog.search.request import SearchError
from harvester.catalog.values import Kind

Interval = tuple[Operand, Operand]  # an instant is both its ends

_START, _END = 0, 1
# An end of the first interval, how it compares, and an end of the second.
_RELATIONS = {
    "t_after": [(_START, ">", _END)],
    "t_before": [(_END, "<", _START)],
    "t_contains": [(_START, "<", _START), (_END, ">", _END)],
    "t_during": [(_START, ">", _START), (_END, "<", _END)],
    "t_equals": [(_START, "=", _START), (_END, "=", _END)],
    "t_finishedby": [(_START, "<", _START), (_END, "=", _END)],
    "t_finishes": [(_START, ">", _START), (_END, "=", _END)],
    "t_intersects": [(_START, "<=", _END), (_END, ">=", _START)],
    "t_meets": [(_END, "=", _START)],
    "t_metby": [(_START, "=", _END)],
    "t_overlappedby": [(_START, ">", _START), (_START, "<", _END), (_END, ">", _END)],
    "t_overlaps": [(_START, "<", _START), (_END, ">", _START), (_END, "<", _END)],
    "t_startedby": [(_START, "=", _START), (_END, ">", _END)],
    "t_starts": [(_START, "=", _START), (_END, "<", _END)],
}
TEMPORAL_OPERATORS = frozenset({*_RELATIONS, "t_disjoint"})


def relate_intervals(op: str, first: Interval, second: Interval, backend: Backend) -> Condition:
    if op == "t_disjoint":
        return negation(relate_intervals("t_intersects", first, second, backend))
    ours, theirs = ([_as_time(end) for end in interval] for interval in (first, second))
    return all_of([compare(ours[a], how, theirs[b], backend) for a, how, b in _RELATIONS[op]])


def _as_time(operand: Operand) -> Operand:
    """The operand as a timestamp alone, so that two properties are not compared as strings."""
    time = copy.copy(as_timestamp(operand))
    if Kind.TIMESTAMP not in time.kinds:
        raise SearchError(f"type mismatch: {described(operand)} is not a time")
    time.kinds = frozenset({Kind.TIMESTAMP})
    return time
