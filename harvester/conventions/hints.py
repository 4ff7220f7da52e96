"""Reference systems in attributes that no convention defines."""

import re
from collections.abc import Iterator
from typing import Any

from harvester.conventions.geozarr import Transform
from harvester.coordinates import ReferenceSystem
from harvester.formats import Array
from harvester.formats.documents import as_dict
from harvester.formats.model import Node

_HINT_NAME = re.compile(
    r"crs|srs|srid|crs_wkt|spatial_ref|esri_pe_string|epsg(_code)?|(crs_)?proj\.?4?_?(text|string|str|params|def)?"
    r"|(coordinate_?|map_?)?projection(_string)?|pyproj_srs|horizontal_crs_code|coordinate_reference_system"
)
_LOOKS_LIKE_ONE = re.compile(r"\bproj\s*=|(epsg|esri)\W+(\d\W+)?\d{4}|^\d{4,6}$|^[A-Z_]+\s*\[", re.I)
_PARAMETER = re.compile(r"[\w.+-]{1,40}")
_LONGEST_AREA = 10_000
_WRF_EARTH = "+R=6370000"


def hints_near(array: Array, others: list[Array]) -> Iterator[tuple[Any, str]]:
    """Definitions, each with where it stood: on the mapping or axes, on the array, then on its groups."""
    unnamed = []  # a PROJ string is known by its looks, whatever the attribute is called
    for node in (*others, *array.lineage()):
        place = node.path or "the root"
        attributes = node.attrs | as_dict(node.attrs.get("other_metadata"))
        attributes |= as_dict(as_dict(node.attrs.get("stac_discovery")).get("properties"))
        for name, value in attributes.items():
            named = _HINT_NAME.fullmatch(name.lower().replace("proj:", ""))
            if isinstance(value, str) and value.startswith("+proj=") and not named:
                unnamed.append((value, f"the attribute {name} of {place}"))
            elif named and isinstance(value, str | int) and _LOOKS_LIKE_ONE.search(str(value)):
                yield _with_plus_signs(str(value)), f"the attribute {name} of {place}"
        if area := _pyresample_area(node.text("area")):
            yield area, f"the area definition of {place}"
    yield from unnamed


def _with_plus_signs(text: str) -> str:
    return f"+{text}" if re.match(r"\w+=", text) else text


def _pyresample_area(text: str) -> str | None:
    """Satpy stores its grid as YAML. Only plain scalars are read from it."""
    if "projection:" not in text or len(text) > _LONGEST_AREA:
        return None
    import yaml

    try:
        areas = as_dict(yaml.load(text, yaml.BaseLoader))
    except (yaml.YAMLError, RecursionError):
        return None
    projection = as_dict(as_dict(next(iter(areas.values()), None)).get("projection"))
    plain = {key: value for key, value in projection.items() if isinstance(value, str)}
    if "EPSG" in plain:
        return f"EPSG:{plain['EPSG']}"
    terms = [f"+{k}" if v == "null" else f"+{k}={v}" for k, v in plain.items() if _PARAMETER.fullmatch(k + v)]
    return " ".join(terms) or None


def wrf_definition(root: Node) -> str | None:
    """WRF's projection, from the global attributes that all its files carry."""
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
    return (
        f"{projections[int(kind)]} +lon_0={meridian} {_WRF_EARTH}" if kind in projections and kind else None
    )


def wrf_transform(array: Array) -> Transform | None:
    """For files cut down to a few fields, without XLAT and XLONG, that still have the domain's whole size."""
    root = array.group.root
    definition = wrf_definition(root)
    lon, lat, dx, dy = map(root.number, ("CEN_LON", "CEN_LAT", "DX", "DY"))
    if not definition or lon is None or lat is None or not dx or not dy or len(array.shape) < 2:
        return None
    rows, columns = array.shape[-2:]
    for name, size in (("SOUTH-NORTH", rows), ("WEST-EAST", columns)):
        if root.number(f"{name}_GRID_DIMENSION") not in (size, size + 1):
            return None
    x, y = map(float, ReferenceSystem.parse(definition).from_lon_lat(lon, lat))
    return Transform.of([dx, 0, x - dx * columns / 2, 0, dy, y - dy * rows / 2])
