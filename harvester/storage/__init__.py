"""Lists and reads bytes, behind one narrow protocol. Retries live here and nowhere else."""

from harvester.storage.location import Location
from harvester.storage.protocol import (
    Blob,
    ChangedError,
    DeniedError,
    Entry,
    NoListingError,
    NotFoundError,
    Page,
    Read,
    Storage,
    StorageError,
    Usage,
    join,
)

__all__ = [
    "Blob",
    "ChangedError",
    "DeniedError",
    "Entry",
    "Location",
    "NoListingError",
    "NotFoundError",
    "Page",
    "Read",
    "Storage",
    "StorageError",
    "Usage",
    "join",
    "open_storage",
]


def open_storage(location: Location) -> Storage:
    """The storage rooted at `location`. Close it when done: it may hold connections."""
    if location.scheme == "file":
        from harvester.storage.local import LocalStorage

        return LocalStorage(location)
    from harvester.storage.remote import RemoteStorage

    return RemoteStorage(location)
