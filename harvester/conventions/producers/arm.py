"""The ARM user facility's files, whose `time_offset` counts from `base_time`, a Unix time."""

from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import Role, restate_time_unit, set_role
from harvester.coordinates import units
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Dataset
from harvester.notes import Notes


def _restate(dataset: Dataset, notes: Notes) -> None:
    arrays = dataset.root.arrays
    if (time := arrays.get("time")) and counts_time(time.text("units")):
        return
    set_role(arrays["time_offset"], Role.TIME_OFFSET)
    if units.seconds_in(arrays["base_time"].text("units") or "s") == 1:
        restate_time_unit(arrays["base_time"], "seconds since 1970-01-01", is_guess=True)


CONVENTION = Convention(
    "arm",
    lambda dataset: {"base_time", "time_offset"} <= dataset.root.arrays.keys(),
    _restate,
    listed_as=unlisted,
)
