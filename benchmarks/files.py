"""Single datasets: a swath's processor time, a large file's bytes, and memory for huge and hostile ones."""

import gzip
import json
import os
import time
import zipfile
import zlib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import shapely
import zarr

from benchmarks.buckets import write_swath
from benchmarks.measuring import HARVESTER, Row, harvested, made_once, measured, megabytes, slow_s3
from harvester.extents import positions as outlines
from harvester.extents.footprint import union
from tests.extents.arrangements import ARRANGEMENTS, arranged
from tests.grib_files import REGIONAL, message
from tests.long_series import (
    cells_between,
    month_edges,
    write_repeated_grid,
    write_short_chunks,
    write_stepwise,
)

_DEGREES = {"lon": {"units": "degrees_east"}, "lat": {"units": "degrees_north"}}


def run(work: Path, *, quick: bool) -> Iterator[Row]:
    yield _swaths(work)
    yield from _long_series(work, shrunk=10 if quick else 1)
    yield _huge_geolocation(work / "huge.zarr", 4000 if quick else 20_000)
    yield _intricate_outlines(quick=quick)
    yield _past_the_limits(work / "hostile")


def _swaths(work: Path) -> Row:
    few, many = work / "granules/swaths", work / "more-granules"
    with made_once(many) as needed:
        if needed:
            few.mkdir(parents=True, exist_ok=True)
            for number in range(10):
                write_swath(few / f"granule-{number}.nc", number)
            many.mkdir()
            for copy in range(7):  # arrays this large are not cached, so a copy costs what its original does
                for file in few.iterdir():
                    os.link(file, many / f"{copy}-{file.name}")
    (small, small_counts), (large, large_counts) = (
        harvested(folder, work / "swaths.db") for folder in (few, many)
    )
    ours = (large.cpu_seconds - small.cpu_seconds) / (large_counts["added"] - small_counts["added"])
    started = time.process_time()
    for path in many.iterdir():
        with h5py.File(path) as file:
            for name in ("lat", "lon", "sst_dtime"):
                file[name][...]
    theirs = (time.process_time() - started) / large_counts["added"]
    return (
        "Processor time for each further MODIS-size swath",
        f"{ours / theirs:.2f} x ({ours * 1000:.0f} ms against {theirs * 1000:.0f} ms)",
    )


