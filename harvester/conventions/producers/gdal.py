"""What GDAL and rioxarray leave in a store: `_CRS`, `GeoTransform`, and a source's attributes as text."""

import html
import re
from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import (
    Candidate,
    Convention,
    Strength,
    Subject,
    defined_system,
    unlisted,
)
from harvester.conventions.restating import add_attributes
from harvester.coordinates import Coordinates, Explicit, ReferenceSystem, TimeScale, Timing, Transform
from harvester.formats import Array, Dataset
from harvester.formats.documents import as_dict
from harvester.formats.model import as_number
from harvester.notes import Notes

_SIDECAR = "pam.aux.xml"
_GLOBAL_PREFIX = "NC_GLOBAL#"
_MARKS = {"_CRS", "GeoTransform", "transform"}


def _applies(dataset: Dataset) -> bool:
    nodes = (dataset.root, *dataset.root.all_arrays())
    return _SIDECAR in dataset.sidecars or any(
        name in _MARKS or name.startswith((_GLOBAL_PREFIX, "NETCDF_DIM_"))
        for node in nodes
        for name in node.attrs
    )


def _restate(dataset: Dataset, notes: Notes) -> None:
    root = dataset.root
    for node in (root, *sorted(root.all_arrays(), key=lambda array: array.path)):
        own = {name: value for name, value in node.attrs.items() if name.startswith(_GLOBAL_PREFIX)}
        if node is not root:  # the conventions of a band's source are not the store's
            own = {name: value for name, value in own.items() if not name.endswith("Conventions")}
        add_attributes(root, {name.removeprefix(_GLOBAL_PREFIX): value for name, value in own.items()})
    # With several bands in one array, the reference system is only in the sidecar.
    text = dataset.sidecars[_SIDECAR]().decode(errors="replace") if _SIDECAR in dataset.sidecars else ""
    for section in text.split("<Array ")[1:]:
        name, wkt = re.match(r'name="/?([^"]*)"', section), re.search(r"<SRS[^<>]*>([^<]*)</SRS>", section)
        if name and wkt and (array := root.arrays.get(html.unescape(name[1]))):
            add_attributes(array, {"_CRS": {"wkt": html.unescape(wkt[1])}})


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    stated = as_dict(subject.array.attrs.get("_CRS"))
    for definition in filter(None, map(stated.get, ("wkt", "projjson", "url"))):
        yield defined_system(Strength.STATED, "GDAL's _CRS", definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    if transform := _transform(subject.array, subject.mapping):
        yield Candidate(Strength.DERIVED, "GDAL's GeoTransform", lambda: transform)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    if times := _band_times(subject.array):
        yield Candidate(Strength.HINTED, times.rule, lambda: Timing(times, times.rule))


def _transform(array: Array, mapping: Array | None) -> Transform | None:
    for holder in filter(None, (mapping, array)):
        stated = holder.attr("GeoTransform")
        terms = stated.replace(",", " ").split() if isinstance(stated, str) else stated
        if isinstance(terms, list) and len(terms) == 6:
            c, a, b, f, d, e = terms
            return Transform.of([a, b, c, d, e, f])
    return Transform.of(array.attrs.get("transform"))


def _band_times(array: Array) -> Coordinates | None:
    """The time axis of a NetCDF source, which GDAL turned into bands."""
    for key, stated in array.attrs.items():
        if not (found := re.fullmatch(r"NETCDF_DIM_(.+)_VALUES", key)):
            continue
        name, entries = found[1], stated if isinstance(stated, list) else str(stated).strip("{}").split(",")
        try:
            scale = TimeScale.parse(array.text(f"{name}#units"), array.text(f"{name}#calendar"))
        except ValueError:
            continue
        values = np.array([as_number(entry) for entry in entries], np.float64)
        return Coordinates(name, Explicit(values), "GDAL's band attributes", time=scale)
    return None


CONVENTION = Convention(
    "gdal", _applies, _restate, transforms=_transforms, systems=_systems, times=_times, listed_as=unlisted
)
