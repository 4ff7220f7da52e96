"""WRF and its preprocessor, whose global attributes give the projection and the domain."""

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
from harvester.coordinates import ReferenceSystem, Transform
from harvester.formats import Array
from harvester.formats.documents import as_list
from harvester.formats.model import Node, as_number

_EARTH = "+R=6370000"
_RULE = "WRF's global attributes"


def _definition(root: Node) -> str | None:
    kind, first, second, meridian, middle = map(
        root.number, ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON", "MOAD_CEN_LAT")
    )
    if first is None or meridian is None:
        return None
    projections = {
        1: f"+proj=lcc +lat_1={first} +lat_2={first if second is None else second} +lat_0={middle or first}",
        2: f"+proj=stere +lat_0={90 if first > 0 else -90} +lat_ts={first}",
        3: f"+proj=merc +lat_ts={first}",
    }
    return f"{projections[int(kind)]} +lon_0={meridian} {_EARTH}" if kind in projections and kind else None


def _transform(array: Array) -> Transform | None:
    """For files cut down to a few fields, without XLAT and XLONG."""
    root = array.group.root
    definition, dx, dy = _definition(root), root.number("DX"), root.number("DY")
    if not definition or not dx or not dy or len(array.shape) < 2:
        return None
    system, (rows, columns) = ReferenceSystem.parse(definition), array.shape[-2:]
    # A cut-out keeps its parent's centre, so the corners come first. A staggered field has a cell more.
    corners = [
        [as_number(one) or 0 for one in as_list(root.attr(f"corner_{name}"))[:4]] for name in ("lons", "lats")
    ]
    middle = None
    if all(len(values) == 4 for values in corners):
        x, y = system.from_lon_lat(*corners)
        if abs(np.ptp(x) / dx + 1.5 - columns) < 1 and abs(np.ptp(y) / dy + 1.5 - rows) < 1:
            middle = float(x.mean()), float(y.mean())
    lon, lat = root.number("CEN_LON"), root.number("CEN_LAT")
    sizes = (("SOUTH-NORTH", rows), ("WEST-EAST", columns))
    is_whole = all(root.number(f"{name}_GRID_DIMENSION") in (size, size + 1) for name, size in sizes)
    if middle is None and is_whole and lon is not None and lat is not None:
        x, y = system.from_lon_lat(lon, lat)
        middle = float(x), float(y)
    return middle and Transform.of([dx, 0, middle[0] - dx * columns / 2, 0, dy, middle[1] - dy * rows / 2])


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    if definition := _definition(subject.array.group.root):
        yield defined_system(Strength.INFERRED, _RULE, definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    if not subject.is_located and (transform := _transform(subject.array)):
        yield Candidate(Strength.INFERRED, _RULE, lambda: transform)


CONVENTION = Convention(
    "wrf",
    lambda dataset: dataset.root.number("MAP_PROJ") is not None,
    transforms=_transforms,
    systems=_systems,
    listed_as=unlisted,
)
