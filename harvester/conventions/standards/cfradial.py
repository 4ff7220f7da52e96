"""CfRadial: a radar at a fixed site covers the ground under its beams."""

from collections.abc import Iterator, Sequence

import numpy as np

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, UnfitError, unlisted
from harvester.conventions.pairing import Positions
from harvester.conventions.radar import beams
from harvester.coordinates import Geolocation, units
from harvester.formats import Array
from harvester.formats.unpacking import numbers

_SITE_DEGREES = 1e-3
"""How far the position of a fixed radar may wander, where each ray has its own."""
_PARTS = ("longitude", "latitude", "azimuth", "range", "elevation")
_RULE = "radar site and beams"


def _positions(subject: Subject) -> Iterator[Positions]:
    if {"range", "n_points"}.intersection(subject.array.dims):  # the latter where rays differ in length
        parts = [subject.context.find(subject.array, name) for name in _PARTS]
        known = tuple(part for part in parts if part and part.is_numeric and part.size)
        if len(known) == len(parts):
            yield Candidate(
                Strength.DERIVED, _RULE, lambda: subject.context.once(known, lambda: _gates(known))
            )


def _gates(parts: Sequence[Array]) -> Sequence[Geolocation]:
    read = (numbers(part).astype(np.float64).ravel() for part in parts)
    lon, lat, azimuth, ranges, elevation = (values[np.isfinite(values)] for values in read)
    lon, lat, elevation = lon[np.abs(lon) <= 360], lat[np.abs(lat) <= 90], elevation[np.abs(elevation) <= 180]
    azimuth = np.unique(np.round(azimuth[np.abs(azimuth) <= 720] % 360 * 2) / 2)
    if not all(values.size for values in (lon, lat, azimuth, ranges, elevation)):
        raise UnfitError("the site or the beams are all fill")
    if np.ptp(lon) + np.ptp(lat) >= _SITE_DEGREES:
        raise UnfitError("the radar moves")
    lowest = np.minimum(np.abs(elevation), 180 - np.abs(elevation)).min()
    if (elevation > 95).any() and (elevation < 85).any():  # it scans from horizon to horizon
        azimuth = np.union1d(azimuth, (azimuth + 180) % 360)
    reach = ranges.max() * (units.metres_in(parts[3].text("units")) or 1)
    gates = beams(lon[0], lat[0], azimuth, reach, lowest).build()
    if gates[0].x.size == 1:
        raise UnfitError("the beams point straight up")
    return gates


CONVENTION = Convention(
    "cfradial",
    lambda dataset: any(array.name.lower() == "azimuth" for array in dataset.root.all_arrays()),
    positions=_positions,
    listed_as=unlisted,
)
