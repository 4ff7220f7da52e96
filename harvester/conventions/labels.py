"""What a coordinate claims to be: by its standard name, its units, its axis and, last, its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from harvester.conventions import vocabulary
from harvester.conventions.restating import STANDARD_NAME
from harvester.conventions.vocabulary import Frame
from harvester.coordinates import Coordinates, units
from harvester.coordinates.model import Abbreviation
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Group

_WORD = re.compile(r"^SC(?=l[ao])|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_DIGITS = re.compile(r"\d+")


class Evidence(Enum):
    """What a position was known by."""

    ROTATED_NAME = auto()
    STANDARD_NAME = auto()
    UNITS = auto()
    NAME = auto()
    AXIS = auto()


class Label(NamedTuple):
    """What an array's name and attributes say of it."""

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
            array.text(STANDARD_NAME)
            or array.text("standard_name").lower()
            or vocabulary.AXIS_TYPES.get(axis_type, ""),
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
    """What kind of position a label describes."""

    axis: Abbreviation
    frame: Frame
    evidence: Evidence

    @property
    def is_guess(self) -> bool:
        return self.evidence is Evidence.NAME


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORD.findall(name[:200]))


def has_word(name: str, choices: frozenset[str]) -> bool:
    """Whether a whole word of the name is among them, be it plural or a count such as `ncells`."""
    stems = (
        stem for word in words(name) for stem in (word, word.removeprefix("n"), word.removeprefix("num"))
    )
    return any(stem in choices or stem.removesuffix("s") in choices for stem in stems)


def is_support(group: Group) -> bool:
    return not vocabulary.SUPPORT_WORDS.isdisjoint(words(group.path))


def pairing_key(name: str) -> tuple[str, ...]:
    """The same for the two names of a pair, such as `lat_rho` and `lon_rho`, or `node_x` and `node_y`."""
    return tuple(
        re.sub("latitude|longitude|long|lat|lon|lng|phi|lam|^[xy]$", "*", word) for word in words(name)
    )


@lru_cache(maxsize=4096)
def is_bare_position(name: str) -> bool:
    """`geolon` or `grid_lat`, and not `lat_of_maximum`."""
    rest = [word for word in words(name) if word not in vocabulary.GRID_WORDS]
    return len(rest) == 1 and (rest[0] in vocabulary.LATITUDE_WORDS or rest[0] in vocabulary.LONGITUDE_WORDS)


def is_corners(label: Label) -> bool:
    """The corners of cells, which subsetting often parts from the `bounds` attribute that named them."""
    return bool(units.compass_point(label.unit) and vocabulary.CORNER_WORDS.intersection(words(label.name)))


def is_stand_in(label: Label) -> bool:
    """A position beside the data's own: a tie point, the satellite, the sun."""
    described = " ".join(words(label.long_name))
    return any(phrase in described for phrase in vocabulary.STAND_IN_PHRASES) or bool(
        vocabulary.STAND_IN_WORDS.intersection(words(label.name))
    )


def _rotated_by_description(label: Label) -> tuple[Abbreviation, Frame] | None:
    """Comes first, since rotated axes so often carry the standard names or units of true ones."""
    axis = vocabulary.ROTATED_NAMES.get(label.name.lower())
    if (
        not axis
        and re.search(r"(?<![a-z-])(?<!un)rotated|computational", label.long_name)
        and "true" not in label.long_name
    ):
        axis = "Y" if "latitude" in label.long_name else "X" if "longitude" in label.long_name else None
    return None if not axis else ("X" if axis == "X" else "Y", "rotated")


def _by_standard_name(label: Label) -> tuple[Abbreviation, Frame] | None:
    return vocabulary.STANDARD_NAMES.get(label.standard_name)


def _by_units(label: Label) -> tuple[Abbreviation, Frame] | None:
    point = units.compass_point(label.unit)
    if not point or vocabulary.NOT_A_POSITION.intersection(words(label.name)):
        return None
    named = _by_name(label._replace(unit=""))  # files that give latitude in degrees_east exist
    if named and named[1] == "geographic":
        return named
    described = f"{label.name.lower()} {label.standard_name} {label.long_name}"
    is_direction = vocabulary.DIRECTION_WORDS.intersection((*words(label.name), *words(described)))
    if is_direction and not re.search("latitude|longitude|[xy].direction", described):
        return None  # degrees from north
    return "Y" if point in "ns" else "X", "geographic"


