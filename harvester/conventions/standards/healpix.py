"""HEALPix grids, whose cells are numbered and have no stored positions: by CF, xdggs or a `crs` variable."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import healpix
import numpy as np
from numpy.typing import NDArray

from harvester.conventions.context import Context
from harvester.conventions.convention import Convention, Strength, Subject, UnfitError
from harvester.conventions.pairing import Positions, offered
from harvester.conventions.restating import computed
from harvester.coordinates import Axis, Geolocation, Layout
from harvester.formats.documents import as_dict
from harvester.formats.model import Array, Dataset, Node, as_number
from harvester.formats.unpacking import blocks

_FINEST_LEVEL = 29
_MOST_CELLS = 50_000
"""A larger region is outlined from its cells' ancestors."""
_LONGEST_LISTED = 1_000_000
_RULE = "HEALPix cell numbers"


@dataclass(frozen=True)
class _Cells:
    """The cells along one dimension. Without an `index`, they are the whole sphere's."""

    side: int
    scheme: str
    dimension: str
    index: Array | None

    @property
    def is_global(self) -> bool:
        return self.index is None or self.index.size == 12 * self.side**2


def _definition(node: Node) -> Mapping[str, Any]:
    attrs = as_dict(node.attrs.get("dggs")) or node.attrs
    names = (attrs.get(key) for key in ("grid_mapping_name", "grid_name", "name"))
    return attrs if any(str(name).lower() == "healpix" for name in names) else {}


def _applies(dataset: Dataset) -> bool:
    return any(_definition(node) for group in dataset.root.walk() for node in (group, *group.arrays.values()))


def _cells_of(array: Array, context: Context) -> _Cells | None:
    along = [found for dim in array.dims if (found := context.find(array, dim))]
    along = [one for one in (*context.listed(array, "coordinates"), *along) if len(one.shape) == 1]
    holders = (*context.listed(array, "grid_mapping"), *along, *array.lineage(), context.find(array, "crs"))
    stated = next(filter(None, (_definition(node) for node in holders if node)), {})
    level = as_number(stated.get("refinement_level", stated.get("level", stated.get("resolution"))))
    is_level = level is not None and 0 <= level <= _FINEST_LEVEL
    side = 2 ** (level or 0) if is_level else as_number(stated.get("healpix_nside", stated.get("nside")))
    if not side or not 1 <= side <= 2**_FINEST_LEVEL:
        return None
    scheme = str(stated.get("indexing_scheme", stated.get("healpix_order", ""))).lower()
    if not scheme and "nest" in stated:
        scheme = "nested" if stated["nest"] in (1, "true") else "ring"
    along += filter(None, [context.find(array, str(stated.get("coordinate", "cell_ids")))])
    for one in along:
        is_index = _definition(one) or one.text("standard_name") == "healpix_index" or "cell" in one.name
        if is_index and one.is_numeric and one.size > 1 and one.sizes.items() <= array.sizes.items():
            return _Cells(int(side), scheme, one.dims[0], one)
    whole = [name for name, size in array.sizes.items() if size == 12 * side**2]
    return _Cells(int(side), scheme, whole[-1], None) if whole else None


def _indices(context: Context) -> Iterator[Array]:
    for array in context.arrays:
        if len(array.shape) > 1 and (cells := _cells_of(array, context)) and cells.index:
            yield cells.index
        elif array.size == 1 and _definition(array):
            yield array


def _axes(subject: Subject) -> list[Axis]:
    """A fine level has too many cell numbers to read them for the dimension's extent."""
    cells = _cells_of(subject.array, subject.context)
    return [
        replace(axis, coordinates=())
        if cells and axis.name == cells.dimension and axis.size > _LONGEST_LISTED
        else axis
        for axis in subject.axes
    ]


def _positions(subject: Subject) -> Iterator[Positions]:
    if cells := _cells_of(subject.array, subject.context):
        yield offered(Strength.DERIVED, _RULE, _geolocation(cells, subject.context))


def _geolocation(cells: _Cells, context: Context) -> Iterator[Geolocation]:
    def locate() -> Geolocation:
        if cells.index is None or cells.is_global:
            lon, lat = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-85.0, 90, 10))
        else:
            lon, lat = _centres(cells, cells.index)
        layout = Layout.GRID if cells.is_global else Layout.MESH
        return Geolocation(computed("cell longitude", lon), computed("cell latitude", lat), layout, _RULE)

    yield context.once(cells, locate)


def _centres(cells: _Cells, index: Array) -> tuple[NDArray[Any], NDArray[Any]]:
    is_ring, level = cells.scheme == "ring", math.log2(cells.side)
    if not (is_ring or (cells.scheme.startswith("nest") and level.is_integer())):
        raise UnfitError(f"{cells.scheme!r} is no order of cells at this resolution")
    kept, coarser = np.zeros(0, np.int64), 0
    for region in blocks(index):
        numbers = index.read(region).astype(np.int64)
        if numbers.min() < 0 or numbers.max() >= 12 * cells.side**2:
            raise UnfitError(f"{index.name} holds numbers that are no cells of its level")
        if is_ring and level.is_integer():
            numbers = healpix.ring2nest(cells.side, numbers)
        kept = np.union1d(kept, numbers >> 2 * coarser)
        while kept.size > _MOST_CELLS and level.is_integer():
            kept, coarser = np.unique(kept >> 2), coarser + 1
    if coarser:  # their children reach nearer to their edges
        kept, coarser = (4 * kept[:, None] + np.arange(4)).ravel(), coarser - 1
    lon, lat = healpix.pix2ang(cells.side >> coarser, kept, nest=level.is_integer(), lonlat=True)
    return lon, lat


CONVENTION = Convention("healpix", _applies, secondary=_indices, axes=_axes, positions=_positions)
