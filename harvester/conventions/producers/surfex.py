"""SURFEX's state files, in which `GRID_TYPE` says what `XX` and `XY` are, and scalars give the date."""

from collections.abc import Iterator

from harvester.conventions.convention import Candidate, Convention, Subject
from harvester.conventions.restating import set_attributes
from harvester.conventions.spelled_times import stated_times
from harvester.coordinates import Timing
from harvester.formats import Dataset
from harvester.formats.unpacking import numbers, strings
from harvester.notes import Notes

_DATE_FIELDS = tuple(f"DTCUR-{name}" for name in ("YEAR", "MONTH", "DAY", "TIME"))
_DEGREES = {"XX": "degrees_east", "XY": "degrees_north", "YY": "degrees_north"}


def _applies(dataset: Dataset) -> bool:
    arrays = dataset.root.arrays
    return _DATE_FIELDS[0] in arrays or ("GRID_TYPE" in arrays and "XX" in arrays)


def _restate(dataset: Dataset, notes: Notes) -> None:
    arrays = dataset.root.arrays
    if (kind := arrays.get("GRID_TYPE")) and kind.is_text and "".join(strings(kind)).startswith("LONLAT"):
        for name in _DEGREES.keys() & arrays.keys():
            set_attributes(arrays[name], {"units": _DEGREES[name]})


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    parts = [subject.array.group.root.arrays.get(name) for name in _DATE_FIELDS]
    known = [numbers(part).item() for part in parts if part and part.is_numeric and part.size == 1]
    if len(known) == len(parts):
        year, month, day, seconds = known
        clock = f"{seconds // 3600:.0f}:{seconds % 3600 // 60:.0f}:{seconds % 60:.0f}"
        yield stated_times([f"{year:.0f}-{month:.0f}-{day:.0f} {clock}"], "SURFEX's current date")


CONVENTION = Convention(
    "surfex",
    _applies,
    _restate,
    lambda context: [array for array in context.arrays if array.name in _DATE_FIELDS],
    times=_times,
)
