"""The Models-3 I/O API, in which CMAQ, SMOKE and CAMx state their grid and times as global attributes."""

from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.conventions.pairing import Positions, offered
from harvester.conventions.restating import computed
from harvester.coordinates import (
    Coordinates,
    Explicit,
    Geolocation,
    Layout,
    ReferenceSystem,
    TimeScale,
    Timing,
    Transform,
)
from harvester.formats import Array
from harvester.formats.model import Node

_EARTH = "+R=6370000"
"""The files do not say. It is that of the weather models that drive these."""
_RULE = "the I/O API's global attributes"
_FIRST_DATE, _LAST_DATE = 1000_001, 9999_366
_LONGITUDE_AND_LATITUDE, _UTM = 1, 5
_STEPS = 128


def _definition(root: Node) -> str | None:
    kind, alpha, beta, gamma, lat = map(root.number, ("GDTYP", "P_ALP", "P_BET", "P_GAM", "YCENT"))
    if kind == _LONGITUDE_AND_LATITUDE:
        return "EPSG:4326"
    if kind is None or alpha is None or beta is None or lat is None:
        return None
    if kind == _UTM:
        return f"+proj=utm +zone={abs(alpha):.0f} {'+south' if alpha < 0 else ''} +ellps=GRS80"
    projections: dict[float, str] = {
        2: f"+proj=lcc +lat_1={alpha} +lat_2={beta} +lat_0={lat}",
        6: f"+proj=stere +lat_0={90 * alpha} +lat_ts={beta}",
        7: f"+proj=merc +lat_ts={alpha}",
        9: f"+proj=aea +lat_1={alpha} +lat_2={beta} +lat_0={lat}",
    }
    return f"{projections[kind]} +lon_0={gamma} {_EARTH}" if kind in projections else None


def _transform(root: Node) -> Transform | None:
    """XORIG and YORIG count from the point that XCENT and YCENT name."""
    names = ("XORIG", "YORIG", "XCELL", "YCELL", "XCENT", "YCENT")
    west, south, width, height, x, y = (root.number(name) or 0 for name in names)
    kind, definition = root.number("GDTYP"), _definition(root)
    if kind == _LONGITUDE_AND_LATITUDE or not definition:
        x = y = 0
    elif kind != _UTM:
        x, y = (round(float(part), 3) for part in ReferenceSystem.parse(definition).from_lon_lat(x, y))
    return Transform.of([width, 0, west + x, 0, height, south + y])


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    if definition := _definition(subject.array.group.root):
        yield defined_system(Strength.INFERRED, _RULE, definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    array, root = subject.array, subject.array.group.root
    is_whole = array.shape[-2:] == (root.number("NROWS"), root.number("NCOLS"))
    if array.dims[-2:] == ("ROW", "COL") and is_whole and (transform := _transform(root)):
        yield Candidate(Strength.DERIVED, _RULE, lambda: transform)


def _positions(subject: Subject) -> Iterator[Positions]:
    if "PERIM" in subject.array.dims:
        yield offered(Strength.DERIVED, _RULE, _perimeter(subject))


def _perimeter(subject: Subject) -> Iterator[Geolocation]:
    """A boundary file's cells ring the grid. Its footprint is all that they enclose."""
    root = subject.array.group.root
    definition, cell = _definition(root), _transform(root)
    if definition and cell:
        rows, columns, ring = (abs(root.number(name) or 0) for name in ("NROWS", "NCOLS", "NTHIK"))
        column, row = np.meshgrid(
            *(np.linspace(-ring - 0.5, size + ring - 0.5, _STEPS) for size in (columns, rows))
        )
        system = ReferenceSystem.parse(definition)
        subject.context.notes.add("crs-from-hint", f"{system.label} comes from {_RULE}")
        x, y = (
            computed("perimeter x", cell.c + cell.a * column),
            computed("perimeter y", cell.f + cell.e * row),
        )
        yield Geolocation(x, y, Layout.GRID, _RULE, system)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    flags = subject.array.group.arrays.get("TFLAG")
    is_along = flags and flags.dims[:1] == subject.array.dims[:1]
    if flags and is_along and (steps := subject.context.once(flags, lambda: _times_in(flags))):
        yield Candidate(Strength.HINTED, steps.rule, lambda: Timing(steps, steps.rule))


def _times_in(flags: Array) -> Coordinates | None:
    """`TFLAG` holds YYYYDDD and HHMMSS for each step and variable. A timeless file has zeros."""
    if not (flags.is_numeric and flags.size and len(flags.shape) == 3 and flags.shape[2] == 2):
        return None
    date, clock = flags.read()[:, 0].astype(np.int64).T
    if not ((date >= _FIRST_DATE) & (date <= _LAST_DATE)).all():
        return None
    new_year = (date // 1000 - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    seconds = (new_year + date % 1000 - 1) * 86400 + clock // 10000 * 3600 + clock // 100 % 100 * 60
    scale = TimeScale.parse("seconds since 1970-01-01")
    values = Explicit((seconds + clock % 100).astype(np.float64))
    return Coordinates(flags.dims[0], values, "the I/O API's time flags", time=scale)


CONVENTION = Convention(
    "ioapi",
    lambda dataset: "TFLAG" in dataset.root.arrays or dataset.root.number("GDTYP") is not None,
    secondary=lambda context: [array for array in context.arrays if array.name in ("TFLAG", "ETFLAG")],
    positions=_positions,
    transforms=_transforms,
    systems=_systems,
    times=_times,
)
