"""What a coordinate claims to be: by its standard name, its units, its axis and, last, its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from harvester.coordinates import Coordinates, units
from harvester.coordinates.model import Abbreviation
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array

Frame = Literal["geographic", "rotated", "projected", "unknown"]

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_LATITUDE_WORD = re.compile(r"(?:[xctuvgs]|geo|nav)?(lat|latitude)[scuvtq]?|gphi[tuvf]")
_GRID_WORDS = frozenset({"grid", "geo", "nav", "t", "u", "v", "c", "rho", "2", "d"})
_DIRECTION = re.compile(r"direction|heading|bearing|azimuth|course|(?<![a-z])w?dir(?![a-z])")
_CORNER_WORDS = frozenset({"bnd", "bnds", "bound", "bounds", "vertices"})
_LONGITUDE_WORD = re.compile(r"(?:[xctuvgs]|geo|nav)?(lon|lng|longitude)[scuvtq]?|[xtu]long|glam[tuvf]")
_NOT_A_POSITION = frozenset(
    {"bnd", "bnds", "bound", "bounds", "vertices", "error", "err", "uncertainty", "std", "sigma", "qc"}
    | {"flag", "delta", "step", "res", "resolution", "spacing", "index", "weight", "weights", "offset"}
)
_STAND_INS = frozenset(
    {"tp", "tie", "sat", "satellite", "sc", "spacecraft", "subpoint", "subsatellite", "nadir"}
    | {"sun", "solar", "subsolar", "moon", "lunar", "pole"}
)
_STANDARD_NAMES: dict[str, tuple[Abbreviation, Frame]] = {
    "longitude": ("X", "geographic"),
    "latitude": ("Y", "geographic"),
    "grid_longitude": ("X", "rotated"),
    "grid_latitude": ("Y", "rotated"),
    "projection_x_coordinate": ("X", "projected"),
    "projection_y_coordinate": ("Y", "projected"),
    "projection_x_angular_coordinate": ("X", "projected"),
    "projection_y_angular_coordinate": ("Y", "projected"),
}
_AXIS_TYPES = {
    "lon": "longitude",
    "lat": "latitude",
    "geox": "projection_x_coordinate",
    "geoy": "projection_y_coordinate",
}
_ROTATED_NAMES = {
    "rlon": "X",
    "rlat": "Y",
    "srlon": "X",
    "srlat": "Y",
    "grid_longitude": "X",
    "grid_latitude": "Y",
}
_PLANAR_NAME = re.compile(
    r"(?:projection_)?([xy])(?:c|\d|_?(?:grid|dim|coord|coordinate)|_[a-z0-9]+)?|(east|north)ings?"
)
_VERTICAL_NAMES = re.compile(
    r"(z|p?lev|level|levels|depth[tuvw]?|height|altitude|alt|isobaric|pressure_level|air_pressure)_?\d*"
    r"|model_level_number|height_above_\w+|depth_below_\w+|(atmosphere|ocean)_\w*coordinate\w*"
)
_TIME_WORDS = frozenset(
    {"time", "times", "t", "date", "dates", "datetime", "juld", "timestamp", "xtime", "utc"}
)
_NOT_WHEN_OBSERVED = frozenset(
    {"created", "creation", "written", "update", "processing", "epoch", "history", "calib"}
)
_REFERENCE_TIME = re.compile(
    r"(forecast_)?(ref|reference|init|initial|initiali[sz]ation|analysis|issue)_?(time|date)\d*(_hours)?|init"
)
_LEAD = re.compile(
    r"step|lead|lead_?time|forecast_(period|time|hour|step)\d*|prediction_timedelta|ftime|fhour"
)


class Label(NamedTuple):
    name: str
    unit: str = ""
    standard_name: str = ""
    long_name: str = ""
    axis: str = ""
    positive: str = ""

    @classmethod
    def of(cls, array: Array) -> "Label":
        axis_type = array.text("_CoordinateAxisType").lower()
        return cls(
            array.name,
            array.text("units") or array.text("unit"),
            array.text("standard_name").lower() or _AXIS_TYPES.get(axis_type, ""),
            (array.text("long_name") or array.text("description")).lower(),
            (array.text("axis") or array.text("cartesian_axis")).upper(),
            array.text("positive").lower(),
        )

    @classmethod
    def of_coordinates(cls, coordinates: Coordinates, axis: str = "") -> "Label":
        long_name = coordinates.description.lower()
        return cls(coordinates.name, coordinates.unit, coordinates.standard_name, long_name, axis)


@dataclass(frozen=True)
class Horizontal:
    axis: Abbreviation
    frame: Frame
    rule: str

    @property
    def is_guess(self) -> bool:
        return self.rule == "name"


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORD.findall(name[:200]))


def pairing_key(name: str) -> tuple[str, ...]:
    """The same for the two names of a pair, such as `lat_rho` and `lon_rho`, or `node_x` and `node_y`."""
    return tuple(
        re.sub("latitude|longitude|long|lat|lon|lng|phi|lam|^[xy]$", "*", word) for word in words(name)
    )


@lru_cache(maxsize=4096)
def is_bare_position(name: str) -> bool:
    """`geolon` or `grid_lat`, and not `lat_of_maximum`."""
    rest = [word for word in words(name) if word not in _GRID_WORDS]
    return len(rest) == 1 and bool(_LATITUDE_WORD.fullmatch(rest[0]) or _LONGITUDE_WORD.fullmatch(rest[0]))


def is_corners(label: Label) -> bool:
    """The corners of cells, which subsetting often parts from the `bounds` attribute that named them."""
    return bool(units.compass_point(label.unit) and _CORNER_WORDS.intersection(words(label.name)))


def is_stand_in(label: Label) -> bool:
    """A position beside the data's own: a tie point, the satellite, the sun."""
    described = re.search(r"sub-?(satellite|solar)|tie.?point|spacecraft", label.long_name)
    return bool(described or _STAND_INS.intersection(words(label.name)))


