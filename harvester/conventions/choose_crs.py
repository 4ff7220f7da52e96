"""Chooses the reference system that an array's horizontal axes can be in."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

import numpy as np

from harvester.conventions import labels
from harvester.conventions.choose_axes import are_indices
from harvester.conventions.choosing import choose
from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Strength, Subject, UnfitError
from harvester.conventions.standards.cf_axes import coordinates_of, is_coordinate_variable
from harvester.conventions.standards.grid_mapping import contradicts_attributes
from harvester.conventions.vocabulary import Frame
from harvester.coordinates import Coordinates, Crs, ReferenceSystem, units
from harvester.notes import Notes

_MEANS = ("mean", "average")
_SAMPLES = 33
_LARGEST_SCAN_ANGLE = 0.5
"""Radians. The whole Earth spans 0.3 from a geostationary orbit."""


def crs_of(subject: Subject) -> Crs | None:
    x, y, notes = subject.x, subject.y, subject.context.notes
    if not (x and y) or _is_zonal_mean(subject, x, y):
        return _band_of_latitude(subject, y) if y else None
    fit = _Fit(subject, x, y, subject.context, subject.is_located)
    if not fit.has_usable_values():
        return None

    def check(system: ReferenceSystem, candidate: Candidate[ReferenceSystem]) -> Crs:
        crs = fit.in_system(system, candidate.rule)
        if flaw := _flaw_of(system, tuple(np.multiply((*(x.extent or ()), *(y.extent or ())), crs.scale))):
            if not subject.is_located:
                notes.add("coordinates-invalid", f"by {candidate.rule}, {x.name} and {y.name} {flaw}")
            raise UnfitError(f"the axes {flaw}")
        if not subject.is_located:
            _note_if_hinted(system, candidate, notes)
        if candidate.strength is Strength.STATED and contradicts_attributes(system, subject):
            message = f"the grid mapping's attributes differ from {candidate.rule}, which was believed"
            notes.add("location-contradicted", message)
        return crs

    if chosen := choose(subject, "crs", attrgetter("systems"), check, is_credited=True):
        return chosen
    return fit.as_longitude_and_latitude() or fit.in_assumed_system()


def planar_system(subject: Subject) -> ReferenceSystem | None:
    """The system of positions that are not longitude and latitude."""

    def check(system: ReferenceSystem, candidate: Candidate[ReferenceSystem]) -> ReferenceSystem:
        _note_if_hinted(system, candidate, subject.context.notes)
        return system

    chosen = choose(subject, "crs", attrgetter("systems"), check)
    return chosen or subject.context.assumed_system(subject.array.path)


@lru_cache(maxsize=256)
def _flaw_of(system: ReferenceSystem, extents: tuple[float, ...]) -> str | None:
    """What rules out that a grid with these least and greatest x and y is in the system."""
    if system.is_angular:
        return None
    west, east, south, north = extents
    lon, _ = system.to_lon_lat(
        *np.meshgrid(np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES))
    )
    if np.isnan(lon).all():
        return "are off the Earth"
    return "start at zero, as an idealised grid's do" if system.is_idealised(*extents) else None


def _note_if_hinted(system: ReferenceSystem, candidate: Candidate[ReferenceSystem], notes: Notes) -> None:
    if candidate.strength >= Strength.HINTED:
        notes.add("crs-from-hint", f"{system.label} comes from {candidate.rule}")


@dataclass(frozen=True)
class _Fit:
    """Whether two axes can be in a reference system, and at what scale."""

    subject: Subject
    x: Coordinates
    y: Coordinates
    context: Context
    located: bool

    def has_usable_values(self) -> bool:
        if any(not one.extent or (one.size > 1 and len(set(one.extent)) == 1) for one in (self.x, self.y)):
            self._doubt("coordinates-invalid", "hold no usable values")
        elif are_indices(self.x, self.y):
            self._doubt("coordinates-invalid", "are plain indices, whatever their labels say")
        else:
            return True
        return False

    def in_system(self, system: ReferenceSystem, rule: str) -> Crs:
        """Raises `UnfitError`."""
        if system.is_angular:
            scale = self._angular_scale(system, rule)
        else:
            scale = self._scan_angle_scale(system) or self._linear_scale(system, rule)
        return Crs(self.x, self.y, system, rule, scale, self.subject.shear)

    def as_longitude_and_latitude(self) -> Crs | None:
        """No candidate fits, so the axes must speak for themselves."""
        kinds = [labels.horizontal(labels.Label.of_coordinates(one)) for one in (self.x, self.y)]
        named = all(kind and kind.frame == "geographic" for kind in kinds)
        plain_degrees = self._angle == 1 and _frame(self.y) != "rotated" and not self.located
        if not (named or plain_degrees):
            return None
        if not self._could_be_degrees():
            self._doubt("coordinates-invalid", "hold values that are no longitudes and latitudes")
            return None
        if not named or any(kind and kind.is_guess for kind in kinds):
            self._note("coordinates-by-name", "were taken for longitude and latitude in degrees")
        return Crs(self.x, self.y, ReferenceSystem.wgs84(), "longitude and latitude axes", self._angle or 1)

    def in_assumed_system(self) -> Crs | None:
        if self.located:
            return None
        if assumed := self.context.assumptions.crs:
            with suppress(UnfitError):
                crs = self.in_system(ReferenceSystem.parse(assumed), "assume.crs")
                self.context.assumed_system(self._names)
                return crs
        self.context.notes.add("crs-unknown", f"nothing says what reference system {self._names} are in")
        return None

    def _angular_scale(self, system: ReferenceSystem, rule: str) -> float:
        frame = _frame(self.y)
        are_other_axes = frame == "rotated" or (self.located and not self._angle and frame != "geographic")
        if system.is_lon_lat and are_other_axes:
            raise UnfitError("it is that of the latitude and longitude arrays, not of the axes")
        if not self._could_be_degrees():
            self._doubt("location-contradicted", f"cannot be degrees, as {rule} says")
            raise UnfitError("the axes cannot be degrees")
        if system.is_rotated and frame == "geographic" and not self.located:
            is_true = self._outlived_their_rotation()
            verdict = "they were believed" if is_true else f"{rule} was believed"
            self._note("location-contradicted", f"look true, on a rotated grid; {verdict}")
            if is_true:
                raise UnfitError("the axes are true longitudes and latitudes")
        if units.metres_in(self.y.unit):
            self._note("units-assumed", f"say {self.y.unit}, but {rule} and their values say degrees")
        return (self._angle or system.unit_size) / system.unit_size

    def _outlived_their_rotation(self) -> bool:
        """Regridding leaves the old mapping behind; but rotated axes, too, come in degrees_north."""
        is_left_behind = self.subject.mapping is not None and not self.subject.array.text("grid_mapping")
        return is_left_behind or (
            self.y.standard_name == "latitude" and bool(units.compass_point(self.y.unit))
        )

    def _scan_angle_scale(self, system: ReferenceSystem) -> float | None:
        if not system.satellite_height or _frame(self.y) == "geographic":
            return None
        radians = math.radians(self._angle) if self._angle else 1
        if _largest(self.x, self.y) * radians >= _LARGEST_SCAN_ANGLE:
            return None
        if not self._angle:
            self._note("units-assumed", "were read as scan angles in radians")
        return radians * system.satellite_height / system.unit_size

    def _linear_scale(self, system: ReferenceSystem, rule: str) -> float:
        claims_degrees, length = self._angle or _frame(self.y) == "geographic", units.metres_in(self.y.unit)
        if claims_degrees and self._could_be_degrees():
            self._note("location-contradicted", f"are degrees and were believed, but {rule} is projected")
            raise UnfitError("it is projected, and the axes are degrees")
        if claims_degrees or (self.y.unit and not length):
            self._note("units-assumed", f"were read in the system's own unit, {system.unit_name}")
        scale = length / system.unit_size if length else 1
        return 1 if math.isclose(scale, 1, rel_tol=1e-5) else scale  # a foot is the system's kind of foot

    def _could_be_degrees(self) -> bool:
        degrees = self._angle or 1
        return _largest(self.x) * degrees <= 1080 and _largest(self.y) * degrees <= 90.5

    @property
    def _angle(self) -> float | None:
        return units.degrees_in(self.y.unit)

    @property
    def _names(self) -> str:
        return f"{self.x.name} and {self.y.name}"

    def _note(self, code: str, predicate: str) -> None:
        self.context.notes.add(code, f"{self._names} {predicate}")

    def _doubt(self, code: str, predicate: str) -> None:
        """What is wrong with the axes matters only where nothing else places the array."""
        if not self.located:
            self._note(code, predicate)


def _is_zonal_mean(subject: Subject, x: Coordinates, y: Coordinates) -> bool:
    """Tools that average over longitude often leave a single one behind, which means nothing."""
    if x.size > 1 or x.boundaries or _frame(y) != "geographic" or not y.extent:
        return False
    method = _along_longitude(subject)
    return method in _MEANS or (not method and x.extent == (0, 0) and y.extent[1] - y.extent[0] > 120)


def _along_longitude(subject: Subject) -> str:
    found = re.search(r"\blon\w*: *(\w+)", subject.array.text("cell_methods"))
    return found[1] if found else ""


def _band_of_latitude(subject: Subject, y: Coordinates) -> Crs | None:
    """A zonal mean; or a curtain along the edge of a domain, whose longitudes the group has too."""
    is_unnamed_latitude = y.is_self_described and _frame(y) != "rotated" and units.degrees_in(y.unit) == 1
    if not ((_frame(y) == "geographic" or is_unnamed_latitude) and y.extent and _largest(y) <= 90):
        return None
    context, beside = subject.context, None
    for other in context.positions_in(subject.array.group) if not subject.x else ():
        kind = labels.horizontal(context.label(other))
        if (
            kind
            and (kind.axis, kind.frame) == ("X", "geographic")
            and is_coordinate_variable(other)
            and other.size > 1
        ):
            beside = coordinates_of(other, "the group's longitudes", context)
    is_mean = _along_longitude(subject) in _MEANS
    return Crs(None, y, ReferenceSystem.wgs84(), "latitude alone", is_stated_mean=is_mean, beside=beside)


def _frame(coordinates: Coordinates) -> Frame:
    found = labels.horizontal(labels.Label.of_coordinates(coordinates))
    return found.frame if found else "unknown"


def _largest(*axes: Coordinates) -> float:
    return max(abs(end) for axis in axes for end in axis.extent or (0,))
