"""Positions that are called `grid_longitude` and `grid_latitude` in a file that has no rotated pole."""

import re

from harvester.conventions import labels, vocabulary
from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import restate_standard_name
from harvester.coordinates import units
from harvester.formats import Array, Dataset
from harvester.notes import Notes

_NAMES = ("grid_longitude", "grid_latitude")
_SIGNS_OF_ROTATION = re.compile(r"rotat|pole|ob_tran", re.I)


def _claimants(dataset: Dataset) -> list[Array]:
    return [array for array in dataset.root.all_arrays() if array.text("standard_name") in _NAMES]


def _restate(dataset: Dataset, notes: Notes) -> None:
    claimants = _claimants(dataset)
    for node in (dataset.root, *dataset.root.all_arrays()):
        said = (node.name, *node.attrs, *map(node.text, ("grid_mapping", "grid_mapping_name", "long_name")))
        if _SIGNS_OF_ROTATION.search(" ".join(said)) or "crs_wkt" in node.attrs:
            return
    for array in claimants:
        label = labels.Label.of(array)
        is_angle = units.compass_point(label.unit) or (units.degrees_in(label.unit) or 1) != 1
        if is_angle and label.name.lower() not in vocabulary.ROTATED_NAMES:
            restate_standard_name(array, label.standard_name.removeprefix("grid_"))
            notes.add(
                "coordinates-by-name",
                "grid longitudes and latitudes with no rotated pole were taken for true ones",
            )


CONVENTION = Convention("unrotated", lambda dataset: bool(_claimants(dataset)), _restate, listed_as=unlisted)
