"""The one model of where and when an array's values are. Every convention is a spelling of it."""

from harvester.coordinates.model import (
    Axis,
    Coordinates,
    CoordinateSet,
    Crs,
    Explicit,
    Geolocation,
    Layout,
    Offsets,
    Regular,
    Standing,
    Timing,
)
from harvester.coordinates.reference_system import CrsError, ReferenceSystem
from harvester.coordinates.time_scale import Date, TimeScale
from harvester.coordinates.transform import Transform

__all__ = [
    "Axis",
    "CoordinateSet",
    "Coordinates",
    "Crs",
    "CrsError",
    "Date",
    "Explicit",
    "Geolocation",
    "Layout",
    "Offsets",
    "ReferenceSystem",
    "Regular",
    "Standing",
    "TimeScale",
    "Timing",
    "Transform",
]
