"""GAMIC's HDF5 radar volumes: groups `scan0` and so on, each with its settings in `how`."""

from collections.abc import Iterator

from harvester.conventions.convention import Candidate, Convention, Subject
from harvester.conventions.pairing import Positions
from harvester.conventions.radar import FULL_CIRCLE, beams
from harvester.conventions.spelled_times import unix_times
from harvester.coordinates import TimeScale, Timing
from harvester.coordinates.dates import parse_date
from harvester.formats import Dataset


def _applies(dataset: Dataset) -> bool:
    first = dataset.root.groups.get("scan0")
    return bool(first and "how" in first.groups and "where" in dataset.root.groups)


def _positions(subject: Subject) -> Iterator[Positions]:
    scan = subject.array.group
    site, how = scan.root.groups["where"], scan.groups.get("how")
    lon, lat = site.number("lon"), site.number("lat")
    if how and lon is not None and lat is not None:
        bearing, elevation = how.number("azimuth"), how.number("elevation")
        azimuths = FULL_CIRCLE if bearing is None or elevation is not None else bearing
        yield beams(lon, lat, azimuths, how.number("range") or 0, elevation or 0)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    """A scan says when it began, and turns at a stated speed."""
    how = subject.array.group.groups.get("how")
    if how and (start := parse_date(how.text("timestamp"))):
        speed = how.number("scan_speed")
        turn = (how.number("ray_count") or 0) * (how.number("angle_step") or 0) / speed if speed else 0
        seconds = TimeScale.parse("seconds since 1970-01-01").seconds_to(start)
        yield unix_times([seconds, seconds + abs(turn)], "GAMIC's attributes")


CONVENTION = Convention(
    "gamic",
    _applies,
    secondary=lambda context: [array for array in context.arrays if array.name == "ray_header"],
    positions=_positions,
    times=_times,
)
