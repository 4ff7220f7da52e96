"""Each target damages a valid dataset as its input says. Any outcome will do, except a fault of our own."""

import copy
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from harvester.catalog.items import check_item
from harvester.coordinates import TimeScale
from harvester.describing.describer import Describer
from harvester.describing.recipe import Recipe
from harvester.describing.work import Task
from harvester.discovery import candidate_at
from harvester.errors import DatasetError
from harvester.formats import NotADatasetError
from harvester.storage import Location

Target = Callable[[bytes], None]

_ODD_VALUES = (
    *(None, True, 0, -1, 1, 2, 3, 0.5, 1e308, -1e308, 1 << 70, float("nan"), float("inf")),
    *(
        "",
        "..",
        "/",
        ".",
        "lat",
        "time",
        "v",
        "X",
        "T",
        "km",
        "\0",
        "\ud800",
        "NaN",
        "0x",
        "EPSG:3031",
        "|O",
        "<U0",
    ),
    *(
        "days since 1-1-1",
        "months",
        "/attributes/cs",
        "/attributes/cs/crs/0",
        "pickle",
        "zstd",
        "sharding_indexed",
    ),
    *([], {}, [0], [0, 0], [1, 2], [2, 3], [1e308, 1e308], ["a", "b"], [[1]], [None, None], [1 << 50, 2, 3]),
    *({"node": "."}, {"ref": {"node": "lat"}}, {"regular": [0, 0]}, {"external": "v"}, {"name": "bytes"}),
)
_TIME_PARTS = (
    *(
        "days",
        "months",
        "years",
        "ns",
        "ky",
        "1e9",
        " since ",
        " before ",
        "day as %Y%m%d.%f",
        "YYYYMM",
        "2000-01-01",
    ),
    *(
        "0000",
        "9999999",
        "1582-10-10",
        "02-30",
        "-",
        ":",
        ".",
        "T",
        " ",
        "Z",
        "+",
        "UTC",
        "Jan",
        *"0123456789",
    ),
)
_CALENDARS = ("", "360_day", "noleap", "julian", "all_leap", "proleptic_gregorian")
_TIME_VALUES = (0, 1.5, -1e7, 20000231.5, 1e18, 1e308, -1e308, 1e-300, float("nan"))


def time_units(folder: Path) -> Target:
    def target(data: bytes) -> None:
        text = "".join(
            _TIME_PARTS[byte % len(_TIME_PARTS)] if byte < 200 else chr(byte - 168) for byte in data[1:]
        )
        for value in _TIME_VALUES:
            with suppress(ValueError):
                TimeScale.parse(text, _CALENDARS[sum(data[:1]) % len(_CALENDARS)]).date(value).isoformat()

    return target


def netcdf3(folder: Path) -> Target:
    seeds = []
    for version in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"):
        with netCDF4.Dataset(folder / "a.nc", "w", format=version) as file:
            for name, size, unit in (
                ("time", None, "days since 2000-01-01"),
                ("lat", 2, "degrees_north"),
                ("lon", 3, "degrees_east"),
            ):
                file.createDimension(name, size)
                file.createVariable(name, "f4", name).setncatts({"units": unit, "scale_factor": 2.0})
                file[name][:] = np.arange(size or 2)
            file.createVariable("v", "i2", ("time", "lat", "lon"), fill_value=-1)[:] = 1
        seeds.append((folder / "a.nc").read_bytes())
    describe = _describer(folder / "a.nc")

    def target(data: bytes) -> None:
        content = bytearray(seeds[len(data) % 2])
        for place, value in _edits(data):
            content[place % len(content)] = value
        (folder / "a.nc").write_bytes(content)
        describe()

    return target


def cs(folder: Path) -> Target:
    def axis(name: str, letter: str, **coordinates: Any) -> dict[str, Any]:
        return {"name": name, "abbreviation": letter, "direction": "east", "coordinates": [coordinates]}

    time = {"unit": "days", "epoch": "2000-01-01", "calendar": "noleap"}
    earth = {
        "axes": [
            axis("lon", "X", unit="degrees", values={"regular": [0, 1]}, boundaries={"regular": [-0.5, 0.5]}),
            axis(
                "lat", "Y", unit={"ucum": {"unit": "deg"}}, values={"external": {"ref": {"node": "../lat"}}}
            ),
        ],
        "id": {"proj:code": "EPSG:4326"},
        "geolocation": {"geodetic": {"x": {"node": "grid"}, "y": {"values": {"ref": {"node": "grid"}}}}},
    }
    others = {
        "axes": {
            "time": axis(
                "time", "T", time=time, values={"explicit": [1, 2]}, boundaries={"external": "edges"}
            ),
            "level": axis(
                "level",
                "Z",
                values={"explicit": [1]},
                parametric={"formula": "f", "terms": {"a": {"external": "lat"}}},
            ),
        }
    }
    documents = {
        "zarr.json": {"node_type": "group", "attributes": {"crs": {"earth": earth}}},
        "v/zarr.json": _v3(
            [2, 2, 3],
            ["time", "lat", "lon"],
            cs={"crs": [{"node": "..", "attribute": "/attributes/crs/earth"}, others]},
        ),
        "lat/zarr.json": _v3([2], ["lat"]),
        "edges/zarr.json": _v3([2, 2], ["two", "time"]),
        "grid/zarr.json": _v3([2, 3], ["lat", "lon"]),
    }
    return _damaging([documents], folder, lambda path: "attributes" in path)


