"""NISAR's products, which say where and when in `identification`, beside tables of orbits and geometry."""

from collections.abc import Iterator

import shapely

from harvester.conventions.context import Context
from harvester.conventions.convention import (
    Candidate,
    Convention,
    Strength,
    Subject,
    UnfitError,
    defined_system,
)
from harvester.conventions.pairing import Positions
from harvester.conventions.restating import add_attributes, computed
from harvester.conventions.spelled_times import stated_times
from harvester.coordinates import Geolocation, Layout, ReferenceSystem, Timing
from harvester.formats import Array, Dataset, Group
from harvester.formats.model import resolve_path
from harvester.formats.unpacking import strings
from harvester.notes import Notes

_RULE = "NISAR's identification"
_AXES = {"xCoordinates": "projection_x_coordinate", "yCoordinates": "projection_y_coordinate"}


def _identification(root: Group) -> Group | None:
    found = (resolve_path(root, f"science/{band}SAR/identification") for band in "LS")
    return next((group for group in found if isinstance(group, Group)), None)


def _restate(dataset: Dataset, notes: Notes) -> None:
    for array in dataset.root.all_arrays():
        if array.name in _AXES:
            add_attributes(array, {"standard_name": _AXES[array.name]})


def _secondary(context: Context) -> list[Array]:
    """The tables under `metadata` are data only where the product has been cut down to them."""
    images = [
        one for one in context.arrays if {"swaths", "grids"} & set(one.path.split("/")) and len(one.shape) > 1
    ]
    aside = {"identification", "metadata"} if images else {"identification"}
    return [one for one in context.arrays if aside & set(one.path.split("/")) or one.name == "projection"]


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    projection = subject.context.find(subject.array, "projection")
    if projection and (code := projection.number("epsg_code")):
        yield defined_system(Strength.STATED, f"the EPSG code of {projection.path}", code)


def _positions(subject: Subject) -> Iterator[Positions]:
    """An image in the radar's own geometry has only its outline."""
    about = _identification(subject.array.group.root)
    outline = about and about.arrays.get("boundingPolygon")
    if outline and outline.is_text and "swaths" in subject.array.path.split("/"):
        yield Candidate(Strength.STATED, _RULE, lambda: subject.context.once(outline, lambda: _ring(outline)))


def _ring(outline: Array) -> list[Geolocation]:
    shape = shapely.from_wkt(strings(outline)[0], on_invalid="ignore")
    if shape is None or shape.is_empty:
        raise UnfitError("boundingPolygon is no WKT")
    lon, lat = shapely.get_coordinates(shape if shape.geom_type == "Polygon" else shape.convex_hull).T
    return [
        Geolocation(computed("outline longitude", lon), computed("outline latitude", lat), Layout.RING, _RULE)
    ]


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    about = _identification(subject.array.group.root)
    ends = [
        array
        for name, array in (about.arrays.items() if about else ())
        if name.lower().endswith(("zerodopplerstarttime", "zerodopplerendtime")) and array.is_text
    ]
    if ends:
        yield stated_times([text for array in ends for text in strings(array)], _RULE, Strength.STATED)


CONVENTION = Convention(
    "nisar",
    lambda dataset: _identification(dataset.root) is not None,
    _restate,
    _secondary,
    positions=_positions,
    systems=_systems,
    times=_times,
)
