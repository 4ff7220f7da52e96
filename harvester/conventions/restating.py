"""Changes a dataset's tree in memory, so that a file says in standard terms what it means."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from numpy.typing import NDArray

from harvester.formats.model import Array, Node, in_memory

STANDARD_NAME = "harvester:standard_name"
LABELLED_VARIABLES = "harvester:variables"
"""A tuple of the variables that one array holds side by side."""
TIME_UNIT, IS_GUESS, _ROLE = "harvester:time_unit", "harvester:is_guess", "harvester:role"


class Role(StrEnum):
    """What an array is for, where no standard has a term for it."""

    TIME_OFFSET = "time offset"
    """For each pixel or scan line, the time since its group's time coordinate."""
    TIME_OF_DAY = "time of day"
    """For each value of a time coordinate that holds whole days, the rest."""


def set_attributes(node: Node, changes: Mapping[str, Any]) -> None:
    """Replaces attributes of these names in any letter case. None removes one."""
    names = {name.lower() for name in changes}
    kept = {name: value for name, value in node.attrs.items() if name.lower() not in names}
    node.attrs = kept | {name: value for name, value in changes.items() if value is not None}
    vars(node).pop("_folded", None)


def add_attributes(node: Node, defaults: Mapping[str, Any]) -> None:
    """Sets those that the node lacks."""
    missing = {name: value for name, value in defaults.items() if node.attr(name) in (None, "")}
    if missing:
        set_attributes(node, missing)


def restate_time_unit(array: Array, unit: str, *, is_guess: bool) -> None:
    """Has a time read in this unit, while its item shows the file's own. A guess is noted if it is used."""
    set_attributes(array, {TIME_UNIT: unit, IS_GUESS: is_guess})


def restate_standard_name(array: Array, name: str) -> None:
    """Has an array read under this standard name, while its item shows the file's own."""
    set_attributes(array, {STANDARD_NAME: name})


def set_role(array: Array, role: Role) -> None:
    set_attributes(array, {_ROLE: role})


def role_of(array: Array) -> Role | None:
    role = array.attrs.get(_ROLE)
    return role if isinstance(role, Role) else None


def computed(name: str, values: NDArray[Any]) -> Array:
    """Positions that a rule works out itself, as an array that belongs to no group."""
    dims = tuple(f"{name}_{axis}" for axis in range(values.ndim))
    return in_memory(name, {}, dims, values)
