"""Chooses the arrays that give each of an array's values its position."""

from collections.abc import Sequence
from operator import attrgetter

from harvester.conventions.choosing import choose
from harvester.conventions.convention import Subject, UnfitError
from harvester.conventions.pairing import Positions
from harvester.coordinates import Geolocation


def geolocations_of(subject: Subject) -> list[Geolocation]:
    return choose(subject, "positions", attrgetter("positions"), _checked) or []


def _checked(geolocations: Sequence[Geolocation], candidate: Positions) -> list[Geolocation]:
    usable = [
        one for one in geolocations if one.x.shape == one.y.shape and one.x.is_numeric and one.y.is_numeric
    ]
    if not usable:
        raise UnfitError("it gives no usable pair of arrays in a known reference system")
    return usable
