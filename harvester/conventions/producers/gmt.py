"""GMT's first grid format, which GEBCO long used: one list of values, and the two ends of each axis."""

from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import Convention, Strength, Subject, UnfitError
from harvester.conventions.pairing import Positions, offered
from harvester.conventions.restating import computed
from harvester.coordinates import Geolocation, Layout, units
from harvester.formats import Dataset, Group
from harvester.formats.unpacking import numbers

_STEPS = 128
_RULE = "GMT's ranges"


def _applies(dataset: Dataset) -> bool:
    ranges = map(dataset.root.arrays.get, ("x_range", "y_range"))
    return all(one and one.is_numeric and one.shape == (2,) for one in ranges)


def _positions(subject: Subject) -> Iterator[Positions]:
    if "xysize" in subject.array.dims:
        yield offered(Strength.DERIVED, _RULE, _within_ranges(subject.array.group.root))


def _within_ranges(root: Group) -> Iterator[Geolocation]:
    (west, east), (south, north) = numbers(root.arrays["x_range"]), numbers(root.arrays["y_range"])
    if not (max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90):
        raise UnfitError("the ranges are no degrees")
    x, y = np.meshgrid(np.linspace(west, east, _STEPS), np.linspace(south, north, _STEPS))
    by_name = not units.degrees_in(root.arrays["y_range"].text("units"))
    yield Geolocation(
        computed("x_range", x), computed("y_range", y), Layout.CONTROL_POINTS, _RULE, by_name=by_name
    )


CONVENTION = Convention("gmt", _applies, positions=_positions)
