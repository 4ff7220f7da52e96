"""Datasets whose times lie in many pieces, as when a model writes a step at a time."""

import warnings

import netCDF4
import numpy as np
import zarr

AXES = {"lat": {"units": "degrees_north"}, "lon": {"units": "degrees_east"}}


def month_edges(count, first_year=2000):
    """In days since 2000."""
    months = np.datetime64(f"{first_year}-01") + np.arange(count + 1)
    return (months.astype("M8[D]") - np.datetime64("2000-01-01")).astype(float)


def write_stepwise(path, cells, shape, format="NETCDF4", written=None):
    """`cells` has each step's two bounds. The times from `written` on are left out, and their data is not."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, size in {"time": None, "lat": shape[0], "lon": shape[1], "bnds": 2}.items():
            file.createDimension(name, size)
        for (name, attrs), size, reach in zip(AXES.items(), shape, (90, 180), strict=True):
            file.createVariable(name, "f8", name).setncatts(attrs)
            file[name][:] = (np.arange(size) + 0.5) * 2 * reach / size - reach
        time = file.createVariable("time", "f8", "time", chunksizes=[1])
        time.setncatts({"units": "days since 2000-01-01", "calendar": "standard", "bounds": "time_bnds"})
        bounds = file.createVariable("time_bnds", "f8", ("time", "bnds"), chunksizes=[1, 2])
        field = file.createVariable("tas", "f4", ("time", "lat", "lon"), chunksizes=[1, *shape])
        field.setncatts({"standard_name": "air_temperature", "units": "K"})
        for step, cell in enumerate(cells):
            if written is None or step < written:
                time[step], bounds[step] = np.mean(cell), cell
            field[step] = step
            file.sync()


def cells_between(edges):
    return np.column_stack([edges[:-1], edges[1:]])


def write_short_chunks(path, days, chunk, version=2):
    group = zarr.open_group(path, mode="w", zarr_format=version)

    def create(name, dims, attrs, **options):
        names = {"dimension_names": dims} if version == 3 else {}
        attrs = attrs | ({} if names else {"_ARRAY_DIMENSIONS": dims})
        group.create_array(name, attributes=attrs, **names, **options)

    create("time", ["time"], {"units": "days since 2002-06-01"}, data=np.asarray(days), chunks=(chunk,))
    for name, attrs in AXES.items():
        create(name, [name], attrs, data=np.arange(1.0, 9))
    create("sst", ["time", *AXES], {"units": "K"}, shape=(len(days), 8, 8), dtype="f4")
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(path)


def write_repeated_grid(path, groups, chunks=1):
    """Each field is in a group of its own, with a copy of the coordinates. The last group lies elsewhere."""
    root = zarr.open_group(path, mode="w", zarr_format=2)
    for number in range(groups):
        group = root.create_group(f"level{number // 20}/field{number}")
        lone = {"time": {"units": "hours since 2021-09-27"}, "height": {"units": "m", "positive": "up"}}
        lone |= {name: {"long_name": name} for name in ("pressure", "period", "run")}
        for name, attrs in (AXES | lone).items():
            values = np.arange(1.0, 9) + 20 * (number == groups - 1) if name in AXES else np.array(2.0)
            group.create_array(
                name, data=values, attributes=attrs | {"_ARRAY_DIMENSIONS": [name] * values.ndim}
            )
        about = {"_ARRAY_DIMENSIONS": list(AXES), "coordinates": " ".join(lone)}
        group.create_array("value", shape=(8, 8), dtype="f4", attributes=about)
        for chunk in range(chunks):
            (path / group.path / "value" / f"{chunk}.0").write_bytes(b"unread")
    zarr.consolidate_metadata(path)
