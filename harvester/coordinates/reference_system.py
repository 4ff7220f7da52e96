"""A horizontal reference system: vetted, built once, and shared by every dataset that states it."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray
from pyproj.exceptions import ProjError

from harvester.memo import Memo

Points = tuple[NDArray[np.float64], NDArray[np.float64]]

_LONGEST_DEFINITION = 100_000
_OPENS_FILES = re.compile(
    r"""init\s*=(?!\s*(epsg|esri):\d+(\s|"|$)) | grids\s*=(?!\s*@null(\s|"|$)) | (file|model)\s*=
    | parameterfile | proj4_grids | \bfile"\s*,\s*" | "value":\s*" | proj\s*=\s*pipeline""",
    re.I | re.X,
)
_CODE = re.compile(r"(?:urn:\S*:|https?://\S*/|\+?init=)?(epsg|esri|ogc)(?:[:/][\d.]*)?[:/ ]\s*(\w+)", re.I)
_DEFINITION = re.compile(r"[a-z_]+\s*[\[(].*[\])]|\{.*\}|.*\bproj\s*=.*", re.I | re.S)
_UNNAMED = re.compile(r"unknown|undefined|unnamed|not.specified", re.I)

pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]


class CrsError(ValueError):
    """`code` is a note's code."""

    def __init__(self, message: str, code: str = "crs-invalid") -> None:
        super().__init__(message)
        self.code = code


class ReferenceSystem:
    """Facts are worked out once: pyproj builds each of its objects anew in every thread that uses it."""

    def __init__(self, crs: pyproj.CRS) -> None:
        if crs.is_compound:
            crs = crs.sub_crs_list[0]
        plain = crs.source_crs if crs.is_bound and crs.source_crs else crs
        if not (plain.is_geographic or plain.is_projected):
            raise CrsError(f"a {plain.type_name} does not place a grid on the Earth")
        self._crs, self._plain = crs, plain
        self.name: str = plain.name
        self.is_rotated = bool(plain.is_geographic and plain.is_derived)
        self.is_lon_lat = bool(plain.is_geographic and not self.is_rotated)
        self.is_angular = bool(plain.is_geographic)
        unit = plain.axis_info[0]
        self.unit_name: str = unit.unit_name
        self.unit_size = (
            math.degrees(unit.unit_conversion_factor) if self.is_angular else unit.unit_conversion_factor
        )
        """In degrees or metres."""
        if self.is_angular and math.isclose(self.unit_size, 1, rel_tol=1e-7):
            self.unit_size = 1
        parameters = plain.coordinate_operation.params if plain.coordinate_operation else []
        heights = [
            float(p.value) * p.unit_conversion_factor
            for p in parameters
            if p.name.lower() == "satellite height"
        ]
        self.satellite_height: float | None = heights[0] if heights else None
        self._to_wgs84 = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)

    @staticmethod
    def parse(definition: Any) -> ReferenceSystem:
        """From an authority's code, WKT, PROJJSON or a PROJ string. Raises `CrsError`."""
        if isinstance(definition, Mapping):
            text = json.dumps(definition, ensure_ascii=False)
        else:
            text = str(
                int(definition) if isinstance(definition, float) and definition.is_integer() else definition
            )
        text = re.sub(
            r"(?<=\]);[-\d. ;]+(Is\w+Precision)?$", "", text.strip("\0 \t\r\n")
        )  # Esri's tolerances
        return _built(text, lambda: _from_text(text))

    @staticmethod
    def from_cf(parameters: Mapping[str, Any]) -> ReferenceSystem:
        """From a grid mapping's attributes, already reduced to numbers and known words."""
        return _built(json.dumps(parameters, sort_keys=True), lambda: _from_cf(dict(parameters)))

    @staticmethod
    def wgs84() -> ReferenceSystem:
        return ReferenceSystem.parse("EPSG:4326")

    @cached_property
    def epsg(self) -> int | None:
        datum = self._plain.datum
        # PROJ will match a made-up datum to any national system on the same ellipsoid.
        code = self._plain.to_epsg(100 if datum is None or _UNNAMED.search(datum.name) else 70)
        if code is None and self.is_lon_lat and self._plain.equals("OGC:CRS84", ignore_axis_order=True):
            return 4326
        return code

    @cached_property
    def projjson(self) -> dict[str, Any]:
        return self._plain.to_json_dict()

    @cached_property
    def wkt(self) -> str:
        return self._plain.to_wkt()

    @cached_property
    def proj_fields(self) -> dict[str, str]:
        """As the `proj` convention names it, with any shift of datum that it states."""
        is_bound = self._crs is not self._plain
        return (
            {"proj:code": f"EPSG:{self.epsg}"}
            if self.epsg and not is_bound
            else {"proj:wkt2": self._crs.to_wkt()}
        )

    @cached_property
    def _area_of_use(self) -> tuple[float, float, float, float] | None:
        area = self._plain.area_of_use or (pyproj.CRS(self.epsg).area_of_use if self.epsg else None)
        return area.bounds if area else None

    def is_idealised(self, west: float, east: float, south: float, north: float) -> bool:
        """Whether an area has its corner at the origin, and that lies outside the system's own area."""
        if self.is_angular or not (0 <= west <= east / 4 and 0 <= south <= north / 4):
            return False
        return not self._is_meant_for(*map(float, self.to_lon_lat((west + east) / 2, (south + north) / 2)))

    def _is_meant_for(self, lon: float, lat: float) -> bool:
        """Whether a position lies within a degree of the area that the system is for, if it has one."""
        west, south, east, north = self._area_of_use or (-180, -90, 180, 90)
        width = east - west if east > west else east - west + 360
        return south - 1 <= lat <= north + 1 and (lon - west + 1) % 360 <= width + 2

    @property
    def label(self) -> str:
        return f"EPSG:{self.epsg}" if self.epsg else self._method

    @cached_property
    def _method(self) -> str:
        operation = self._plain.coordinate_operation
        return operation.method_name if operation else "longitude and latitude"

    @cached_property
    def is_wgs84_aligned(self) -> bool:
        """Whether its longitudes and latitudes are WGS 84's, to a few metres."""
        if not self.is_lon_lat or self.unit_size != 1:
            return False
        area = self._plain.area_of_use
        lon, lat = ((area.west + area.east) / 2, (area.south + area.north) / 2) if area else (10, 45)
        return bool(np.allclose(self.to_lon_lat(lon, lat), (lon, lat), rtol=0, atol=3e-5))

    @cached_property
    def wraps_around(self) -> bool:
        """Whether x may run past the antimeridian and still mean something, as on a cylinder."""
        return self.is_angular or bool(re.search("cylindrical|^(popular.*)?mercator", self._method, re.I))

    def to_lon_lat(self, x: ArrayLike, y: ArrayLike) -> Points:
        """WGS 84 degrees, with NaN for what is off the Earth."""
        return self._transformed(x, y, "FORWARD")

    def from_lon_lat(self, lon: ArrayLike, lat: ArrayLike) -> Points:
        return self._transformed(lon, lat, "INVERSE")

    def _transformed(self, x: ArrayLike, y: ArrayLike, direction: str) -> Points:
        first, second = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
        # One more point keeps pyproj from taking an array of one for a scalar.
        padded = (np.append(first, np.nan), np.append(second, np.nan))
        results = self._to_wgs84.transform(*padded, direction=direction)
        first, second = (np.asarray(result)[:-1].reshape(first.shape) for result in results)
        off = ~(np.isfinite(first) & np.isfinite(second))
        return np.where(off, np.nan, first), np.where(off, np.nan, second)


