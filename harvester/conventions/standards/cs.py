"""The Zarr coordinate set convention, and the geolocation convention that it uses."""

from collections.abc import Iterator, Sequence
from typing import Any

from harvester.conventions.context import Context
from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.conventions.standards.cs_reading import CsReader, StatedCoordinates, entries_of
from harvester.coordinates import Axis, CoordinateSet, Geolocation, ReferenceSystem, Timing
from harvester.formats import Array, Dataset
from harvester.formats.documents import as_dict, as_list
from harvester.formats.model import prefetch, resolve_path

_SECONDARY_GROUPS = ("coordinates", "geolocation")


def _uses_cs(array: Array) -> bool:
    return isinstance(array.attrs.get("cs"), dict) or isinstance(array.attrs.get("geolocation"), dict)


def _stated(array: Array, context: Context) -> StatedCoordinates:
    def read() -> StatedCoordinates:
        reader = CsReader(array, context)
        if _uses_cs(array):
            reader.read()
        return reader.stated

    return context.once(("cs", array), read)


def _secondary(context: Context) -> Iterator[Array]:
    stated = [_stated(array, context) for array in context.arrays if _uses_cs(array)]
    sets = [CoordinateSet(tuple(one.axes.values()), None, tuple(one.geolocations)) for one in stated]
    prefetch(array for one in sets for array in one.arrays_to_read())
    yield from (array for one in stated for array in one.secondary)
    for group in context.dataset.root.walk():  # it may define more than its arrays use
        for path in _external_paths(group.attrs.get("crs")):
            if isinstance(target := resolve_path(group, path), Array) and not _uses_cs(target):
                yield target
    yield from (one for one in context.arrays if one.group.name in _SECONDARY_GROUPS and not _uses_cs(one))


def _external_paths(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        external = value.get("external")
        named = as_dict(external).get("node") or as_dict(external).get("array") or external
        yield from [named] if isinstance(named, str) else ()
    for member in value.values() if isinstance(value, dict) else as_list(value):
        yield from _external_paths(member)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    if timing := _stated(subject.array, subject.context).timing:
        yield Candidate(Strength.STATED, timing.rule, lambda: timing)


def _axes(subject: Subject) -> list[Axis]:
    """What `cs` leaves out, CF may say."""
    stated, dims = _stated(subject.array, subject.context), subject.array.dims
    subject.secondary.extend(stated.secondary)
    axes = []
    for axis in subject.axes:
        own = stated.axes.get(axis.name)
        axes.append(
            own if own and (own.coordinates or not axis.coordinates or axis.name not in dims) else axis
        )
    known = {axis.name for axis in axes}
    axes += [axis for name, axis in stated.axes.items() if name not in known]
    return [axis for axis in axes if axis.name in dims or axis.coordinates]


def _positions(subject: Subject) -> Iterator[Candidate[Sequence[Geolocation]]]:
    if found := _stated(subject.array, subject.context).geolocations:
        yield Candidate(Strength.STATED, found[0].rule, lambda: found)


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    for definition in _stated(subject.array, subject.context).definitions:
        yield defined_system(Strength.STATED, "cs", definition)


def _listed_as(dataset: Dataset) -> Iterator[str]:
    for array in filter(_uses_cs, dataset.root.all_arrays()):
        yield from ["cs"] if "cs" in array.attrs else []
        stated = as_dict(array.attrs.get("cs"))
        holders = [array.attrs, stated, *(as_dict(member) for _, member in entries_of(stated.get("crs")))]
        yield from ["geolocation"] if any(holder.get("geolocation") for holder in holders) else []


CONVENTION = Convention(
    "cs",
    lambda dataset: any(map(_uses_cs, dataset.root.all_arrays())),
    secondary=_secondary,
    axes=_axes,
    positions=_positions,
    systems=_systems,
    times=_times,
    listed_as=_listed_as,
)
