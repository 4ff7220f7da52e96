"""Spellings of the units that coordinates come in."""

import math
import re
from functools import lru_cache

_METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1000.0),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 0.01),
    **dict.fromkeys(("ft", "foot", "feet", "international_foot", "international_feet", "[ft_i]"), 0.3048),
    **dict.fromkeys(("us_survey_foot", "us_survey_feet", "us_ft", "ftus", "foot_us", "[ft_us]"), 1200 / 3937),
    **dict.fromkeys(("mi", "mile"), 1609.344),
    **dict.fromkeys(("nmi", "nautical_mile"), 1852.0),
}
_DEGREES = {
    **dict.fromkeys(("rad", "radian"), 180 / math.pi),
    **dict.fromkeys(("mrad", "milliradian"), 180e-3 / math.pi),
    **dict.fromkeys(("urad", "µrad", "microrad", "microradian"), 180e-6 / math.pi),
}
_SECONDS = {
    **dict.fromkeys(("ns", "nsec", "nanosec", "nanosecond"), 1e-9),
    **dict.fromkeys(("us", "µs", "usec", "microsec", "microsecond"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millisec", "millisecond"), 1e-3),
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("m", "min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day", "julian_day"), 86400.0),
    **dict.fromkeys(("wk", "week"), 604800.0),
    "common_year": 365 * 86400.0,
    "julian_year": 365.25 * 86400,
}
_MONTHS = {
    **dict.fromkeys(("mo", "mon", "month", "calendar_month"), 1.0),
    **dict.fromkeys(("a", "y", "yr", "year", "calendar_year"), 12.0),
    **dict.fromkeys(("ka", "ky", "kyr", "kiloyear", "kilo_year"), 12e3),
    **dict.fromkeys(("ma", "my", "myr", "megayear"), 12e6),
}
_PRESSURE = re.compile(r"[hkd]?pa|(hecto)?pascals?|mb|(m|milli|d|deci)?bars?|atm")
_PLAIN_DEGREES = re.compile(r"(arc_?|angular_|decimal_)?deg(ree)?s?|°")
_COMPASS_DEGREES = re.compile(
    r"(?:decimal_?)?(?:deg(?:ree)?s?|°)[_.]*\(?(north|south|east|west|[nsew]|lat|lon)(?:g?itude|ward|g)?"
    r"(?:\)|$|_*[(\[,;]|_+(?:of_the|at|from_greenwich|wgs))"
)
_MULTIPLE = re.compile(r"(\d{1,9}(?:\.\d+)?(?:e[+-]?\d)?)[_*]*(\D.*)")


def _spelled(unit: str) -> str:
    return re.sub(r"[\s-]+", "_", unit.strip().lower())


def _is_plain_degrees(name: str) -> bool:
    return bool(_PLAIN_DEGREES.fullmatch(name.strip("()[].")))


def _look_up(table: dict[str, float], unit: str) -> float | None:
    """Also takes plurals, and multiples such as `100 km`."""
    name, multiple = _spelled(unit[:64]).removeprefix("decimal_").removeprefix("fractional_"), 1.0
    if found := _MULTIPLE.fullmatch(name):
        name, multiple = found[2], float(found[1])
    size = table.get(name) or (table.get(name.removesuffix("s")) if len(name) > 2 else None)
    return size * multiple if size and multiple else None


@lru_cache(maxsize=256)
def metres_in(unit: str) -> float | None:
    return _look_up(_METRES, unit)


@lru_cache(maxsize=256)
def degrees_in(unit: str) -> float | None:
    return 1.0 if _is_plain_degrees(_spelled(unit)) or compass_point(unit) else _look_up(_DEGREES, unit)


@lru_cache(maxsize=256)
def seconds_in(unit: str) -> float | None:
    return _look_up(_SECONDS, unit)


@lru_cache(maxsize=256)
def months_in(unit: str) -> float | None:
    return _look_up(_MONTHS, unit)


@lru_cache(maxsize=1024)
def compass_point(unit: str) -> str:
    """`n`, `s`, `e` or `w` for a unit such as `degrees_north`; else nothing."""
    name = _spelled(unit[:100]).lstrip("([_")
    found = None if _is_plain_degrees(name) else _COMPASS_DEGREES.match(name)
    return {"lat": "n", "lon": "e"}.get(found[1], found[1][0]) if found else ""


def is_pressure(unit: str) -> bool:
    return bool(_PRESSURE.fullmatch(_spelled(unit)))


def is_degrees_and_minutes(unit: str) -> bool:
    """As a GPS receiver gives them: 6730.5 for 67° 30.5'."""
    return bool(re.fullmatch(r"d{2,3}mm(\.m+)?", unit.lower()))
