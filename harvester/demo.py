"""Small made-up datasets that show what is hard about real ones: the dateline, the poles, model calendars."""

import warnings
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
import pyproj
import zarr

Variable = tuple[tuple[str, ...], Any, dict[str, Any]]
"""Dimensions, values and attributes."""

_LAT = {"standard_name": "latitude", "units": "degrees_north"}
_LON = {"standard_name": "longitude", "units": "degrees_east"}
_TEMPERATURE = {"standard_name": "air_temperature", "long_name": "Near-surface air temperature", "units": "K"}
_RAIN = {"standard_name": "precipitation_flux", "long_name": "Precipitation", "units": "kg m-2 s-1"}
_SEA = {"standard_name": "sea_surface_temperature", "long_name": "Sea surface temperature", "units": "K"}


def write_samples(folder: Path) -> None:
    """Leaves alone what is there already."""
    writers = {
        "models/global-360-day.zarr": _global_model,
        "models/europe-rotated-pole.zarr": _rotated_model,
        "models/pacific-reanalysis.zarr": _coordinate_set,
        "polar/arctic-sea-ice.zarr": lambda path: _sea_ice(path, "Arctic", 3413),
        "polar/antarctic-sea-ice.zarr": lambda path: _sea_ice(path, "Antarctic", 3976),
        "satellite/swath-over-the-dateline.nc": lambda path: _swath(path, "the dateline", 180, -18, 18),
        "satellite/swath-over-the-pole.nc": lambda path: _swath(path, "the North Pole", 20, 55, 125),
        "satellite/geostationary-full-disk.nc": _full_disk,
        "stations/harbours.nc": _stations,
        "satellite/interrupted-upload.nc": _cut_short,
    }
    with warnings.catch_warnings(action="ignore"):  # zarr warns that v3 has yet to specify consolidation
        for name, write in writers.items():
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                write(folder / name)


def write_archive(folder: Path) -> None:
    """Two products of many files each. Some days of the first are missing."""
    products = {
        "sst/{:%Y/sst_daily_%Y%m%d}.nc": ("sst", _SEA, 290, [*range(12), *range(16, 30)]),
        "rain/{:%Y/rain_daily_%Y%m%d}.nc": ("pr", _RAIN, 3e-5, range(10)),
    }
    for pattern, (name, meaning, mean, days) in products.items():
        for day in (date(2020, 6, 1) + timedelta(number) for number in days):
            if (path := folder / pattern.format(day)).exists():
                continue
            variables = _periods(1, 1, day.isoformat(), "standard") | {
                "lat": (("lat",), np.arange(30.5, 46), _LAT),
                "lon": (("lon",), np.arange(-5.5, 36), _LON),
                name: (("time", "lat", "lon"), _waves(1, 16, 42, mean=mean, swing=mean / 50), meaning),
            }
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_netcdf(
                path, variables, _about(f"Daily {meaning['long_name'].lower()} of the Mediterranean")
            )


def _about(title: str) -> dict[str, Any]:
    summary = "Made-up values, written by harvester's demo."
    return {"title": title, "summary": summary, "license": "CC0-1.0", "Conventions": "CF-1.10, ACDD-1.3"}


def _waves(*shape: int, mean: float, swing: float) -> Any:
    phase = np.sum(
        [np.linspace(0, 3, size)[index] for size, index in zip(shape, np.indices(shape), strict=True)], axis=0
    )
    return (mean + swing * np.sin(phase)).astype("f4")


def _periods(count: int, days: float, epoch: str, calendar: str) -> dict[str, Variable]:
    edges = np.arange(count + 1) * days
    attributes = {
        "standard_name": "time",
        "units": f"days since {epoch}",
        "calendar": calendar,
        "bounds": "time_bnds",
    }
    return {
        "time": (("time",), edges[:-1] + days / 2, attributes),
        "time_bnds": (("time", "bnds"), np.column_stack([edges[:-1], edges[1:]]), {}),
    }


