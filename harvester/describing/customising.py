"""What a source's settings add to an item: captures, copied attributes, its collection and its address."""

import math
from dataclasses import replace
from typing import Any

from harvester import identity, patterns
from harvester.conventions.standards.acdd import GlobalAttributes
from harvester.describing.recipe import Recipe
from harvester.describing.work import Task
from harvester.notes import Notes
from harvester.redaction import without_credentials
from harvester.stac.addresses import Address
from harvester.storage import Location

Json = dict[str, Any]

_TEXT_PROPERTIES = ("platform", "constellation", "mission", "unit")
"""STAC's common metadata allows only text in these."""
_LONGEST_TEXT = 4000
_LONGEST_LIST = 100
_LONGEST_SLUG = 64


class ItemCustomiser:
    """Applies a source's settings to its items."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._pattern = patterns.PathPattern(recipe.path) if recipe.path else None

    def captures(self, path: str, notes: Notes) -> dict[str, str]:
        captures = self._pattern.captures(path) if self._pattern else {}
        if captures is None:
            notes.add("path-unmatched", f"the path does not fit {self._recipe.path}")
        return captures or {}

    def copied(self, attributes: GlobalAttributes) -> Json:
        found = {name: _plain(attributes.attr(name)) for name in self._recipe.attributes}
        return {
            name: str(value) if name in _TEXT_PROPERTIES else value
            for name, value in found.items()
            if value is not None
        }

    def collection(self, values: Json, notes: Notes) -> tuple[str, Json]:
        """Its id and its configured fields, with the captures and copied attributes filled in."""
        fields = dict(self._recipe.collection)
        texts = {name: str(value) for name, value in values.items()}
        slugs = {name: identity.slug(text)[:_LONGEST_SLUG] or "none" for name, text in texts.items()}
        try:
            collection_id = patterns.filled(fields.pop("id", self._recipe.source_id), slugs)
            for key in fields.keys() & {"title", "description"}:
                fields[key] = patterns.filled(fields[key], texts)
        except KeyError as missing:
            notes.add("path-unmatched", f"{missing} has no value, so the item is in its source's collection")
            return self._recipe.source_id, {}
        return collection_id, fields

    def address(self, task: Task) -> Address:
        recipe = self._recipe
        location, endpoint = recipe.location, recipe.location.public_endpoint
        if recipe.public_href:
            location = replace(Location.parse(recipe.public_href), options=location.options)
        if recipe.public_endpoint:
            endpoint = without_credentials(recipe.public_endpoint)
        return Address(location.child(task.candidate.path), endpoint, task.region, recipe.plain_zarr_type)


def _plain(value: Any) -> Any:
    """Text, a number that JSON can hold, or a flat list of those; else None."""
    if isinstance(value, list):
        members = (_plain(member) for member in value[:_LONGEST_LIST] if not isinstance(member, list))
        return [member for member in members if member is not None]
    if isinstance(value, str):
        return value[:_LONGEST_TEXT]
    return value if isinstance(value, int | float) and abs(value) < 1 << 63 and math.isfinite(value) else None
