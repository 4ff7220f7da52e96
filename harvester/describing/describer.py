"""Describes the datasets of one source. It never touches the database, so it runs in any process."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from harvester.describing.assembly import ItemAssembler
from harvester.describing.fingerprint import current_versions, watched_versions
from harvester.describing.recipe import Recipe
from harvester.describing.work import Described, Failed, Ignored, Outcome, Result, Task, Unchanged
from harvester.discovery import Candidate, candidate_at
from harvester.errors import BrokenExtraError, DatasetError, HarvesterError, MissingExtraError
from harvester.formats import Access, Dataset, NotADatasetError, open_dataset
from harvester.redaction import redact, remember_secrets
from harvester.stac.items import Findings
from harvester.storage import ChangedError, Location, Storage, open_storage
from harvester.storage.protocol import TransientError

log = logging.getLogger(__name__)

_READS_OF_A_CHANGING_OBJECT = 3


@dataclass(frozen=True)
class Description:
    described: Described
    findings: Findings


class Describer:
    """Turns one source's datasets into items. Safe among threads."""

    def __init__(self, recipe: Recipe) -> None:
        remember_secrets(dict(recipe.location.options))
        self.recipe = recipe
        self.storage = open_storage(recipe.location)
        self._assembler = ItemAssembler(recipe)
        self._elsewhere: dict[Location, Storage] = {}
        self._connecting = threading.Lock()

    def close(self) -> None:
        for storage in (self.storage, *self._elsewhere.values()):
            storage.close()

    def run(self, task: Task) -> Result:
        """Never raises: whatever goes wrong is this dataset's failure."""
        outcome: Outcome
        try:
            is_same = (
                task.watched is not None and current_versions(self.storage, task.watched) == task.watched
            )
            if is_same:
                outcome = Unchanged()
            else:
                description = self.describe(task)
                _release_arrays(description.findings.dataset)
                outcome = description.described
        except NotADatasetError:
            outcome = Ignored()
        except Exception as error:
            log.debug("describing %s failed", task.candidate.path, exc_info=True)
            outcome = _failure(error)
        return Result(outcome, self.storage.take_usage())

    def describe(self, task: Task) -> Description:
        for _ in range(_READS_OF_A_CHANGING_OBJECT - 1):
            try:
                return self._describe(task)
            except ChangedError:
                if (current := candidate_at(self.storage, task.candidate.path)) is None:
                    raise
                task = task._replace(candidate=current)
        return self._describe(task)

    def _describe(self, task: Task) -> Description:
        candidate = task.candidate
        access = Access(self.storage, self.recipe.allow_references, not task.full, self._connect)
        notes, access.watch_closely = access.notes, task.watch_closely
        with _opened(candidate, access) as dataset, np.errstate(all="ignore"):
            item, collection_fields, findings = self._assembler.assemble(dataset, task, notes)
            watched = watched_versions(dataset, findings.cubes, access)
        said = [note | {"message": redact(note["message"])} for note in notes.as_list()]
        item["properties"]["harvester:notes"] = said
        mid_append = (note["message"] for note in said if note["code"] == "lengths-differ")
        half_written = access.half_written or next(mid_append, None)
        is_settled = dataset.consolidated or candidate.kind in ("file", "icechunk")
        state = candidate.version, watched, half_written, access.absent_chunk, access.has_holes, is_settled
        return Description(Described(item, collection_fields, *state), findings)

    def _connect(self, location: Location) -> Storage:
        with self._connecting:
            if location not in self._elsewhere:
                self._elsewhere[location] = open_storage(location)
            return self._elsewhere[location]


@contextmanager
def _opened(candidate: Candidate, access: Access) -> Iterator[Dataset]:
    dataset = open_dataset(candidate, access)
    with dataset.closing:
        yield dataset
        if dataset.verify:
            dataset.verify()


def _release_arrays(dataset: Dataset) -> None:
    """Frees the arrays' values now. They form cycles with their groups, which the collector seldom breaks."""
    for group in list(dataset.root.walk()):
        group.arrays.clear()


def _failure(error: Exception) -> Failed:
    match error:
        case DatasetError():
            return Failed(error.code, redact(str(error)))
        case MissingExtraError():
            return Failed("missing-extra", str(error))
        case BrokenExtraError():
            return Failed("broken-extra", str(error))
        case HarvesterError():
            return Failed("storage", redact(str(error)), isinstance(error, TransientError))
        case MemoryError():
            return Failed("out-of-memory", "describing it needs more memory than there is")
    return Failed("internal", redact(f"{type(error).__name__}: {error}"))
