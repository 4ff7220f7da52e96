"""The ground under a radar's beams, for the conventions that state a site and its scans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyproj

from harvester.conventions.convention import Strength
from harvester.conventions.pairing import Positions, offered
from harvester.conventions.restating import computed
from harvester.coordinates import Geolocation, Layout

FULL_CIRCLE = np.arange(0.0, 360, 2)

_RULE = "radar site and beams"
_STEPS = 128
_SHORTEST_REACH = 100
"""Metres. A beam that covers less ground points straight up."""


def beams(lon: float, lat: float, azimuths: Any, slant_range: float, elevation: float) -> Positions:
    """A candidate for a scan at the lowest of its elevations. The range is in metres."""
    reach = slant_range * np.cos(np.radians(elevation))
    return offered(Strength.DERIVED, _RULE, _gates(lon, lat, np.atleast_1d(azimuths), reach))


def _gates(lon: float, lat: float, azimuths: Any, reach: float) -> Iterator[Geolocation]:
    x, y, layout = np.array([lon]), np.array([lat]), Layout.POINTS
    if reach > _SHORTEST_REACH:
        bearings = azimuths if azimuths.size > 1 else azimuths + np.array([-0.25, 0.25])
        bearings, metres = np.meshgrid(bearings, np.linspace(0, reach, _STEPS))
        site = np.full(bearings.shape, lon), np.full(bearings.shape, lat)
        (x, y, _), layout = pyproj.Geod(ellps="WGS84").fwd(*site, bearings, metres), Layout.GRID
    yield Geolocation(computed("gate longitude", x), computed("gate latitude", y), layout, _RULE)
