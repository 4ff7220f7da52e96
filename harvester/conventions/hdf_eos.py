"""HDF-EOS 5 grids, which are placed by a block of text and have no coordinate arrays."""

import math
import re

from harvester.conventions.geozarr import Transform
from harvester.formats import Array
from harvester.formats.model import as_number, resolve_path
from harvester.formats.unpacking import strings

_FIELD = re.compile(r"^\s*(\w+)=(.*)$", re.M)


def grid_of(array: Array) -> tuple[str, Transform] | None:
    """The reference system and transform, for the geographic and sinusoidal grids that NASA publishes."""
    steps = array.path.split("/")
    text = (
        resolve_path(array, "/HDFEOS INFORMATION/StructMetadata.0")
        if steps[:2] == ["HDFEOS", "GRIDS"]
        else None
    )
    if not (isinstance(text, Array) and text.is_text and len(steps) > 3):
        return None
    section = "".join(strings(text)).partition(f'GridName="{steps[2]}"')[2].partition("GROUP=Dimension")[0]
    fields = {name: value.strip() for name, value in _FIELD.findall(section)}
    rows, columns = (as_number(fields.get(name)) for name in ("YDim", "XDim"))
    corners = _numbers(fields.get("UpperLeftPointMtrs")) + _numbers(fields.get("LowerRightMtrs"))
    if not rows or not columns or array.shape[-2:] != (rows, columns) or len(corners) != 4:
        return None
    projection, radius = fields.get("Projection", ""), _numbers(fields.get("ProjParams"))[:1]
    if projection.endswith("GCTP_GEO"):
        definition, corners = "EPSG:4326", list(map(_from_packed_degrees, corners))
    elif projection.endswith("GCTP_SNSOID") and any(radius):
        definition = f"+proj=sinu +R={radius[0]}"
    else:
        return None
    west, north, east, south = corners
    transform = Transform.of([(east - west) / columns, 0, west, 0, (south - north) / rows, north])
    return (definition, transform) if transform else None


def _numbers(text: str | None) -> list[float]:
    parsed = map(as_number, (text or "").strip("()").split(","))
    return [number for number in parsed if number is not None and math.isfinite(number)]


def _from_packed_degrees(packed: float) -> float:
    """DDDMMMSSS.SS"""
    degrees, rest = divmod(abs(packed), 1e6)
    return math.copysign(degrees + rest // 1e3 / 60 + rest % 1e3 / 3600, packed)
