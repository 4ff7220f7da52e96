"""Describes the datasets of one source. It never touches the database, so it runs in any process."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from harvester import identity, patterns
from harvester.conventions import Assumptions, Cubes, resolve
from harvester.conventions.acdd import GlobalAttributes
from harvester.coordinates.dates import parse_date
from harvester.describing.location import locate, location_from_attributes
from harvester.describing.timing import time_span, usable_times
from harvester.describing.work import Described, Failed, Ignored, Outcome, Recipe, Result, Task, Unchanged
from harvester.discovery import Candidate, candidate_at
from harvester.errors import DatasetError, HarvesterError, MissingExtraError
from harvester.formats import Access, Array, Dataset, NotADatasetError, open_dataset
from harvester.formats.keys import folder_version, list_folder
from harvester.formats.model import prefetch
from harvester.notes import Notes
from harvester.redaction import redact, remember_secrets, without_credentials
from harvester.stac.addresses import Address
from harvester.stac.datacube import CubeWriter
from harvester.stac.items import Findings, build_item, principal_array
from harvester.storage import ChangedError, Location, Storage, open_storage

Json = dict[str, Any]

log = logging.getLogger(__name__)

_READS_OF_A_CHANGING_OBJECT = 3
_TEXT_PROPERTIES = ("platform", "constellation", "mission", "unit")
_LONGEST_COPIED_TEXT = 4000
_LONGEST_COPIED_LIST = 100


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
        self._pattern = patterns.PathPattern(recipe.path) if recipe.path else None
        self._elsewhere: dict[Location, Storage] = {}
        self._connecting = threading.Lock()

    def close(self) -> None:
        for storage in (self.storage, *self._elsewhere.values()):
            storage.close()

    def run(self, task: Task) -> Result:
        """Never raises: whatever goes wrong is this dataset's failure."""
        outcome: Outcome
        try:
            unchanged = task.watched is not None and self._versions(list(task.watched)) == task.watched
            outcome = Unchanged() if unchanged else self.describe(task).described
        except NotADatasetError:
            outcome = Ignored()
        except DatasetError as error:
            outcome = Failed(error.code, redact(str(error)))
        except HarvesterError as error:
            outcome = Failed(
                "missing-extra" if isinstance(error, MissingExtraError) else "storage", redact(str(error))
            )
        except MemoryError:
            outcome = Failed("out-of-memory", "describing it needs more memory than there is")
        except Exception as error:
            log.debug("describing %s failed", task.candidate.path, exc_info=True)
            outcome = Failed("internal", redact(f"{type(error).__name__}: {error}"))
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
        recipe, candidate = self.recipe, task.candidate
        access = Access(self.storage, recipe.allow_references, not task.full, self._connect)
        notes, path = access.notes, recipe.item_path(candidate)
        with _opened(candidate, access) as dataset, np.errstate(all="ignore"):
            cubes = resolve(dataset, notes, Assumptions(recipe.assumed_crs, recipe.assumed_calendar))
            sets = list(dict.fromkeys(cubes.data.values()))
            prefetch(array for one in sets for array in one.arrays_to_read())
            attributes = GlobalAttributes.of(dataset, principal_array(cubes))
            captures = self._captures(path, notes)
            where = locate(sets, notes)
            footprint = where.footprint or location_from_attributes(attributes, cubes, notes)
            timings = [one.timing for one in sets if one.timing]
            captured = parse_date(captures.pop("datetime", ""))
            span = time_span(timings, attributes.coverage(), captured, candidate.modified, notes)
            findings = Findings(dataset, cubes, footprint, where.contradicted, span)
            own = captures | _copied(attributes, recipe.attributes)
            properties = (
                attributes.common_metadata()
                | own
                | {"harvester:source": recipe.source_id, "harvester:path": path}
            )
            writer = CubeWriter(where.contradicted, cache(lambda times: usable_times(times, notes)))
            item = build_item(recipe.item_id(candidate), findings, self._address(task), writer, properties)
            _watch_for_appends(dataset, cubes)
        item["collection"], collection_fields = self._collection(own, notes)
        item["properties"]["harvester:notes"] = [
            note | {"message": redact(note["message"])} for note in notes.as_list()
        ]
        unversioned = [path for path, version in access.watched.items() if version == ""]
        mid_append = next(
            (note["message"] for note in notes.as_list() if note["code"] == "lengths-differ"), None
        )
        watched = access.watched | self._versions(unversioned)
        described = Described(
            item, collection_fields, candidate.version, watched, access.half_written or mid_append
        )
        return Description(described, findings)

    def _versions(self, paths: list[str]) -> dict[str, str | None]:
        objects = [path for path in paths if not path.endswith("/")]
        versions = {
            path: entry and entry.version
            for path, entry in zip(objects, self.storage.stat(objects), strict=True)
        }
        pages = {path: list_folder(self.storage, path[:-1]) for path in paths if path.endswith("/")}
        return versions | {path: page and folder_version(page) for path, page in pages.items()}

    def _connect(self, location: Location) -> Storage:
        with self._connecting:
            if location not in self._elsewhere:
                self._elsewhere[location] = open_storage(location)
            return self._elsewhere[location]

    def _captures(self, path: str, notes: Notes) -> dict[str, str]:
        captures = self._pattern.captures(path) if self._pattern else {}
        if captures is None:
            notes.add("path-unmatched", f"the path does not fit {self.recipe.path}")
        return captures or {}

    def _address(self, task: Task) -> Address:
        recipe, source = self.recipe, self.recipe.location
        public = (
            replace(Location.parse(recipe.public_href), options=source.options)
            if recipe.public_href
            else source
        )
        endpoint = (
            without_credentials(recipe.public_endpoint) if recipe.public_endpoint else source.public_endpoint
        )
        return Address(public.child(task.candidate.path), endpoint, task.region, recipe.plain_zarr_type)

    def _collection(self, values: Json, notes: Notes) -> tuple[str, Json]:
        """Its id, and its configured fields, with the captures and copied attributes filled in."""
        fields = dict(self.recipe.collection)
        texts = {name: str(value) for name, value in values.items()}
        try:
            slugs = {name: identity.slug(text)[:64] or "none" for name, text in texts.items()}
            collection_id = patterns.filled(fields.pop("id", self.recipe.source_id), slugs)
            return collection_id, fields | {
                key: patterns.filled(fields[key], texts) for key in ("title", "description") if key in fields
            }
        except KeyError as missing:
            notes.add(
                "path-unmatched", f"{missing} has no value, so the item is in its source's own collection"
            )
            return self.recipe.source_id, {}


