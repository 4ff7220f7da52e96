"""Sentinel-5P's TROPOMI and its kin, whose scan lines count `delta_time` from the start of the day."""

from collections.abc import Iterator

from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import Role, add_attributes, set_role
from harvester.formats import Array, Dataset
from harvester.notes import Notes


def _offsets(dataset: Dataset) -> Iterator[Array]:
    for group in dataset.root.walk():
        offsets, time = group.arrays.get("delta_time"), group.arrays.get("time")
        if offsets and time and time.size == 1 and len(offsets.shape) > 1 and offsets.dims[:1] == time.dims:
            yield offsets


def _restate(dataset: Dataset, notes: Notes) -> None:
    for offsets in _offsets(dataset):
        set_role(offsets, Role.TIME_OFFSET)
        add_attributes(offsets, {"units": "milliseconds"})


CONVENTION = Convention("tropomi", lambda dataset: any(_offsets(dataset)), _restate, listed_as=unlisted)
