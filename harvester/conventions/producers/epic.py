"""PMEL's EPIC, which keeps whole days in `time`, and the milliseconds of each in `time2`."""

from collections.abc import Iterator

from harvester.conventions.convention import Convention
from harvester.conventions.restating import Role, restate_time_unit, set_attributes, set_role
from harvester.formats import Array, Dataset
from harvester.notes import Notes


def _day_counts(dataset: Dataset) -> Iterator[Array]:
    return (one for one in dataset.root.arrays.values() if one.text("units").lower() == "true julian day")


def _restate(dataset: Dataset, notes: Notes) -> None:
    for days in _day_counts(dataset):
        restate_time_unit(days, "days since -4713-11-24", is_guess=False)  # its days begin at midnight
        set_attributes(days, {"calendar": "proleptic_gregorian"})
        if clock := dataset.root.arrays.get(f"{days.name}2"):
            set_role(clock, Role.TIME_OF_DAY)
            set_attributes(clock, {"units": "ms"})


CONVENTION = Convention("epic", lambda dataset: any(_day_counts(dataset)), _restate)
