"""MPAS, whose positions are in radians whether or not they say so."""

from harvester.conventions import labels
from harvester.conventions.convention import Convention
from harvester.conventions.restating import set_attributes
from harvester.coordinates import units
from harvester.formats import Dataset
from harvester.notes import Notes


def _restate(dataset: Dataset, notes: Notes) -> None:
    for array in dataset.root.arrays.values():
        kind = labels.horizontal(labels.Label.of(array))
        if kind and kind.frame == "geographic" and not units.degrees_in(array.text("units")):
            set_attributes(array, {"units": "radian"})


CONVENTION = Convention("mpas", lambda dataset: dataset.root.text("on_a_sphere").upper() == "YES", _restate)
