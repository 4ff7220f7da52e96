"""How a list or array of positions hangs together, which decides what lies between them."""

import re

from harvester.conventions import labels
from harvester.conventions.context import Context
from harvester.coordinates import Layout
from harvester.formats import Array

_FEATURE_ATTRIBUTES = ("featureType", "CF:featureType", "feature_type", "cdm_data_type")
_CELL_DIMENSION = re.compile(
    r"cell|node|nele|elem|face|edge|vert|ncol|^nod\d|^values$|rgrid|pixel|grid_?(point|size)", re.I
)
_NODE_DIMENSION = re.compile(r"nod|vert", re.I)
_STATION_DIMENSION = re.compile(r"station|^n?_?(stn|sta|site|location|buoy|gauge|report)s?(_?id)?$", re.I)
_TRAJECTORY_DIMENSION = re.compile(r"traj|particle|drifter|storm", re.I)
_MOST_STATIONS = 1000
_MOST_CONTROL_POINTS = 1 << 18


def layout_of(x: Array, array: Array, context: Context) -> tuple[Layout, str]:
    """The layout, and what was assumed if nothing states it."""
    dims = [name for name, size in x.sizes.items() if size > 1]
    feature = " ".join(node.text(key) for node in x.lineage() for key in _FEATURE_ATTRIBUTES).lower()
    if not dims:
        return Layout.POINTS, ""
    if "trajectory" in feature:
        return Layout.TRACK, ""
    if len(dims) > 1:
        return _of_several_dimensions(x, dims, feature, context), ""
    if re.search("point|station|timeseries|profile", feature):
        return Layout.POINTS, ""
    if named := _of_a_named_list(x, dims[0], array, context):
        return named, ""
    layout, taken_for = _of_a_bare_list(x, context)
    return layout, f"the positions along {dims[0]} were taken for {taken_for}"


def _of_several_dimensions(x: Array, dims: list[str], feature: str, context: Context) -> Layout:
    if re.search("station|timeseries", feature) or any(map(_STATION_DIMENSION.search, dims)):
        return Layout.POINTS
    if any(map(_TRAJECTORY_DIMENSION.search, dims)):
        return Layout.TRACK
    in_space = [name for name in dims if not labels.is_time_name(name)]
    if len(in_space) == 1 and _NODE_DIMENSION.search(in_space[0]):  # joining files repeats them at each step
        return Layout.MESH_NODES
    if len(in_space) == 1 and re.search("cell|ncol|nele", in_space[0], re.I):
        return Layout.MESH
    is_sparse = "gcp" in x.path.lower().split("/") or labels.is_stand_in(context.label(x))
    is_small = len(x.shape) == 2 and x.size < _MOST_CONTROL_POINTS
    return Layout.CONTROL_POINTS if is_sparse and is_small else Layout.GRID


def _of_a_named_list(x: Array, dim: str, array: Array, context: Context) -> Layout | None:
    has_corners = any(bounds.size > 2 * x.size for bounds in context.listed(x, "bounds"))
    if array.text("mesh") or has_corners or _CELL_DIMENSION.search(dim):
        return Layout.MESH_NODES if _NODE_DIMENSION.search(dim) else Layout.MESH
    if _STATION_DIMENSION.search(dim):
        return Layout.POINTS
    return Layout.TRACK if labels.is_time_name(dim) else None


def _of_a_bare_list(x: Array, context: Context) -> tuple[Layout, str]:
    if any(other.sizes == x.sizes for other in context.nearby(x, context.times)):
        return Layout.TRACK, "a track where each leads to the next, and else for scattered reports"
    return (Layout.POINTS, "stations") if x.size <= _MOST_STATIONS else (Layout.MESH, "a mesh's cells")
