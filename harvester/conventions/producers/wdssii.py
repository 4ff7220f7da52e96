"""WDSS-II's radial sets and grids, which EDGE writes too: a corner or site, and a Unix `Time`."""

from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.conventions.pairing import Positions
from harvester.conventions.radar import beams
from harvester.conventions.spelled_times import unix_times
from harvester.coordinates import Timing, Transform
from harvester.formats import Dataset
from harvester.formats.unpacking import numbers

_RULE = "WDSS-II's attributes"


def _applies(dataset: Dataset) -> bool:
    return (
        dataset.root.text("DataType").endswith(("RadialSet", "LatLonGrid"))
        and "TypeName" in dataset.root.attrs
    )


def _positions(subject: Subject) -> Iterator[Positions]:
    root = subject.array.group.root
    lon, lat = root.number("Longitude"), root.number("Latitude")
    azimuths, widths = root.arrays.get("Azimuth"), root.arrays.get("GateWidth")
    if lon is not None and lat is not None and azimuths and widths and "Gate" in subject.array.dims:
        slant = (root.number("RangeToFirstGate") or 0) + subject.array.sizes["Gate"] * float(
            np.nanmax(numbers(widths))
        )
        yield beams(lon, lat, np.unique(numbers(azimuths) % 360), slant, root.number("Elevation") or 0)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    root = subject.array.group.root
    width, height = root.number("LonGridSpacing"), root.number("LatGridSpacing")
    corner = Transform.of(
        [width, 0, root.number("Longitude"), 0, height and -height, root.number("Latitude")]
    )
    if corner and subject.array.dims[-2:] == ("Lat", "Lon"):
        yield Candidate(Strength.DERIVED, _RULE, lambda: corner)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    if seconds := subject.array.group.root.number("Time"):
        yield unix_times([seconds], _RULE)


CONVENTION = Convention(
    "wdssii",
    _applies,
    positions=_positions,
    transforms=_transforms,
    systems=lambda subject: [defined_system(Strength.DERIVED, _RULE, "EPSG:4326")],
    times=_times,
)
