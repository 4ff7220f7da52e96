"""What the rules share while they read one dataset: its notes, and ways to find arrays."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeVar

from harvester.conventions.convention import Convention
from harvester.conventions.labels import Label, horizontal, is_lead, is_time_name
from harvester.conventions.restating import TIME_UNIT
from harvester.coordinates import Coordinates, ReferenceSystem
from harvester.coordinates.time_scale import counts_time
from harvester.formats import Array, Dataset, Group
from harvester.formats.model import resolve_path
from harvester.memo import lazy
from harvester.notes import Notes

T = TypeVar("T")

_MOST_NAMES = 256
_MOST_ELSEWHERE = 512


@dataclass(frozen=True)
class Assumptions:
    """What the source's settings say, for where the data does not."""

    crs: str | None = None
    calendar: str | None = None


class Context:
    """One dataset, indexed for the rules that read it."""

    def __init__(
        self, dataset: Dataset, notes: Notes, assumptions: Assumptions, conventions: list[Convention]
    ) -> None:
        self.conventions = conventions
        """Those that apply to the dataset."""
        self._remembered: dict[Hashable, Any] = {}
        self.dataset, self.notes, self.assumptions = dataset, notes, assumptions
        self.arrays = list(dataset.root.all_arrays())
        self._listed: dict[tuple[Array, str], list[Array]] = {}
        self.labels = {array: Label.of(array) for array in self.arrays}
        self.coordinates: dict[Any, Coordinates] = {}
        """Arrays that share coordinates share these objects, so that each is read and outlined once."""
        self.undecodable: dict[Array, str] = {}
        """Why a time unit is unusable. It matters only if no other time is found."""
        self.positions = [a for a in self.arrays if a.is_numeric and horizontal(self.labels[a])]
        self.times = [
            a
            for a in self.arrays
            if counts_time(self.labels[a].unit)
            or is_time_name(a.name)
            or is_lead(self.labels[a])
            or TIME_UNIT in a.attrs
        ]
        self.bounds = {
            b
            for a in self.arrays
            for key in ("bounds", "climatology")
            if key in a.attrs
            for b in self.listed(a, key)
        }

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What `compute` gave the first time for this key. Arrays that share a result are outlined once."""
        if key not in self._remembered:
            self._remembered[key] = compute()
        result: T = self._remembered[key]
        return result

    def positions_in(self, group: Group) -> list[Array]:
        return self._positions_by_group.get(group, [])

    def is_gridded_by(self, axis: Array) -> bool:
        """Whether a field of several dimensions lies along this coordinate."""
        return any(
            len(other.shape) > 1 and set(axis.dims) <= set(other.dims) for other in axis.group.arrays.values()
        )

    def assumed_calendar(self, subject: str) -> str:
        if calendar := self.assumptions.calendar:
            self.notes.add("calendar-assumed", f"{subject} names no calendar; {calendar} was assumed")
        return calendar or ""

    def assumed_system(self, subject: str) -> ReferenceSystem | None:
        if not self.assumptions.crs:
            return None
        system = ReferenceSystem.parse(self.assumptions.crs)
        self.notes.add("crs-assumed", f"{subject} names no reference system; {system.label} was assumed")
        return system

    def label(self, array: Array) -> Label:
        return self.labels.get(array) or Label.of(array)

    def find(self, origin: Array, name: str) -> Array | None:
        """The array that a CF attribute names: by its path, else in the nearest group that has the name."""
        if "/" in name:
            found = resolve_path(origin.group, name) or resolve_path(self.dataset.root, name)
            if isinstance(found, Array):
                return found
            name = name.rpartition("/")[2]  # subsetters move variables and leave the paths
        for group in origin.group.lineage():
            if isinstance(group, Group) and name in group.arrays:
                return group.arrays[name]
        namesakes = self._by_name.get(name) or self._by_name.get(name.lower(), [])
        nearest = sorted(namesakes[:_MOST_ELSEWHERE], key=lambda other: distance(origin.group, other.group))
        return next((other for other in nearest if other.group is origin.group or fits(other, origin)), None)

    def listed(self, origin: Array, attribute: str) -> list[Array]:
        """The arrays that an attribute lists. In `role: name` pairs, the roles are skipped."""
        if (origin, attribute) not in self._listed:
            names = [name for name in names_in(origin.attr(attribute)) if not name.endswith(":")]
            found = dict.fromkeys(self.find(origin, name) for name in names)
            self._listed[origin, attribute] = [array for array in found if array and array is not origin]
        return self._listed[origin, attribute]

    def nearby(
        self, origin: Array, among: list[Array], sizes: Mapping[str, int] | None = None
    ) -> list[Array]:
        """Those that could be the origin's coordinates, nearest first. A scalar must be in its lineage."""
        lineage = set(origin.group.lineage())
        near = [other for other in among if other.group in lineage]
        far = [other for other in among[:_MOST_ELSEWHERE] if other.group not in lineage and other.size > 1]
        usable = [other for other in near + far if fits(other, origin, sizes)]
        return sorted(usable, key=lambda other: distance(origin.group, other.group))

    def with_instance_dimensions(self, array: Array) -> dict[str, int]:
        """The array's dimensions, and those of the stations or profiles that ragged arrays tie it to."""
        sizes = dict(array.sizes)
        for link in self._ragged_links * 2:  # observations belong to profiles, and those to stations
            if link.text("sample_dimension") in sizes:
                sizes |= link.sizes
            elif (instance := link.text("instance_dimension")) and link.sizes.keys() <= sizes.keys():
                siblings = link.group.arrays.values()
                sizes.update(
                    pair for other in siblings for pair in other.sizes.items() if pair[0] == instance
                )
        return sizes

    @lazy
    def _ragged_links(self) -> list[Array]:
        return [
            array for array in self.arrays if {"sample_dimension", "instance_dimension"} & array.attrs.keys()
        ][:16]

    @lazy
    def _positions_by_group(self) -> dict[Group, list[Array]]:
        return {group: list(arrays) for group, arrays in groupby(self.positions, lambda array: array.group)}

    @lazy
    def _by_name(self) -> dict[str, list[Array]]:
        index = defaultdict(list)
        for array in self.arrays:
            for name in {array.name, array.name.lower()}:
                index[name].append(array)
        return dict(index)


def names_in(value: Any) -> list[str]:
    text = " ".join(map(str, value)) if isinstance(value, list) else value if isinstance(value, str) else ""
    return re.findall(r"[^\s,:\0]+:?", text[:20_000])[:_MOST_NAMES]


def fits(coordinate: Array, array: Array, sizes: Mapping[str, int] | None = None) -> bool:
    """Whether the array has every dimension of the coordinate. Dimensions without names match by length."""
    sizes = array.sizes if sizes is None else sizes
    if coordinate.named_dims and array.named_dims:
        return all(size == 1 or sizes.get(name) == size for name, size in coordinate.sizes.items())
    lengths: Iterator[int] = iter(sizes.values())
    return all(size == 1 or size in lengths for size in coordinate.sizes.values())


def distance(origin: Group, other: Group) -> tuple[int, int]:
    """Steps down to the other group, then steps up: CF looks in every ancestor before it looks sideways."""
    ancestors = list(origin.lineage())
    down, common = next((steps, node) for steps, node in enumerate(other.lineage()) if node in ancestors)
    return (0, ancestors.index(common)) if not down else (1 + ancestors.index(common), down)
