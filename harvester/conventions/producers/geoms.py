"""GEOMS, the format of NDACC and other validation networks, whose attributes all start with `VAR_`."""

from harvester.conventions.convention import Convention
from harvester.conventions.restating import add_attributes, restate_time_unit
from harvester.formats import Dataset
from harvester.notes import Notes

_STANDARD_NAMES = {"VAR_UNITS": "units", "VAR_FILL_VALUE": "_FillValue", "VAR_DESCRIPTION": "long_name"}


def _restate(dataset: Dataset, notes: Notes) -> None:
    for array in dataset.root.all_arrays():
        add_attributes(array, {name: array.attr(own) for own, name in _STANDARD_NAMES.items()})
        if array.text("VAR_UNITS").upper() in ("MJD2K", "MJD2000"):
            restate_time_unit(array, "days since 2000-01-01", is_guess=False)
        if array.text("VAR_NAME") == "DATETIME":
            add_attributes(array, {"standard_name": "time"})


CONVENTION = Convention("geoms", lambda dataset: bool(dataset.root.text("DATA_VARIABLES")), _restate)
