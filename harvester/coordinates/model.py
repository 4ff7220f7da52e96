"""The `cs` convention's model: a coordinate set of axes, a horizontal CRS, geolocation and timing.

Each part names the rule that chose it, which is what `harvester inspect` shows.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.coordinates.even_times import even_times
from harvester.coordinates.reference_system import ReferenceSystem
from harvester.coordinates.time_scale import Date, TimeScale
from harvester.coordinates.units import degrees_in
from harvester.formats import Array
from harvester.formats.unpacking import Floats, numbers, strings
from harvester.memo import lazy

Abbreviation = Literal["X", "Y", "Z", "T", ""]


class Regular(NamedTuple):
    first: float
    step: float
    size: int


@dataclass(frozen=True, eq=False)
class Explicit:
    values: NDArray[Any]


class Offsets(NamedTuple):
    """Signed distances from each value to the two ends of its cell."""

    below: float
    above: float


@dataclass(frozen=True, eq=False)
class Coordinates:
    """One set of values along an axis, with what they mean."""

    name: str
    values: Regular | Explicit | Array
    rule: str
    unit: str = ""
    direction: str = ""
    time: TimeScale | None = None
    boundaries: Offsets | Array | None = None
    climatological: bool = False
    formula: str = ""
    terms: tuple[tuple[str, Array], ...] = ()
    standard_name: str = ""
    description: str = ""
    spelled_in: Array | None = None
    """The array of text that the values were parsed from."""
    is_raster: bool = False
    """Whether a transform gave them, so that even a lone value's cell is one step wide."""
    is_self_described: bool = False
    """Whether metadata gave their meaning, which then overrules their array's own attributes."""

    @property
    def array(self) -> Array | None:
        return self.values if isinstance(self.values, Array) else self.spelled_in

    @property
    def size(self) -> int:
        return self.values.values.size if isinstance(self.values, Explicit) else self.values.size

    @property
    def sign(self) -> int:
        """-1 for longitudes that grow westward, or latitudes that grow southward."""
        is_reversed = self.direction in ("west", "south") or self.unit.lower().endswith(("west", "_w"))
        return -1 if is_reversed and (degrees_in(self.unit) or not self.unit) else 1

    @property
    def is_text(self) -> bool:
        if isinstance(self.values, Explicit):
            return self.values.values.dtype.kind not in "iuf"
        return isinstance(self.values, Array) and not self.values.is_numeric

    @lazy
    def numbers(self) -> Floats:
        """Every value, with NaN for the missing. Raises `UnreadableError`."""
        if isinstance(self.values, Regular):
            limits.enforce(self.size, limits.AXIS_VALUES, f"the length of {self.name}")
            return self.values.first + self.values.step * np.arange(self.size, dtype=np.float64)
        if isinstance(self.values, Explicit):
            return self.values.values
        worked_out = even_times(self.values, self.time) if self.time else None
        return numbers(self.values) if worked_out is None else worked_out

    @property
    def labels(self) -> list[str]:
        return strings(self.values) if isinstance(self.values, Array) else [str(v) for v in self.numbers]

    def date(self, value: float, plus_seconds: float = 0) -> Date:
        """Raises ValueError if these are no times, or the value is no date."""
        if self.time is None:
            raise ValueError("it has no epoch")
        is_single = isinstance(self.values, Array) and self.values.dtype.str[1:] == "f4"
        precision = float(np.spacing(np.float32(abs(value)))) if is_single else 0
        return self.time.date(float(value), plus_seconds, precision)

    @lazy
    def extent(self) -> tuple[float, float] | None:
        """The least and greatest value. Those of a regular axis come from arithmetic alone."""
        if not self.size or self.is_text:
            return None
        if isinstance(self.values, Regular):
            ends = self.values.first, self.values.first + self.values.step * (self.size - 1)
            low, high = tidy(min(ends)), tidy(max(ends))
        else:
            low, high = (tidy(pick.reduce(self.numbers, axis=None)) for pick in (np.fmin, np.fmax))
        return (low, high) if np.isfinite(low) and np.isfinite(high) else None

    @lazy
    def step(self) -> float | None:
        """The spacing, if it is even to within the precision that the values are stored with."""
        if isinstance(self.values, Regular):
            return self.values.step if self.size > 1 else None
        if self.extent is None or self.size < 2 or self.numbers.ndim != 1:
            return None
        values = self.numbers
        step = (tidy(values[-1]) - tidy(values[0])) / (self.size - 1)
        noise = 2 * float(np.spacing(values.dtype.type(max(map(abs, self.extent)))))
        noise = min(noise, abs(step) / 4)
        slack = noise + (1e-6 if self.time else 1e-3) * abs(step)  # writers round, and sum steps in float32
        if not (step and np.abs(np.diff(values.astype(np.float64)) - step).max() <= slack):
            return None
        # The shortest decimal that still reaches the last value.
        spellings = (float(f"{step:.{digits}g}") for digits in range(1, 13))
        return next((short for short in spellings if abs(short - step) * (self.size - 1) <= 4 * noise), step)


