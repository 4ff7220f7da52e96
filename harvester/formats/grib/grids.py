"""A GRIB grid in CF's terms: axes and a grid mapping, or else a position for each point."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.grib.library import Message, eccodes, opened
from harvester.formats.grib.messages import Header
from harvester.formats.model import Array, Region, UnreadableError, in_memory
from harvester.memo import Memo

_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_WITHOUT_POSITIONS = ("", "sh", "unstructured_grid")
_FINEST_GAUSSIAN = 8000
_grids: Memo["Grid"] = Memo(64)

Axes = dict[str, tuple[NDArray[np.float64], dict[str, str]]]
"""The values and attributes of each dimension, with y first."""


@dataclass(frozen=True)
class Grid:
    key: str
    kind: str = field(compare=False)
    sizes: dict[str, int] = field(compare=False)
    axes: Axes = field(default_factory=dict, compare=False)
    mapping: dict[str, Any] = field(default_factory=dict, compare=False)
    message: bytes = field(default=b"", compare=False)
    """From which ecCodes works out each point's position, where there are no axes."""

    def arrays(self) -> list[Array]:
        arrays = [
            in_memory(name, dict(attrs), (name,), values) for name, (values, attrs) in self.axes.items()
        ]
        if self.mapping:
            arrays.append(in_memory("crs", dict(self.mapping), (), np.zeros((), "i1")))
        for name, attrs in (("longitude", _LONGITUDE), ("latitude", _LATITUDE)) if self.message else ():
            layout = tuple(self.sizes), tuple(self.sizes.values()), np.dtype("f8")
            reader = _Positions(self.message, f"{name}s")
            arrays.append(Array(name, dict(attrs), *layout, reader, content_id=f"{self.key} {name}"))
        return arrays


@dataclass
class _Positions:
    message: bytes
    key: str

    def read(self, region: Region) -> NDArray[Any]:
        try:
            with opened(self.message) as message:
                limits.enforce(message.whole("numberOfPoints"), limits.AXIS_VALUES, "a GRIB grid's size")
                return np.asarray(message.numbers(self.key)[region])
        except DatasetError as error:
            raise UnreadableError(f"ecCodes cannot place the grid ({error})") from error

    def pieces(self) -> None:
        return None


def grid_of(header: Header, message: Message) -> Grid:
    key = hashlib.blake2b(bytes([header.edition]) + header.grid, digest_size=16).hexdigest()
    return _grids.get(key, lambda: _grid(key, header, message))


def _grid(key: str, header: Header, message: Message) -> Grid:
    kind = message.text("gridType")
    is_turned = message.has("angleOfRotationInDegrees") and message.number("angleOfRotationInDegrees")
    if kind in _WITH_AXES and not is_turned:
        for name in ("Ni", "Nj"):
            limits.enforce(message.whole(name), limits.MIB, "the length of a GRIB grid's side")
        try:
            axes, mapping = _WITH_AXES[kind](message)
        except pyproj.exceptions.ProjError as error:
            raise DatasetError(f"the GRIB grid's projection is impossible: {error}") from error
        return Grid(key, kind, {name: values.size for name, (values, _) in axes.items()}, axes, mapping)
    size = message.whole("numberOfPoints") if message.has("numberOfPoints") else 1
    return Grid(key, kind, {"values": size}, message=b"" if kind in _WITHOUT_POSITIONS else header.message)


def _longitudes(message: Message) -> NDArray[np.float64]:
    first, last = (message.number(f"longitudeOf{end}GridPointInDegrees") for end in ("First", "Last"))
    direction, count = -1 if message.whole("iScansNegatively") else 1, message.whole("Ni")
    width = ((last - first) * direction % 360 or 360) if count > 1 else 0
    if count > 1 and abs(last - first) > 360:  # the first column is repeated at the end
        width = abs(last - first)
    first -= 360 * (direction > 0 and first > last)
    return np.linspace(first, first + direction * width, count)


