"""Small STAC items for the tests of the catalog, the API and the exports."""

import random
from datetime import UTC, datetime, timedelta

import orjson
import shapely

from harvester.catalog.collections import read_collection, refresh_collections
from harvester.catalog.items import put_items, stream_items

DATACUBE = "https://stac-extensions.github.io/datacube/v2.3.0/schema.json"
VARIABLES = {
    "tas": ("air_temperature", "Near-Surface Air Temperature"),
    "pr": ("precipitation_flux", "Précipitation totale"),
    "sst": ("sea_surface_temperature", "Sea surface temperature"),
    "uas": ("eastward_wind", "Wind, eastward"),
}
LONG_TEXT = "a long description " * 20


def box_geometry(west, south, east, north):
    if west <= east:
        return shapely.box(west, south, east, north)
    return shapely.MultiPolygon([shapely.box(west, south, 180, north), shapely.box(-180, south, east, north)])


def make_item(
    id,
    collection="cubes",
    *,
    bbox=(0, 0, 10, 10),
    shape=None,
    start="2020-01-01T00:00:00Z",
    end=None,
    variables=("tas",),
    properties=None,
    **more_properties,
):
    """`shape` replaces the box as the geometry; with neither, the item has no location."""
    end = end or start
    shape = shape or (bbox and box_geometry(*bbox))
    described = {
        name: {
            "type": "data",
            "dimensions": ["time"],
            "cf:standard_name": VARIABLES[name][0],
            "description": VARIABLES[name][1],
        }
        for name in variables
    }
    return {
        "type": "Feature",
        "stac_version": "1.1.0",
        "stac_extensions": [DATACUBE],
        "id": id,
        "collection": collection,
        "geometry": orjson.loads(shapely.to_geojson(shape)) if shape else None,
        **({"bbox": list(bbox or shape.bounds)} if shape else {}),
        "properties": {
            "datetime": start if start == end else None,
            "start_datetime": start,
            "end_datetime": end,
            "harvester:source": "source",
            "harvester:path": f"{id}.zarr",
            "harvester:variables": list(variables),
            "cube:dimensions": {"time": {"type": "temporal", "extent": [start, end]}},
            "cube:variables": described,
            **(properties or {}),
            **more_properties,
        },
        "assets": {"data": {"href": f"s3://bucket/{id}.zarr", "type": "application/vnd.zarr; version=3"}},
        "links": [{"rel": "store", "href": f"s3://bucket/{id}.zarr"}],
    }


def random_time(rng):
    """From few enough instants that ties and exact meetings are common."""
    if rng.random() < 0.05:
        return rng.choice(["0001-01-01T00:00:00.000000Z", "9999-12-31T23:59:59.999999Z"])
    moment = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=rng.randrange(12) * 30)
    return (moment + timedelta(microseconds=rng.choice([0, 0, 0, 1]))).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def random_box(rng):
    west, south = rng.randrange(-180, 180, 20), rng.randrange(-90, 90, 30)
    east = west + rng.choice([20, 40, 100, 200])
    return west, south, east - 360 if east > 180 else east, min(90, south + rng.choice([30, 60]))


def random_place(rng):
    west, south = rng.randrange(-180, 140, 20), rng.randrange(-90, 60, 30)
    triangle = shapely.Polygon([(west, south), (west + 40, south), (west, south + 30)])
    far_point = shapely.Point(west + 40, south + 30)
    shapes = [
        triangle,
        triangle,
        far_point,
        shapely.MultiPoint([(west, south), far_point]),
        shapely.MultiPolygon([triangle, shapely.box(west + 30, south + 20, west + 40, south + 30)]),
        None,
    ]
    if rng.random() < 0.6:
        return {"bbox": None, "shape": rng.choice(shapes)}
    return {"bbox": (-180, -90, 180, 90) if rng.random() < 0.2 else random_box(rng)}


RANDOM_VALUES = {
    "model": ["CESM2", "cesm2", "MIROC_6", "Straße", "STRASSE", "100%", "a*[b]?", "it's", "ΟΔΟΣ", ""],
    "harvester:calendar": ["standard", "360_day", "noleap"],
    "level": [-1e30, -2.5, -1, 0, 0.5, 1, 2, 10, 850],
    "depth": [-1, 0, 2, 10],
    "final": [True, False],
    "mixed": ["1", 1, True, "x", 2.5, ["x"], [1, "1"]],
    "description": [LONG_TEXT, LONG_TEXT + "a", LONG_TEXT + "b", "Ocean winds", LONG_TEXT[:199]],
    "keywords": [[], ["ocean"], ["ocean", "sea ice"], ["sea ice", "ocean", "ocean"]],
    "issued": ["2020-03-01T00:00:00Z", "2020-03-01T02:00:00+02:00", "2020-06-01", "soon"],
    "grid": [{"size": -2.5, "kind": "Polar"}, {"size": 10, "axes": ["x", "y"]}, {"size": "x", "axes": []}],
}


def random_item(rng, id):
    start, end = sorted([random_time(rng), random_time(rng)])
    return make_item(
        id,
        rng.choice(["models", "models", "swaths", "stations"]),
        start=start,
        end=rng.choice([start, end, end]),
        variables=rng.sample(list(VARIABLES), rng.randrange(4)),
        properties={name: rng.choice(some) for name, some in RANDOM_VALUES.items() if rng.random() < 0.75},
        **random_place(rng),
    )


def random_items(count, seed=1):
    rng = random.Random(seed)
    return [random_item(rng, f"item-{rng.getrandbits(32):08x}") for _ in range(count)]


def store(database, *items):
    with database.write() as connection:
        outcomes = put_items(connection, items)
        refresh_collections(connection)
    return outcomes


def stored_items(database):
    with database.read() as connection:
        return {id: orjson.loads(document) for _, id, document in stream_items(connection)}


def stored_collection(database, id="cubes"):
    with database.read() as connection:
        return orjson.loads(read_collection(connection, id) or "null")
