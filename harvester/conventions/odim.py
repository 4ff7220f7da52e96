"""OPERA's ODIM_H5 radar files, which say where and when in the attributes of `where` and `what` groups."""

import math
from typing import NamedTuple

import numpy as np

from harvester.conventions.geozarr import Transform
from harvester.coordinates import Coordinates, Explicit, ReferenceSystem, TimeScale
from harvester.coordinates.dates import parse_date
from harvester.formats import Array, Group
from harvester.formats.model import Node


class Scan(NamedTuple):
    lon: float
    lat: float
    reach: float
    """Metres along the ground."""


def scan_of(array: Array) -> Scan | None:
    """For a polar scan, which is taken to go all the way round."""
    where = _section(array, "where")
    if not where:
        return None
    lon, lat, bins, spacing, elevation = map(where.number, ("lon", "lat", "nbins", "rscale", "elangle"))
    if lon is None or lat is None or not bins or not spacing or not abs(elevation or 0) <= 90:
        return None
    slant = 1000 * (where.number("rstart") or 0) + bins * spacing
    return Scan(lon, lat, slant * math.cos(math.radians(elevation or 0)))


def definition_of(array: Array) -> str:
    where = _section(array, "where")
    return where.text("projdef") if where else ""


def transform_of(array: Array) -> Transform | None:
    """For an image or composite. Raises `CrsError`."""
    where = _section(array, "where")
    if not where or not where.text("projdef"):
        return None
    lon, lat, width, height = map(where.number, ("UL_lon", "UL_lat", "xscale", "yscale"))
    if lon is None or lat is None or not width or not height:
        return None
    system = ReferenceSystem.parse(where.text("projdef"))
    west, north = map(float, system.from_lon_lat(lon, lat))
    metres = 1 if system.is_angular else system.unit_size
    return Transform.of([width / metres, 0, west, 0, -height / metres, north])


def times_of(array: Array) -> Coordinates | None:
    """When the scan began and ended; else the file's nominal time."""
    what = _section(array, "what")
    if not what:
        return None
    scale = TimeScale.parse("seconds since 1970-01-01")
    for prefixes in (("start", "end"), ("",)):
        spelled = [parse_date(f"{what.text(f'{one}date')} {what.text(f'{one}time')}") for one in prefixes]
        try:
            seconds = [scale.seconds_to(one) for one in spelled if one]
        except ValueError:
            continue
        if seconds:
            return Coordinates("what", Explicit(np.array(seconds)), "ODIM's attributes", time=scale)
    return None


def _section(array: Array, name: str) -> Node | None:
    """The attributes of the groups of that name above the array. The nearest wins."""
    if not array.group.root.text("Conventions").startswith("ODIM"):
        return None
    found = [node.groups[name] for node in array.lineage() if isinstance(node, Group) and name in node.groups]
    return Node(name, {key: value for group in reversed(found) for key, value in group.attrs.items()})