@contextmanager
def _opened(candidate: Candidate, access: Access) -> Iterator[Dataset]:
    dataset = open_dataset(candidate, access)
    try:
        yield dataset
        if dataset.verify:
            dataset.verify()
    finally:
        if dataset.close:
            dataset.close()


def _watch_for_appends(dataset: Dataset, cubes: Cubes) -> None:
    """An append shows in a dimension's coordinate array or, where it has none, in the data's own shape."""
    if dataset.watch is None:
        return
    arrays: list[Array | None] = []
    times: list[Array | None] = []
    for coordinate_set, array in {one: array for array, one in cubes.data.items()}.items():
        axes = [axis for axis in coordinate_set.axes if axis.name in array.dims]
        arrays += [(axis.coordinates and axis.coordinates[0].array) or array for axis in axes]
        arrays += [part for one in coordinate_set.geolocations[:1] for part in (one.x, one.y)]
        times += [coordinate_set.timing.time.array] if coordinate_set.timing else []
    dataset.watch(dict.fromkeys(filter(None, arrays + times)), dict.fromkeys(filter(None, times)))


def _copied(attributes: GlobalAttributes, names: tuple[str, ...]) -> Json:
    def plain(value: Any) -> Any:
        if isinstance(value, str):
            return value[:_LONGEST_COPIED_TEXT]
        return (
            value
            if isinstance(value, int | float) and abs(value) < 1 << 63 and math.isfinite(value)
            else None
        )

    copied = {}
    for name in names:
        stated = attributes.attr(name)
        value = (
            [e for e in map(plain, stated[:_LONGEST_COPIED_LIST]) if e is not None]
            if isinstance(stated, list)
            else plain(stated)
        )
        if value is not None:
            copied[name] = str(value) if name in _TEXT_PROPERTIES else value
    return copied
