"""What a dataset claims about an array's reference system, in the order in which to believe it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from harvester.conventions import gdal, geozarr, grid_mapping, hdf_eos, hints, ioapi, odim
from harvester.conventions.context import Context
from harvester.conventions.horizontal_axes import HorizontalAxes
from harvester.coordinates import CrsError, ReferenceSystem, units
from harvester.formats import Array

_FROM_ATTRIBUTES = "the grid mapping's attributes"
_LARGEST_DATUM_SHIFT = 2000
"""Metres."""


@dataclass(frozen=True)
class Statement:
    """One claim about the reference system, built only if it is needed."""

    rule: str
    convention: str
    build: Callable[[], ReferenceSystem]
    hint: bool = False

    def system(self, context: Context) -> ReferenceSystem | None:
        try:
            return self.build()
        except CrsError as error:
            context.notes.add(error.code, f"the reference system from {self.rule}: {error}")
            return None


def statements_of(grid: HorizontalAxes, from_cs: list[Any], context: Context) -> Iterator[Statement]:
    array, mapping = grid.array, grid.mapping
    defined = (
        ("cs", "cs", from_cs),
        ("the grid mapping's WKT", "cf", grid_mapping.definitions_of(mapping) if mapping else []),
        ("GeoZarr proj", "geozarr", geozarr.nearest_definitions(array)),
        ("GDAL's _CRS", "gdal", gdal.definitions_of(array)),
    )
    for rule, convention, definitions in defined:
        for definition in definitions:
            yield _defined(definition, rule, convention)
    if mapping and mapping.text("grid_mapping_name"):
        yield Statement(_FROM_ATTRIBUTES, "cf", partial(_from_attributes, grid, mapping, context))
    if eos := hdf_eos.grid_of(array):
        yield _defined(eos[0], "HDF-EOS grid metadata", "hdf-eos")
    if definition := odim.definition_of(array):
        yield _defined(definition, "ODIM's attributes", "odim")
    near = [one for one in (mapping, *(axis.array for axis in (grid.x, grid.y) if axis)) if one]
    for definition, place in hints.hints_near(array, near):
        yield _defined(definition, place, "", hint=True)
    if definition := hints.wrf_definition(array.group.root):
        yield _defined(definition, "WRF's global attributes", "wrf", hint=True)
    if definition := ioapi.definition_of(array.group.root):
        yield _defined(definition, "the I/O API's global attributes", "ioapi", hint=True)


def contradicts_attributes(statement: Statement, system: ReferenceSystem, grid: HorizontalAxes) -> bool:
    """Whether a definition, such as WKT, puts the grid elsewhere than the grid mapping's attributes do."""
    mapping, x, y = grid.mapping, grid.x, grid.y
    is_definition = statement.rule != _FROM_ATTRIBUTES and not statement.hint
    if not (is_definition and mapping and mapping.text("grid_mapping_name")):
        return False
    try:
        other = _from_attributes(grid, mapping, None)
    except CrsError:
        return False
    if other.is_angular or system.is_angular or not (x and x.extent and y and y.extent):
        return other.is_lon_lat != system.is_lon_lat
    if system.unit_size != 1:  # its false origin may be in the system's own unit
        return False
    metres = units.metres_in(y.unit) or 1
    east, north = np.multiply(x.extent, metres), np.multiply(y.extent, metres)
    theirs = other.from_lon_lat(*system.to_lon_lat(east, north))
    return bool((np.hypot(theirs[0] - east, theirs[1] - north) > _LARGEST_DATUM_SHIFT).any())


def _defined(definition: Any, rule: str, convention: str, *, hint: bool = False) -> Statement:
    return Statement(rule, convention, partial(ReferenceSystem.parse, definition), hint)


def _from_attributes(grid: HorizontalAxes, mapping: Array, context: Context | None) -> ReferenceSystem:
    metres = (grid.x and units.metres_in(grid.x.unit)) or 1
    extents = [np.multiply(one.extent, metres) for one in (grid.x, grid.y) if one and one.extent]
    both = (extents[0], extents[1]) if len(extents) == 2 else None
    return grid_mapping.system_of(mapping, metres, both, context)
