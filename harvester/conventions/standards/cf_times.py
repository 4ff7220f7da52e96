"""CF's time coordinates, in the order in which each may be an array's valid time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from harvester.conventions import labels
from harvester.conventions.context import Context, fits
from harvester.conventions.convention import (
    Candidate,
    Strength,
    Subject,
    UnfitError,
)
from harvester.conventions.restating import (
    TIME_UNIT,
)
from harvester.conventions.spelled_times import as_times
from harvester.conventions.standards.cf_axes import coordinates_of
from harvester.coordinates import (
    Axis,
    Coordinates,
    Timing,
)
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array

_AXIS, _LISTED, _UNLISTED = range(3)
_RULES = ("an axis", "listed in coordinates", "a time with the same dimensions")


@dataclass(frozen=True)
class _Option:
    """Coordinates that may be the array's time, or its lead."""

    coordinates: Coordinates
    closeness: int
    dims: frozenset[str]
    label: labels.Label

    def rank(self) -> tuple[object, ...]:
        label = self.label
        return (
            labels.is_reference_time(label),
            label.name.lower() != "valid_time",
            self.closeness if self.dims or self.closeness == _UNLISTED else _LISTED,
            not labels.claims_time(label),
            not self.dims,
            self.coordinates.boundaries is None,
            len(label.name),
        )


def times(subject: Subject) -> Iterator[Candidate[Timing]]:
    context = subject.context
    options = list(_options(subject.array, subject.axes, context))
    for option in sorted(options, key=_Option.rank):
        coordinates, label = option.coordinates, option.label
        is_named = (
            labels.claims_time(label) or labels.is_time_name(label.name) or label.name.lower() == "year"
        )
        if coordinates.time or is_named or coordinates.array in context.undecodable:
            rule = f"{coordinates.name}, {_RULES[option.closeness]}"
            yield Candidate(Strength.LABELLED, rule, partial(_timing, option, options, subject))


def _timing(best: _Option, options: list[_Option], subject: Subject) -> Timing:
    array, context, coordinates = subject.array, subject.context, best.coordinates
    time = as_times(coordinates, best.label, context, is_axis=best.closeness == _AXIS)
    if time is None:
        cause = context.undecodable.get(coordinates.array) if coordinates.array else None
        unit = f"its unit {coordinates.unit!r} names no epoch" if coordinates.unit else "it has no unit"
        if coordinates.size and (cause or labels.claims_time(best.label)):
            subject.undecodable.append(f"{coordinates.name}: {cause or unit}")
        raise UnfitError(cause or unit if coordinates.size else "it is empty")
    leads = [one for one in options if labels.is_lead(one.label) and not one.coordinates.is_text]
    lead = min(leads, key=lambda one: one.closeness, default=None)
    rule = _RULES[best.closeness]
    if labels.is_reference_time(best.label) and not lead and "forecast" in best.label.standard_name:
        context.notes.add(
            "forecast-assumed", f"{time.name} is a reference time with no lead, and stands for the valid time"
        )
    elif lead and not labels.is_reference_time(best.label):
        # A lead along a dimension that the time lacks cannot be part of that time already.
        if best.label.standard_name == "time" or lead.dims <= best.dims or time.name == "valid_time":
            lead = None
        else:
            context.notes.add(
                "forecast-assumed", f"{time.name} was taken for the reference time of {lead.coordinates.name}"
            )
    if lead:
        return Timing(time, f"{rule}, plus the lead {lead.coordinates.name}", lead.coordinates)
    is_stand_in = best.closeness == _UNLISTED and (time.size == 1 or time.array is array)
    return Timing(time, rule, is_stand_in=is_stand_in)


def _options(array: Array, axes: list[Axis], context: Context) -> Iterator[_Option]:
    seen: set[Array | None] = {None}
    for axis in axes:
        for coordinates in axis.coordinates:
            seen.add(coordinates.array)
            source = None if coordinates.is_self_described else coordinates.array
            label = context.label(source) if source else labels.Label.of_coordinates(coordinates)
            yield _Option(coordinates, _AXIS, frozenset({axis.name} & set(array.dims)), label)
    sizes = context.with_instance_dimensions(array)
    listed = [other for other in context.listed(array, "coordinates") if fits(other, array, sizes)]
    for closeness, others in ((_LISTED, listed), (_UNLISTED, context.nearby(array, context.times, sizes))):
        for other in others:
            label = context.label(other)
            # A field of dates, such as the onset of spring, is data.
            named = labels.is_time_name(other.name) or labels.claims_time(label)
            plausible = (
                named
                or TIME_UNIT in other.attrs
                or labels.is_lead(label)
                or (counts_time(label.unit) and (closeness == _LISTED or len(other.shape) == 1))
            )
            if plausible and other not in seen and other not in context.bounds:
                seen.add(other)
                yield _Option(
                    coordinates_of(other, _RULES[closeness], context),
                    closeness,
                    frozenset(other.sizes),
                    label,
                )
