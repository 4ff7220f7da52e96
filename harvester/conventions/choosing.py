"""Gathers the conventions' candidates, and takes the strongest that holds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from harvester.conventions.convention import Candidate, Convention, Offer, Strength, Subject, UnfitError
from harvester.coordinates import CrsError
from harvester.coordinates.model import PassedOver
from harvester.errors import HarvesterError
from harvester.formats import UnreadableError
from harvester.notes import Notes

T = TypeVar("T")
Checked = TypeVar("Checked")

_MOST_RECORDED = 24


@contextmanager
def costing_a_note(convention: Convention, notes: Notes) -> Iterator[None]:
    """Ends the block at a convention's fault. Failures of storage, and limits, are still the dataset's."""
    try:
        yield
    except (HarvesterError, MemoryError):
        raise
    except (UnreadableError, CrsError) as error:
        notes.add(error.code, str(error))
    except Exception as error:
        notes.add("convention-failed", f"{convention.name}: {type(error).__name__}: {error}")


def choose(
    subject: Subject,
    question: str,
    hook: Callable[[Convention], Offer[T] | None],
    check: Callable[[T, Candidate[T]], Checked],
    *,
    is_credited: bool = False,
) -> Checked | None:
    """What `check` makes of the first candidate that it does not refuse by raising `UnfitError`.

    `is_credited` has the chosen candidate's convention named in the item.
    """
    notes, offers = subject.context.notes, []
    for convention in subject.context.conventions:
        if offer := hook(convention):
            with costing_a_note(convention, notes):
                offers += [(candidate, convention) for candidate in offer(subject)]
    chosen: Checked | None = None
    last_rule = ""
    for candidate, convention in sorted(offers, key=lambda pair: pair[0].strength):
        if chosen and candidate.rule == last_rule:  # another spelling of the chosen one
            continue
        reason = "a stronger one holds" if chosen else "it failed, as the notes say"
        if not chosen:
            last_rule = candidate.rule
            with costing_a_note(convention, notes):
                try:
                    chosen = check(candidate.build(), candidate)
                    if is_credited and candidate.strength is not Strength.HINTED:
                        subject.believed.add(convention.name)
                    continue
                except UnfitError as error:
                    reason = str(error)
                except CrsError as error:
                    reason = str(error)
                    notes.add(error.code, f"the reference system from {candidate.rule}: {error}")
        record = PassedOver(question, candidate.rule, reason)
        if record not in subject.passed_over and len(subject.passed_over) < _MOST_RECORDED:
            subject.passed_over.append(record)
    return chosen
