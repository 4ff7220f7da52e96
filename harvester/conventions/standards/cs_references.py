"""The `ref` convention, in each spelling that `cs` metadata uses."""

from collections.abc import Callable
from typing import Any

from harvester.formats import Array, Dataset, UnreadableError
from harvester.formats.documents import as_dict, as_text
from harvester.formats.model import Node, resolve_path

_LONGEST_CHAIN = 16
_TARGET_KEYS = ("node", "array", "group", "uri")


def broken(message: str) -> UnreadableError:
    return UnreadableError(message, "reference-broken")


def is_reference(value: Any) -> bool:
    return isinstance(value, dict) and any(key in value for key in ("ref", "attribute", *_TARGET_KEYS))


class References:
    """Follows the references of one array's metadata. Each method raises `UnreadableError`."""

    def __init__(self, dataset: Dataset, array: Array) -> None:
        self._dataset, self._array = dataset, array

    def value(self, value: Any, origin: Node) -> tuple[Any, Node]:
        """The JSON that a chain of references ends in, and the node that holds it."""
        for _ in range(_LONGEST_CHAIN):
            if not is_reference(value):
                return value, origin
            pointer = as_text(_normalised(value).get("attribute"))
            found = (
                (_picked(_pointed_at(node.document, pointer), _normalised(value)), node)
                for node in self._targets(value, origin)
            )
            target = next((pair for pair in found if pair[0] is not None), None)
            if target is None or not pointer:
                raise broken(f"nothing is at {_shown(value)}")
            value, origin = target
        raise broken(f"the reference to {_shown(value)} is circular")

    def array(self, reference: Any, origin: Node, accept: Callable[[Array], bool]) -> Array:
        arrays = [node for node in self._targets(reference, origin) if isinstance(node, Array)]
        if found := next(filter(accept, arrays), None):
            return found
        cause = "has the wrong shape or type" if arrays else "is no array in the store"
        raise broken(f"{_shown(reference)} {cause}")

    def _targets(self, reference: Any, origin: Node) -> list[Node]:
        """Writers disagree on whether a path starts at the array or at its group, so both are tried."""
        fields = _normalised(reference)
        path = next((fields[key] for key in _TARGET_KEYS[:3] if isinstance(fields.get(key), str)), None)
        starts: list[Node | None] = [origin, origin.parent if isinstance(origin, Array) else None]
        if uri := as_text(fields.get("uri")):
            if self._dataset.follow is None:
                raise UnreadableError(f"the reference to {uri} leaves the dataset", "reference-refused")
            starts = [self._dataset.follow(uri)]
        elif path is None and "attribute" not in fields:
            raise broken("a reference names no node")
        elif origin is not self._array:
            starts += [self._array, self._array.parent]
        found = (resolve_path(start, path or ".") for start in starts if start)
        return list(dict.fromkeys(node for node in found if node))


def _normalised(reference: Any) -> dict[str, Any]:
    while isinstance(reference, dict) and "ref" in reference:
        reference = reference["ref"]
    return {"node": reference} if isinstance(reference, str) else as_dict(reference)


def _shown(reference: Any) -> str:
    fields = _normalised(reference)
    return " ".join(
        as_text(fields.get(key)) for key in ("uri", *_TARGET_KEYS[:3], "attribute") if fields.get(key)
    )


def _picked(target: Any, reference: dict[str, Any]) -> Any:
    """A reference to a list may pick one of its members by `name` or `index`."""
    name, index = reference.get("name"), reference.get("index")
    if not isinstance(target, list) or (name is None and index is None):
        return target
    matches = (
        one
        for place, one in enumerate(target)
        if place == index or (name and as_dict(one).get("name") == name)
    )
    return next(matches, None)


def _pointed_at(document: Any, pointer: str) -> Any:
    """RFC 6901. A pointer that leaves out the leading `/attributes` is understood too."""
    steps = [step.replace("~1", "/").replace("~0", "~") for step in pointer.removeprefix("/").split("/")]
    value = document if steps[0] in as_dict(document) else as_dict(document).get("attributes")
    for step in steps:
        if isinstance(value, list) and step.isascii() and step.isdigit() and len(step) < 9:
            value = value[int(step)] if int(step) < len(value) else None
        else:
            value = as_dict(value).get(step)
    return value
