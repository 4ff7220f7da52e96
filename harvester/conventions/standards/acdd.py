"""What a dataset says about itself as a whole: ACDD attributes and their cousins."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from harvester.conventions import vocabulary
from harvester.conventions.convention import Convention
from harvester.coordinates import TimeScale
from harvester.coordinates.dates import Spelled, parse_date
from harvester.formats import Array, Dataset
from harvester.formats.documents import as_list
from harvester.formats.model import Group, Node, as_number

# Each end is a date, with maybe a time of day in an attribute of its own.
_COVERAGE = (
    (("time_coverage_start",), ("time_coverage_end",)),
    (("time_coverage_start",), ("time_coverage_stop",)),
    (("time_coverage_begin",), ("time_coverage_end",)),
    (("start_datetime",), ("end_datetime",)),
    (("RangeBeginningDate", "RangeBeginningTime"), ("RangeEndingDate", "RangeEndingTime")),
    (("BeginDate", "BeginTime"), ("EndDate", "EndTime")),
    (("start_date", "start_time"), ("stop_date", "stop_time")),
    (("start_date", "start_time"), ("end_date", "end_time")),
    (("start_time",), ("stop_time",)),
    (("start_time",), ("end_time",)),
    (("StartGranuleDateTime",), ("StopGranuleDateTime",)),
    (("RangeBeginningDateTime",), ("RangeEndingDateTime",)),
    (("StartUTC",), ("EndUTC",)),
    (("sensing_start",), ("sensing_stop",)),
    (("first_meas_time",), ("last_meas_time",)),
    (("datetime",), ("datetime",)),
    (("time_coverage_start",), ("time_coverage_start",)),
)
_COVERAGE_NAMES = {name.lower() for ends in _COVERAGE for names in ends for name in names}
_PROSE = ("title", "summary", "description", "abstract")
_LONGEST_OUTLINE = 200_000
_DURATION = re.compile(
    r"P(?:(\d{1,4})Y)?(?:(\d{1,4})M)?(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,9})(?:\.\d*)?S)?)?"
)
_SIDES = (
    ("geospatial_lon_min", "geospatial_lat_min", "geospatial_lon_max", "geospatial_lat_max"),
    ("westernmost_longitude", "southernmost_latitude", "easternmost_longitude", "northernmost_latitude"),
    (
        "WestBoundingCoordinate",
        "SouthBoundingCoordinate",
        "EastBoundingCoordinate",
        "NorthBoundingCoordinate",
    ),
)
_SITES = [
    (f"{site}{lon}", f"{site}{lat}") * 2
    for site in vocabulary.SITE_PREFIXES
    for lon, lat in (("longitude", "latitude"), ("lon", "lat"))
]
_CORNERS = (("corner_lons", "corner_lats"), ("GRingPointLongitude", "GRingPointLatitude"))


class StatedPeriod(NamedTuple):
    """The time that attributes say a dataset covers, and their names."""

    start: Spelled
    end: Spelled
    names: str


def _after(start: Spelled, duration: str) -> Spelled | None:
    """The end of an ISO 8601 duration."""
    found = _DURATION.fullmatch(duration)
    if not found or not any(found.groups()):
        return None
    years, months, days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    elapsed = start.seconds + days * 86400 + hours * 3600 + minutes * 60 + seconds
    try:
        day = TimeScale("proleptic_gregorian", start.day, months=1).date(12 * years + months)
    except ValueError:
        return None
    return Spelled(day, elapsed, "clock")


def _has_peer(node: Node) -> bool:
    """Whether a group elsewhere has a title of its own, so that this one's does not speak for the whole."""
    if not isinstance(node, Group):
        return False
    others = (
        group for group in node.root.walk() if group not in node.lineage() and node not in group.lineage()
    )
    return any(group.text(name) not in ("", node.text(name)) for group in others for name in _PROSE)


class GlobalAttributes(Node):
    """The attributes that speak for the whole dataset, wherever its writer put them."""

    @classmethod
    def of(cls, dataset: Dataset, principal: Node | None) -> "GlobalAttributes":
        root = dataset.root
        merged: dict[str, Any] = {}
        for node in (root, *(principal.lineage() if principal else ())):
            own = node.attrs if node is root or not isinstance(node, Array) else {}
            if node is not root and _has_peer(node):
                own = {name: value for name, value in own.items() if name.lower() not in _PROSE}
            merged = own | merged
        of_array = {
            k: v for k, v in (principal.attrs if principal else {}).items() if k in ("start_time", "end_time")
        }
        # HDF5 products keep their coverage in groups that hold attributes alone.
        aside = [group.attrs for group in root.walk() if not group.arrays]
        dates = {
            name: value for attrs in aside for name, value in attrs.items() if name.lower() in _COVERAGE_NAMES
        }
        return cls("", dates | of_array | merged)

    def coverage(self) -> StatedPeriod | None:
        for first, last in _COVERAGE:
            start, end = (self._moment(names) for names in (first, last))
            if start and first == last == ("time_coverage_start",):
                end = _after(start, self.text("time_coverage_duration")) or end
            if start and end and start.day <= end.day:
                return StatedPeriod(start, end, " and ".join(dict.fromkeys((first[0], last[0]))))
        return None

    def _moment(self, names: tuple[str, ...]) -> Spelled | None:
        texts = [str(value).strip() for name in names if (value := self.attr(name)) is not None]
        return (parse_date(" ".join(texts)) or parse_date(texts[0])) if self.attr(names[0]) else None

    def boxes(self, *, of_sites: bool = False) -> Iterator[tuple[float, float, float, float]]:
        """West, south, east and north, where they are possible and not merely left at zero."""
        stated = [[self.attr(name) for name in names] for names in (_SITES if of_sites else _SIDES)]
        for sides in stated:
            west, south, east, north = (math.nan if (n := as_number(side)) is None else n for side in sides)
            if (
                -90 <= south <= north <= 90
                and max(abs(west), abs(east)) <= 360
                and math.isfinite(west + east)
                and any((west, south, east, north))
            ):
                yield west, south, east if east >= west else east + 360, north

    def outline(self) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
        """The longitudes and latitudes of `geospatial_bounds`, or of the corners."""
        points = np.zeros((0, 2))
        is_in_degrees = re.search(r"^$|4326|4979|CRS84|WGS ?84", self.text("geospatial_bounds_crs"))
        if is_in_degrees and (text := self.text("geospatial_bounds")[:_LONGEST_OUTLINE]):
            shape = shapely.from_wkt(text, on_invalid="ignore")
            points = shapely.get_coordinates(
                shape if shape is None or shape.geom_type == "Polygon" else shape.convex_hull
            )
            # ACDD puts latitude first, and many writers do not.
            if is_in_degrees[0] != "CRS84" and (np.abs(points[:, 0]) <= 90).all():
                points = points[:, ::-1]
        for names in () if points.size else _CORNERS:
            lon, lat = ([as_number(value) for value in as_list(self.attr(name))[:4]] for name in names)
            if len(lon) == len(lat) == 4:
                points = np.array([lon, lat], np.float64).T
        is_possible = points.any() and (np.abs(points) <= (360, 90)).all()
        return (points[:, 0], points[:, 1]) if is_possible else None


def _listed_as(dataset: Dataset) -> list[str]:
    declared = " ".join(map(dataset.root.text, ("Conventions", "Metadata_Conventions"))).lower()
    return ["acdd"] if "acdd" in declared or "dataset discovery" in declared else []


CONVENTION = Convention("acdd", listed_as=_listed_as)
