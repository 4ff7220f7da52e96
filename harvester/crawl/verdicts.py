"""What a dataset needs, given what is known of it; and what is known of it after that. No I/O."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, Literal

from harvester.catalog.crawl_datasets import DatasetState
from harvester.crawl.regressions import may_be_unfinished, regression
from harvester.describing.recipe import Recipe
from harvester.describing.work import Described, Failed, Ignored, Task
from harvester.discovery import Candidate

Written = Described | Failed | Ignored

_FIRST_BACK_OFF = timedelta(minutes=5)
_LONGEST_BACK_OFF = timedelta(days=1)
_PROMPT_RETRIES = dict.fromkeys(("storage", "damaged", "missing-extra", "broken-extra"), 10)
"""Causes that pass without a sign in the listing are tried at each of this many crawls. Others, at one."""
_CRAWLS_OF_DOUBT = 10
"""A store that may be unfinished, or may just have less, is believed after this many crawls."""
_CLOSE_WATCH = timedelta(hours=1)
"""For this long after a store has changed, all that was read of it is re-checked."""


def need_of(
    candidate: Candidate, before: DatasetState | None, recipe: Recipe, *, full: bool, now: datetime
) -> Task | Literal["unchanged", "failed", "ignored"]:
    """The work to do, or what the dataset counts as without any."""
    task = Task(candidate, full or bool(before and before.stale_copy))
    if before is None or before.recipe != recipe.digest_for(candidate.path):
        return task
    changed = task._replace(watch_closely=candidate.kind != "file")
    if before.version != candidate.version:
        return changed
    if before.state == "ignored":
        return "ignored"
    is_waiting = bool(before.retry_at and before.retry_at > now)
    if before.state == "failed":
        if full or not is_waiting:
            return changed
        return changed._replace(watched=before.watched) if before.watched else "failed"
    if candidate.kind == "file" and not before.watched:  # its version vouches for all of it
        return "unchanged"
    # A writer's last steps may not show in any listing; and a close watch ends with one more look.
    if full or before.half_written or (before.retry_at and not is_waiting):
        return changed if is_waiting else task
    return changed._replace(watched=before.watched) if before.watched else "unchanged"


def needs_stored_item(outcome: Written, before: DatasetState | None, digest: str) -> bool:
    """Whether `judged` must compare. With new settings, or a new release, less may be more right."""
    is_comparable = before is not None and (before.recipe == digest or before.state == "failed")
    return is_comparable and isinstance(outcome, Described) and may_be_unfinished(outcome)


def judged(
    outcome: Written, before: DatasetState | None, *, has_item: bool, stored: dict[str, Any] | None = None
) -> Written:
    """A lesser description never replaces a good item: the dataset counts as failed, and keeps it."""
    if has_item and isinstance(outcome, Ignored):
        return Failed("mislabelled", "the file no longer holds a dataset")
    if not (has_item and before and isinstance(outcome, Described)):
        return outcome
    if outcome.half_written and not before.half_written:
        return Failed("damaged", outcome.half_written, watched=outcome.watched)
    found = stored and regression(outcome, stored)
    if found and (
        found.is_certain or before.failures * (before.version == outcome.version) < _CRAWLS_OF_DOUBT
    ):
        return Failed("damaged", f"{found.message}; it may be half written", watched=outcome.watched)
    return outcome


def state_after(
    task: Task, outcome: Written, before: DatasetState | None, recipe: Recipe, now: datetime
) -> DatasetState:
    candidate = task.candidate
    path, digest = recipe.item_path(candidate), recipe.digest_for(candidate.path)
    state = DatasetState(
        recipe.item_id(candidate), recipe.source_id, path, "ignored", candidate.version, digest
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
            retry_at=now + _CLOSE_WATCH if task.watch_closely else None,
        )
    if isinstance(outcome, Failed):
        before = before or state
        is_same = (before.version, before.recipe) == (state.version, state.recipe)
        failures = 1 + before.failures * is_same
        return replace(
            state,
            state="failed",
            watched=dict(outcome.watched or {}),
            failures=failures,
            retry_at=retry_time(outcome.code, failures, now),
            half_written=before.half_written,
            stale_copy=before.stale_copy,
        )
    return state


def retry_time(code: str, failures: int, now: datetime) -> datetime:
    waits = failures - _PROMPT_RETRIES.get(code, 1)
    return now + min(_FIRST_BACK_OFF * (1 << min(waits - 1, 20)), _LONGEST_BACK_OFF) if waits > 0 else now