def tidy(value: Any) -> float:
    """A float32 as the decimal that was meant, and a float64 without the noise of arithmetic."""
    return float(str(value)) if isinstance(value, np.float32) else float(f"{value:.15g}")


@dataclass(frozen=True, eq=False)
class Axis:
    """With no coordinates, the axis is ordinal. One that is not among the array's dimensions has length 1."""

    name: str
    size: int
    abbreviation: Abbreviation = ""
    coordinates: tuple[Coordinates, ...] = ()


@dataclass(frozen=True, eq=False)
class Crs:
    """Horizontal axes in a reference system. A zonal mean has no `x`."""

    x: Coordinates | None
    y: Coordinates
    system: ReferenceSystem
    rule: str
    scale: float = 1
    """From the axes' unit to the system's."""
    shear: tuple[float, float] = (0, 0)
    """How far x moves with each row, and y with each column, on a grid that is turned."""
    is_stated_mean: bool = False
    """For a zonal mean: whether the metadata says that it is one."""
    beside: Coordinates | None = None
    """Without an `x`: the longitudes of the array's neighbours, which it is taken to span."""


class Layout(Enum):
    GRID = "a grid"
    CONTROL_POINTS = "control points"
    MESH = "a mesh's cells"
    MESH_NODES = "a mesh's nodes"
    TRACK = "a track"
    POINTS = "points"
    SHAPES = "shapes"
    RING = "an outline"


class Standing(IntEnum):
    """Only the locations of the best standing in a dataset make its footprint."""

    CELLS = 0
    STAND_IN = 1
    """Tie points, or where the platform was."""
    SUMMARY = 2
    """A single position, or a band of latitude."""


@dataclass(frozen=True)
class Geolocation:
    """Arrays that give each value's position: longitude and latitude, or planar x and y in `system`."""

    x: Array
    y: Array
    layout: Layout
    rule: str = field(compare=False)
    system: ReferenceSystem | None = None
    scale: float = 1
    """From the arrays' unit to degrees, or to the system's unit."""
    standing: Standing = Standing.CELLS
    node_counts: Array | None = None
    """For shapes, how many positions each has."""
    by_name: bool = False
    """Whether only their names say what the arrays are."""
    layout_guess: str = ""
    """What was assumed, where nothing but their shape suggests the layout."""
    is_second_opinion: bool = False
    """Whether they count only if they contradict the array's own longitude and latitude axes."""


@dataclass(frozen=True)
class Timing:
    """The valid time: `time`, plus a forecast's `lead`. `pixels` are finer times, or offsets from `time`."""

    time: Coordinates
    rule: str = field(compare=False)
    lead: Coordinates | None = None
    pixels: Coordinates | None = None
    is_stand_in: bool = False
    """A lone time that nothing ties to the array. It counts only where the dataset has no other."""
    counterpart: Coordinates | None = None
    """The ends, where `time` holds the starts; or the reverse."""


class PassedOver(NamedTuple):
    """A candidate that was not chosen."""

    question: str
    rule: str
    reason: str


@dataclass(frozen=True, eq=False)
class CoordinateSet:
    """Where and when the values of an array are."""

    axes: tuple[Axis, ...]
    crs: Crs | None = None
    geolocations: tuple[Geolocation, ...] = ()
    """In the order in which to believe them. All come before the CRS."""
    timing: Timing | None = None
    secondary: tuple[Array, ...] = ()
    conventions: frozenset[str] = frozenset()
    passed_over: tuple[PassedOver, ...] = ()
    auxiliary: tuple[Array, ...] = ()
    """The other arrays that it lists as its coordinates."""

    def arrays_to_read(self) -> list[Array]:
        """Those whose values the extents and dimensions need."""
        found = [axis.coordinates[0] for axis in self.axes if axis.coordinates]
        bounded = [self.crs.x, self.crs.y] if self.crs and not self.geolocations else []
        bounded += [self.timing.time, self.timing.lead] if self.timing else []
        parts: list[object] = [one.values for one in (*found, *bounded) if one]
        parts += [one.boundaries for one in bounded if one]
        parts += [array for geolocation in self.geolocations[:1] for array in (geolocation.x, geolocation.y)]
        return [part for part in parts if isinstance(part, Array)]
