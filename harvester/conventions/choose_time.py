"""Chooses an array's valid time, and finds the finer times that go with it."""

from dataclasses import replace
from operator import attrgetter

from harvester.conventions import vocabulary
from harvester.conventions.choosing import choose
from harvester.conventions.convention import Subject
from harvester.conventions.restating import Role, role_of
from harvester.conventions.standards.cf_axes import coordinates_of
from harvester.coordinates import Timing, units
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Group


def timing_of(subject: Subject) -> Timing | None:
    chosen = choose(subject, "time", attrgetter("times"), lambda timing, its: _refined(timing, subject))
    for message in () if chosen else subject.undecodable:
        subject.context.notes.add("time-undecodable", message)
    return chosen


def _refined(timing: Timing, subject: Subject) -> Timing:
    time, context = timing.time, subject.context
    if timing.lead or timing.pixels or not (time.array or time.is_self_described):
        return timing
    for other in context.once(
        ("finer times", subject.array.group), lambda: _finer_times(subject.array.group)
    ):
        role, unit = role_of(other), context.label(other).unit
        if role is Role.TIME_OF_DAY and time.array and other.dims == time.array.dims:
            clock = coordinates_of(other, "the time of day", context)
            return Timing(time, f"{timing.rule}, plus the time of day {clock.name}", clock)
        is_offset = role is Role.TIME_OFFSET and (units.seconds_in(unit) or not unit)
        if (is_offset or counts_time(unit)) and other.size > time.size:
            pixels = coordinates_of(other, "per-pixel times", context)
            if pixels.time or is_offset:
                return replace(timing, pixels=pixels, is_stand_in=timing.is_stand_in and not is_offset)
    return timing


def _finer_times(group: Group) -> list[Array]:
    arrays = (one for one in group.arrays.values() if one.is_numeric)
    found = [one for one in arrays if role_of(one) or one.name.lower() in vocabulary.PIXEL_TIME_NAMES]
    return sorted(found, key=lambda one: one.name)
