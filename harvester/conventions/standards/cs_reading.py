"""Reads one array's `cs` and `geolocation` attributes.

Older and newer spellings are normalised here, on entry. What is broken costs only the part that needs it.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harvester.conventions import labels
from harvester.conventions.context import Context, fits
from harvester.conventions.layouts import layout_of
from harvester.conventions.standards import geozarr
from harvester.conventions.standards.cs_references import References, broken, is_reference
from harvester.coordinates import (
    Axis,
    Coordinates,
    CrsError,
    Explicit,
    Geolocation,
    Layout,
    Offsets,
    ReferenceSystem,
    Regular,
    Standing,
    TimeScale,
    Timing,
    units,
)
from harvester.coordinates.model import Abbreviation
from harvester.formats import Array, UnreadableError
from harvester.formats.documents import as_dict, as_list, as_text
from harvester.formats.model import Node, as_number

_MOST_PARTS = 64
_ABBREVIATIONS: dict[str, Abbreviation] = {"X": "X", "Y": "Y", "Z": "Z", "T": "T"}


@dataclass
class StatedCoordinates:
    """What an array's `cs` and `geolocation` attributes say."""

    axes: dict[str, Axis] = field(default_factory=dict)
    definitions: list[Any] = field(default_factory=list)
    """Of the horizontal reference system, in the order in which to believe them."""
    geolocations: list[Geolocation] = field(default_factory=list)
    secondary: list[Array] = field(default_factory=list)
    timing: Timing | None = None


def entries_of(value: Any) -> list[tuple[str, Any]]:
    """The members of a list, or of an object keyed by name."""
    pairs = value.items() if isinstance(value, dict) else [("", member) for member in as_list(value)]
    return list(pairs)[:_MOST_PARTS]


def _one_or_many(value: Any) -> list[Any]:
    return [value] if isinstance(value, dict) else as_list(value)[:_MOST_PARTS]


def _unit(value: Any) -> str:
    for wrapper in ("uom", "ucum", "unit"):
        value = value.get(wrapper, value) if isinstance(value, dict) else value
    return as_text(value)


def _pair(value: Any, what: str) -> tuple[float, float]:
    numbers = [as_number(entry) for entry in as_list(value)[:3]]
    if (
        len(numbers) != 2
        or numbers[0] is None
        or numbers[1] is None
        or not math.isfinite(numbers[0] + numbers[1])
    ):
        raise broken(f"its regular {what} are not two numbers")
    return numbers[0], numbers[1]


