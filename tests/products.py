"""Writes the files of a daily product."""

from datetime import date, timedelta

import numpy as np

from tests.cubes import DAYS, LAT, LON, field, write_netcdf

EPOCH = date(2000, 1, 1)


def write_days(folder, days, name="sst_{:%Y%m%d}.nc", length=1, scalar=False, **attrs):
    """A file for each of these days since 2000, each with `length` noons."""
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        times = ("", day + 0.5, DAYS) if scalar else ("time", day + 0.5 + np.arange(length), DAYS)
        about = {"units": "K", "long_name": "Sea surface temperature", "coordinates": "time"}
        variables = {"lon": ("lon", [10.0, 11], LON), "lat": ("lat", [50.0, 51], LAT), "time": times}
        variables["sst"] = field("lat lon" if scalar else "time lat lon", **about)
        write_netcdf(folder / name.format(EPOCH + timedelta(day)), variables, attrs)
