"""Writes the data that the crawls are measured on."""

import os
import shutil
import warnings
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj
import zarr

from tests.long_series import cells_between, month_edges, write_stepwise

_MODELS = 20
_LAYOUTS = [(2, True)] * 4 + [(3, True)] * 2 + [(2, False), (3, False)]
"""Zarr's version, and whether the store is consolidated."""
_STEPS, _DATA_CHUNKS = 1200, 20
_EAST = {"units": "degrees_east", "standard_name": "longitude"}
_NORTH = {"units": "degrees_north", "standard_name": "latitude"}
_DAY_MARK = 1234.5
DAYS_A_PRODUCT = 1000

Arrays = dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]]


def write_stores(folder: Path, count: int) -> None:
    """Model runs on 20 grids, a fifth of them rotated. Each has its own times and its own folder."""
    for number in range(count):
        model, (version, is_consolidated) = number % _MODELS, _LAYOUTS[number // _MODELS % len(_LAYOUTS)]
        path = folder / f"model-{model:02}/run-{number:06}/tas.zarr"
        about = {
            "title": f"Run {number} of model {model}",
            "Conventions": "CF-1.8",
            "source_id": f"model-{model}",
        }
        group = zarr.open_group(path, mode="w", zarr_format=version, attributes=about)
        clock = {"units": "days since 1850-01-01", "calendar": ("standard", "noleap", "360_day")[number % 3]}
        grid, located = _grid(model)
        arrays = grid | _axis(
            "time", 30.0 * (number + np.arange(_STEPS + 1)), clock | {"standard_name": "time"}
        )
        for name, (dims, values, attrs) in arrays.items():
            _create(group, name, dims, attrs, data=values, chunks=values.shape)
        dims = ("time", *(name for name, (own, _, _) in grid.items() if own == (name,)))
        shape = [arrays[name][1].size for name in dims]
        attrs = {"standard_name": "air_temperature", "units": "K"} | located
        chunks = (_STEPS // _DATA_CHUNKS, *shape[1:])
        field = _create(group, "tas", dims, attrs, shape=shape, chunks=chunks, dtype="f4")
        for step in range(_DATA_CHUNKS):
            chunk = path / "tas" / field.metadata.encode_chunk_key((step, 0, 0))
            chunk.parent.mkdir(parents=True, exist_ok=True)
            chunk.write_bytes(b"never read")
        if is_consolidated:
            with warnings.catch_warnings(action="ignore"):
                zarr.consolidate_metadata(path)


def _create(
    group: zarr.Group, name: str, dims: tuple[str, ...], attrs: dict[str, Any], **options: Any
) -> Any:
    if group.metadata.zarr_format == 3:
        return group.create_array(name, attributes=attrs, dimension_names=dims, **options)
    return group.create_array(
        name, attributes=attrs | {"_ARRAY_DIMENSIONS": dims}, fill_value=np.nan, **options
    )


def _axis(name: str, edges: Any, attrs: dict[str, Any]) -> Arrays:
    cells = cells_between(edges)
    return {
        name: ((name,), cells.mean(axis=1), attrs | {"bounds": f"{name}_bnds"}),
        f"{name}_bnds": ((name, "bnds"), cells, {}),
    }


@cache
def _grid(model: int) -> tuple[Arrays, dict[str, str]]:
    if model % 5:
        rows, columns = np.linspace(-90, 90, 97 + 4 * model), np.linspace(0, 360, 145 + 8 * model)
        return _axis("lat", rows, _NORTH) | _axis("lon", columns, _EAST), {}
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": 10.0 * model - 170}
    pole |= {"grid_mapping_name": "rotated_latitude_longitude"}
    y, x = 0.22 * np.arange(-103, 103), 0.22 * np.arange(-106, 106)
    lon, lat = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(pole), 4326, always_xy=True).transform(
        *np.meshgrid(x, y)
    )
    arrays: Arrays = {
        "rlat": (("rlat",), y, {"units": "degrees", "standard_name": "grid_latitude"}),
        "rlon": (("rlon",), x, {"units": "degrees", "standard_name": "grid_longitude"}),
        "lat": (("rlat", "rlon"), lat, _NORTH),
        "lon": (("rlat", "rlon"), lon, _EAST),
        "pole": ((), np.array(0.0), pole),
    }
    return arrays, {"grid_mapping": "pole", "coordinates": "lat lon"}


def write_monthly_files(folder: Path, count: int) -> None:
    """Twenty years each, in 8 MB. The members of a period are hard links to one file."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        year = 1850 + 20 * (number % 10)
        path = folder / f"tas_Amon_r{number // 10 + 1}i1p1f1_{year}01-{year + 19}12.nc"
        path.unlink(missing_ok=True)
        if number < 10:
            write_stepwise(path, cells_between(month_edges(240, year)), (64, 128))
        else:
            os.link(folder / f"tas_Amon_r1i1p1f1_{year}01-{year + 19}12.nc", path)


def write_small_files(folder: Path, count: int) -> None:
    """Daily NetCDF-3 files, of a thousand days for each product."""
    shutil.rmtree(folder, ignore_errors=True)
    for number in range(count):
        write_small_file(folder, *divmod(number, DAYS_A_PRODUCT))


def write_small_file(folder: Path, product: int, day: int) -> Path:
    path = folder / f"product-{product:03}/{date(2020, 1, 1) + timedelta(day):%Y/sst_%Y%m%d}.nc"
    path.parent.mkdir(parents=True, exist_ok=True)
    mark, value = (np.array(number, ">f8").tobytes() for number in (_DAY_MARK, day + 0.5))
    path.write_bytes(_small_file(product).replace(mark, value))
    return path


@cache
def _small_file(product: int) -> bytes:
    file = netCDF4.Dataset("in memory", "w", format="NETCDF3_CLASSIC", memory=1024)
    file.title = f"Daily sea surface temperature of region {product}"
    axes = {
        "time": ([_DAY_MARK], {"units": "days since 2020-01-01"}),
        "lat": (product % 120 - 60 + np.arange(8.0), _NORTH),
        "lon": (product % 170 + np.arange(8.0), _EAST),
    }
    for name, (values, attrs) in axes.items():
        file.createDimension(name, len(values))
        file.createVariable(name, "f8", name).setncatts(attrs)
        file[name][:] = values
    file.createVariable("sst", "f4", tuple(axes)).setncatts(
        {"standard_name": "sea_surface_temperature", "units": "K"}
    )
    return bytes(file.close())


def write_swath(path: Path, number: int) -> None:
    """Of the size of a MODIS granule, with a time for each pixel."""
    rows, columns = 2030, 1354
    centre = pyproj.Proj(proj="aeqd", lon_0=71 * number % 360 - 180, lat_0=41 * number % 160 - 80)
    across, along = np.meshgrid(
        1700.0 * (np.arange(columns) - columns / 2), 1000.0 * (np.arange(rows) - rows / 2)
    )
    lon, lat = centre(across + along / 5, along - across / 5, inverse=True)
    seconds = np.repeat(np.arange(rows) * 300 // rows, columns).reshape(1, rows, columns)
    pixels = {"coordinates": "lon lat"}
    arrays = {
        "lat": ("f4", lat.round(3), _NORTH),
        "lon": ("f4", lon.round(3), _EAST),
        "sst_dtime": ("i2", seconds, pixels | {"units": "seconds"}),
        "sea_surface_temperature": ("i2", seconds, pixels | {"units": "kelvin"}),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": 1, "nj": rows, "ni": columns}.items():
            file.createDimension(name, size)
        file.createVariable("time", "i4", "time").units = "seconds since 1981-01-01"
        file["time"][:] = 1_200_000_000 + 300 * number
        for name, (kind, values, attrs) in arrays.items():
            dims, chunks = ("time", "nj", "ni")[-values.ndim :], (1, 508, 339)[-values.ndim :]
            file.createVariable(name, kind, dims, "zlib", complevel=1, chunksizes=chunks).setncatts(attrs)
            file[name][:] = values