def _latitudes(message: Message) -> NDArray[np.float64]:
    first, last = (message.number(f"latitudeOf{end}GridPointInDegrees") for end in ("First", "Last"))
    if not message.text("gridType").endswith("_gg") or not 0 < message.whole("N") <= _FINEST_GAUSSIAN:
        return np.linspace(first, last, message.whole("Nj"))
    rows = np.array(list(eccodes().codes_get_gaussian_latitudes(message.whole("N"))))
    start, stop = (int(np.abs(rows - end).argmin()) for end in (first, last))
    return np.asarray(rows[np.linspace(start, stop, message.whole("Nj")).round().astype(int)])


def _geographic(message: Message) -> tuple[Axes, dict[str, Any]]:
    return {"latitude": (_latitudes(message), _LATITUDE), "longitude": (_longitudes(message), _LONGITUDE)}, {}


def _rotated(message: Message) -> tuple[Axes, dict[str, Any]]:
    axes: Axes = {
        "y": (_latitudes(message), {"standard_name": "grid_latitude", "units": "degrees"}),
        "x": (_longitudes(message), {"standard_name": "grid_longitude", "units": "degrees"}),
    }
    return axes, {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -message.number("latitudeOfSouthernPoleInDegrees"),
        "grid_north_pole_longitude": message.number("longitudeOfSouthernPoleInDegrees") % 360 - 180,
    }


def _lambert(message: Message) -> tuple[Axes, dict[str, Any]]:
    names = {"lat_1": "Latin1", "lat_2": "Latin2", "lat_0": "LaD", "lon_0": "LoV"}
    terms = {term: message.number(f"{key}InDegrees") for term, key in names.items()}
    return _projected(message, {"proj": "lcc", **terms}, "Dx", "Dy")


def _polar(message: Message) -> tuple[Axes, dict[str, Any]]:
    side = -1 if message.whole("southPoleOnProjectionPlane") else 1
    terms = {"lat_0": 90 * side, "lat_ts": abs(message.number("LaDInDegrees")) * side}
    meridian = message.number("orientationOfTheGridInDegrees")
    return _projected(message, {"proj": "stere", "lon_0": meridian, **terms}, "Dx", "Dy")


def _mercator(message: Message) -> tuple[Axes, dict[str, Any]]:
    middle = round(float(_longitudes(message).mean()))  # so that the grid crosses no edge of the map
    terms = {"proj": "merc", "lat_ts": message.number("LaDInDegrees"), "lon_0": middle}
    return _projected(message, terms, "Di", "Dj")


def _projected(message: Message, terms: dict[str, Any], *spacings: str) -> tuple[Axes, dict[str, Any]]:
    """The axes start at the first point, and run as the scanning flags say."""
    if message.whole("earthIsOblate"):
        earth = {"a": message.number("earthMajorAxisInMetres"), "b": message.number("earthMinorAxisInMetres")}
    else:
        earth = {"R": message.number("radius")}
    system = pyproj.CRS(terms | earth | {"lon_0": (terms["lon_0"] + 180) % 360 - 180})
    first = (message.number(f"{name}OfFirstGridPointInDegrees") for name in ("longitude", "latitude"))
    corner = pyproj.Proj(system)(next(first), next(first), errcheck=True)
    signs = -1 if message.whole("iScansNegatively") else 1, 1 if message.whole("jScansPositively") else -1
    axes: Axes = {}
    for place, name, count in ((1, "y", "Nj"), (0, "x", "Ni")):
        step = signs[place] * message.number(f"{spacings[place]}InMetres")
        attrs = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
        axes[name] = corner[place] + step * np.arange(message.whole(count), dtype=np.float64), attrs
    return axes, {"crs_wkt": system.to_wkt()}


_WITH_AXES: dict[str, Callable[[Message], tuple[Axes, dict[str, Any]]]] = {
    "regular_ll": _geographic,
    "regular_gg": _geographic,
    "rotated_ll": _rotated,
    "rotated_gg": _rotated,
    "lambert": _lambert,
    "polar_stereographic": _polar,
    "mercator": _mercator,
}
