"""Writes GRIB messages with ecCodes, from its samples."""

import pyproj  # noqa: F401, I001  (before ecCodes: see harvester.formats.grib.library)
import eccodes
import numpy as np

REGIONAL = {
    "Ni": 4,
    "Nj": 3,
    "latitudeOfFirstGridPointInDegrees": 52,
    "latitudeOfLastGridPointInDegrees": 50,
    "longitudeOfFirstGridPointInDegrees": 358,
    "longitudeOfLastGridPointInDegrees": 1,
    "iDirectionIncrementInDegrees": 1,
    "jDirectionIncrementInDegrees": 1,
}


def message(sample="regular_ll_sfc_grib2", grid=REGIONAL, **keys):
    handle = eccodes.codes_grib_new_from_samples(sample)
    try:
        for key, value in (grid | {"dataDate": 20240101, "dataTime": 600} | keys).items():
            eccodes.codes_set(handle, key, value)
        count = grid["Ni"] * grid["Nj"] if "Ni" in grid else eccodes.codes_get(handle, "numberOfPoints")
        eccodes.codes_set(handle, "bitsPerValue", 16)
        eccodes.codes_set_values(handle, np.arange(count, dtype=float))
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


def positions(content):
    """Where ecCodes itself puts the points."""
    handle = eccodes.codes_new_from_message(content)
    try:
        return [eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes")]
    finally:
        eccodes.codes_release(handle)
