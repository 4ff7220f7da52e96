"""Reference systems in places that no convention defines."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

from harvester.conventions.convention import (
    Candidate,
    Convention,
    Strength,
    Subject,
    UnfitError,
    defined_system,
    unlisted,
)
from harvester.coordinates import ReferenceSystem
from harvester.formats import Array, Group
from harvester.formats.model import Node
from harvester.formats.unpacking import numbers, strings

_HINT_NAMES = frozenset(
    {"crs", "srs", "srid", "crswkt", "spatialref", "esripestring", "epsg", "epsgcode", "pyprojsrs"}
    | {"horizontalcrscode", "coordinatereferencesystem"}
    | {
        f"{a}proj{b}{c}"
        for a in ("", "crs")
        for b in ("", "4")
        for c in ("", "text", "string", "str", "params", "def")
    }
    | {f"{a}projection{b}" for a in ("", "coordinate", "map") for b in ("", "string")}
)
"""In lower case, without underscores and dots."""
_LOOKS_LIKE_ONE = re.compile(r"\bproj\s*=|(epsg|esri)\W+(\d\W+)?\d{4}|^\d{4,6}$|^[A-Z_]+\s*\[", re.I)


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    """From the mapping or the axes, then the array, then its groups, and last from scalars beside it."""
    near = [one for one in (subject.mapping, *(axis.array for axis in (subject.x, subject.y) if axis)) if one]
    lineage = list(subject.array.lineage())
    scalars = subject.context.once(("scalars", subject.array.group), lambda: _scalars(lineage))
    unnamed = []  # a PROJ string is known by its looks, whatever the attribute is called
    for node in dict.fromkeys((*near, *lineage, *scalars)):
        for name, value in node.attrs.items():
            if _is_hint_name(name):
                if isinstance(value, str | int) and _LOOKS_LIKE_ONE.search(str(value)):
                    yield _hint(_with_plus_signs(str(value)), name, node.path)
            elif isinstance(value, str) and value.startswith("+proj="):
                unnamed.append(_hint(value, name, node.path))
    yield from unnamed
    for scalar in scalars:
        if _is_hint_name(scalar.name) and not scalar.text("grid_mapping_name"):
            yield Candidate(Strength.HINTED, f"the value of {scalar.path}", partial(_from_value, scalar))


def _scalars(lineage: list[Node]) -> list[Array]:
    groups = [node for node in lineage if isinstance(node, Group)]
    scalars = [
        array for group in groups for array in group.arrays.values() if math.prod(array.sizes.values()) == 1
    ]
    return sorted(scalars, key=lambda array: (groups.index(array.group), array.name))


def _from_value(scalar: Array) -> ReferenceSystem:
    text = (
        strings(scalar)[0] if scalar.is_text else f"{numbers(scalar).item():.0f}" if scalar.is_numeric else ""
    )
    if not _LOOKS_LIKE_ONE.search(text):
        raise UnfitError("it is no code or definition")
    return ReferenceSystem.parse(_with_plus_signs(text))


@lru_cache(maxsize=4096)
def _is_hint_name(name: str) -> bool:
    return name.lower().removeprefix("proj:").replace("_", "").replace(".", "") in _HINT_NAMES


def _hint(definition: Any, name: str, path: str) -> Candidate[ReferenceSystem]:
    return defined_system(Strength.HINTED, f"the attribute {name} of {path or 'the root'}", definition)


def _with_plus_signs(text: str) -> str:
    return f"+{text}" if re.match(r"\w+=", text) else text


CONVENTION = Convention("CRS hints", systems=_systems, listed_as=unlisted)
