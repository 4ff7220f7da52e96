"""Each format gives the same tree of groups and lazy arrays."""

from collections.abc import Callable

from harvester.discovery import Candidate
from harvester.formats.access import Access
from harvester.formats.files import open_file
from harvester.formats.icechunk import open_icechunk
from harvester.formats.model import Array, Dataset, Group, NotADatasetError, UnreadableError
from harvester.formats.zarr_stores import open_levels, open_store

__all__ = ["Access", "Array", "Dataset", "Group", "NotADatasetError", "UnreadableError", "open_dataset"]

_OPENERS: dict[str, Callable[[Candidate, Access], Dataset]] = {
    "file": open_file,
    "zarr": open_store,
    "levels": open_levels,
    "icechunk": open_icechunk,
}


def open_dataset(candidate: Candidate, access: Access) -> Dataset:
    """Reads the metadata. Raises `DatasetError`, or `NotADatasetError` for some other zip or JSON file."""
    return _OPENERS[candidate.kind](candidate, access)