def _global_model(path: Path) -> None:
    dims = ("time", "lat", "lon")
    variables = _periods(24, 30, "2049-03-01", "360_day") | {
        "lat": (("lat",), np.arange(-87.5, 90, 5), _LAT),
        "lon": (("lon",), np.arange(0.0, 360, 5), _LON),
        "height": ((), np.array(2.0), {"standard_name": "height", "units": "m", "positive": "up"}),
        "tas": (dims, _waves(24, 36, 72, mean=285, swing=20), _TEMPERATURE | {"coordinates": "height"}),
        "pr": (dims, _waves(24, 36, 72, mean=3e-5, swing=3e-5), _RAIN),
    }
    _write_zarr(path, variables, _about("A global climate model with 360 days a year"), 3)


def _rotated_model(path: Path) -> None:
    pole: dict[str, Any] = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    variables: dict[str, Variable] = _periods(10, 1, "2006-01-01", "noleap") | {
        "rlat": (
            ("rlat",),
            -23.21 + 0.88 * np.arange(52),
            {"standard_name": "grid_latitude", "units": "degrees"},
        ),
        "rlon": (
            ("rlon",),
            -28.21 + 0.88 * np.arange(53),
            {"standard_name": "grid_longitude", "units": "degrees"},
        ),
        "rotated_pole": ((), np.array(0), {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
        "tas": (
            ("time", "rlat", "rlon"),
            _waves(10, 52, 53, mean=278, swing=9),
            _TEMPERATURE | {"grid_mapping": "rotated_pole"},
        ),
    }
    _write_zarr(path, variables, _about("A regional model of Europe on a rotated grid"), 2)


def _coordinate_set(path: Path) -> None:
    def axis(name: str, letter: str, first: float, step: float, **meaning: Any) -> dict[str, Any]:
        return {
            "name": name,
            "abbreviation": letter,
            "coordinates": [{"values": {"regular": [first, step]}, **meaning}],
        }

    earth = [
        axis("lon", "X", 150.5, 1, unit="degrees", direction="east"),
        axis("lat", "Y", -44.5, 1, unit="degrees", direction="north"),
    ]
    time = axis("time", "T", 0, 6, direction="future", time={"unit": "hours", "epoch": "1997-12-01"})
    cs = {"crs": [{"axes": earth, "id": {"proj:code": "EPSG:4326"}}, {"axes": [time]}]}
    registered = [{"uuid": "e4dbf0b7-7a00-4ce6-b23e-484292014ab4", "name": "cs"}]
    field = (
        ("time", "lat", "lon"),
        _waves(8, 30, 70, mean=295, swing=6),
        _SEA | {"zarr_conventions": registered, "cs": cs},
    )
    _write_zarr(path, {"sst": field}, _about("A South Pacific reanalysis in the cs convention"), 3)


def _sea_ice(path: Path, name: str, epsg: int) -> None:
    metres = 100_000.0 * np.arange(-29.5, 30)
    ice = {"standard_name": "sea_ice_area_fraction", "long_name": "Sea ice concentration", "units": "1"}
    variables = _periods(7, 1, "2023-09-14", "standard") | {
        "y": (("y",), metres[::-1], {"standard_name": "projection_y_coordinate", "units": "m"}),
        "x": (("x",), metres, {"standard_name": "projection_x_coordinate", "units": "m"}),
        "crs": ((), np.array(0), {"crs_wkt": pyproj.CRS(epsg).to_wkt()}),
        "siconc": (("time", "y", "x"), _waves(7, 60, 60, mean=0.5, swing=0.5), ice | {"grid_mapping": "crs"}),
    }
    _write_zarr(path, variables, _about(f"{name} sea ice on a polar stereographic grid"), 3)


def _swath(path: Path, place: str, node: float, first: float, last: float) -> None:
    """A polar orbiter's scan lines, from `first` to `last` degrees past the equator."""
    across, along = np.radians(np.meshgrid(np.linspace(-10, 10, 40), np.linspace(first, last, 120)))
    tilt = np.radians(98)
    forward, sideways = np.cos(across) * np.sin(along), np.sin(across)
    east = np.arctan2(forward * np.cos(tilt) - sideways * np.sin(tilt), np.cos(across) * np.cos(along))
    north = np.arcsin(forward * np.sin(tilt) + sideways * np.cos(tilt))
    pixels, seconds = ("time", "nj", "ni"), (np.degrees(along) - first) * 17
    variables: dict[str, Variable] = {
        "time": (
            ("time",),
            np.array([1_356_955_200]),
            {"standard_name": "time", "units": "seconds since 1981-01-01"},
        ),
        "lat": (pixels[1:], np.degrees(north).astype("f4"), _LAT),
        "lon": (pixels[1:], ((np.degrees(east) + node + 180) % 360 - 180).astype("f4"), _LON),
        "sst_dtime": (pixels, seconds[None].astype("i2"), {"units": "seconds", "coordinates": "lon lat"}),
        "sea_surface_temperature": (
            pixels,
            _waves(1, 120, 40, mean=290, swing=8),
            _SEA | {"coordinates": "lon lat"},
        ),
    }
    _write_netcdf(path, variables, _about(f"A satellite swath over {place}"))


def _full_disk(path: Path) -> None:
    angles = np.linspace(-0.1515, 0.1515, 102)
    view = {
        "perspective_point_height": 35786023.0,
        "longitude_of_projection_origin": -75.0,
        "sweep_angle_axis": "x",
    }
    brightness = {
        "standard_name": "toa_brightness_temperature",
        "long_name": "Brightness temperature",
        "units": "K",
    }
    variables: dict[str, Variable] = {
        "y": (("y",), angles[::-1], {"standard_name": "projection_y_coordinate", "units": "rad"}),
        "x": (("x",), angles, {"standard_name": "projection_x_coordinate", "units": "rad"}),
        "imager": ((), np.array(0), {"grid_mapping_name": "geostationary", **view}),
        "bt": (("y", "x"), _waves(102, 102, mean=260, swing=30), brightness | {"grid_mapping": "imager"}),
    }
    scan = {"time_coverage_start": "2024-04-08T18:00:00Z", "time_coverage_end": "2024-04-08T18:10:00Z"}
    _write_netcdf(path, variables, _about("A geostationary full disk, dated only by its attributes") | scan)


def _stations(path: Path) -> None:
    tide = {
        "standard_name": "sea_surface_height",
        "long_name": "Sea level",
        "units": "m",
        "coordinates": "lat lon",
    }
    variables: dict[str, Variable] = {
        "time": (("time",), np.arange(48.0), {"standard_name": "time", "units": "hours since 2020-06-01"}),
        "lat": (("station",), np.array([-33.9, -4.06, -20.16, 6.95, -32.06]), _LAT),
        "lon": (("station",), np.array([18.43, 39.65, 57.5, 79.85, 115.74]), _LON),
        "sea_level": (("station", "time"), _waves(5, 48, mean=0, swing=1), tide),
    }
    _write_netcdf(
        path, variables, _about("Five tide gauges around the Indian Ocean") | {"featureType": "timeSeries"}
    )


def _cut_short(path: Path) -> None:
    """So that the demo shows what a failure looks like."""
    _swath(path, "the Atlantic", -30, 0, 30)
    path.write_bytes(path.read_bytes()[:20_000])


def _write_zarr(
    path: Path, variables: Mapping[str, Variable], about: dict[str, Any], version: Literal[2, 3]
) -> None:
    group = zarr.open_group(path, mode="w", zarr_format=version, attributes=about)
    for name, (dims, values, attributes) in variables.items():
        if version == 3:
            group.create_array(name, data=values, attributes=attributes, dimension_names=dims)
        else:
            group.create_array(
                name, data=values, attributes={**attributes, "_ARRAY_DIMENSIONS": dims}, fill_value=None
            )
    zarr.consolidate_metadata(path)


def _write_netcdf(path: Path, variables: Mapping[str, Variable], about: dict[str, Any]) -> None:
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(about)
        for name, (_, values, attributes) in variables.items():
            file.create_dataset(name, data=values, track_order=True).attrs.update(attributes)
        for name, (dims, values, _) in variables.items():
            for axis, (dim, size) in enumerate(zip(dims, values.shape, strict=True)):
                if dim not in file:
                    bare = f"This is a netCDF dimension but not a netCDF variable.{size:10}"
                    file.create_dataset(dim, (size,), "f4").make_scale(bare)
                elif not file[dim].is_scale:
                    file[dim].make_scale(dim)
                if dim != name:
                    file[name].dims[axis].attach_scale(file[dim])
