"""GHRSST, which gives each pixel's time as seconds from the file's one time."""

from harvester.conventions.convention import Convention
from harvester.conventions.restating import Role, set_role
from harvester.formats import Dataset
from harvester.notes import Notes


def _applies(dataset: Dataset) -> bool:
    has_offsets = any("sst_dtime" in group.arrays for group in dataset.root.walk())
    return has_offsets or bool(dataset.root.text("gds_version_id"))


def _restate(dataset: Dataset, notes: Notes) -> None:
    for group in dataset.root.walk():
        if offsets := group.arrays.get("sst_dtime") or group.arrays.get("dtime"):
            set_role(offsets, Role.TIME_OFFSET)


CONVENTION = Convention("ghrsst", _applies, _restate)
