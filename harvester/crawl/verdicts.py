"""What a dataset needs, given what is known of it; and what is known of it after that. No I/O."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal

from harvester.catalog.crawl_datasets import DatasetState
from harvester.describing.recipe import Recipe
from harvester.describing.work import Described, Failed, Ignored, Task
from harvester.discovery import Candidate

Written = Described | Failed | Ignored

_FIRST_BACK_OFF = timedelta(minutes=5)
_LONGEST_BACK_OFF = timedelta(days=1)
_PROMPT_RETRIES = {"storage": 10, "damaged": 10, "missing-extra": 10}
"""Causes that pass without a sign in the listing are tried at each of this many crawls. Others, at one."""


def need_of(
    candidate: Candidate, before: DatasetState | None, recipe: Recipe, *, full: bool, now: datetime
) -> Task | Literal["unchanged", "failed", "ignored"]:
    """The work to do, or what the dataset counts as without any."""
    task = Task(candidate, full or bool(before and before.stale_copy))
    if before is None or (before.version, before.recipe) != (candidate.version, recipe.digest):
        return task
    if before.state == "ignored":
        return "ignored"
    if before.state == "failed":
        return "failed" if not full and before.retry_at and before.retry_at > now else task
    if candidate.kind == "file" and not before.watched:  # its version vouches for all of it
        return "unchanged"
    if full or before.half_written:  # a writer's last steps may not show in any listing
        return task
    return task._replace(watched=before.watched) if before.watched else "unchanged"


def judged(outcome: Written, before: DatasetState | None, *, has_item: bool) -> Written:
    """A lesser description never replaces a good item: the dataset counts as failed, and keeps it."""
    if has_item and isinstance(outcome, Ignored):
        return Failed("mislabelled", "the file no longer holds a dataset")
    is_good = has_item and before and not before.half_written
    if is_good and isinstance(outcome, Described) and outcome.half_written:
        return Failed("damaged", outcome.half_written)
    return outcome


def state_after(
    candidate: Candidate, outcome: Written, before: DatasetState | None, recipe: Recipe, now: datetime
) -> DatasetState:
    path = recipe.item_path(candidate)
    state = DatasetState(
        recipe.item_id(candidate), recipe.source_id, path, "ignored", candidate.version, recipe.digest
    )
    if isinstance(outcome, Described):
        codes = {note["code"] for note in outcome.item["properties"]["harvester:notes"]}
        return replace(
            state,
            state="described",
            version=outcome.version,
            watched=outcome.watched,
            half_written=bool(outcome.half_written),
            stale_copy="stale-consolidated-metadata" in codes,
        )
    if isinstance(outcome, Failed):
        before = before or state
        is_same = (before.version, before.recipe) == (state.version, state.recipe)
        failures = 1 + before.failures * is_same
        return replace(
            state,
            state="failed",
            failures=failures,
            retry_at=retry_time(outcome.code, failures, now),
            half_written=before.half_written,
            stale_copy=before.stale_copy,
        )
    return state


def retry_time(code: str, failures: int, now: datetime) -> datetime:
    waits = failures - _PROMPT_RETRIES.get(code, 1)
    return now + min(_FIRST_BACK_OFF * (1 << min(waits - 1, 20)), _LONGEST_BACK_OFF) if waits > 0 else now
