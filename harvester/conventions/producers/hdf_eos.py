"""HDF-EOS 5, whose grids are placed by a block of text and have no coordinate arrays."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from harvester.conventions import labels
from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.conventions.restating import restate_time_unit
from harvester.coordinates import Axis, ReferenceSystem, Transform, units
from harvester.coordinates.model import Abbreviation
from harvester.formats import Array, Dataset, Group
from harvester.formats.model import as_number, resolve_path
from harvester.formats.unpacking import strings
from harvester.notes import Notes

_RULE = "HDF-EOS grid metadata"
_FIELD = re.compile(r"^\s*(\w+)=(.*)$", re.M)
_DIMENSION_LIST = re.compile(r'DataFieldName="([^"]*)"[^()]*?DimList=\(([^)]*)\)')
_SPHERES = {0: "+ellps=clrk66", 8: "+ellps=GRS80", 12: "+ellps=WGS84", 19: "+R=6370997", 20: "+R=6371228"}


class _Grid(NamedTuple):
    fields: dict[str, str]
    dimensions: dict[str, list[str]]
    """Of each data field, by name."""


def _grid_of(subject: Subject) -> _Grid | None:
    steps = subject.array.path.split("/")
    if steps[:2] != ["HDFEOS", "GRIDS"] or len(steps) < 4:
        return None
    return subject.context.once(("HDF-EOS", steps[2]), lambda: _parsed(subject.array.group.root, steps[2]))


def _parsed(root: Group, name: str) -> _Grid | None:
    parts = (resolve_path(root, f"HDFEOS INFORMATION/StructMetadata.{number}") for number in range(10))
    text = "".join("".join(strings(part)) for part in parts if isinstance(part, Array) and part.is_text)
    section = text.partition(f'GridName="{name}"')[2].partition("END_GROUP=GRID_")[0]
    fields = {key: value.strip() for key, value in _FIELD.findall(section.partition("GROUP=Dimension")[0])}
    lists = {field: re.findall(r'"([^"]*)"', names) for field, names in _DIMENSION_LIST.findall(section)}
    return _Grid(fields, lists) if fields else None


def _axes(subject: Subject) -> list[Axis]:
    """The dimension lists tell which are x and y, where those are not the last two."""
    grid = _grid_of(subject)
    names = grid.dimensions.get(subject.array.name, []) if grid else []
    letters: dict[str, Abbreviation] = {"XDim": "X", "YDim": "Y"}
    if len(names) != len(subject.array.dims) or not letters.keys() <= set(names):
        return subject.axes
    listed = zip(subject.axes, names, strict=False)
    own = [replace(axis, abbreviation=letters.get(name, axis.abbreviation)) for axis, name in listed]
    return own + subject.axes[len(names) :]


def _definition(fields: dict[str, str]) -> str | None:
    """From GCTP's projection code and its thirteen parameters."""
    kind = fields.get("Projection", "").rpartition("GCTP_")[2]
    parameters = [*_numbers(fields.get("ProjParams")), *[0.0] * 13]
    first, second, lon, lat = map(_from_packed_degrees, parameters[2:6])
    zone = as_number(fields.get("ZoneCode")) or 0
    projections = {
        "SNSOID": f"sinu +lon_0={lon}",
        "PS": f"stere +lat_0={math.copysign(90, lat)} +lat_ts={lat} +lon_0={lon}",
        "LAMAZ": f"laea +lat_0={lat} +lon_0={lon}",
        "CEA": f"cea +lat_ts={lat} +lon_0={lon}",
        "MERCAT": f"merc +lat_ts={lat} +lon_0={lon}",
        "ALBERS": f"aea +lat_1={first} +lat_2={second} +lat_0={lat} +lon_0={lon}",
        "LAMCC": f"lcc +lat_1={first} +lat_2={second} +lat_0={lat} +lon_0={lon}",
    }
    if kind == "UTM" and zone:
        return f"+proj=utm +zone={abs(zone):.0f} {'+south' if zone < 0 else ''} {_figure(fields, 0, 0)}"
    if kind not in projections:
        return "EPSG:4326" if kind == "GEO" else None
    origin = f"+x_0={parameters[6]} +y_0={parameters[7]}" if any(parameters[6:8]) else ""
    return f"+proj={projections[kind]} {origin} {_figure(fields, *parameters[:2])}"


def _figure(fields: dict[str, str], major: float, minor: float) -> str:
    """`minor` is the other axis, or below 1 the eccentricity squared."""
    if not major:
        return _SPHERES.get(int(as_number(fields.get("SphereCode")) or 12), _SPHERES[12])
    return f"+R={major}" if not minor else f"+a={major} +{'b' if abs(minor) > 1 else 'es'}={abs(minor)}"


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    if (grid := _grid_of(subject)) and (definition := _definition(grid.fields)):
        yield defined_system(Strength.DERIVED, _RULE, definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    if not (grid := _grid_of(subject)):
        return
    fields, sizes = grid.fields, {axis.abbreviation: axis.size for axis in subject.axes}
    shape = (sizes["Y"], sizes["X"]) if {"X", "Y"} <= sizes.keys() else subject.array.shape[-2:]
    corners = _numbers(fields.get("UpperLeftPointMtrs")) + _numbers(fields.get("LowerRightMtrs"))
    if (
        shape != (as_number(fields.get("YDim")), as_number(fields.get("XDim")))
        or len(corners) != 4
        or 0 in shape
    ):
        return
    is_in_degrees = fields.get("Projection", "").endswith("GCTP_GEO")
    west, north, east, south = map(_from_packed_degrees, corners) if is_in_degrees else corners
    if transform := Transform.of([(east - west) / shape[1], 0, west, 0, (south - north) / shape[0], north]):
        yield Candidate(Strength.DERIVED, _RULE, lambda: transform)


def _restate(dataset: Dataset, notes: Notes) -> None:
    for array in dataset.root.groups["HDFEOS"].all_arrays():
        label = labels.Label.of(array)
        if (
            array.path.startswith("HDFEOS/SWATHS/")
            and labels.claims_time(label)
            and units.seconds_in(label.unit) == 1
        ):
            restate_time_unit(array, "seconds since 1993-01-01", is_guess=True)


def _numbers(text: str | None) -> list[float]:
    parsed = map(as_number, (text or "").strip("()").split(","))
    return [number for number in parsed if number is not None and math.isfinite(number)]


def _from_packed_degrees(packed: float) -> float:
    """DDDMMMSSS.SS"""
    degrees, rest = divmod(abs(packed), 1e6)
    return math.copysign(degrees + rest // 1e3 / 60 + rest % 1e3 / 3600, packed)


CONVENTION = Convention(
    "hdf-eos",
    lambda dataset: "HDFEOS" in dataset.root.groups,
    _restate,
    lambda context: [array for array in context.arrays if array.group.name == "HDFEOS INFORMATION"],
    axes=_axes,
    transforms=_transforms,
    systems=_systems,
)
