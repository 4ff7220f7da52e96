"""OPERA's ODIM_H5 radar files, which say where and when in the attributes of `where` and `what` groups."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from harvester.conventions.convention import (
    Candidate,
    Convention,
    Strength,
    Subject,
    UnfitError,
    defined_system,
)
from harvester.conventions.pairing import Positions
from harvester.conventions.radar import FULL_CIRCLE, beams
from harvester.conventions.spelled_times import stated_times
from harvester.coordinates import ReferenceSystem, Timing, Transform
from harvester.formats import Array, Dataset, Group
from harvester.formats.model import Node

_RULE = "ODIM's attributes"
_FARTHEST_FIRST_BIN = 50
"""Kilometres. A larger `rstart` is in metres, whatever the version."""


def _applies(dataset: Dataset) -> bool:
    groups = dataset.root.groups
    has_layout = "what" in groups and any(re.fullmatch(r"dataset\d+", name) for name in groups)
    return has_layout or dataset.root.text("Conventions").startswith("ODIM")


def _section(array: Array, name: str) -> Node:
    """The attributes of the groups of that name above the array. The nearest wins."""
    found = [node.groups[name] for node in array.lineage() if isinstance(node, Group) and name in node.groups]
    return Node(name, {key: value for group in reversed(found) for key, value in group.attrs.items()})


def _positions(subject: Subject) -> Iterator[Positions]:
    """Polar scans, and the profiles and vertical scans whose place is the site."""
    where = _section(subject.array, "where")
    lon, lat, bins, spacing = map(where.number, ("lon", "lat", "nbins", "rscale"))
    is_image = bool(where.text("projdef")) and not bins
    if lon is None or lat is None or is_image:
        return
    start = where.number("rstart") or 0
    if _version(subject.array) < (2, 4) and start < _FARTHEST_FIRST_BIN:
        start *= 1000
    slant = start + bins * spacing if bins and spacing else 0
    first, last, bearing = map(where.number, ("startaz", "stopaz", "az_angle"))
    azimuths = FULL_CIRCLE if bearing is None else np.array([bearing])
    if first is not None and last is not None and (last - first) % 360:
        azimuths = first + np.linspace(0, (last - first) % 360, FULL_CIRCLE.size)
    yield beams(lon, lat, azimuths, slant, where.number("elangle") or 0)


def _version(array: Array) -> tuple[int, ...]:
    stated = array.group.root.text("Conventions") + " " + _section(array, "what").text("version")
    found = re.search(r"(\d)[_.](\d)", stated.removeprefix("ODIM_H5"))
    return tuple(map(int, found.groups())) if found else (2, 0)


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    if definition := _section(subject.array, "where").text("projdef"):
        yield defined_system(Strength.DERIVED, _RULE, definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    where = _section(subject.array, "where")
    if where.text("projdef"):
        yield Candidate(Strength.DERIVED, _RULE, partial(_image, where, *subject.array.shape[-2:]))


def _image(where: Node, rows: int, columns: int) -> Transform:
    """From two opposite corners, or else from one and the size of a pixel."""
    system, corners = ReferenceSystem.parse(where.text("projdef")), {}
    for name in ("UL", "LR", "LL", "UR"):
        if (lon := where.number(f"{name}_lon")) is not None and (
            lat := where.number(f"{name}_lat")
        ) is not None:
            corners[name] = tuple(map(float, system.from_lon_lat(lon, lat)))
    metres = 1 if system.is_angular else system.unit_size
    width, height = ((where.number(name) or 0) / metres for name in ("xscale", "yscale"))
    if {"LL", "UR"} <= corners.keys() and rows and columns:
        (west, south), (east, north) = corners["LL"], corners["UR"]
        width, height = (east - west) / columns, (north - south) / rows
    elif "UL" in corners:
        west, north = corners["UL"]
    else:
        west, south = corners.get("LL", (math.nan, math.nan))
        north = south + rows * height
    if not (transform := Transform.of([width, 0, west, 0, -height, north])):
        raise UnfitError("the image's corners are missing, or off the Earth")
    return transform


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    """When the scan began and ended; else the file's nominal time."""
    what = _section(subject.array, "what")
    for prefixes in (("start", "end"), ("",)):
        if what.text(f"{prefixes[0]}date"):
            yield stated_times(
                [f"{what.text(f'{one}date')} {what.text(f'{one}time')}" for one in prefixes], _RULE
            )


CONVENTION = Convention(
    "odim", _applies, positions=_positions, transforms=_transforms, systems=_systems, times=_times
)
