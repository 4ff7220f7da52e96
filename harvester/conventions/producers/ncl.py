"""NCL's conversions of GRIB, which keep a lone time in `initial_time`, and maybe `forecast_time`."""

import re
from collections.abc import Iterator

import numpy as np

from harvester.conventions import labels
from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Convention, Strength, Subject, unlisted
from harvester.coordinates import Coordinates, Explicit, TimeScale, Timing, units
from harvester.formats import Array, Dataset

_MONTH_FIRST = re.compile(r"(\d\d)/(\d\d)/(\d{4}) \((\d\d:\d\d)\)")


def _applies(dataset: Dataset) -> bool:
    return any("initial_time" in array.attrs for array in dataset.root.arrays.values())


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    if times := _record_time(subject.array, subject.context):
        yield Candidate(Strength.HINTED, times.rule, lambda: Timing(times, times.rule))


def _record_time(array: Array, context: Context) -> Coordinates | None:
    found = _MONTH_FIRST.fullmatch(array.text("initial_time"))
    if not found:
        return None
    try:
        scale = TimeScale.counting(array.text("forecast_time_units") or "hours", found.expand(r"\3-\1-\2 \4"))
    except ValueError:
        return None
    steps = [context.find(array, name) for name in array.dims]
    leads = next((one for one in steps if one and labels.is_lead(context.label(one))), None)
    if leads and leads.is_numeric and units.seconds_in(leads.text("units")) == scale.seconds:
        return Coordinates(leads.name, leads, "leads from initial_time", time=scale)
    lead = Explicit(np.array([array.number("forecast_time") or 0.0]))
    return Coordinates("initial_time", lead, "the attributes of a GRIB record", time=scale)


CONVENTION = Convention("ncl", _applies, times=_times, listed_as=unlisted)
