"""Pairs arrays of x and y, and makes a geolocation of a pair."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from harvester.conventions import labels
from harvester.conventions.choose_crs import planar_system
from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Strength, Subject
from harvester.conventions.restating import computed
from harvester.conventions.standards.grid_mapping import mapping_of
from harvester.coordinates import Geolocation, Layout, Standing, units
from harvester.formats import Array
from harvester.formats.unpacking import numbers

Positions = Candidate[Sequence[Geolocation]]

MOST_PAIRED = 64


def offered(strength: Strength, rule: str, geolocations: Iterable[Geolocation]) -> Positions:
    """A candidate of the first two of them, which are not worked out before its turn."""
    return Candidate(strength, rule, lambda: list(geolocations)[:2])


def frame_of(array: Array, context: Context) -> str:
    found = labels.horizontal(context.label(array))
    return found.frame if found else "unknown"


def pairs_among(arrays: list[Array], context: Context) -> list[tuple[Array, Array]]:
    """Each x with its y: of one shape and frame, and named alike unless there is no choice."""
    found = [
        (kind, array)
        for array in arrays
        if array.is_numeric and (kind := labels.horizontal(context.label(array)))
    ]
    xs, ys = ([(kind.frame, array) for kind, array in found if kind.axis == axis] for axis in "XY")
    possible = [
        (x, y)
        for (x_frame, x), (y_frame, y) in product(xs, ys)
        if x_frame == y_frame
        and x.shape == y.shape
        and x.size
        and (x.dims == y.dims or not x.named_dims or x.size == 1)
    ]
    alike = [
        (x, y)
        for x, y in possible
        if labels.pairing_key(x.name) == labels.pairing_key(y.name) and x.group is y.group
    ]
    used = {array for pair in alike for array in pair}
    return alike + [(x, y) for x, y in possible if x not in used and y not in used][:1]


def geolocation_from(
    x: Array, y: Array, layout: Layout, rule: str, subject: Subject, counts: Array | None = None
) -> Iterator[Geolocation]:
    label = subject.context.label(x)
    kind, angle = labels.horizontal(label), units.degrees_in(label.unit)
    is_single, is_stand_in = x.size == 1, labels.is_stand_in(label)
    if x.shape != y.shape or not (x.is_numeric and y.is_numeric) or (is_single and is_stand_in):
        return
    standing = Standing.SUMMARY if is_single else Standing.STAND_IN if is_stand_in else Standing.CELLS
    if kind and kind.frame == "geographic":
        if units.is_degrees_and_minutes(label.unit):
            x, y = subject.context.once(("degrees", x, y), lambda: (_in_degrees(x), _in_degrees(y)))
        yield Geolocation(x, y, layout, rule, None, angle or 1, standing, counts, kind.is_guess)
    elif system := planar_system(
        replace(subject, mapping=mapping_of(subject.array, [x.name, y.name], subject.context))
    ):
        unit = (angle if system.is_angular else units.metres_in(label.unit)) or system.unit_size
        yield Geolocation(x, y, layout, rule, system, unit / system.unit_size, standing, counts)


def _in_degrees(array: Array) -> Array:
    packed = numbers(array).astype(np.float64)
    degrees, minutes = np.divmod(np.abs(packed), 100)
    return computed(array.name, np.asarray(np.copysign(degrees + minutes / 60, packed)))
