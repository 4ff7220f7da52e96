"""Coordinates that a file names and does not hold, where exactly one file beside it does."""

import re
from collections import defaultdict
from contextlib import suppress

from harvester.conventions.context import names_in
from harvester.conventions.convention import Convention, unlisted
from harvester.discovery.names import is_product_folder
from harvester.errors import DatasetError
from harvester.formats import Array, Dataset, Group, NotADatasetError
from harvester.formats.siblings import Siblings
from harvester.notes import Notes

_POSITION = re.compile(r"(?<![a-z])lat(itude)?(?![a-z])", re.IGNORECASE)
_LIKELY_HOLDER = re.compile(r"geo|coord|time|grid|lat_?lon|lon_?lat|nav", re.IGNORECASE)
_MOST_OPENED = 24


def _restate(dataset: Dataset, notes: Notes) -> None:
    missing = _missing(dataset.root)
    if not (dataset.siblings and any(map(_POSITION.search, missing))):
        return
    siblings = dataset.siblings
    holders = _holders(siblings, missing)
    for name, user in missing.items():
        if len(holders[name]) == 1:
            [file] = holders[name]
            root = siblings.root_of(file)
            siblings.borrow(file, root.arrays[name], user.group)
            product = root.text("product_name")
            if not product or product != dataset.root.text("product_name"):
                notes.add("coordinates-from-sibling", f"{name} was taken from {file}")
    if not all(holders.values()) and is_product_folder(siblings.folder):
        siblings.watch_folder()  # the rest of the product may be on its way


def _missing(root: Group) -> dict[str, Array]:
    """Each listed coordinate that the file lacks, with an array that lists it."""
    listing = [array for array in root.all_arrays() if "coordinates" in array.attrs]
    held = {array.name.lower() for array in root.all_arrays()} if listing else set()
    return {
        name: array
        for array in listing
        for name in names_in(array.attrs["coordinates"])
        if name.rpartition("/")[2].lower() not in held
    }


def _holders(siblings: Siblings, missing: dict[str, Array]) -> dict[str, list[str]]:
    holders: dict[str, list[str]] = defaultdict(list)
    likely = list(filter(_LIKELY_HOLDER.search, siblings.names()))
    for file in likely if len(likely) <= _MOST_OPENED else ():
        with suppress(DatasetError, NotADatasetError):  # which its own description reports
            arrays = siblings.root_of(file).arrays
            for name in missing.keys() & arrays.keys():
                if arrays[name].shape and arrays[name].sizes.items() <= missing[name].sizes.items():
                    holders[name].append(file)
    return holders


CONVENTION = Convention(
    "sibling_files", lambda dataset: dataset.siblings is not None, _restate, listed_as=unlisted
)
