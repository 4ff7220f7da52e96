"""ESA's EOPF stores of Sentinel data, with their `other_metadata` and a box that gives east first."""

from harvester.conventions.convention import Convention
from harvester.conventions.restating import add_attributes, set_attributes
from harvester.formats import Dataset, Group
from harvester.formats.documents import as_dict, as_list
from harvester.formats.model import as_number
from harvester.notes import Notes

_GROUPS = {"measurements", "conditions", "quality"}
_WIDEST_SCENE = 30
"""Degrees. A box that leaves out no more than this of the globe is a scene's, turned inside out."""


def _applies(dataset: Dataset) -> bool:
    return "stac_discovery" in dataset.root.attrs or "other_metadata" in dataset.root.attrs


def _is_marked(root: Group) -> bool:
    properties = as_dict(as_dict(root.attrs.get("stac_discovery")).get("properties"))
    has_names = "other_metadata" in root.attrs or any(name.startswith("eopf:") for name in properties)
    return has_names or any(_GROUPS & group.groups.keys() for group in root.walk())


def _restate(dataset: Dataset, notes: Notes) -> None:
    for group in dataset.root.walk():
        other = as_dict(group.attrs.get("other_metadata"))
        add_attributes(group, {name: value for name, value in other.items() if isinstance(value, str | int)})
    item = as_dict(dataset.root.attrs.get("stac_discovery"))
    if len(box := as_list(item.get("bbox"))) == 4:
        first, south, second, north = (as_number(side) or 0 for side in box)
        is_inside_out = 0 < first - second < _WIDEST_SCENE
        if is_inside_out or (_is_marked(dataset.root) and (second - first) % 360 > 180):
            set_attributes(dataset.root, {"stac_discovery": item | {"bbox": [second, south, first, north]}})


CONVENTION = Convention(
    "eopf", _applies, _restate, listed_as=lambda dataset: ["eopf"] if _is_marked(dataset.root) else []
)
