"""How a list or array of positions hangs together, which decides what lies between them."""

import re

from harvester.conventions import labels, vocabulary
from harvester.conventions.context import Context
from harvester.conventions.labels import has_word
from harvester.coordinates import Layout
from harvester.formats import Array

_FEATURE_ATTRIBUTES = ("featureType", "CF:featureType", "feature_type", "cdm_data_type")
_OF_IMAGES = frozenset({"pixel"})
_MOST_STATIONS = 1000
_MOST_CONTROL_POINTS = 1 << 18


def layout_of(x: Array, array: Array, context: Context) -> tuple[Layout, str]:
    """The layout, and what was assumed if nothing states it."""
    dims = [name for name, size in x.sizes.items() if size > 1]
    feature = " ".join(node.text(key) for node in x.lineage() for key in _FEATURE_ATTRIBUTES).lower()
    if not dims:
        return Layout.POINTS, ""
    if len(x.shape) == 2 and has_word(x.name, vocabulary.OUTLINE_WORDS):
        return Layout.SHAPES, ""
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
    if re.search("station|timeseries", feature) or any(
        has_word(name, vocabulary.STATION_WORDS) for name in dims
    ):
        return Layout.POINTS
    if any(has_word(name, vocabulary.TRAJECTORY_WORDS) for name in dims):
        return Layout.TRACK
    in_space = [name for name in dims if not labels.is_time_name(name)]
    if len(in_space) == 1 and has_word(
        in_space[0], vocabulary.NODE_WORDS
    ):  # joining files repeats them at each step
        return Layout.MESH_NODES
    if len(in_space) == 1 and _names_cells(in_space[0]) and not has_word(in_space[0], _OF_IMAGES):
        return Layout.MESH
    is_sparse = "gcp" in x.path.lower().split("/") or labels.is_stand_in(context.label(x))
    is_small = len(x.shape) == 2 and x.size < _MOST_CONTROL_POINTS
    return Layout.CONTROL_POINTS if is_sparse and is_small else Layout.GRID


def _names_cells(dim: str) -> bool:
    return dim.lower() in vocabulary.CELL_NAMES or has_word(dim, vocabulary.CELL_WORDS)


def _of_a_named_list(x: Array, dim: str, array: Array, context: Context) -> Layout | None:
    has_corners = any(bounds.size > 2 * x.size for bounds in context.listed(x, "bounds"))
    is_mesh, has_nodes = array.text("mesh") or has_corners, has_word(dim, vocabulary.NODE_WORDS)
    if not is_mesh and has_word(dim, vocabulary.STATION_WORDS):
        return Layout.POINTS
    if is_mesh or has_nodes or _names_cells(dim):
        return Layout.MESH_NODES if has_nodes else Layout.MESH
    return Layout.TRACK if labels.is_time_name(dim) else None


def _of_a_bare_list(x: Array, context: Context) -> tuple[Layout, str]:
    if any(other.sizes == x.sizes for other in context.nearby(x, context.times)):
        return Layout.TRACK, "a track where each leads to the next, and else for scattered reports"
    return (Layout.POINTS, "stations") if x.size <= _MOST_STATIONS else (Layout.MESH, "a mesh's cells")
