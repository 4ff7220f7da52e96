"""One crawl's accounts: the datasets in hand, and their outcomes, which are written in batches."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

from sqlalchemy import Connection

from harvester.catalog import crawl_datasets, crawl_sources, hints
from harvester.catalog.collections import configure_collection, refresh_collections
from harvester.catalog.crawl_datasets import DatasetState
from harvester.catalog.items import UNSTORABLE, check_item, put_items, read_items
from harvester.crawl.claims import Patience
from harvester.crawl.verdicts import Written, judged, need_of, needs_stored_item, state_after
from harvester.describing.recipe import Recipe
from harvester.describing.work import Described, Failed, Ignored, Outcome, Task, Unchanged
from harvester.discovery import Candidate
from harvester.discovery.names import suffix_of

log = logging.getLogger(__name__)

_BATCH = 250
_WRITE_EVERY = 1.0
_REFRESH_EVERY = 5.0


@dataclass
class _Batch:
    """What one transaction writes. The writer takes it on only once that has been committed."""

    counts: Counter[str]
    states: list[DatasetState] = field(default_factory=list)
    items: list[dict[str, Any]] = field(default_factory=list)
    problems: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    collections: dict[str, dict[str, Any]] = field(default_factory=dict)

    def add(self, state: DatasetState, outcome: Written) -> None:
        self.states.append(state)
        if isinstance(outcome, Described):
            self.items.append(outcome.item)
            self.problems[state.id] = outcome.item["properties"]["harvester:notes"]
            self.counts["noted"] += bool(self.problems[state.id])
            self.collections.setdefault(outcome.item["collection"], outcome.collection_fields)
        elif isinstance(outcome, Failed):
            self.problems[state.id] = [{"code": outcome.code, "message": outcome.message}]
            self.counts["failed"] += 1
        else:
            self.counts["found"] -= 1


class CrawlWriter:
    def __init__(
        self, claim: Patience, recipe: Recipe, number: int | None, *, full: bool, clears_collections: bool
    ) -> None:
        """`number` is the crawl's, or None for the checks that events ask for.

        `clears_collections` says that the source used to configure fields, which must not outlive that.
        """
        self.counts: Counter[str] = Counter()
        self.errors: list[str] = []
        self.passed_over: Counter[str] = Counter()
        """How many files of each suffix were taken for something other than datasets."""
        self._claim, self._recipe, self._number = claim, recipe, number
        self._full, self._clears_collections = full, clears_collections
        self._before: dict[str, DatasetState | None] = {}
        self._finished: list[tuple[Task, Written]] = []
        self._configured: set[str] = set()
        self._missing_extras: set[str] = set()
        self._written_at = self._refreshed_at = time.monotonic()

    @property
    def handled(self) -> int:
        """Of the datasets found, how many have their outcome, written or not."""
        return self.counts["found"] - len(self._before) + len(self._finished)

    def has_in_hand(self, path: str) -> bool:
        return path in self._before

    def pass_over(self, path: str) -> None:
        self.passed_over[suffix_of(path.rpartition("/")[2])] += 1

    def tasks_for(
        self, candidates: Sequence[Candidate], ids: Sequence[str], region: str | None, *, insist: bool = False
    ) -> Iterator[Task]:
        """`insist` has them described even if their fingerprints hold."""
        states = self._claim.read(partial(crawl_datasets.read_states, ids=ids))
        now = datetime.now(UTC)
        for candidate, item_id in zip(candidates, ids, strict=True):
            need = need_of(candidate, states.get(item_id), self._recipe, full=self._full, now=now)
            if insist:
                is_full = isinstance(need, Task) and need.full
                need = Task(candidate, is_full, watch_closely=candidate.kind != "file")
            if need == "ignored":
                self.pass_over(candidate.path)
                continue
            if candidate.path in self._before:  # an object and a folder of one name can have but one item
                continue
            self.counts["found"] += 1
            if isinstance(need, Task):
                self._before[candidate.path] = states.get(item_id)
                yield need._replace(region=region)
            else:
                self.counts[need] += 1

    def record(self, task: Task, outcome: Outcome) -> None:
        before = self._before[task.candidate.path]
        if isinstance(outcome, Unchanged):
            del self._before[task.candidate.path]
            self.counts["failed" if before and before.state == "failed" else "unchanged"] += 1
            return
        if isinstance(outcome, Ignored) and not (before and before.state == "described"):
            self.pass_over(task.candidate.path)
        self._finished.append((task, outcome))

    def write_if_due(self) -> None:
        if len(self._finished) >= _BATCH or time.monotonic() - self._written_at > _WRITE_EVERY:
            self.write(refresh=time.monotonic() - self._refreshed_at > _REFRESH_EVERY)

    def write(self, *, refresh: bool) -> None:
        """An item and its fingerprint are written together, so that a crash can never part them."""
        try:
            batch = self._claim.write(partial(self._write, refresh=refresh))
        except UNSTORABLE:  # one such item must not stop every crawl of its source
            self._finished = [(task, _if_storable(outcome)) for task, outcome in self._finished]
            batch = self._claim.write(partial(self._write, refresh=refresh))
        self.counts = batch.counts
        self._configured |= batch.collections.keys()
        for state in batch.states:
            for failure in batch.problems[state.id] if state.state == "failed" else ():
                if failure["code"] == "missing-extra":  # one line serves all its files
                    if failure["message"] in self._missing_extras:
                        continue
                    self._missing_extras.add(failure["message"])
                about = {"source": state.source, "path": state.path, "code": failure["code"]}
                log.warning(
                    "%s: %s", state.path, failure["message"], extra={"action": "dataset_failed", **about}
                )
        while self._finished:
            del self._before[self._finished.pop()[0].candidate.path]
        self._written_at = time.monotonic()
        if refresh:
            self._refreshed_at = self._written_at

    def _write(self, connection: Connection, refresh: bool) -> _Batch:
        recipe, batch, now = self._recipe, _Batch(self.counts.copy()), datetime.now(UTC)
        ids = [recipe.item_id(task.candidate) for task, _ in self._finished]
        with_items = crawl_datasets.having_items(connection, ids)
        paths, overtaken = [task.candidate.path for task, _ in self._finished], set[str]()
        if self._number is None:
            hints.mark_checked(connection, recipe.source_id, paths)
        else:
            overtaken = hints.leave_to_events(connection, recipe.source_id, paths)
        for item_id, (task, outcome) in zip(ids, self._finished, strict=True):
            if task.candidate.path in overtaken:
                batch.counts["unchanged"] += 1
                continue
            before, stored = self._before[task.candidate.path], None
            if needs_stored_item(outcome, before, recipe.digest_for(task.candidate.path)):
                stored = read_items(connection, [item_id]).get(item_id)
            verdict = judged(outcome, before, has_item=item_id in with_items, stored=stored)
            batch.add(state_after(task, verdict, before, recipe, now), verdict)
        if batch.items:
            batch.counts.update(put_items(connection, batch.items).values())
        for collection_id, fields in batch.collections.items():
            if collection_id not in self._configured and (fields or self._clears_collections):
                configure_collection(connection, collection_id, fields)
        crawl_datasets.put_states(connection, batch.states, batch.problems)
        if refresh:
            refresh_collections(connection)
        if self._number is not None:
            crawl_sources.report_progress(
                connection, recipe.source_id, self._number, batch.counts, self.errors, self.passed_over
            )
        return batch


def _if_storable(outcome: Written) -> Written:
    try:
        if isinstance(outcome, Described):
            check_item(outcome.item)
    except UNSTORABLE as error:
        return Failed("internal", f"its item cannot be stored: {error}")
    return outcome