def _long_series(work: Path, shrunk: int) -> Iterator[Row]:
    months, days = cells_between(month_edges(240)), cells_between(np.arange(3650 // shrunk + 1.0))
    writers = {
        "NetCDF-4, 240 months a step at a time": lambda path: write_stepwise(path, months, (64, 128)),
        "NetCDF-4, 3,650 days a step at a time": lambda path: write_stepwise(path, days, (120, 228)),
        "NetCDF-3, 3,650 records": lambda path: write_stepwise(
            path, days, (120, 228), "NETCDF3_64BIT_OFFSET"
        ),
        "Zarr, 6,443 times in chunks of 5": lambda path: write_short_chunks(path, np.arange(6443), 5),
        "Zarr, 200 groups that repeat a grid": lambda path: write_repeated_grid(
            path, 200 // shrunk, chunks=96
        ),
        "GRIB 2, 700 messages, no index": lambda path: _write_grib(path, 700 // shrunk),
    }
    (work / "s3/long").mkdir(parents=True, exist_ok=True)
    with slow_s3(work / "s3") as s3:
        for number, (name, write) in enumerate(writers.items()):
            suffix = {"N": "nc", "Z": "zarr", "G": "grib2"}[name[0]]
            with made_once(path := work / f"s3/long/{number}.{suffix}") as needed:
                if needed:
                    write(path)
            cost, _ = harvested(f"s3://long/{path.name}", work / "long.db", *s3.options)
            counts, size = s3.control("counts"), path.stat().st_size
            share = f", {100 * counts['bytes'] / size:.2f}% of {megabytes(size)}" if path.is_file() else ""
            yield name, f"{counts['requests']} requests{share}, {cost.seconds:.1f} s"


def _write_grib(path: Path, count: int) -> None:
    grid = REGIONAL | {
        "Ni": 720,
        "Nj": 500,
        "iDirectionIncrementInDegrees": 0.01,
        "jDirectionIncrementInDegrees": 0.01,
    }
    grid |= {"latitudeOfLastGridPointInDegrees": 47.01, "longitudeOfLastGridPointInDegrees": 5.19}
    with path.open("wb") as file:
        for number in range(count):
            name, level = ("t", "u", "v", "w", "q", "r", "gh")[number % 7], 10 * (number // 7 + 1)
            file.write(message("regular_ll_pl_grib2", grid, shortName=name, level=level))


def _huge_geolocation(path: Path, size: int) -> Row:
    def positions(rows: np.ndarray) -> dict[str, np.ndarray]:
        down, across = (rows[:, None] / size).astype("f4"), (np.arange(size) / size).astype("f4")
        return {
            "lon": (160 + 30 * across + 10 * down + 180) % 360 - 180,
            "lat": 60 - 40 * down + 8 * across**2,
        }

    with made_once(path) as needed:
        if needed:
            group = zarr.open_group(path, mode="w")
            shared = {
                "shape": (size, size),
                "chunks": (2000, 2000),
                "dtype": "f4",
                "dimension_names": ("j", "i"),
            }
            group.create_array("radiance", **shared)
            arrays = {
                name: group.create_array(
                    name,
                    attributes=attrs,
                    compressors=zarr.codecs.BloscCodec(cname="lz4", shuffle="shuffle"),
                    **shared,
                )
                for name, attrs in _DEGREES.items()
            }
            for first in range(0, size, 2000):
                for name, values in positions(np.arange(first, first + 2000)).items():
                    arrays[name][first : first + 2000] = values
    cost = measured(*HARVESTER, "inspect", path, "--json")
    shape = shapely.geometry.shape(json.loads(cost.output)["geometry"])
    if not shapely.intersects_xy(shape, *positions(np.array([0, size // 2, size - 1])).values()).all():
        raise RuntimeError("the outline misses some cells")
    return (
        f"Outlining a {size:,} x {size:,} pair of geolocation arrays",
        f"{megabytes(cost.peak_bytes)}, {cost.seconds:.0f} s",
    )


def _intricate_outlines(*, quick: bool) -> Row:
    """Each arrangement as stations, tracks and a mesh, and as the separate groups of a lidar's beams."""

    def beams(lon: np.ndarray, lat: np.ndarray) -> None:
        parts = zip(np.array_split(lon.ravel(), 8), np.array_split(lat.ravel(), 8), strict=True)
        union([outlines.footprint_of_stations(*part) for part in parts])

    ways = outlines.footprint_of_stations, outlines.footprint_of_track, outlines.footprint_of_mesh, beams
    worst = dict.fromkeys((8000, 80_000) if quick else (8000, 80_000, 800_000), 0.0)
    for count, arrangement, outline in product(worst, ARRANGEMENTS, ways):
        lon, lat = arranged(arrangement, count, seed=0)
        started = time.process_time()
        outline(lon, lat)
        worst[count] = max(worst[count], time.process_time() - started)
    return (
        f"The slowest outline of {len(ARRANGEMENTS)} intricate arrangements of positions",
        ", ".join(f"{seconds:.1f} s for {count:,}" for count, seconds in worst.items()),
    )


def _past_the_limits(folder: Path) -> Row:
    def store(name: str, files: dict[str, bytes]) -> None:
        for key, content in ({".zgroup": b"{}"} | files).items():
            (folder / name / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / name / key).write_bytes(content)

    def latitudes(chunk: int) -> dict[str, bytes]:
        array = {"shape": [9], "chunks": [chunk], "dtype": "<f8", "compressor": {"id": "zlib"}}
        return {"lat/.zarray": json.dumps(array).encode(), "lat/.zattrs": b'{"_ARRAY_DIMENSIONS": ["lat"]}'}

    with made_once(folder) as needed:
        if needed:
            packer = zlib.compressobj(1)
            bomb = b"".join(packer.compress(bytes(1 << 24)) for _ in range(128)) + packer.flush()
            store("size.zarr", {".zattrs": b" " * 300_000_000})
            store("values.zarr", {".zattrs": b'{"a":[' + b"{}," * 20_000_000 + b"0]}"})
            store("nesting.zarr", {".zattrs": b"[" * 1_000_000})
            store(
                "nodes.zarr",
                {
                    ".zmetadata": json.dumps(
                        {"metadata": {f"{n}/.zgroup": {} for n in range(900_000)}}
                    ).encode()
                },
            )
            store("declared-chunk.zarr", latitudes(1 << 33))
            store("expanding-chunk.zarr", latitudes(9) | {"lat/0": bomb})
            with gzip.open(folder / "expanding.nc.gz", "wb", compresslevel=1) as file:
                file.writelines([b"CDF\1", *[bytes(1 << 24)] * 256])
            archive = zipfile.ZipFile(
                folder / "expanding.zarr.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
            )
            with archive, archive.open("zarr.json", "w", force_zip64=True) as member:
                for _ in range(128):
                    member.write(bytes(1 << 24))
    costs = [measured(*HARVESTER, "inspect", path, check=False) for path in sorted(folder.iterdir())]
    if not all("past the limit" in cost.errors for cost in costs):
        raise RuntimeError(f"not all were refused: {[cost.errors for cost in costs]}")
    seconds, peak = max(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs)
    worst = f"at worst {seconds:.1f} s and {megabytes(peak)}"
    return f"Refusing {len(costs)} datasets that are each past a limit", worst
