"""Changes a dataset's tree in memory, so that a file says in standard terms what it means."""

from collections.abc import Mapping
from typing import Any

from harvester.formats.model import Node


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
