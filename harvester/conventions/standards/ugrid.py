"""UGRID: meshes, and the variables that lie on their nodes, edges or faces."""

from collections.abc import Iterator
from itertools import pairwise

from harvester.conventions.context import Context
from harvester.conventions.convention import Convention, Strength, Subject
from harvester.conventions.pairing import Positions, geolocation_from, offered, pairs_among
from harvester.coordinates import Geolocation, Layout
from harvester.formats import Array, Dataset

_LOCATIONS = ("node", "edge", "face", "volume")


def _meshes(dataset: Dataset) -> list[Array]:
    return [array for array in dataset.root.all_arrays() if array.text("cf_role") == "mesh_topology"]


def _applies(dataset: Dataset) -> bool:
    is_declared = "ugrid" in dataset.root.text("Conventions").lower()
    return (
        is_declared
        or any(array.text("mesh") for array in dataset.root.all_arrays())
        or bool(_meshes(dataset))
    )


def _positions(subject: Subject) -> Iterator[Positions]:
    array, context = subject.array, subject.context
    named = context.listed(array, "mesh")[:1]
    for mesh in named:
        geolocations = _geolocations(mesh, array.text("location") or "node", subject)
        yield offered(Strength.STATED, f"the UGRID mesh {mesh.name}", geolocations)
    for mesh in () if named else context.once("meshes", lambda: _meshes(context.dataset)):
        for location in _LOCATIONS:
            if _dimension_of(mesh, location, context) in array.dims:
                rule = f"the UGRID mesh {mesh.name}, which shares its dimension"
                yield offered(Strength.HINTED, rule, _geolocations(mesh, location, subject))


def _dimension_of(mesh: Array, location: str, context: Context) -> str:
    parts = context.listed(mesh, f"{location}_coordinates") + context.listed(
        mesh, f"{location}_node_connectivity"
    )
    return mesh.text(f"{location}_dimension") or next((part.dims[0] for part in parts if part.dims), "")


def _geolocations(mesh: Array, own_location: str, subject: Subject) -> Iterator[Geolocation]:
    for location in dict.fromkeys((own_location, "node")):
        positions = subject.context.listed(mesh, f"{location}_coordinates")
        layout = Layout.MESH_NODES if location == "node" else Layout.MESH
        for x, y in pairs_among(positions, subject.context) or pairwise(positions[:2]):
            yield from geolocation_from(x, y, layout, f"UGRID {location} coordinates", subject)


CONVENTION = Convention("ugrid", _applies, positions=_positions)
