"""Tells whether a crawl's storage could be read, and whether trying again soon may help."""

from harvester.describing.work import Failed, Outcome
from harvester.discovery import Candidate
from harvester.storage import Read, Storage, StorageError, join

_MOST_PROBES = 5


class StorageHealth:
    """What one crawl has learnt of its storage."""

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._was_read = False
        self._objects: list[str] = []
        self.was_busy = False
        """Whether a dataset failed because storage throttled it, or was out of reach."""

    def saw(self, candidate: Candidate) -> None:
        if len(self._objects) < _MOST_PROBES and candidate.files and candidate.kind != "icechunk":
            self._objects.append(join(candidate.path, next(iter(candidate.files))))

    def record(self, outcome: Outcome) -> None:
        self.was_busy |= isinstance(outcome, Failed) and outcome.is_transient
        self._was_read |= not (isinstance(outcome, Failed) and outcome.code == "storage")

    def can_read(self) -> bool:
        """Whether any object can be read. Unchanged files need no read, so it may have to try a few."""
        return self._was_read or any(map(self._is_readable, self._objects))

    def _is_readable(self, path: str) -> bool:
        try:
            self._storage.read([Read(path, 0, 1)])
        except StorageError:
            return False
        return True
