"""Sentinel-3's `.SEN3` folders, in which not every band names the coordinates that lie beside it."""

import re

from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import add_attributes
from harvester.formats import Dataset
from harvester.notes import Notes

_VIEW = re.compile(r"(_[abcfi][no]|_t[xno])?$")
"""SLSTR ends each name in its grid and view. Both views share the tie points' positions."""


def _restate(dataset: Dataset, notes: Notes) -> None:
    arrays = dataset.root.arrays
    if any(name.startswith(("lat", "x_")) for name in arrays):
        return
    for name, array in arrays.items():
        if array.dims[-2:] in (("rows", "columns"), ("tie_rows", "tie_columns")):
            view = re.sub("_t.", "_tx", _VIEW.findall(name)[0])
            add_attributes(array, {"coordinates": f"latitude{view} longitude{view}"})


CONVENTION = Convention(
    "sentinel3",
    lambda dataset: dataset.root.text("product_name").endswith(".SEN3"),
    _restate,
    listed_as=unlisted,
)