class CsReader:
    """Call `read`, and then take `stated`."""

    def __init__(self, array: Array, context: Context) -> None:
        self.stated = StatedCoordinates()
        self._array, self._context = array, context
        self._references = References(context.dataset, array)

    def read(self) -> None:
        array = self._array
        cs: dict[str, Any] = {}
        origin: Node = array
        with self._costing_only("cs"):
            found, origin = self._references.value(array.attrs.get("cs"), array)
            cs = as_dict(found)
        self._add_definition(cs.get("id"))
        members = cs.get("crs")
        if is_reference(members) or "axes" in as_dict(members):
            members = [members]
        geolocations: list[tuple[Any, Node]] = []
        for _, member in entries_of(members) or [("", {"axes": cs.get("axes")})]:
            with self._costing_only("a crs"):
                crs, holder = self._references.value(member, origin)
                axes = self._add_axes(as_dict(crs).get("axes"), holder)
                if any(axis.abbreviation in ("X", "Y") for axis in axes) or as_dict(crs).get("geolocation"):
                    self._add_definition(as_dict(crs).get("id"))
                geolocations.append((as_dict(crs).get("geolocation"), holder))
        geolocations += [(cs.get("geolocation"), origin), (array.attrs.get("geolocation"), array)]
        for kind in ("geodetic", "planar"):
            for geolocation, holder in geolocations:
                with self._costing_only(f"the {kind} geolocation"):
                    found, holder = self._references.value(geolocation, holder)
                    if arrays := as_dict(as_dict(found).get(kind)):
                        self._add_geolocation(kind, arrays, holder)
        self._prefer_the_systems_unit()
        with self._costing_only("its attributes"):
            self._add_extras(as_dict(cs.get("attributes")), origin)

    def _prefer_the_systems_unit(self) -> None:
        """Of an axis's several sets, those that the reference system can hold come first."""
        for name, axis in self.stated.axes.items():
            if axis.abbreviation in ("X", "Y") and len(axis.coordinates) > 1:
                is_angular = True
                with suppress(CrsError, IndexError):
                    is_angular = ReferenceSystem.parse(self.stated.definitions[0]).is_angular
                size_of = units.degrees_in if is_angular else units.metres_in
                fitting = [one for one in axis.coordinates if size_of(one.unit)]
                self.stated.axes[name] = replace(
                    axis, coordinates=tuple(dict.fromkeys((*fitting, *axis.coordinates)))
                )

    def _add_extras(self, attributes: dict[str, Any], origin: Node) -> None:
        """Reads back what this project's items say under `attributes`."""
        if (about := as_dict(attributes.get("harvester:positions"))) and self.stated.geolocations:
            own = self.stated.geolocations[0]
            self.stated.geolocations[0] = replace(
                own,
                layout=Layout.__members__.get(as_text(about.get("layout")).upper(), own.layout),
                standing=Standing.__members__.get(as_text(about.get("standing")).upper(), own.standing),
                scale=as_number(about.get("scale")) or own.scale,
                layout_guess="",
            )
        about = as_dict(attributes.get("harvester:valid_time"))
        parts = {
            role: self._shared(as_text(stated.get("name")), None, {}, stated, origin)
            for role in ("time", "lead", "pixels", "counterpart")
            if "values" in (stated := as_dict(about.get(role)))
        }
        if time := parts.pop("time", None):
            lead, pixels, counterpart = map(parts.get, ("lead", "pixels", "counterpart"))
            self.stated.timing = Timing(time, "cs", lead, pixels, about.get("stand_in") is True, counterpart)

    @contextmanager
    def _costing_only(self, part: str) -> Iterator[None]:
        try:
            yield
        except (UnreadableError, CrsError) as error:
            self._context.notes.add(error.code, f"{self._array.path}, {part}: {error}")

    def _add_definition(self, identifier: Any) -> None:
        self.stated.definitions += geozarr.definitions_in(identifier)

    def _add_axes(self, entries: Any, origin: Node) -> list[Axis]:
        added = []
        for key, entry in entries_of(entries):
            with self._costing_only(f"the axis {key or as_text(as_dict(entry).get('name'))}"):
                found, holder = self._references.value(entry, origin)
                name = key or as_text(as_dict(found).get("name"))
                if not name:
                    raise broken("it has no name")
                added.append(self.stated.axes.setdefault(name, self._axis(name, as_dict(found), holder)))
        return added

    def _axis(self, name: str, axis: dict[str, Any], origin: Node) -> Axis:
        size = self._array.sizes.get(name, 1)
        sets = []
        for entry in _one_or_many(axis.get("coordinates")) or ([axis] if "values" in axis else []):
            with self._costing_only(f"the axis {name}"):
                found, holder = self._references.value(entry, origin)
                sets.append(self._shared(name, size, axis, as_dict(found), holder))
        abbreviation = _ABBREVIATIONS.get(as_text(axis.get("abbreviation")).upper(), "")
        if sets and not abbreviation and not sets[0].is_text:
            abbreviation = "T" if sets[0].time else labels.abbreviation(labels.Label.of_coordinates(sets[0]))
        if abbreviation:  # the set that places the axis comes before its labels
            sets.sort(key=lambda one: (one.is_text, abbreviation == "T" and not one.time))
        return Axis(name, size, abbreviation, tuple(sets))

    def _shared(
        self, name: str, size: int | None, axis: dict[str, Any], stated: dict[str, Any], origin: Node
    ) -> Coordinates:
        coordinates = self._coordinates(name, size, axis, stated, origin)
        key = name, size, json.dumps(stated), coordinates.direction, coordinates.array, coordinates.boundaries
        return self._context.coordinates.setdefault(key, coordinates)

    def _coordinates(
        self, name: str, size: int | None, axis: dict[str, Any], stated: dict[str, Any], origin: Node
    ) -> Coordinates:
        values = self._values(stated.get("values"), size, origin)
        direction = (as_text(stated.get("direction")) or as_text(axis.get("direction"))).lower()
        attributes = as_dict(axis.get("attributes")) | as_dict(stated.get("attributes"))
        attributes = (values.attrs if isinstance(values, Array) else {}) | attributes
        parametric = as_dict(stated.get("parametric") or axis.get("parametric"))
        terms = []
        for term, value in entries_of(parametric.get("terms")):
            with self._costing_only(f"the term {term}"):
                if "external" in as_dict(value) or is_reference(value):
                    terms.append(
                        (term, self._secondary(value.get("external", value), origin, lambda target: True))
                    )
        boundaries, size = None, values.values.size if isinstance(values, Explicit) else values.size
        with self._costing_only(f"the boundaries of {name}"):
            boundaries = self._boundaries(as_dict(stated.get("boundaries")), size, origin)
        return Coordinates(
            name,
            values,
            "cs",
            unit=_unit(stated.get("unit") or axis.get("unit")),
            direction=direction,
            time=self._time_scale(name, as_dict(stated.get("time") or axis.get("time")), direction),
            boundaries=boundaries,
            formula=as_text(parametric.get("formula")),
            standard_name=as_text(attributes.get("standard_name")).lower(),
            description=as_text(attributes.get("long_name")),
            is_self_described=True,
            terms=tuple(terms),
            climatological=attributes.get("climatology") is True,
        )

    def _values(self, stated: Any, size: int | None, origin: Node) -> Regular | Explicit | Array:
        """`size` is None for values that lie along no one axis."""
        forms = {"explicit": stated} if isinstance(stated, list) else as_dict(stated)
        if "regular" in forms and size is not None:
            first, step = _pair(forms["regular"], "values")
            if size > 1 and not step:
                raise broken("its regular values have a step of 0")
            return Regular(first, step, size)
        if "explicit" not in forms:
            reference = forms.get("external", forms)
            return self._secondary(
                reference,
                origin,
                lambda target: (
                    size is None or (math.prod(target.sizes.values()) == size and len(target.sizes) < 2)
                ),
            )
        explicit = forms["explicit"] if isinstance(forms["explicit"], list) else [forms["explicit"]]
        if size not in (None, len(explicit)):
            raise broken(f"it lists {len(explicit)} values for a length of {size}")
        if any(isinstance(value, str) for value in explicit):
            return Explicit(np.array([str(value) for value in explicit], object))
        numbers = np.array([as_number(value) for value in explicit], np.float64)
        return Explicit(np.where(np.isfinite(numbers), numbers, np.nan))

    def _boundaries(self, stated: dict[str, Any], size: int, origin: Node) -> Offsets | Array | None:
        if "regular" in stated:
            return Offsets(*_pair(stated["regular"], "boundaries"))
        if not stated:
            return None
        reference = stated.get("external", stated)
        return self._secondary(
            reference, origin, lambda target: target.is_numeric and target.size in (2 * size, size + 1)
        )

    def _secondary(self, reference: Any, origin: Node, accept: Any) -> Array:
        self.stated.secondary.append(self._references.array(reference, origin, accept))
        return self.stated.secondary[-1]

    def _time_scale(self, name: str, stated: dict[str, Any], direction: str) -> TimeScale | None:
        if not stated:
            return None
        unit, epoch = _unit(stated.get("unit")), str(stated.get("epoch", ""))
        if reference := as_text(stated.get("reference")):
            unit, _, epoch = reference.partition(" since ")
        try:
            calendar = as_text(stated.get("calendar")) or self._context.assumed_calendar(name)
            return TimeScale.counting(unit, epoch, calendar, backwards=direction == "past")
        except ValueError as error:
            self._context.notes.add("time-undecodable", f"{name}: {error}")
            return None

    def _add_geolocation(self, kind: str, stated: dict[str, Any], origin: Node) -> None:
        arrays = []
        for part in (stated.get("x"), stated.get("y")):
            reference = as_dict(part).get("values", part)
            reference = as_dict(reference).get("external", reference)
            arrays.append(
                self._secondary(
                    reference, origin, lambda target: target.is_numeric and fits(target, self._array)
                )
            )
            if boundaries := as_dict(as_dict(part).get("boundaries")):
                with self._costing_only("the geolocation's boundaries"):
                    self._secondary(boundaries.get("external", boundaries), origin, lambda target: True)
        x, y = arrays
        if x.shape != y.shape:
            raise broken("its x and y differ in shape")
        if kind == "planar" and self.stated.geolocations:
            return
        own = [*geozarr.definitions_in(stated.get("id")), *geozarr.definitions_in(stated.get("crs"))]
        system, scale = None, units.degrees_in(x.text("units")) or 1
        if kind == "geodetic" and own:
            with self._costing_only("the geodetic geolocation"):
                stated_system = ReferenceSystem.parse(own[0])
                if stated_system.is_lon_lat and not stated_system.is_wgs84_aligned:
                    system, scale = stated_system, 1
        if kind == "planar":
            system = self._planar_system(own)
            scale = (units.metres_in(x.text("units")) or system.unit_size) / system.unit_size
        layout, guess = layout_of(x, self._array, self._context)
        geolocation = Geolocation(x, y, layout, f"{kind} geolocation", system, scale, layout_guess=guess)
        self.stated.geolocations.append(geolocation)

    def _planar_system(self, own: list[Any]) -> ReferenceSystem:
        """The coordinate set's own system comes first, unless it is one that planar values cannot be in."""
        for definition in (*self.stated.definitions, *own):
            with self._costing_only("the planar geolocation"):
                if not (system := ReferenceSystem.parse(definition)).is_angular or definition in own:
                    return system
        if assumed := self._context.assumed_system(self._array.path):
            return assumed
        raise CrsError("it names no usable reference system", "crs-unknown")
