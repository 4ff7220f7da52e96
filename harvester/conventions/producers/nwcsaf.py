"""The older HDF5 of EUMETSAT's NWC SAF and LSA SAF: geostationary images placed by global attributes."""

import math
import re
from collections.abc import Iterator

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.conventions.spelled_times import stated_times
from harvester.coordinates import ReferenceSystem, Timing, Transform
from harvester.formats import Dataset

_RULE = "the SAF's global attributes"
_HEIGHT = 35_785_831
_CORNERS = ("XGEO_UP_LEFT", "YGEO_UP_LEFT", "XGEO_LOW_RIGHT", "YGEO_LOW_RIGHT")
_SATELLITE = re.compile(r"GEOS\W([+-]?\d{1,3}(?:\.\d+)?)", re.I)


def _applies(dataset: Dataset) -> bool:
    root = dataset.root
    return root.number(_CORNERS[0]) is not None or bool(root.number("CFAC") and root.text("PROJECTION_NAME"))


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    root = subject.array.group.root
    if "proj=" in root.text("PROJECTION"):
        yield defined_system(Strength.DERIVED, _RULE, root.text("PROJECTION"))
    elif found := _SATELLITE.match(root.text("PROJECTION_NAME") or root.text("PROJECTION")):
        definition = f"+proj=geos +lon_0={float(found[1])} +h={_HEIGHT} +a=6378169 +b=6356583.8"
        yield defined_system(Strength.DERIVED, _RULE, definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    root, (rows, columns) = subject.array.group.root, subject.array.shape[-2:]
    if (root.number("NL") or rows, root.number("NC") or columns) != (rows, columns) or min(rows, columns) < 4:
        return  # a palette
    west, north, east, south = (
        math.nan if (side := root.number(name)) is None else side for name in _CORNERS
    )
    transform = Transform.of([(east - west) / columns, 0, west, 0, (south - north) / rows, north])
    if not transform and (across := root.number("CFAC")) and (down := root.number("LFAC")):
        width, height = (math.radians(2**16 / abs(factor)) * _HEIGHT for factor in (across, down))
        column, line = (root.number(name) or 0 for name in ("COFF", "LOFF"))
        transform = Transform(width, 0, (1 - column) * width, 0, -height, (line - 1) * height)
    if found := transform:
        yield Candidate(Strength.DERIVED, _RULE, lambda: found)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    root = subject.array.group.root
    if text := root.text("IMAGE_ACQUISITION_TIME") or root.text("NOMINAL_PRODUCT_TIME"):
        yield stated_times([text], _RULE)


CONVENTION = Convention(
    "nwcsaf",
    _applies,
    secondary=lambda context: [array for array in context.arrays if array.name.upper().endswith("PALETTE")],
    transforms=_transforms,
    systems=_systems,
    times=_times,
)
