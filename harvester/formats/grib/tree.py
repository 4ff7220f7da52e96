"""Gathers GRIB fields into variables along member, time, lead and level, with cfgrib's names."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count
from typing import Any, NoReturn

import numpy as np

from harvester import limits
from harvester.formats.grib.fields import Field, Parameter
from harvester.formats.grib.grids import Grid
from harvester.formats.model import Array, Group, Region, UnreadableError, in_memory

_CLOCK = {"units": "seconds since 1970-01-01", "calendar": "standard"}
_LEVELS = {
    "isobaricInhPa": {"units": "hPa", "positive": "down", "standard_name": "air_pressure"},
    "isobaricInPa": {"units": "Pa", "positive": "down", "standard_name": "air_pressure"},
    "heightAboveGround": {"units": "m", "positive": "up", "standard_name": "height"},
    "heightAboveSea": {"units": "m", "positive": "up", "standard_name": "altitude"},
    "depthBelowSea": {"units": "m", "positive": "down", "standard_name": "depth"},
    "hybrid": {"positive": "down", "standard_name": "model_level_number"},
    "theta": {"units": "K", "positive": "up", "standard_name": "air_potential_temperature"},
}
_METHODS = {"avg": "mean", "accum": "sum", "max": "maximum", "min": "minimum"}


class _PackedValues:
    def read(self, region: Region) -> NoReturn:
        raise UnreadableError("GRIB's packed values are never decoded")

    def pieces(self) -> None:
        return None


def tree_of(fields: list[Field]) -> Group:
    """Several grids get a group each."""
    by_grid: dict[Grid, list[Field]] = defaultdict(list)
    for field in fields:
        by_grid[field.grid].append(field)
    limits.enforce(len(by_grid), 1000, "the number of grids in a GRIB file")
    root = Group("", {"institution": fields[0].centre})
    for number, (grid, own) in enumerate(by_grid.items(), 1):
        group = root if len(by_grid) == 1 else Group(f"grid{number}", {})
        if group is not root:
            root.add(group)
        _Cube(group, grid).fill(own)
    return root


class _Cube:
    """The arrays of one grid. A coordinate with one value is a scalar."""

    def __init__(self, group: Group, grid: Grid) -> None:
        self._group, self._grid = group, grid
        self._coordinates: dict[tuple[str, tuple[float, ...]], Array] = {}
        for array in grid.arrays():
            group.add(array)

    def fill(self, fields: list[Field]) -> None:
        times = self._times(fields)
        variables: dict[Parameter, list[Field]] = defaultdict(list)
        for field in fields:
            variables[field.parameter].append(field)
        limits.enforce(len(variables), limits.NODES, "the number of variables")
        names = _names(list(variables))
        for parameter, own in variables.items():
            members = {field.member for field in own if field.member is not None}
            levels = {field.level for field in own}
            along = [self._along("number", members, {"standard_name": "realization"})] if members else []
            along += times
            if levels != {0} or parameter.level_type in _LEVELS:
                along.append(self._along(parameter.level_type, levels, _LEVELS.get(parameter.level_type, {})))
            self._add_variable(names[parameter], parameter, along)

    def _times(self, fields: list[Field]) -> list[Array]:
        runs = sorted({field.reference for field in fields})
        leads = sorted({field.valid - field.reference for field in fields})
        limits.enforce(len(runs) * len(leads), limits.AXIS_VALUES, "the number of runs and leads")
        time = self._along("time", runs, _CLOCK | {"standard_name": "forecast_reference_time"})
        hours = (lead / 3600 for lead in leads)
        step = self._along("step", hours, {"standard_name": "forecast_period", "units": "hours"})
        valid = np.full((len(runs), len(leads)), np.nan)  # not every run has every lead
        for field in fields:
            row, column = (
                bisect_left(runs, field.reference),
                bisect_left(leads, field.valid - field.reference),
            )
            valid[row, column] = field.valid
        attrs = _CLOCK | {"standard_name": "time", "_FillValue": np.nan}
        valid_time = in_memory("valid_time", attrs, time.dims + step.dims, valid.squeeze())
        self._group.add(valid_time)
        return [time, step, valid_time]

    def _along(self, kind: str, values: Iterable[float], attrs: dict[str, str]) -> Array:
        key = kind, tuple(sorted(values))
        if key not in self._coordinates:
            name, numbers = self._free(kind), np.array(key[1], np.float64).squeeze()
            self._coordinates[key] = in_memory(name, dict(attrs), (name,) * numbers.ndim, numbers)
            self._group.add(self._coordinates[key])
        return self._coordinates[key]

    def _add_variable(self, name: str, parameter: Parameter, along: list[Array]) -> None:
        grid = self._grid
        sizes = {dim: size for array in along for dim, size in array.sizes.items()} | grid.sizes
        listed = [array.name for array in along] + (["latitude", "longitude"] if grid.message else [])
        method = _METHODS.get(parameter.step_type)
        attrs: dict[str, Any] = {
            "long_name": parameter.long_name,
            "units": parameter.units,
            "standard_name": parameter.standard_name,
            "cell_methods": method and f"time: {method}",
            "coordinates": " ".join(listed),
            "grid_mapping": grid.mapping and "crs",
        }
        stated = {key: value for key, value in attrs.items() if value}
        layout = tuple(sizes), tuple(sizes.values()), np.dtype("f4")
        self._group.add(Array(self._free(name), stated, *layout, _PackedValues()))

    def _free(self, name: str) -> str:
        names = (f"{name}_{number}" if number > 1 else name for number in count(1))
        return next(one for one in names if one not in self._group.arrays)


def _names(parameters: list[Parameter]) -> dict[Parameter, str]:
    """Namesakes are told apart by their kind of level, and then by their statistic."""
    namesakes = Counter(one.name for one in parameters)
    on_one_level = Counter((one.name, one.level_type) for one in parameters)
    return {
        one: one.name
        + f"_{one.level_type}" * (namesakes[one.name] > on_one_level[one.name, one.level_type])
        + f"_{one.step_type}" * (on_one_level[one.name, one.level_type] > 1)
        for one in parameters
    }
