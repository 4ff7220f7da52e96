"""GeoZarr's `proj`, `spatial` and `multiscales` conventions, and the layouts that came before them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.coordinates import Axis, ReferenceSystem, Transform
from harvester.coordinates.model import Abbreviation
from harvester.formats import Array, Dataset, Group
from harvester.formats.documents import as_dict, as_list, as_text
from harvester.formats.model import Node, as_number, resolve_path
from harvester.notes import Notes

_PROJ_KEYS = ("proj:code", "proj:wkt2", "proj:projjson", "proj:epsg")


def definitions_in(attributes: Any) -> list[Any]:
    """The reference system's definitions in a `proj` object. One that PROJ refuses leaves the next."""
    if isinstance(attributes, str):
        return [attributes]
    attributes = as_dict(attributes)
    nested = {f"proj:{key}": value for key, value in as_dict(attributes.get("proj")).items()}
    return [value for key in _PROJ_KEYS if (value := attributes.get(key) or nested.get(key))]


def nearest_definitions(array: Array) -> list[Any]:
    return next(filter(None, (definitions_in(node.attrs) for node in array.lineage())), [])


def spatial_dimensions(array: Array) -> tuple[str, str] | None:
    """The names of y and x, if the array has the dimensions that are declared to be those."""
    names = as_list(_nearest(array, "spatial:dimensions"))[-2:]
    return (
        (names[0], names[1])
        if len(names) == 2 and names[0] != names[1] and all(n in array.dims for n in names)
        else None
    )


def transform_of(array: Array) -> Transform | None:
    declared = spatial_dimensions(array)
    if not declared and (
        len(array.shape) < 2 or (array.named_dims and _nearest(array, "spatial:dimensions"))
    ):
        return None
    shape = [array.shape[array.dims.index(name)] for name in declared] if declared else list(array.shape[-2:])
    from_corner = _nearest(array, "spatial:registration") != "node"
    for attributes in _spatial_holders(array):
        if as_list(attributes.get("spatial:shape") or attributes.get("proj:shape") or shape)[-2:] != shape:
            continue  # another resolution's
        if attributes.get("spatial:transform_type", "affine") != "affine":
            return None
        stated = attributes.get("spatial:transform") or attributes.get("proj:transform")
        if transform := Transform.of(stated, from_corner=from_corner):
            return transform
    # A box farther up may be a summary, in another system than the array's.
    holder = next((node for node in array.lineage() if definitions_in(node.attrs)), None)
    return _from_box(holder.attrs.get("spatial:bbox"), shape, from_corner) if holder and declared else None


def _from_box(box: Any, shape: list[int], from_corner: bool) -> Transform | None:
    sides = [side for side in map(as_number, as_list(box)) if side is not None]
    rows, columns = (size - (not from_corner) for size in shape)
    if len(sides) != 4 or rows < 1 or columns < 1:
        return None
    west, south, east, north = sides
    return Transform.of(
        [(east - west) / columns, 0, west, 0, (south - north) / rows, north], from_corner=from_corner
    )


def _nearest(array: Array, name: str) -> Any:
    return next((node.attrs[name] for node in array.lineage() if name in node.attrs), None)


def _spatial_holders(array: Array) -> Iterator[dict[str, Any]]:
    """Where a transform may stand, the nearest first. A pyramid states one for each of its levels."""
    lineage = list(array.lineage())
    for node in lineage:
        yield from (entry for level, entry in _levels(node) if level in lineage[:2])
        yield node.attrs


def _drop_overviews(dataset: Dataset, notes: Notes) -> None:
    """Leaves each field of a pyramid at its finest level alone, as coarser ones are trimmed or stretched."""
    waiting = [dataset.root]
    while waiting:
        group = waiting.pop()
        levels = sorted(dict.fromkeys(level for level, _ in _levels(group)), key=_cells, reverse=True)
        dataset.pyramids += [group] if levels else []
        finer: set[str] = set()
        for level in levels:
            arrays = level.arrays if isinstance(level, Group) else {}
            fields = {name for name, array in arrays.items() if len(array.shape) > 1}
            if level.parent and level not in levels[0].lineage():
                if fields <= finer:
                    (level.parent.groups if isinstance(level, Group) else level.parent.arrays).pop(
                        level.name, None
                    )
                for name in fields & finer:
                    del arrays[name]
            finer |= fields
        waiting += group.groups.values()


def _levels(node: Node) -> list[tuple[Node, dict[str, Any]]]:
    stated = node.attrs.get("multiscales")
    entries = []
    for pyramid in as_list(stated)[:16] or [stated]:
        pyramid = as_dict(pyramid)
        matrices = as_dict(pyramid.get("tile_matrix_set")).get("tileMatrices")
        limits = [{"id": name} for name in as_dict(pyramid.get("tile_matrix_limits"))]
        entries += as_list(pyramid.get("layout") or pyramid.get("datasets") or matrices or limits)[:64]
        if (
            not entries and "tile_matrix_set" in pyramid and isinstance(node, Group)
        ):  # a well-known set's name
            entries = [{"id": name} for name in node.groups if name.isdigit()]
    levels = []
    for entry in map(as_dict, entries):
        path = next((as_text(entry[key]) for key in ("asset", "path", "group", "id") if key in entry), "")
        if path and (level := resolve_path(node, path)) and node in level.lineage():
            levels.append((level, entry))
    return levels


def _cells(level: Node) -> int:
    arrays = (
        level.arrays.values() if isinstance(level, Group) else [level] if isinstance(level, Array) else []
    )
    return max((array.size for array in arrays), default=0)


def _axes(subject: Subject) -> list[Axis]:
    letters: tuple[Abbreviation, ...] = ("Y", "X")
    declared = dict(zip(spatial_dimensions(subject.array) or (), letters, strict=False))
    return [
        replace(axis, abbreviation=declared[axis.name])
        if axis.name in declared and not axis.abbreviation
        else axis
        for axis in subject.axes
    ]


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    if transform := transform_of(subject.array):
        yield Candidate(Strength.STATED, "GeoZarr spatial", lambda: transform)


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    for definition in nearest_definitions(subject.array):
        yield defined_system(Strength.STATED, "GeoZarr proj", definition)
    lineage = list(subject.array.lineage())
    for level, entry in (pair for node in lineage for pair in _levels(node)):
        if level in lineage and isinstance(entry.get("crs"), str) and not subject.is_located:
            yield defined_system(Strength.DERIVED, "the level's crs in multiscales", entry["crs"])


CONVENTION = Convention(
    "geozarr",
    restate=_drop_overviews,
    axes=_axes,
    transforms=_transforms,
    systems=_systems,
    listed_as=lambda dataset: ["multiscales"] if any(map(_levels, dataset.root.walk())) else [],
)
