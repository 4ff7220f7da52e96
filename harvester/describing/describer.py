"""Describes the datasets of one source. It never touches the database, so it runs in any process."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np

from harvester.conventions import Assumptions, resolve
from harvester.conventions.acdd import GlobalAttributes
from harvester.coordinates.dates import parse_date
from harvester.describing.fingerprint import current_versions, watched_versions
from harvester.describing.location import locate, location_from_attributes
from harvester.describing.tailoring import Tailor
from harvester.describing.timing import time_span, usable_times
from harvester.describing.work import Described, Failed, Ignored, Outcome, Recipe, Result, Task, Unchanged
from harvester.discovery import Candidate, candidate_at
from harvester.errors import DatasetError, HarvesterError, MissingExtraError
from harvester.formats import Access, Dataset, NotADatasetError, open_dataset
from harvester.formats.model import prefetch
from harvester.notes import Notes
from harvester.redaction import redact, remember_secrets
from harvester.stac.datacube import CubeWriter
from harvester.stac.items import Findings, build_item, principal_array
from harvester.storage import ChangedError, Location, Storage, open_storage

log = logging.getLogger(__name__)

_READS_OF_A_CHANGING_OBJECT = 3


@dataclass(frozen=True)
class Description:
    described: Described
    findings: Findings


class Describer:
    """Safe among threads."""

    def __init__(self, recipe: Recipe) -> None:
        remember_secrets(dict(recipe.location.options))
        self.recipe = recipe
        self.storage = open_storage(recipe.location)
        self._tailor = Tailor(recipe)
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
            outcome = Unchanged() if is_same else _alone(self.describe(task))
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
        recipe, tailor, candidate = self.recipe, self._tailor, task.candidate
        access = Access(self.storage, recipe.allow_references, not task.full, self._connect)
        notes, path = access.notes, recipe.item_path(candidate)
        captures = tailor.captures(path, notes)
        with _opened(candidate, access) as dataset, np.errstate(all="ignore"):
            findings, attributes = self._measure(dataset, candidate, captures.pop("datetime", ""), notes)
            own = captures | tailor.copied(attributes)
            origin = {"harvester:source": recipe.source_id, "harvester:path": path}
            writer = CubeWriter(findings.unplaced, cache(lambda times: usable_times(times, notes)))
            properties = attributes.common_metadata() | own | origin
            item = build_item(recipe.item_id(candidate), findings, tailor.address(task), writer, properties)
            watched = watched_versions(dataset, findings.cubes, access)
        item["collection"], collection_fields = tailor.collection(own, notes)
        said = [note | {"message": redact(note["message"])} for note in notes.as_list()]
        item["properties"]["harvester:notes"] = said
        mid_append = (note["message"] for note in said if note["code"] == "lengths-differ")
        half_written = access.half_written or next(mid_append, None)
        return Description(
            Described(item, collection_fields, candidate.version, watched, half_written), findings
        )

    def _measure(
        self, dataset: Dataset, candidate: Candidate, date_in_path: str, notes: Notes
    ) -> tuple[Findings, GlobalAttributes]:
        cubes = resolve(dataset, notes, Assumptions(self.recipe.assumed_crs, self.recipe.assumed_calendar))
        sets = list(dict.fromkeys(cubes.data.values()))
        prefetch(array for one in sets for array in one.arrays_to_read())
        attributes = GlobalAttributes.of(dataset, principal_array(cubes))
        where = locate(sets, notes)
        footprint = where.footprint or location_from_attributes(attributes, cubes, notes)
        timings = [one.timing for one in sets if one.timing]
        span = time_span(timings, attributes.coverage(), parse_date(date_in_path), candidate.modified, notes)
        return Findings(dataset, cubes, footprint, where.contradicted, span), attributes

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


def _alone(description: Description) -> Described:
    """Groups and arrays refer to each other, so their values would stay until a rare full collection."""
    for group in list(description.findings.dataset.root.walk()):
        group.arrays.clear()
    return description.described


def _failure(error: Exception) -> Failed:
    match error:
        case DatasetError():
            return Failed(error.code, redact(str(error)))
        case MissingExtraError():
            return Failed("missing-extra", str(error))
        case HarvesterError():
            return Failed("storage", redact(str(error)))
        case MemoryError():
            return Failed("out-of-memory", "describing it needs more memory than there is")
    return Failed("internal", redact(f"{type(error).__name__}: {error}"))
