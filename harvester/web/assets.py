"""One asset of an item, with what a snippet needs to know of it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from harvester.catalog.documents import Json
from harvester.web.places import Place


@dataclass(frozen=True)
class Asset:
    item: Json
    fields: Json
    place: Place

    @classmethod
    def of(cls, item: Json, key: str) -> "Asset":
        fields, schemes = item["assets"][key], item["properties"].get("storage:schemes", {})
        return cls(
            item,
            fields,
            Place(fields["href"], schemes.get(next(iter(fields.get("storage:refs", ())), ""), {})),
        )

    @property
    def properties(self) -> Json:
        properties: Json = self.item["properties"]
        return properties

    @property
    def group(self) -> str | None:
        return self.fields.get("harvester:group")

    @property
    def variables(self) -> Json:
        holder = self.fields if "cube:variables" in self.fields else self.properties
        variables: Json = holder.get("cube:variables", {})
        return variables

    @property
    def lacks_dimension_names(self) -> bool:
        names = (name for variable in self.variables.values() for name in variable.get("dimensions", ()))
        return any(name.startswith("phony_dim_") for name in names)

    @property
    def notes(self) -> set[str]:
        return {note["code"] for note in self.properties.get("harvester:notes", ())}

    @property
    def compression(self) -> str | None:
        return self.fields.get("harvester:compression")

    @property
    def store(self) -> str:
        return next((link["href"] for link in self.item["links"] if link["rel"] == "store"), self.place.href)

    @property
    def coordinate_sets(self) -> list[Json]:
        stated = self.properties.get("harvester:coordinate_sets", {})
        names = dict.fromkeys(
            variable.get("harvester:coordinate_set") for variable in self.variables.values()
        )
        return [stated[name] for name in names if name in stated]

    def lenders(self) -> Iterator[tuple["Asset", list[str]]]:
        """The other groups and files that hold its coordinates, each with the names of those."""
        names: dict[tuple[str, str], set[str]] = defaultdict(set)
        for uri, node in _references(self.coordinate_sets):
            group, _, name = node.strip("/").rpartition("/")
            names[uri, group].add(name)
        is_inside = self.place.href.startswith(self.store) and "zarr:zarr_format" in self.fields
        has_url = is_inside and not self.group and "file:size" not in self.fields
        own = self.place.href.removeprefix(self.store).strip("/") if has_url else self.group or ""
        for (uri, group), held in sorted(names.items()):
            if uri in self.item["assets"]:
                sibling = Asset.of(self.item, uri)
                yield replace(sibling, fields=sibling.fields | {"cube:variables": {}}), sorted(held)
            elif (
                not uri
                and group != own
                and not ("file:size" in self.fields and is_inside)
                and ".levels" not in self.store
            ):
                fields: Json = self.fields | {"harvester:group": group or None, "cube:variables": {}}
                yield replace(self, fields=fields, place=replace(self.place, href=self.store)), sorted(held)


def _references(value: Any) -> Iterator[tuple[str, str]]:
    """The `uri` and the path of each array that coordinate sets name, but for bounds."""
    if isinstance(value, dict):
        if isinstance(node := value.get("node", value.get("harvester:array")), str):
            yield value.get("uri", ""), node
        value = [member for name, member in value.items() if name != "boundaries"]
    for member in value if isinstance(value, list) else ():
        yield from _references(member)
