"""The work of one crawl: walks the source, hands out what has changed, and removes what is gone."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from harvester.catalog import crawl_datasets, event_counts
from harvester.crawl.catalogued import CataloguedSource
from harvester.crawl.claims import Claim
from harvester.crawl.families import FamilyTrials
from harvester.crawl.health import StorageHealth
from harvester.crawl.sources import Source
from harvester.crawl.sweep import Sightings
from harvester.crawl.workers import Workers
from harvester.crawl.writer import CrawlWriter
from harvester.discovery import Candidate, Family, Finding, PassedOver, Unlisted, discover
from harvester.redaction import redact
from harvester.storage import Storage, Usage

log = logging.getLogger(__name__)

Progress = Callable[[int, Mapping[str, int], bool], None]
"""Takes how many datasets are done, the counts so far, and whether the listing has ended."""

_LOOKUP_BATCH = 200
_LOOKUP_EVERY = 0.05
_MOST_ERRORS = 20


@dataclass
class SourceWalk:
    """One pass through a source, or a part of it, under a claim."""

    source: Source
    storage: Storage
    claim: Claim
    writer: CrawlWriter
    workers: Workers
    stop: threading.Event
    progress: Progress
    full: bool

    def __post_init__(self) -> None:
        self.health = StorageHealth(self.storage)
        self.is_good = False
        """Whether all of the source was listed, it holds datasets, and they can be read."""
        self._catalogued = CataloguedSource(self.claim, self.source.recipe, full=self.full)
        self._families = FamilyTrials(self._catalogued.has_dataset, self.writer.passed_over)
        self._sightings = Sightings(self.source.part)
        self._unmatched_patches = set(range(len(self.source.recipe.patches)))
        self._waiting: list[Candidate] = []
        self._listed = False
        self._complete = True

    def run(self) -> str:
        """Returns the state that the crawl ends in."""
        self._list()
        self._listed = True
        while (self.workers.busy or self._waiting) and not self.stop.is_set():
            self._hand_out()
            self._collect(wait=0.1)
        self._collect(wait=0)
        if self.stop.is_set():
            return "interrupted"
        self.writer.write(refresh=False)
        self._sweep()
        if self.stop.is_set():
            return "interrupted"
        if not self._complete:
            return "incomplete"
        self._review()
        return "complete"

    def _list(self) -> None:
        looked_up_at, selection = time.monotonic(), self.source.selection
        for found in discover(
            self.storage,
            self.source.part,
            wanted=selection.wants,
            named=selection.names,
            catalogued=self._catalogued,
        ):
            self._take(found)
            if len(self._waiting) >= _LOOKUP_BATCH or time.monotonic() - looked_up_at > _LOOKUP_EVERY:
                self._hand_out()
                looked_up_at = time.monotonic()
                self._collect(wait=0)
            if self.stop.is_set():
                return

    def _take(self, found: Finding | None) -> None:
        match found:
            case Candidate():
                self._waiting.append(found)
            case Family():
                self._waiting += self._families.begin(found)
            case PassedOver():
                self.writer.passed_over.update(found.suffixes)
            case Unlisted():
                self._sightings.could_not_list(found.prefix)
                self._complete = False
                self._report("listing_failed", redact(found.cause), logging.ERROR)

    def _hand_out(self) -> None:
        recipe = self.source.recipe
        while self._waiting and not self.stop.is_set():
            candidates = self._waiting[-_LOOKUP_BATCH:]
            del self._waiting[-_LOOKUP_BATCH:]
            ids = [recipe.item_id(candidate) for candidate in candidates]
            self._sightings.saw(ids)
            tasks = list(self.writer.tasks_for(candidates, ids, self.storage.region))
            self.workers.submit(tasks)
            handed_out = {task.candidate.path for task in tasks}
            for candidate in candidates:
                self.health.saw(candidate)
                if self._unmatched_patches:
                    self._unmatched_patches.difference_update(recipe.patches_matching(candidate.path))
                if candidate.path not in handed_out:
                    self._families.record(candidate.path, None)
            while self.workers.saturated and not self.stop.is_set():
                self._collect(wait=0.1)

    def _collect(self, wait: float) -> None:
        for task, result in self.workers.results(wait):
            self.writer.record(task, result.outcome)
            self.health.record(result.outcome)
            self._waiting += self._families.record(task.candidate.path, result.outcome)
            self._count(result.usage)
        self._count(self.storage.take_usage())
        self.writer.write_if_due()
        self.progress(self.writer.handled, self.writer.counts, self._listed)

    def _count(self, usage: Usage | None) -> None:
        if usage:
            self.writer.counts.update(vars(usage))

    def _sweep(self) -> None:
        found, allowed = self.writer.counts["found"], self.source.settings.allow_mass_removal
        swept = self._sightings.sweep(
            self.claim, self.source.id, self.stop, found=found, allow_mass_removal=allowed
        )
        self.writer.counts.update(swept._asdict())
        if swept.withheld:
            cause = "are over half of the source" if found else "are missing from an empty listing"
            advice = "pass --allow-mass-removal, or set allow_mass_removal, if they are really gone"
            message = f"{swept.withheld:,} items {cause}, and were kept: {advice}"
            self._report("removal_withheld", message, logging.WARNING)

    def _review(self) -> None:
        """Says what only a complete listing can show."""
        counts, source = self.writer.counts, self.source
        for index in () if source.part else sorted(self._unmatched_patches):
            globs = ", ".join(source.recipe.patches[index].get("match") or ["*"])
            self._report(
                "patch_unmatched", f"patch {index + 1} ({globs}) matches no dataset", logging.WARNING
            )
        has_failures = counts["failed"] and self.claim.read(
            partial(crawl_datasets.has_storage_failures, source=source.id)
        )
        is_unreadable = has_failures and not self.health.can_read()
        self._count(self.storage.take_usage())
        if is_unreadable:
            self._report("source_unreadable", "it can be listed, and no dataset can be read", logging.ERROR)
        if not (counts["withheld"] or source.part):
            self.claim.write(partial(event_counts.forget_removals, source=source.id))
        self.is_good = bool(counts["found"] and not counts["withheld"] and not is_unreadable)

    def _report(self, action: str, message: str, level: int) -> None:
        if len(self.writer.errors) < _MOST_ERRORS:
            self.writer.errors.append(message)
            log.log(level, "%s", message, extra={"action": action, "source": self.source.id})
