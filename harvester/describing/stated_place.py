"""The place that a dataset's attributes state: the last resort, and a witness against its coordinates."""

from collections.abc import Iterator

import shapely

from harvester.conventions import Cubes
from harvester.conventions.standards.acdd import GlobalAttributes
from harvester.extents.footprint import Footprint
from harvester.extents.positions import footprint_of_ring
from harvester.notes import Notes

_SLACK_DEGREES = 1.0


def place_from_attributes(attributes: GlobalAttributes, cubes: Cubes, notes: Notes) -> Footprint | None:
    """A series of global means is nowhere, though its attributes claim the globe."""
    has_fields = any(sum(size > 1 for size in array.shape) > 1 for array in cubes.data)
    sites = (Footprint.of_box(*box) for box in attributes.boxes(of_sites=True))
    for stated in (*_areas(attributes), *sites) if cubes.has_data else ():
        west, _, east, _ = stated.bbox
        if has_fields or east - west < 350:
            message = "no coordinates locate the data; its summary attributes were used"
            notes.add("location-from-attributes", message)
            return stated
    notes.add("no-location", "nothing says where the data is")
    return None


def cross_examine_place(footprint: Footprint, attributes: GlobalAttributes, notes: Notes) -> None:
    """Attributes are often a parent's, and so larger. Only those that lie elsewhere altogether disagree."""
    first = None
    for stated in _areas(attributes):
        swapped = shapely.transform(stated.shape, lambda points: points[:, ::-1])  # writers mix the two up
        if shapely.dwithin([stated.shape, swapped], footprint.shape, _SLACK_DEGREES).any():
            return
        first = first or stated
    if first:
        sides = ", ".join(f"{name} {side:.4g}" for name, side in zip("WSEN", first.bbox, strict=True))
        notes.add("location-contradicted", f"the coordinates were believed; the attributes say {sides}")


def _areas(attributes: GlobalAttributes) -> Iterator[Footprint]:
    yield from (Footprint.of_box(*box) for box in attributes.boxes())
    if (outline := attributes.outline()) and (ring := footprint_of_ring(*outline)):
        yield ring