def _rotated_by_description(label: Label) -> tuple[Abbreviation, Frame] | None:
    """Comes first, since rotated axes so often carry the standard names or units of true ones."""
    axis = _ROTATED_NAMES.get(label.name.lower())
    if (
        not axis
        and re.search(r"(?<![a-z-])(?<!un)rotated|computational", label.long_name)
        and "true" not in label.long_name
    ):
        axis = "Y" if "latitude" in label.long_name else "X" if "longitude" in label.long_name else None
    return None if not axis else ("X" if axis == "X" else "Y", "rotated")


def _by_standard_name(label: Label) -> tuple[Abbreviation, Frame] | None:
    return _STANDARD_NAMES.get(label.standard_name)


def _by_units(label: Label) -> tuple[Abbreviation, Frame] | None:
    point = units.compass_point(label.unit)
    if not point or _NOT_A_POSITION.intersection(words(label.name)):
        return None
    named = _by_name(label._replace(unit=""))  # files that give latitude in degrees_east exist
    if named and named[1] == "geographic":
        return named
    described = f"{label.name.lower()} {label.standard_name} {label.long_name}"
    if _DIRECTION.search(described) and not re.search("latitude|longitude|[xy].direction", described):
        return None  # degrees from north
    return "Y" if point in "ns" else "X", "geographic"


def _by_name(label: Label) -> tuple[Abbreviation, Frame] | None:
    parts = words(label.name)
    if _NOT_A_POSITION.intersection(parts) or len(parts) > 4:
        return None
    if stated := _STANDARD_NAMES.get(label.long_name):
        return stated
    frame: Frame = "projected" if units.metres_in(label.unit) else "geographic"
    angle = units.degrees_in(label.unit) or label.unit.lower() in ("", "1", "none", "-")
    if angle or (frame == "projected" and len(parts) == 1):
        if any(map(_LATITUDE_WORD.fullmatch, parts)):
            return "Y", frame
        if any(map(_LONGITUDE_WORD.fullmatch, parts)) or parts == ("long",):
            return "X", frame
    return None


def _by_axis(label: Label) -> tuple[Abbreviation, Frame] | None:
    planar = _PLANAR_NAME.fullmatch(label.name.lower())
    letter = label.axis or (planar and (planar[1] or "xy"[planar[2] == "north"]).upper())
    measures_place = label.unit in ("", "1") or units.metres_in(label.unit) or units.degrees_in(label.unit)
    is_other = _NOT_A_POSITION.intersection(words(label.name)) or not (measures_place or len(label.name) == 1)
    if letter not in ("X", "Y") or (is_other and not label.axis):
        return None
    return "X" if letter == "X" else "Y", "unknown"


_HORIZONTAL_RULES: tuple[tuple[str, Callable[[Label], tuple[Abbreviation, Frame] | None]], ...] = (
    ("rotated-pole name", _rotated_by_description),
    ("standard_name", _by_standard_name),
    ("units", _by_units),
    ("name", _by_name),
    ("axis", _by_axis),
)


@lru_cache(maxsize=4096)
def horizontal(label: Label) -> Horizontal | None:
    for rule, recognise in _HORIZONTAL_RULES:
        if found := recognise(label):
            return Horizontal(*found, rule)
    return None


def is_vertical(label: Label) -> bool:
    named = _VERTICAL_NAMES.fullmatch(label.standard_name) or _VERTICAL_NAMES.fullmatch(label.name.lower())
    return (
        label.axis == "Z" or label.positive in ("up", "down") or units.is_pressure(label.unit) or bool(named)
    )


@lru_cache(maxsize=4096)
def is_time_name(name: str) -> bool:
    parts = words(name)
    return bool(_TIME_WORDS.intersection(parts)) and not (_NOT_WHEN_OBSERVED | _NOT_A_POSITION).intersection(
        parts
    )


def claims_time(label: Label) -> bool:
    return label.standard_name == "time" or label.axis == "T" or label.name.lower() in ("time", "times")


def is_reference_time(label: Label) -> bool:
    if label.standard_name:
        return label.standard_name == "forecast_reference_time"
    return bool(_REFERENCE_TIME.fullmatch(label.name.lower())) or "initial time" in label.long_name


def is_lead(label: Label) -> bool:
    is_duration = bool(units.seconds_in(label.unit) or units.months_in(label.unit)) and label.unit != "m"
    return is_duration and (
        label.standard_name == "forecast_period" or bool(_LEAD.fullmatch(label.name.lower()))
    )


@lru_cache(maxsize=4096)
def abbreviation(label: Label) -> Abbreviation:
    if counts_time(label.unit):
        return "T"
    if found := horizontal(label):
        return found.axis
    return "Z" if is_vertical(label) else "T" if claims_time(label) else ""
