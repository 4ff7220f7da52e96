"""A STAC item in the attribute `stac_discovery`, which is restated as ACDD's attributes."""

from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import add_attributes, set_attributes
from harvester.formats import Dataset
from harvester.formats.documents import as_dict, as_list
from harvester.formats.model import as_number
from harvester.notes import Notes

_SIDES = ("geospatial_lon_min", "geospatial_lat_min", "geospatial_lon_max", "geospatial_lat_max")


def _restate(dataset: Dataset, notes: Notes) -> None:
    for group in dataset.root.walk():
        item = as_dict(group.attrs.get("stac_discovery"))
        properties = as_dict(item.get("properties"))
        # Without its prefix, a scene's reference system is a hint, and its transform is laid over nothing.
        add_attributes(group, {name.removeprefix("proj:"): value for name, value in properties.items()})
        if len(box := as_list(item.get("bbox"))) == 4 and any(map(as_number, box)):
            set_attributes(group, dict(zip(_SIDES, box, strict=True)))


CONVENTION = Convention(
    "embedded STAC",
    lambda dataset: any("stac_discovery" in group.attrs for group in dataset.root.walk()),
    _restate,
    listed_as=unlisted,
)
