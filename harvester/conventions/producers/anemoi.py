"""Anemoi's training sets, which keep all fields in one array and name them in an attribute."""

import numpy as np

from harvester.conventions.convention import Convention
from harvester.conventions.restating import LABELLED_VARIABLES, set_attributes
from harvester.formats import Dataset
from harvester.formats.model import in_memory
from harvester.notes import Notes


def _names(dataset: Dataset) -> list[str]:
    data, stated = dataset.root.arrays.get("data"), dataset.root.attrs.get("variables")
    fits = data and len(data.shape) == 4 and isinstance(stated, list) and len(stated) == data.shape[1]
    return list(map(str, stated or ())) if fits and "dates" in dataset.root.arrays else []


def _restate(dataset: Dataset, notes: Notes) -> None:
    root, names = dataset.root, _names(dataset)
    data = root.arrays["data"]
    set_attributes(data, {LABELLED_VARIABLES: tuple(names)})
    if data.named_dims and data.dims[1] not in root.arrays:
        root.add(in_memory(data.dims[1], {}, data.dims[1:2], np.array(names)))


CONVENTION = Convention("anemoi", lambda dataset: bool(_names(dataset)), _restate)
