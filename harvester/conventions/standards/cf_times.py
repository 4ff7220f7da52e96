"""CF's time coordinates, in the order in which each may be an array's valid time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from harvester.conventions import labels, vocabulary
from harvester.conventions.context import Context, fits
from harvester.conventions.convention import Candidate, Strength, Subject, UnfitError
from harvester.conventions.restating import TIME_UNIT
from harvester.conventions.spelled_times import as_times
from harvester.conventions.standards.cf_axes import coordinates_of
from harvester.coordinates import Axis, Coordinates, Explicit, Timing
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

    def rank(self, along_time: frozenset[str]) -> tuple[object, ...]:
        """`along_time` are the dimensions whose own coordinates are valid times."""
        label = self.label
        return (
            labels.is_reference_time(label),
            self.is_beside_the_data,
            label.name.lower() != "valid_time" or not along_time <= self.dims,
            self.closeness if self.dims or self.closeness == _UNLISTED else _LISTED,
            not labels.claims_time(label),
            not self.dims,
            self.coordinates.boundaries is None,
            len(label.name),
            label.name,
        )

    @property
    def is_beside_the_data(self) -> bool:
        array = self.coordinates.array
        return bool(array and vocabulary.STAND_IN_TIME_WORDS.intersection(labels.words(array.path)))


def times(subject: Subject) -> Iterator[Candidate[Timing]]:
    context = subject.context
    options = list(_options(subject.array, subject.axes, context))
    own = (one for one in options if one.closeness == _AXIS and one.label.standard_name == "time")
    along_time = frozenset(dim for one in own if one.coordinates.size > 1 for dim in one.dims)
    for option in sorted(options, key=lambda one: one.rank(along_time)):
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
    leads = [lead for one in options if (lead := _as_lead(one, best))]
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
    is_stand_in |= best.is_beside_the_data
    return Timing(time, rule, is_stand_in=is_stand_in, counterpart=_counterpart(best, options, context))


def _as_lead(option: _Option, time: _Option) -> _Option | None:
    """A lead is known by its name; or, where it is an axis, by its unit and by what is said of it."""
    label, coordinates = option.label, option.coordinates
    if option is time or coordinates.is_text or coordinates.time:
        return None
    if labels.is_lead(label):
        return option
    said = {*labels.words(label.name), *labels.words(label.long_name)}
    if option.closeness != _AXIS or said & vocabulary.NOT_A_LEAD:
        return None
    is_described = bool(said & vocabulary.LEAD_WORDS) or (time.label.name, label.name) == ("S", "L")
    if labels.is_duration(label):
        return option if is_described or labels.is_reference_time(time.label) else None
    unit = next((word for word in sorted(said) if word.removesuffix("s") in ("hour", "day", "month")), None)
    if not (unit and is_described and label.unit in ("", "1") and labels.is_reference_time(time.label)):
        return None
    # Numbered months start with the forecast's own.
    first = 1 if unit.startswith("month") and coordinates.extent and coordinates.extent[0] >= 1 else 0
    counted = replace(coordinates, values=Explicit(coordinates.numbers - first), unit=unit, boundaries=None)
    return replace(option, coordinates=counted)


def _counterpart(time: _Option, options: list[_Option], context: Context) -> Coordinates | None:
    parts = labels.words(time.label.name)
    names = {
        (*parts[:index], other, *parts[index + 1 :])
        for index, word in enumerate(parts)
        for other in vocabulary.COUNTERPART_WORDS.get(word, ())
    }
    other = next(
        (one for one in options if labels.words(one.label.name) in names and one.dims == time.dims), None
    )
    return as_times(other.coordinates, other.label, context, is_axis=False) if other else None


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
