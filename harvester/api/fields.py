"""The fields extension: which parts of each item to return. The most specific name wins."""

from collections.abc import Sequence
from typing import Any

from harvester.catalog.documents import Json

# Enough for a valid item, whose `datetime` may be null only beside a start and an end.
_DEFAULT = (
    *("type", "stac_version", "id", "collection", "geometry", "bbox", "links", "assets"),
    *("properties.datetime", "properties.start_datetime", "properties.end_datetime"),
)
_IDENTITY = ("type", "stac_version", "id", "collection")
_OF_COLLECTIONS = (*_IDENTITY, "title", "description", "license", "extent", "links")
_TOP_LEVEL = frozenset({name.partition(".")[0] for name in _DEFAULT} | {"stac_extensions"})
_LONGEST_PATH = 10


class Selection:
    def __init__(
        self, *, include: Sequence[str] | None, exclude: Sequence[str], of_items: bool = True
    ) -> None:
        """With `include` None, start from the whole item; with it empty, from the default fields."""
        self._keeps_all = include is None
        default, full_name = (_DEFAULT, _full_name) if of_items else (_OF_COLLECTIONS, str)
        implied = () if include is None else _IDENTITY if include else default
        excluded = [full_name(name) for name in exclude]
        self._rules = {name: True for name in implied if name.partition(".")[0] not in excluded}
        self._rules |= dict.fromkeys(excluded, False) | dict.fromkeys(map(full_name, include or ()), True)
        self._parents = {
            name.rsplit(".", parts)[0]
            for name in self._rules
            for parts in range(1, _LONGEST_PATH)
            if name.count(".") >= parts
        }

    def apply(self, item: Json) -> Json:
        return self._pick(item, "", self._keeps_all)

    def _pick(self, holder: Json, prefix: str, keeps_rest: bool) -> Json:
        picked: dict[str, Any] = {}
        for key, value in holder.items():
            name = prefix + key
            keeps = self._rules.get(name, keeps_rest)
            if name in self._parents and isinstance(value, dict):
                value = self._pick(value, f"{name}.", keeps)
                keeps = keeps or bool(value)
            if keeps:
                picked[key] = value
        return picked


def _full_name(name: str) -> str:
    """A property may be named without `properties.`, as in a filter."""
    return name if name.partition(".")[0] in _TOP_LEVEL else f"properties.{name}"
