"""What a convention is: a name, a test of whether it applies, and the hooks that it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from harvester.coordinates import Axis, Coordinates, Geolocation, ReferenceSystem, Timing, Transform
from harvester.coordinates.model import PassedOver
from harvester.formats import Array, Dataset
from harvester.notes import Notes

if TYPE_CHECKING:
    from harvester.conventions.context import Context

T = TypeVar("T")


class Strength(IntEnum):
    """How far a candidate is believed, the most first. Equals keep the registry's order."""

    STATED = 0
    """The metadata says it outright."""
    DERIVED = 1
    """It follows from parameters that a convention defines."""
    LABELLED = 2
    """It is what arrays' names, units or standard names make them."""
    HINTED = 3
    """It stands in a place that no standard defines."""
    INFERRED = 4
    """Part of it had to be assumed."""


class UnfitError(Exception):
    """A candidate cannot be used, so the next is tried. The message says why."""


@dataclass(frozen=True)
class Candidate(Generic[T]):
    """One possible answer. `build` runs only when its turn comes, and may raise `UnfitError`."""

    strength: Strength
    rule: str
    """Where it comes from, for people to read."""
    build: Callable[[], T]


def defined_system(strength: Strength, rule: str, definition: Any) -> Candidate[ReferenceSystem]:
    """A candidate from an authority's code, WKT, PROJJSON or a PROJ string."""
    return Candidate(strength, rule, partial(ReferenceSystem.parse, definition))


@dataclass(frozen=True)
class Subject:
    """The array that is being placed and dated, with what is known of it so far."""

    array: Array
    axes: list[Axis]
    context: Context
    x: Coordinates | None = None
    y: Coordinates | None = None
    mapping: Array | None = None
    """Its CF grid mapping."""
    shear: tuple[float, float] = (0, 0)
    is_located: bool = False
    """Whether arrays of positions place it, whatever its axes say."""
    secondary: list[Array] = field(default_factory=list)
    """Arrays that describe it, besides its coordinates. Hooks may add to them."""
    undecodable: list[str] = field(default_factory=list)
    """What is wrong with its time coordinates. It is noted only if no other time is found."""
    passed_over: list[PassedOver] = field(default_factory=list)
    believed: set[str] = field(default_factory=set)
    """The conventions whose reference system or transform was chosen."""


Offer = Callable[[Subject], Iterable[Candidate[T]]]


@dataclass(frozen=True)
class Convention:
    """The hooks run in this order, and only on datasets that `applies` accepts."""

    name: str
    applies: Callable[[Dataset], bool] = lambda dataset: True
    restate: Callable[[Dataset, Notes], None] | None = None
    """Changes the dataset in memory, so that it says in standard terms what it means."""
    secondary: Callable[[Context], Iterable[Array]] | None = None
    """The arrays that are no data."""
    axes: Callable[[Subject], list[Axis]] | None = None
    """The subject's axes, with what the convention adds."""
    positions: Offer[Sequence[Geolocation]] | None = None
    """Each candidate gives pairs of arrays, the best first."""
    transforms: Offer[Transform] | None = None
    systems: Offer[ReferenceSystem] | None = None
    times: Offer[Timing] | None = None
    listed_as: Callable[[Dataset], Iterable[str]] | None = None
    """What to add to `harvester:conventions`, if not its name."""


def unlisted(dataset: Dataset) -> tuple[()]:
    """For `listed_as`, where a convention applies to datasets that do not follow it."""
    return ()
