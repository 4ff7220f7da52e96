"""Applies a source's `patches` to a dataset's attributes, before any convention reads them."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

from harvester.conventions.restating import set_attributes
from harvester.formats import Array, Group
from harvester.formats.model import Node
from harvester.notes import Notes
from harvester.patterns import readings


def apply_patches(root: Group, patches: Iterable[Mapping[str, Any]], notes: Notes) -> None:
    """Later patches overrule earlier ones. A variable that a patch names and the dataset lacks is noted."""
    changed: list[str] = []
    absent: list[str] = []
    for patch in patches:
        changed += _change(root, patch.get("attributes") or {})
        for pattern, changes in (patch.get("variables") or {}).items():
            nodes = _nodes_named(root, pattern)
            absent += [] if nodes else [pattern]
            changed += [name for node in nodes for name in _change(node, changes)]
    if absent:
        notes.add("patched", f"a patch names {', '.join(absent)}, which the dataset lacks")
    if changed:
        notes.add("patched", f"a patch changed {', '.join(dict.fromkeys(changed))}")


def _change(node: Node, changes: Mapping[str, Any]) -> list[str]:
    """Returns the attributes' names, spelled `variable:attribute`."""
    set_attributes(node, {name: None if value is False else value for name, value in changes.items()})
    if isinstance(node, Array) and "_FillValue" in changes:
        node.fill = None  # the format's own statement of it
    if isinstance(node.document, dict):  # `cs` references point into it
        node.document = node.document | {"attributes": node.attrs}
    return [f"{node.path}:{name}" for name in changes]


def _nodes_named(root: Group, pattern: str) -> list[Node]:
    """The arrays of a name in any group, at a path, or matching a glob. Failing those, a group by path."""
    arrays: list[Node] = [array for array in root.all_arrays() if _matches(array, pattern)]
    return arrays or [group for group in root.walk() if group.path == pattern.strip("/")]


def _matches(array: Array, pattern: str) -> bool:
    subject = array.path if "/" in pattern else array.name
    if subject == pattern.removeprefix("/"):
        return True
    try:
        globs = ["/".join(parts) if "/" in pattern else parts[-1] for parts in readings(pattern)]
    except ValueError:
        return False
    return any(fnmatchcase(subject, glob) or fnmatchcase(subject, glob.replace("**/", "")) for glob in globs)