def _by_name(label: Label) -> tuple[Abbreviation, Frame] | None:
    parts = words(label.name)
    if vocabulary.NOT_A_POSITION.intersection(parts) or len(parts) > 4:
        return None
    if stated := vocabulary.STANDARD_NAMES.get(label.long_name):
        return stated
    frame: Frame = "projected" if units.metres_in(label.unit) else "geographic"
    angle = (
        units.degrees_in(label.unit)
        or units.is_degrees_and_minutes(label.unit)
        or label.unit.lower() in ("", "1", "none", "-")
    )
    if angle or (frame == "projected" and len(parts) == 1):
        if vocabulary.LATITUDE_WORDS.intersection(parts):
            return "Y", frame
        if vocabulary.LONGITUDE_WORDS.intersection(parts) or parts == ("long",):
            return "X", frame
    return None


def _planar_letter(name: str) -> str:
    """The axis of a name such as `x`, `yc`, `x_utm` or `easting`."""
    name = name.removeprefix("projection_")
    ending = name[1:]
    is_ending = ending in vocabulary.PLANAR_ENDINGS or re.fullmatch(r"\d?|_[a-z0-9]+", ending)
    return vocabulary.COMPASS_NAMES.get(name) or (name[:1].upper() if is_ending else "")


def _by_axis(label: Label) -> tuple[Abbreviation, Frame] | None:
    letter = label.axis or _planar_letter(label.name.lower())
    measures_place = label.unit in ("", "1") or units.metres_in(label.unit) or units.degrees_in(label.unit)
    is_other = vocabulary.NOT_A_POSITION.intersection(words(label.name)) or not (
        measures_place or len(label.name) == 1
    )
    if letter not in ("X", "Y") or (is_other and not label.axis):
        return None
    return "X" if letter == "X" else "Y", "unknown"


_HORIZONTAL_RULES: tuple[tuple[Evidence, Callable[[Label], tuple[Abbreviation, Frame] | None]], ...] = (
    (Evidence.ROTATED_NAME, _rotated_by_description),
    (Evidence.STANDARD_NAME, _by_standard_name),
    (Evidence.UNITS, _by_units),
    (Evidence.NAME, _by_name),
    (Evidence.AXIS, _by_axis),
)


@lru_cache(maxsize=4096)
def horizontal(label: Label) -> Horizontal | None:
    for evidence, recognise in _HORIZONTAL_RULES:
        if found := recognise(label):
            return Horizontal(*found, evidence)
    return None


def _names_height(name: str) -> bool:
    return (
        name.rstrip("0123456789").removesuffix("_") in vocabulary.VERTICAL_NAMES
        or name.startswith(vocabulary.VERTICAL_BEGINNINGS)
        or (name.startswith(vocabulary.PARAMETRIC_BEGINNINGS) and "coordinate" in name)
    )


def is_vertical(label: Label) -> bool:
    named = _names_height(label.standard_name) or _names_height(label.name.lower())
    return label.axis == "Z" or label.positive in ("up", "down") or units.is_pressure(label.unit) or named


@lru_cache(maxsize=4096)
def is_time_name(name: str) -> bool:
    parts = words(name)
    return bool(vocabulary.TIME_WORDS.intersection(parts)) and not (
        vocabulary.NOT_WHEN_OBSERVED | vocabulary.NOT_A_POSITION
    ).intersection(parts)


def claims_time(label: Label) -> bool:
    return label.standard_name == "time" or label.axis == "T" or label.name.lower() in ("time", "times")


def is_reference_time(label: Label) -> bool:
    if label.standard_name:
        return label.standard_name == "forecast_reference_time"
    return (
        _DIGITS.sub("", label.name.lower()) in vocabulary.REFERENCE_TIME_NAMES
        or "initial time" in label.long_name
    )


def is_duration(label: Label) -> bool:
    return bool(units.seconds_in(label.unit) or units.months_in(label.unit)) and label.unit != "m"


def is_lead(label: Label) -> bool:
    is_named = _DIGITS.sub("", label.name.lower()) in vocabulary.LEAD_NAMES
    return is_duration(label) and (label.standard_name == "forecast_period" or is_named)


@lru_cache(maxsize=4096)
def abbreviation(label: Label) -> Abbreviation:
    if counts_time(label.unit):
        return "T"
    if found := horizontal(label):
        return found.axis
    return "Z" if is_vertical(label) else "T" if claims_time(label) else ""
