"""What GDAL and rioxarray leave in a store: `_CRS`, `GeoTransform`, and a source's attributes as text."""

import re
from typing import Any

import numpy as np

from harvester.conventions.geozarr import Transform
from harvester.coordinates import Coordinates, Explicit, TimeScale
from harvester.formats import Array
from harvester.formats.documents import as_dict
from harvester.formats.model import as_number


def definitions_of(array: Array) -> list[Any]:
    stated = as_dict(array.attrs.get("_CRS"))
    return [stated[key] for key in ("wkt", "projjson", "url") if stated.get(key)]


def transform_of(array: Array, mapping: Array | None) -> Transform | None:
    for holder in filter(None, (mapping, array)):
        stated = holder.attr("GeoTransform")
        numbers = stated.replace(",", " ").split() if isinstance(stated, str) else stated
        if isinstance(numbers, list) and len(numbers) == 6:
            c, a, b, f, d, e = numbers
            return Transform.of([a, b, c, d, e, f])
    return Transform.of(array.attrs.get("transform"))


def band_times(array: Array) -> Coordinates | None:
    """The time axis of a NetCDF source, which GDAL turned into bands."""
    for key, stated in array.attrs.items():
        if not (found := re.fullmatch(r"NETCDF_DIM_(.+)_VALUES", key)):
            continue
        name, entries = found[1], stated if isinstance(stated, list) else str(stated).strip("{}").split(",")
        try:
            scale = TimeScale.parse(array.text(f"{name}#units"), array.text(f"{name}#calendar"))
        except ValueError:
            continue
        values = np.array([as_number(entry) for entry in entries], np.float64)
        return Coordinates(name, Explicit(values), "GDAL's band attributes", time=scale)
    return None
