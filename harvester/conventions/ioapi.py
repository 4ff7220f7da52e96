"""The Models-3 I/O API, in which CMAQ, SMOKE and CAMx state their grid and times as global attributes."""

import numpy as np

from harvester.conventions.geozarr import Transform
from harvester.coordinates import Coordinates, Explicit, TimeScale
from harvester.formats import Array
from harvester.formats.model import Node

_EARTH = "+R=6370000"
"""The files do not say. It is that of WRF, which drives these models."""
_FIRST_DATE, _LAST_DATE = 1000_001, 9999_366


def definition_of(root: Node) -> str | None:
    kind = root.number("GDTYP")
    if kind is None:
        return None
    alpha, beta, gamma, lon, lat = map(root.number, ("P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"))
    if kind == 1:
        return "EPSG:4326"
    if alpha is None or beta is None or lat is None or lon != gamma:  # an origin off the central meridian
        return None
    projections: dict[float, str] = {
        2: f"+proj=lcc +lat_1={alpha} +lat_2={beta} +lat_0={lat}",
        6: f"+proj=stere +lat_0={90 * alpha} +lat_ts={beta}" if abs(lat) == 90 else "",
        7: f"+proj=merc +lat_ts={alpha}" if lat == 0 else "",
    }
    return f"{projections[kind]} +lon_0={gamma} {_EARTH}" if projections.get(kind) else None


def transform_of(array: Array) -> Transform | None:
    if array.dims[-2:] != ("ROW", "COL"):
        return None
    root = array.group.root
    west, south, width, height = map(root.number, ("XORIG", "YORIG", "XCELL", "YCELL"))
    is_whole = array.shape[-2:] == (root.number("NROWS"), root.number("NCOLS"))
    return Transform.of([width, 0, west, 0, height, south]) if is_whole else None


def times_in(flags: Array) -> Coordinates | None:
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
