"""ESMF's meshes, which keep longitude and latitude in the two columns of one array."""

from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import Convention, Strength, Subject
from harvester.conventions.pairing import Positions, offered
from harvester.conventions.restating import computed
from harvester.coordinates import Geolocation, Layout, units
from harvester.formats import Array, Dataset
from harvester.formats.unpacking import numbers

_RULE = "ESMF's node coordinates"


def _applies(dataset: Dataset) -> bool:
    nodes = dataset.root.arrays.get("nodeCoords")
    return bool(nodes and nodes.is_numeric and nodes.size and nodes.shape[1:] == (2,))


def _positions(subject: Subject) -> Iterator[Positions]:
    if "elementCount" in subject.array.dims:
        yield offered(Strength.DERIVED, _RULE, _nodes(subject.array.group.root.arrays["nodeCoords"]))


def _nodes(nodes: Array) -> Iterator[Geolocation]:
    lon, lat = numbers(nodes).T * (units.degrees_in(nodes.text("units")) or np.nan)
    yield Geolocation(
        computed("node longitude", lon), computed("node latitude", lat), Layout.MESH_NODES, _RULE
    )


CONVENTION = Convention("esmf", _applies, positions=_positions)
