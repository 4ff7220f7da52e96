"""Seeded items shaped like the harvester's own, and a mix of searches over them."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

Json = dict[str, Any]

MODELS = [f"MODEL-{number:02}" for number in range(40)]
EXPERIMENTS = ["historical", "ssp126", "ssp245", "ssp370", "ssp585", "piControl"]
CALENDARS = ["standard", "noleap", "proleptic_gregorian", "standard", "360_day"]
MODEL_VARIABLES = ["tas", "pr", "psl", "uas", "vas", "huss", *(f"var{number:02}" for number in range(34))]
SWATH_VARIABLES = ["sea_surface_temperature", "sses_bias", "sses_standard_deviation", "quality_level"]
SWATH_VARIABLES += ["l2p_flags", "wind_speed", "dt_analysis", "sst_dtime"]
SENSORS = ["modis-aqua", "modis-terra", "viirs", "amsr2"]
COLLECTIONS = [*(f"cmip6-{experiment}" for experiment in EXPERIMENTS), *SENSORS, "regional"]
_EXTENSIONS = ["datacube/v2.3.0", "projection/v2.0.0", "storage/v2.0.0"]
_FIRST_SWATH, _SWATH_DAYS = datetime(2003, 1, 1, tzinfo=UTC), 22 * 365


def items(count: int) -> Iterator[Json]:
    """Half are global model runs, four in ten are swaths, and the rest are regional cubes."""
    rng, taken = random.Random(1), Counter[Any]()
    for number in range(count):
        item = rng.choices([_model_run, _swath, _regional_cube], [5, 4, 1])[0](rng, number)
        about = item["properties"]
        where = item["bbox"][:2] if item["collection"] == "regional" else []
        name = "-".join(
            map(str, [item["collection"], about.get("model", ""), about["harvester:variables"][0], *where])
        )
        taken[slot := (name, about["start_datetime"])] += 1  # a second file for a time is another member's
        about["harvester:series"] = f"{name}-r{taken[slot]}"
        yield item


def searches(count: int) -> list[tuple[str, Json]]:
    """Each kind equally often, each with its own values, ten items a page."""
    rng = random.Random(2)
    kinds = [list(_KINDS)[number % len(_KINDS)] for number in range(count)]
    return [(kind, _KINDS[kind](rng) | {"limit": 10}) for kind in kinds]


def _model_run(rng: random.Random, number: int) -> Json:
    model, experiment = rng.randrange(len(MODELS)), rng.choice(EXPERIMENTS)
    year = rng.randrange(2015, 2095, 5) if experiment.startswith("ssp") else rng.randrange(1850, 2010, 5)
    span = datetime(year, 1, 1, tzinfo=UTC), datetime(year + rng.choice([0, 4]), 12, 31, tzinfo=UTC)
    ring = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]
    item = _item(f"cmip6-{experiment}", number, ring, span, [rng.choice(MODEL_VARIABLES)])
    item["properties"] |= {
        "model": MODELS[model],
        "experiment": experiment,
        "harvester:calendar": CALENDARS[model % len(CALENDARS)],
    }
    return item


def _swath(rng: random.Random, number: int) -> Json:
    x, y, tilt = rng.uniform(-165, 165), rng.uniform(-75, 75), rng.uniform(0, math.pi)
    angles = [step * math.tau / 24 for step in range(24)]
    ring = [[round(x + 12 * math.cos(a), 4), round(y + 9 * math.sin(a + tilt / 4), 4)] for a in angles]
    start = _FIRST_SWATH + timedelta(minutes=rng.randrange(0, _SWATH_DAYS * 24 * 60, 5))
    span = start, start + timedelta(minutes=5)
    return _item(rng.choice(SENSORS), number, [*ring, ring[0]], span, SWATH_VARIABLES)


def _regional_cube(rng: random.Random, number: int) -> Json:
    x, y = rng.randrange(-180, 170, 10), rng.randrange(-60, 60, 10)
    ring = [[x, y], [x + 10, y], [x + 10, y + 10], [x, y + 10], [x, y]]
    start = _FIRST_SWATH + timedelta(days=rng.randrange(0, _SWATH_DAYS, 30))
    variables = random.Random(f"{x} {y}").sample(MODEL_VARIABLES, 4)
    return _item("regional", number, ring, (start, start + timedelta(days=29)), variables)


def _item(
    collection: str, number: int, ring: list[Any], span: tuple[datetime, datetime], variables: list[str]
) -> Json:
    xs, ys = zip(*ring, strict=True)
    start, end = map(_text, span)
    path = f"{collection}/{start[:4]}/dataset-{number:08}.zarr"
    sizes = {"time": 60, "lat": 180, "lon": 360}
    axes = {"lon": ("x", xs), "lat": ("y", ys)}
    return {
        "type": "Feature",
        "stac_version": "1.1.0",
        "stac_extensions": [f"https://stac-extensions.github.io/{name}/schema.json" for name in _EXTENSIONS],
        "id": f"dataset-{number:08}-{number * 2654435761 % 2**32:08x}",
        "collection": collection,
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "bbox": [min(xs), min(ys), max(xs), max(ys)],
        "properties": {
            "datetime": None,
            "start_datetime": start,
            "end_datetime": end,
            "title": f"{collection}: {', '.join(variables[:2])}",
            "description": f"Gridded output of {collection}, prepared for comparison with other products.",
            "keywords": ["climate", collection],
            "license": "CC-BY-4.0",
            "proj:code": "EPSG:4326",
            "cube:dimensions": {
                "time": {"type": "temporal", "extent": [start, end], "step": "P1M"},
                **{
                    name: {"type": "spatial", "axis": axis, "extent": [min(values), max(values)], "step": 1.0}
                    | {"reference_system": 4326}
                    for name, (axis, values) in axes.items()
                },
            },
            "cube:variables": {
                **{name: _variable(name, "data", sizes) for name in variables},
                **{f"{name}_bnds": _variable(name, "auxiliary", {name: sizes[name]}) for name in sizes},
            },
            "storage:schemes": {
                "s3": {"type": "aws-s3", "platform": "https://{bucket}.s3.{region}.amazonaws.com"}
                | {"bucket": "bucket", "region": "us-west-2"}
            },
            "harvester:source": "benchmark",
            "harvester:path": path,
            "harvester:format": "zarr-v3" if number % 3 else "zarr-v2",
            "harvester:conventions": ["cf"],
            "harvester:variables": variables,
            "harvester:standard_names": [f"standard_name_of_{name}" for name in variables],
            "harvester:calendar": "standard",
            "harvester:native_start": start[:-1],
            "harvester:native_end": end[:-1],
            "harvester:time_source": "bounds",
            "harvester:notes": [],
        },
        "assets": {
            "data": {
                "href": f"s3://bucket/{path}",
                "type": "application/vnd.zarr; version=3",
                "roles": ["data"],
                "storage:refs": ["s3"],
            }
        },
        "links": [{"rel": "store", "href": f"s3://bucket/{path}", "type": "application/vnd.zarr; version=3"}],
    }


def _variable(name: str, type: str, sizes: dict[str, int]) -> Json:
    return {
        "type": type,
        "dimensions": list(sizes),
        "shape": list(sizes.values()),
        "chunks": [min(size, 90) for size in sizes.values()],
        "data_type": "float32",
        "unit": "K",
        "nodata": "nan",
        "description": f"The long name of {name.replace('_', ' ')}",
        "cf:standard_name": f"standard_name_of_{name}",
    }


def _text(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def _box(rng: random.Random) -> Json:
    x, y, size = rng.uniform(-180, 160), rng.uniform(-80, 60), rng.choice([1, 5, 20])
    return {"bbox": [x, y, x + size, y + size]}


def _period(rng: random.Random) -> Json:
    start = _FIRST_SWATH + timedelta(days=rng.randrange(_SWATH_DAYS))
    return {"datetime": f"{_text(start)}/{_text(start + timedelta(days=rng.choice([1, 30, 365])))}"}


def _filter(variable: str | None = None, **equal: str) -> Json:
    tests = [{"op": "=", "args": [{"property": name}, value]} for name, value in equal.items()]
    if variable:
        tests.append({"op": "a_contains", "args": [{"property": "harvester:variables"}, [variable]]})
    return {
        "filter-lang": "cql2-json",
        "filter": tests[0] if len(tests) == 1 else {"op": "and", "args": tests},
    }


def _sorted(field: str, direction: str) -> Json:
    return {"sortby": [{"field": field, "direction": direction}]}


_KINDS: dict[str, Callable[[random.Random], Json]] = {
    "bbox": _box,
    "time": _period,
    "bbox and time": lambda rng: _box(rng) | _period(rng),
    "swaths by bbox and time": lambda rng: {"collections": [rng.choice(SENSORS)]} | _box(rng) | _period(rng),
    "variable": lambda rng: _filter(rng.choice(MODEL_VARIABLES)),
    "variable, model and experiment": lambda rng: _filter(
        rng.choice(MODEL_VARIABLES), model=rng.choice(MODELS), experiment=rng.choice(EXPERIMENTS)
    ),
    "calendar and time": lambda rng: _filter(**{"harvester:calendar": "360_day"}) | _period(rng),
    "collection, oldest first": lambda rng: (
        {"collections": [rng.choice(COLLECTIONS)]} | _sorted("datetime", "asc")
    ),
    "variable, sorted by end": lambda rng: (
        _filter(rng.choice(MODEL_VARIABLES)) | _sorted("end_datetime", "desc")
    ),
}


def further_requests(count: int) -> list[tuple[str, str, Json]]:
    """Kinds that pgstac is not asked: each with its route and query."""
    rng = random.Random(3)

    def year() -> str:
        return "{0}-01-01T00:00:00Z/{0}-12-31T23:59:59Z".format(rng.randrange(2003, 2025))

    def model() -> str:
        return f"model = '{rng.choice(MODELS)}'"

    kinds: dict[str, tuple[str, Callable[[], Json]]] = {
        "a very common word": ("/search", lambda: {"q": rng.choice(["climate", "gridded", "cmip6"])}),
        "two words": (
            "/search",
            lambda: {"words": f"{rng.choice(EXPERIMENTS)} {rng.choice(MODEL_VARIABLES)}"},
        ),
        "IS NULL": ("/search", lambda: {"filter": f"{rng.choice(['license', 'model', 'geometry'])} IS NULL"}),
        "the count of a model in a year": (
            "/search",
            lambda: {"filter": model(), "datetime": year(), "limit": 1},
        ),
        "a model's variables, aggregated": (
            "/aggregate",
            lambda: {"filter": model(), "aggregations": "harvester:variables_frequency"},
        ),
        "the page's facets, of everything": ("/ui/data/results", dict),
        "the page's facets, of a model": ("/ui/data/results", lambda: {"filter": model()}),
        "the page's facets, of a year": ("/ui/data/results", lambda: {"datetime": year()}),
        "the page's facets, of a word": ("/ui/data/results", lambda: {"words": rng.choice(MODEL_VARIABLES)}),
        "the status page": ("/ui/data/status", dict),
    }
    return [(kind, route, query()) for _ in range(count) for kind, (route, query) in kinds.items()]
