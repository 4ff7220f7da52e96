"""CQL2's array relations, between a property and a list of literals. Both are taken as sets."""

from collections.abc import Sequence

from sqlalchemy import case, false, not_

from harvester.catalog.backends.base import Backend
from harvester.catalog.search.comparisons import described
from harvester.catalog.search.conditions import Condition, all_of
from harvester.catalog.search.operands import Operand, Property, count_of
from harvester.catalog.search.request import SearchError
from harvester.catalog.values import Kind

# Each relation, and what it is called with its arguments swapped.
ARRAY_OPERATORS = {
    "a_contains": "a_containedby",
    "a_containedby": "a_contains",
    "a_equals": "a_equals",
    "a_overlaps": "a_overlaps",
}
_MOST_SEPARATE_MEMBERS = 4


def relate_array(
    op: str, array: Operand, members: Sequence[str], backend: Backend, *, negated: bool
) -> Condition:
    """Where the property is no list the answer is unknown, which differs from false only if `negated`."""
    if not isinstance(array, Property) or Kind.ARRAY not in array.kinds:
        raise SearchError(f"type mismatch: {op.upper()} needs an array, not {described(array)}")
    members = sorted(set(members))
    parts = []
    if op == "a_overlaps":
        parts.append(array.has_member_among(members, backend) if members else Condition(test=false()))
    if op in ("a_contains", "a_equals"):
        parts += _has_all(array, members, backend)
    if op in ("a_containedby", "a_equals"):
        held, value = array.members()
        parts.append(Condition(test=count_of(held.where(not_(backend.one_of(value, members)))) == 0))
    relation = all_of(parts)
    if negated or op == "a_containedby" or not members:
        return Condition(test=case((array.value(Kind.ARRAY).is_not(None), relation.test)))
    return relation


def _has_all(array: Property, members: Sequence[str], backend: Backend) -> list[Condition]:
    """Apart, so that the planner can start from the rarest member."""
    parts = [array.has_member_among([member], backend) for member in members[:_MOST_SEPARATE_MEMBERS]]
    if others := members[_MOST_SEPARATE_MEMBERS:]:
        held, value = array.members()
        found = count_of(held.where(backend.one_of(value, others)), value.distinct())
        parts.append(Condition(test=found == len(others)))
    return parts
