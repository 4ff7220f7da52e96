"""A field's time in an attribute of its own."""

from collections.abc import Iterator
from functools import partial

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, unlisted
from harvester.conventions.spelled_times import stated_times
from harvester.coordinates import Timing

_NAMES = ("valid_time", "valid_date", "validity_time", "valid_datetime", "observation_time")


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    for name in _NAMES:
        if text := subject.array.text(name):
            yield Candidate(Strength.INFERRED, f"its attribute {name}", partial(_timing, subject, name, text))


def _timing(subject: Subject, name: str, text: str) -> Timing:
    timing = stated_times([text], f"its attribute {name}").build()
    subject.context.notes.add("time-from-attributes", f"the time comes from each field's {name}")
    return timing


CONVENTION = Convention("time attributes", times=_times, listed_as=unlisted)