def zarr_metadata(folder: Path) -> Target:
    attrs = {
        "time": {"units": "days since 2000-01-01", "calendar": "julian", "bounds": "edges", "_FillValue": -1},
        "lat": {"units": "km", "scale_factor": 1, "axis": "Y"},
        "lon": {"standard_name": "projection_x_coordinate", "units": "km"},
        "edges": {"units": "hours since 2000-01-01 00:00", "scale_factor": 12},
        "map": {"grid_mapping_name": "mercator", "standard_parallel": 10, "GeoTransform": "0 1 0 0 0 1"},
        "v": {
            "coordinates": "lat map",
            "grid_mapping": "map",
            "spatial:transform": [1, 0, 0, 0, 1, 5],
            "spatial:dimensions": ["lat", "lon"],
        },
    }
    dims = {"edges": ["time", "lat"], "map": [], "v": ["time", "lat", "lon"]}
    about = {
        "title": "T",
        "keywords": "a,b",
        "license": "MIT",
        "time_coverage_start": "2000",
        "time_coverage_end": "2001",
        "multiscales": {"layout": [{"asset": "."}]},
    }
    v2: dict[str, Any] = {".zgroup": {}, ".zattrs": about}
    v3: dict[str, Any] = {"zarr.json": {"node_type": "group", "attributes": about}}
    for name, own in attrs.items():
        names = dims.get(name, [name])
        shape = [3 if dim == "lon" else 2 for dim in names]
        v2[f"{name}/.zarray"] = {
            "shape": shape,
            "chunks": shape,
            "dtype": "<f8",
            "fill_value": 0,
            "order": "C",
            "compressor": None,
            "filters": [{"id": "delta", "dtype": "<f8"}],
        }
        v2[f"{name}/.zattrs"] = own | {"_ARRAY_DIMENSIONS": names}
        v3[f"{name}/zarr.json"] = _v3(shape, names, **own)
    return _damaging([v2, v3], folder, lambda path: True)


def _v3(shape: list[int], dims: list[str], **attributes: Any) -> dict[str, Any]:
    return {
        "node_type": "array",
        "shape": shape,
        "data_type": "float64",
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shape}},
        "chunk_key_encoding": {"name": "v2", "configuration": {"separator": "."}},
        "fill_value": "NaN",
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
        "dimension_names": dims,
        "attributes": attributes,
    }


def _damaging(
    seeds: list[dict[str, Any]], folder: Path, may_change: Callable[[tuple[Any, ...]], bool]
) -> Target:
    """Random bytes are hardly ever JSON, so each edit puts an odd value at one place in the documents."""
    stores = []
    for number, seed in enumerate(seeds):
        root = folder / f"{number}.zarr"
        for key, document in seed.items():
            (root / key).parent.mkdir(parents=True, exist_ok=True)
            if shape := document.get("shape"):
                (root / key).with_name(".".join("0" * len(shape))).write_bytes(
                    np.arange(np.prod(shape), dtype="<f8").tobytes()
                )
        stores.append(
            (
                root,
                json.dumps(seed),
                [path for path in _places(seed) if len(path) > 1 and may_change(path)],
                _describer(root),
            )
        )

    def target(data: bytes) -> None:
        root, seed, places, describe = stores[len(data) % len(stores)]
        documents = json.loads(seed)
        for place, value in _edits(data):
            *steps, last = places[place % len(places)]
            with suppress(LookupError, TypeError):  # an earlier edit took the place away
                holder = documents
                for step in steps:
                    holder = holder[step]
                holder[last] = copy.deepcopy(_ODD_VALUES[value % len(_ODD_VALUES)])
        for key, document in documents.items():
            (root / key).write_text(json.dumps(document))
        describe()

    return target


def _places(value: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
    yield path
    members = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, member in members:
        yield from _places(member, (*path, key))


def _edits(data: bytes) -> Iterator[tuple[int, int]]:
    """Up to four places, each with a value. More would seldom leave anything to describe."""
    for start in range(0, min(len(data), 12) - 2, 3):
        yield int.from_bytes(data[start : start + 2]), data[start + 2]


def _describer(path: Path) -> Callable[[], None]:
    describer = Describer(Recipe("fuzz", Location.parse(str(path))))

    def describe() -> None:
        with suppress(DatasetError, NotADatasetError):
            item = describer.describe(Task(candidate_at(describer.storage))).described.item
            json.dumps(item, allow_nan=False)
            check_item(item)

    return describe
