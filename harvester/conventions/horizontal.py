"""Chooses an array's horizontal reference system, and checks that its axes can be in it."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from harvester.conventions import gdal, geozarr, grid_mapping, hdf_eos, hints, labels
from harvester.conventions.cf_axes import coordinates_of
from harvester.conventions.context import Context
from harvester.coordinates import Axis, Coordinates, Crs, CrsError, ReferenceSystem, Regular, units
from harvester.formats import Array

_LARGEST_SCAN_ANGLE = 0.5
"""Radians. The whole Earth spans 0.3 from a geostationary orbit."""


@dataclass(frozen=True)
class Statement:
    """One claim about the reference system, built only if it is needed."""

    rule: str
    convention: str
    build: Callable[[], ReferenceSystem]
    hint: bool = False


class Placing:
    """The search for one array's CRS. `located` says that geolocation arrays place it anyway."""

    def __init__(
        self, array: Array, axes: list[Axis], stated: list[Any], context: Context, located: bool
    ) -> None:
        self.axes, self.convention = axes, ""
        self._array, self._stated, self._context, self._located = array, stated, context, located
        self._x, self._y = self._horizontal_coordinates()
        names = [one.name for one in (self._x, self._y) if one]
        self.mapping = grid_mapping.mapping_of(array, names, context)
        self._shear = (0.0, 0.0)

    def crs(self) -> Crs | None:
        if not (self._x and self._y) or _are_indices(self._x, self._y):
            self._take_axes_from_transform()
        x, y = self._x or self._lone_position("X"), self._y or self._lone_position("Y")
        if not (x and y) or self._is_zonal_mean(x, y):
            return self._zonal_mean(y) if y else None
        if not (x.extent and y.extent) or any(
            one.size > 1 and len(set(one.extent or ())) == 1 for one in (x, y)
        ):
            self._doubt("coordinates-invalid", f"{x.name} and {y.name} hold no usable values")
            return None
        if _are_indices(x, y):
            self._doubt(
                "coordinates-invalid", f"{x.name} and {y.name} are plain indices, whatever their labels say"
            )
            return None
        for statement in self.statements():
            system = self.built(statement)
            if system and (scale := self._scale(system, x, y, statement.rule)):
                self._accept(statement, system)
                return Crs(x, y, system, statement.rule, scale, self._shear)
        return self._unstated(x, y)

    def statements(self) -> Iterator[Statement]:
        """In the order in which to believe them."""
        array, mapping = self._array, self.mapping
        defined = (
            ("cs", "cs", self._stated),
            ("the grid mapping's WKT", "cf", grid_mapping.definitions_of(mapping) if mapping else []),
            ("GeoZarr proj", "geozarr", geozarr.nearest_definitions(array)),
            ("GDAL's _CRS", "gdal", gdal.definitions_of(array)),
        )
        for rule, convention, definitions in defined:
            for definition in definitions:
                yield Statement(rule, convention, partial(ReferenceSystem.parse, definition))
        if mapping and mapping.text("grid_mapping_name"):
            yield Statement(
                "the grid mapping's attributes", "cf", partial(self._from_attributes, self._context)
            )
        if grid := hdf_eos.grid_of(array):
            yield Statement("HDF-EOS grid metadata", "hdf-eos", partial(ReferenceSystem.parse, grid[0]))
        near = [one for one in (mapping, *(c.array for c in (self._x, self._y) if c)) if one]
        for definition, place in hints.hints_near(array, near):
            yield Statement(place, "", partial(ReferenceSystem.parse, definition), hint=True)
        if definition := hints.wrf_definition(array.group.root):
            yield Statement(
                "WRF's global attributes", "wrf", partial(ReferenceSystem.parse, definition), hint=True
            )

    def built(self, statement: Statement) -> ReferenceSystem | None:
        try:
            return statement.build()
        except CrsError as error:
            self._context.notes.add(error.code, f"the reference system from {statement.rule}: {error}")
            return None

    def _horizontal_coordinates(self) -> tuple[Coordinates | None, Coordinates | None]:
        declared = dict(zip(geozarr.spatial_dimensions(self._array) or (), "YX", strict=False))
        found: dict[str, Coordinates] = {}
        for index, axis in enumerate(self.axes):
            if (letter := declared.get(axis.name)) and not axis.abbreviation:
                self.axes[index] = axis = replace(axis, abbreviation="X" if letter == "X" else "Y")
            if axis.coordinates and not axis.coordinates[0].is_text:
                found.setdefault(axis.abbreviation, axis.coordinates[0])
        return found.get("X"), found.get("Y")

    def _take_axes_from_transform(self) -> None:
        array = self._array
        try:
            spellings = (
                ("GeoZarr spatial", geozarr.transform_of(array)),
                ("GDAL's GeoTransform", gdal.transform_of(array, self.mapping)),
                ("HDF-EOS grid metadata", eos[1] if (eos := hdf_eos.grid_of(array)) else None),
                ("WRF's global attributes", None if self._located else hints.wrf_transform(array)),
            )
        except CrsError:
            return
        rule, transform = next((pair for pair in spellings if pair[1]), ("", None))
        if transform is None or len(array.shape) < 2:
            return
        lettered = {axis.abbreviation: axis.name for axis in self.axes if axis.name in array.dims}
        named = [lettered.get("Y") or "y", lettered.get("X") or "x"]
        rows, columns = geozarr.spatial_dimensions(array) or (
            named if set(named) <= set(array.dims) else array.dims[-2:]
        )
        self._shear = transform.b, transform.d
        self._x = self._regular(columns, transform.c, transform.a, "X", rule)
        self._y = self._regular(rows, transform.f, transform.e, "Y", rule)

    def _regular(self, name: str, first: float, step: float, letter: Any, rule: str) -> Coordinates:
        index = self._array.dims.index(name)
        values = Regular(first, step, self._array.shape[index])
        coordinates = self._context.coordinates.setdefault((name, values), Coordinates(name, values, rule))
        # On a turned grid, no one x belongs to a column.
        self.axes[index] = Axis(name, values.size, letter, () if any(self._shear) else (coordinates,))
        return coordinates

    def _from_attributes(self, context: Context | None) -> ReferenceSystem:
        x, y = self._x, self._y
        metres = (x and units.metres_in(x.unit)) or 1
        extents = [np.multiply(one.extent, metres) for one in (x, y) if one and one.extent]
        if self.mapping is None:
            raise CrsError("there is no grid mapping")
        return grid_mapping.system_of(
            self.mapping, metres, (extents[0], extents[1]) if len(extents) == 2 else None, context
        )

    def _scale(self, system: ReferenceSystem, x: Coordinates, y: Coordinates, rule: str) -> float | None:
        """From the axes' unit to the system's; None if the axes cannot be in that system."""
        frame, angle, length = _frame(y), units.degrees_in(y.unit), units.metres_in(y.unit)
        axes = f"{x.name} and {y.name}"
        if system.is_angular:
            if system.is_lon_lat and (
                frame == "rotated" or (self._located and not angle and frame != "geographic")
            ):
                return None  # it describes the latitude and longitude arrays
            if not _could_be_degrees(x, y, angle or 1):
                self._doubt("location-contradicted", f"{axes} cannot be degrees, as {rule} says")
                return None
            if system.is_rotated and frame == "geographic" and not self._located:
                # Regridding leaves the old mapping behind; but rotated axes, too, come in degrees_north.
                is_true = not self._array.text("grid_mapping") and self.mapping is not None
                is_true |= y.standard_name == "latitude" and bool(units.compass_point(y.unit))
                verdict = "they were believed" if is_true else f"{rule} was believed"
                self._note("location-contradicted", f"{axes} look true, on a rotated grid; {verdict}")
                if is_true:
                    return None
            if length:
                self._note("units-assumed", f"{axes} say {y.unit}, but {rule} and their values say degrees")
            return (angle or system.unit_size) / system.unit_size
        if (
            system.satellite_height
            and (angle or _largest(x, y) < _LARGEST_SCAN_ANGLE)
            and frame != "geographic"
        ):
            if not angle:
                self._note("units-assumed", f"{axes} were read as scan angles in radians")
            if _largest(x, y) * math.radians(angle or 1) < _LARGEST_SCAN_ANGLE:
                return (math.radians(angle) if angle else 1) * system.satellite_height / system.unit_size
        if (angle or frame == "geographic") and _could_be_degrees(x, y, angle or 1):
            self._note(
                "location-contradicted", f"{axes} are degrees and were believed, but {rule} is projected"
            )
            return None
        if angle or frame == "geographic" or (y.unit and not length):
            self._note("units-assumed", f"{axes} were read in the system's own unit, {system.unit_name}")
        scale = length / system.unit_size if length else 1
        return 1 if math.isclose(scale, 1, rel_tol=1e-5) else scale  # a foot is the system's kind of foot

    def _accept(self, statement: Statement, system: ReferenceSystem) -> None:
        self.convention = statement.convention
        if statement.hint and not self._located:
            self._note("crs-from-hint", f"{system.label} comes from {statement.rule}")
        by_definition = statement.rule != "the grid mapping's attributes" and not statement.hint
        if (
            by_definition
            and self.mapping
            and self.mapping.text("grid_mapping_name")
            and self._differs_from_attributes(system)
        ):
            self._note(
                "location-contradicted",
                f"the grid mapping's attributes differ from {statement.rule}, which was believed",
            )

    def _differs_from_attributes(self, system: ReferenceSystem) -> bool:
        try:
            other = self._from_attributes(None)
        except CrsError:
            return False
        if (
            other.is_angular
            or system.is_angular
            or not (self._x and self._x.extent and self._y and self._y.extent)
        ):
            return other.is_lon_lat != system.is_lon_lat
        metres = units.metres_in(self._y.unit) or system.unit_size
        x, y = np.multiply(self._x.extent, metres), np.multiply(self._y.extent, metres)
        ours = system.to_lon_lat(x / system.unit_size, y / system.unit_size)
        # A datum's shift is no contradiction, and neither is a false origin in the system's own unit.
        theirs = other.from_lon_lat(*ours)
        return system.unit_size == 1 and bool((np.hypot(theirs[0] - x, theirs[1] - y) > 2000).any())

    def _unstated(self, x: Coordinates, y: Coordinates) -> Crs | None:
        """No statement fits, so the axes must speak for themselves."""
        found = [labels.horizontal(labels.Label.of_coordinates(one)) for one in (x, y)]
        angle, axes = units.degrees_in(y.unit), f"{x.name} and {y.name}"
        named = all(one and one.frame == "geographic" for one in found)
        plain_degrees = angle == 1 and _frame(y) != "rotated" and not self._located
        if named or plain_degrees:
            if _could_be_degrees(x, y, angle or 1):
                if not named or any(one and one.is_guess for one in found):
                    self._note(
                        "coordinates-by-name", f"{axes} were taken for longitude and latitude in degrees"
                    )
                return Crs(x, y, ReferenceSystem.wgs84(), "longitude and latitude axes", angle or 1)
            self._doubt("coordinates-invalid", f"{axes} hold values that are no longitudes and latitudes")
        if self._located:
            return None
        if self._context.assumptions.crs:
            system = ReferenceSystem.parse(self._context.assumptions.crs)
            if scale := self._scale(system, x, y, "assume.crs"):
                self._context.assumed_system(axes)
                return Crs(x, y, system, "assume.crs", scale, self._shear)
        self._doubt("crs-unknown", f"nothing says what reference system {axes} are in")
        return None

    def _lone_position(self, letter: str) -> Coordinates | None:
        """A section has one horizontal axis, and a single value for the other."""
        context = self._context
        for other in context.nearby(self._array, context.positions) if self._x or self._y else ():
            label = context.label(other)
            kind = labels.horizontal(label)
            if other.size == 1 and kind and kind.axis == letter and not labels.is_stand_in(label):
                return coordinates_of(other, "a single position", context)
        return None

    def _is_zonal_mean(self, x: Coordinates, y: Coordinates) -> bool:
        """Tools that average over longitude often leave a single one behind, which means nothing."""
        if x.size > 1 or x.boundaries or _frame(y) != "geographic" or not y.extent:
            return False
        averaged = re.search(r"\blon\w*: *(mean|average)", self._array.text("cell_methods"))
        return bool(averaged) or (x.extent == (0, 0) and y.extent[1] - y.extent[0] > 120)

    def _zonal_mean(self, y: Coordinates) -> Crs | None:
        is_latitude = _frame(y) == "geographic" and y.extent and max(map(abs, y.extent)) <= 90
        return Crs(None, y, ReferenceSystem.wgs84(), "latitude alone") if is_latitude else None

    def _note(self, code: str, message: str) -> None:
        self._context.notes.add(code, message)

    def _doubt(self, code: str, message: str) -> None:
        """What is wrong with the axes matters only where nothing else places the array."""
        if not self._located:
            self._note(code, message)


def _frame(coordinates: Coordinates) -> labels.Frame:
    found = labels.horizontal(labels.Label.of_coordinates(coordinates))
    return found.frame if found else "unknown"


def _largest(*axes: Coordinates) -> float:
    return max(abs(end) for axis in axes for end in axis.extent or (0,))


def _could_be_degrees(x: Coordinates, y: Coordinates, degrees: float) -> bool:
    return _largest(x) * degrees <= 1080 and _largest(y) * degrees <= 90.5


def _are_indices(x: Coordinates, y: Coordinates) -> bool:
    """Both count from 0, ½ or 1 in steps of one, and are neither degrees nor a transform's."""
    if units.degrees_in(y.unit) or y.standard_name == "latitude" or (not y.array and y.rule != "cs"):
        return False
    counting = [one.extent and one.extent[0] in (0, 0.5, 1) and abs(one.step or 1) == 1 for one in (x, y)]
    return all(counting) and max(x.size, y.size) > 1 and units.metres_in(y.unit) in (None, 1)
