"""Decides what each dataset needs, and writes what became of it, in batches."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection

from harvester.catalog import crawl_datasets, crawl_sources
from harvester.catalog.collections import configure_collection, refresh_collections
from harvester.catalog.crawl_datasets import DatasetState
from harvester.catalog.items import put_items
from harvester.crawl.claims import Claim
from harvester.describing.work import Described, Failed, Ignored, Outcome, Recipe, Task
from harvester.discovery import Candidate

log = logging.getLogger(__name__)

_BATCH = 250
_WRITE_EVERY = 1.0
_REFRESH_EVERY = 5.0
_FIRST_BACK_OFF = timedelta(minutes=5)
_LONGEST_BACK_OFF = timedelta(days=1)
_PROMPT_RETRIES = {"storage": 10, "damaged": 10, "missing-extra": 10}
"""Causes that pass without a sign in the listing are tried at each of this many crawls. Others, at one."""


def retry_time(code: str, failures: int, now: datetime) -> datetime:
    waits = failures - _PROMPT_RETRIES.get(code, 1)
    return now + min(_FIRST_BACK_OFF * (1 << min(waits - 1, 20)), _LONGEST_BACK_OFF) if waits > 0 else now


class Ledger:
    def __init__(
        self, claim: Claim, recipe: Recipe, number: int, *, full: bool, clears_collections: bool
    ) -> None:
        """`clears_collections` says that fields which were configured before no longer are."""
        self.counts: Counter[str] = Counter()
        self.errors: list[str] = []
        self._claim, self._recipe, self._number = claim, recipe, number
        self._full, self._clears_collections = full, clears_collections
        self._before: dict[str, DatasetState | None] = {}
        self._finished: list[tuple[Candidate, Outcome]] = []
        self._configured: set[str] = set()
        self._written_at = self._refreshed_at = time.monotonic()

    def tasks_for(
        self, candidates: Sequence[Candidate], ids: Sequence[str], region: str | None
    ) -> Iterator[Task]:
        states = self._claim.read(lambda connection: crawl_datasets.read_states(connection, ids))
        now = datetime.now(UTC)
        for candidate, item_id in zip(candidates, ids, strict=True):
            if candidate.path in self._before:  # an object and a folder of one name can have but one item
                continue
            before = states.get(item_id)
            task = Task(candidate, self._full or bool(before and before.stale_copy), region=region)
            if before and (before.version, before.recipe) == (candidate.version, self._recipe.digest):
                # A file's version vouches for all of it, unless it refers to others.
                is_settled = not self._full or (candidate.kind == "file" and not before.watched)
                if before.state == "ignored":
                    continue
                if before.state == "failed" and not self._full and before.retry_at and before.retry_at > now:
                    self.counts.update(("found", "failed"))
                    continue
                if before.state == "described" and is_settled and not before.watched:
                    self.counts.update(("found", "unchanged"))
                    continue
                if before.state == "described" and is_settled:
                    task = task._replace(watched=before.watched)
            self._before[candidate.path] = before
            self.counts["found"] += 1
            yield task

    def record(self, candidate: Candidate, outcome: Outcome) -> None:
        if isinstance(outcome, Described | Failed | Ignored):
            self._finished.append((candidate, outcome))
        else:
            del self._before[candidate.path]
            self.counts["unchanged"] += 1

    @property
    def handled(self) -> int:
        """Of the datasets found, how many have their outcome, written or not."""
        return self.counts["found"] - len(self._before) + len(self._finished)

    def write_if_due(self) -> None:
        if len(self._finished) >= _BATCH or time.monotonic() - self._written_at > _WRITE_EVERY:
            self.write(refresh=time.monotonic() - self._refreshed_at > _REFRESH_EVERY)

    def write(self, *, refresh: bool) -> None:
        """An item and its fingerprint are written together, so that a crash can never part them."""
        counts, failures, configured = self._claim.write(lambda connection: self._write(connection, refresh))
        self.counts, self._configured = counts, self._configured | configured
        for path, failure in failures:
            fields = {
                "action": "dataset_failed",
                "source": self._recipe.source_id,
                "path": path,
                "code": failure.code,
            }
            log.warning("%s: %s", path, failure.message, extra=fields)
        for candidate, _ in self._finished:
            del self._before[candidate.path]
        self._finished = []
        self._written_at = time.monotonic()
        self._refreshed_at = self._written_at if refresh else self._refreshed_at

    def _write(
        self, connection: Connection, refresh: bool
    ) -> tuple[Counter[str], list[tuple[str, Failed]], set[str]]:
        doubtful = [
            self._recipe.item_id(c)
            for c, o in self._finished
            if not isinstance(o, Described) or o.half_written
        ]
        with_items = crawl_datasets.having_items(connection, doubtful)
        counts, failures = self.counts.copy(), []
        states, items, said, collections = [], [], {}, dict[str, Any]()
        for candidate, outcome in self._finished:
            state, outcome = self._judged(candidate, outcome, with_items)
            states.append(state)
            if isinstance(outcome, Described):
                items.append(outcome.item)
                said[state.id] = outcome.item["properties"]["harvester:notes"]
                counts["noted"] += bool(said[state.id])
                if outcome.collection_fields or self._clears_collections:
                    collections.setdefault(outcome.item["collection"], outcome.collection_fields)
            elif isinstance(outcome, Failed):
                said[state.id] = [outcome._asdict()]
                failures.append((state.path, outcome))
                counts["failed"] += 1
            else:
                counts["found"] -= 1
        for collection_id in collections.keys() - self._configured:
            configure_collection(connection, collection_id, collections[collection_id])
        counts.update(put_items(connection, items).values() if items else ())
        crawl_datasets.put_states(connection, states, said)
        if refresh:
            refresh_collections(connection)
        crawl_sources.report_progress(connection, self._recipe.source_id, self._number, counts, self.errors)
        return counts, failures, set(collections)

    def _judged(
        self, candidate: Candidate, outcome: Outcome, with_items: set[str]
    ) -> tuple[DatasetState, Outcome]:
        """A lesser description never replaces a good item: the dataset counts as failed, and keeps it."""
        recipe, before = self._recipe, self._before[candidate.path]
        item_id = outcome.item["id"] if isinstance(outcome, Described) else recipe.item_id(candidate)
        state = DatasetState(
            item_id,
            recipe.source_id,
            recipe.item_path(candidate),
            "ignored",
            candidate.version,
            recipe.digest,
        )
        if item_id in with_items and isinstance(outcome, Ignored):
            outcome = Failed("mislabelled", "the file no longer holds a dataset")
        if (
            isinstance(outcome, Described)
            and outcome.half_written
            and item_id in with_items
            and before
            and not before.half_written
        ):
            outcome = Failed("damaged", outcome.half_written)
        if isinstance(outcome, Described):
            codes = {note["code"] for note in outcome.item["properties"]["harvester:notes"]}
            state = replace(state, state="described", version=outcome.version, watched=outcome.watched)
            state.half_written, state.stale_copy = (
                bool(outcome.half_written),
                "stale-consolidated-metadata" in codes,
            )
        elif isinstance(outcome, Failed):
            same = before and (before.version, before.recipe) == (state.version, state.recipe)
            state.state, state.failures = "failed", 1 + (before.failures if before and same else 0)
            state.retry_at = retry_time(outcome.code, state.failures, datetime.now(UTC))
            if before:
                state.half_written, state.stale_copy = before.half_written, before.stale_copy
        return state, outcome