_systems: Memo[ReferenceSystem | tuple[str, str]] = Memo(256)


def _built(key: str, build: Callable[[], pyproj.CRS]) -> ReferenceSystem:
    def attempt() -> ReferenceSystem | tuple[str, str]:
        try:
            return ReferenceSystem(build())
        except CrsError as error:
            return str(error), error.code
        except KeyError as error:
            return f"it lacks {error}", "crs-invalid"
        except (ProjError, ValueError, TypeError, IndexError, RecursionError) as error:
            return f"PROJ refuses it ({str(error).rpartition('Error: ')[2].strip(' )')[:120]})", "crs-invalid"

    if len(key) > _LONGEST_DEFINITION:
        raise CrsError("its definition is too long")
    result = _systems.get(key, attempt)
    if isinstance(result, tuple):
        raise CrsError(*result)
    return result


def _from_text(text: str) -> pyproj.CRS:
    if text.startswith("{"):
        text = json.dumps(json.loads(text), ensure_ascii=False)  # escapes could hide a file's name
    if _OPENS_FILES.search(text):
        raise CrsError("it would make PROJ open a file", "reference-refused")
    if text.isdigit():
        return pyproj.CRS.from_epsg(text)
    if code := _CODE.match(text):
        return pyproj.CRS.from_authority(code[1].upper(), code[2].upper())
    # PROJ would take any other text for a name, and match it loosely: "foo" is Amersfoort.
    if not _DEFINITION.fullmatch(text):
        raise CrsError("it is neither a code, WKT, PROJJSON nor a PROJ string")
    return pyproj.CRS(_in_metres(text))


def _in_metres(text: str) -> str:
    """Some PROJ strings give the Earth's size in kilometres, and then all their other lengths too."""
    if not re.search(r"\+(a|R)=6\d{3}(\.\d*)?(\s|$)", text):
        return text
    return re.sub(
        r"(\+(?:[abRh]|[xy]_0)=)(-?\d+(?:\.\d*)?)", lambda term: f"{term[1]}{float(term[2]) * 1000:.3f}", text
    )


def _from_cf(parameters: dict[str, Any]) -> pyproj.CRS:
    crs = pyproj.CRS.from_cf(parameters)
    if parameters["grid_mapping_name"] != "oblique_mercator":
        return crs
    # pyproj turns the grid by the azimuth. CF follows PROJ, whose y points north at the centre.
    document = crs.to_json_dict()
    for term in document.get("source_crs", document)["conversion"]["parameters"]:
        if "rectified" in term["name"].lower():
            term["value"] = parameters["azimuth_of_central_line"]
    return pyproj.CRS.from_json_dict(document)
