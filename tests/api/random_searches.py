"""Seeded random searches over the random items of `tests.catalog.samples`."""

import orjson
import shapely

from tests.api.reference import ARRAY, COMPARISONS, SPATIAL, TEMPORAL
from tests.catalog.samples import LONG_TEXT, RANDOM_VALUES, VARIABLES, random_box, random_time

COLLECTIONS = ["models", "swaths", "stations", "absent"]
SCALARS = {
    **{
        name: RANDOM_VALUES[name] for name in ("model", "harvester:calendar", "level", "final", "description")
    },
    "properties.depth": [-1, 0, 1.5, 10],
    "mixed": ["1", 1, True, "x", 2],
    "collection": COLLECTIONS,
    "id": ["item-4", "item-8", "item-c"],
    "unheard_of": ["x", 1],
    "grid.size": [-2.5, -3, 0, 10, "x"],
    "grid.kind": ["Polar", "polar"],
}
LISTS = {
    "harvester:variables": [*VARIABLES, "absent", "neither"],
    "keywords": ["ocean", "sea ice", "land"],
    "mixed": ["x", 1, "1", True],
    "grid.axes": ["x", "y", "z"],
}
PATTERNS = [
    "CESM%",
    "%2",
    "mod%",
    "_esm_",
    "%\\%",
    "MIROC\\_%",
    "a*[b]?",
    "%",
    "",
    "stra%e",
    "ΟΔΟΣ%",
    f"{LONG_TEXT}_",
]
TEXTS = [
    "tas",
    "SEA surface",
    "surface sea",
    "precipitation totale",
    "wind",
    "temp",
    "ice",
    "air_temperature",
]
SORTABLE = ["datetime", "start_datetime", "end_datetime", "created", "updated", "id", "collection"]
SORTABLE += ["model", "level", "final", "mixed", "harvester:path", "properties.depth"]


def call(op, *args):
    return {"op": op, "args": list(args)}


def named(name):
    return {"property": name}


COMMON_VALUES = [
    call("=", named("final"), True),
    call("=", named("harvester:calendar"), "noleap"),
    call("=", named("collection"), "models"),
    call("a_contains", named("keywords"), ["ocean"]),
    call("a_contains", named("harvester:variables"), ["tas"]),
]


def random_geometry(rng):
    x, y = rng.randrange(-180, 100, 20), rng.randrange(-90, 30, 30)
    triangle = shapely.Polygon([(x, y), (x + 40, y), (x, y + 30)])
    shapes = [
        triangle,
        shapely.Point(x + 40, y + 30),
        shapely.LineString([(x, y), (x + 80, y + 60)]),
        shapely.box(x, y, x + 80, y + 60).difference(shapely.box(x + 5, y + 5, x + 75, y + 55)),
        shapely.MultiPolygon([triangle, shapely.box(x + 60, y, x + 80, y + 60)]),
        shapely.MultiPoint([(x + 15 * n, y + 10 * n) for n in range(6)]),
        shapely.box(x, y, x + 40, y + 30),
    ]
    return orjson.loads(shapely.to_geojson(rng.choice(shapes)))


def random_interval(rng):
    first, last = sorted([random_time(rng), random_time(rng)])
    return rng.choice([[first, last], [first, last], ["..", last], [first, ".."]])


def either_way(rng, op, first, second):
    return call(op, first, second) if rng.random() < 0.75 else call(op, second, first)


def random_predicate(rng):
    name = rng.choice(list(SCALARS))
    value = rng.choice(SCALARS[name])
    alike = [each for each in SCALARS[name] if type(each) is type(value)]
    array = rng.choice(list(LISTS))
    time = named(rng.choice(["datetime", "datetime", "start_datetime", "end_datetime", "issued", "created"]))
    instant = {"timestamp": random_time(rng)}
    text = named(rng.choice(["model", "model", "description", "grid.kind", "collection", "mixed"]))
    pattern, comparison = rng.choice(PATTERNS), rng.choice(list(COMPARISONS))
    area = rng.choice([random_geometry(rng), {"bbox": list(random_box(rng))}])
    members = rng.sample(LISTS[array], rng.choice([1, 1, 2, len(LISTS[array])]))
    return rng.choice(
        [
            call("=", named(name), value),
            either_way(rng, comparison, named(name), value),
            call(comparison, named("level"), named(rng.choice(["depth", "mixed", "grid.size"]))),
            call(comparison, time, instant),
            call("between", named(name), *sorted(rng.choices(alike, k=2))),
            call("in", named(name), rng.choices(alike, k=3)),
            call("isNull", named(rng.choice([name, array, "grid"]))),
            call("like", text, pattern),
            call("like", call("casei", text), call("casei", pattern)),
            call(comparison, call("casei", text), call("casei", rng.choice(RANDOM_VALUES["model"]))),
            either_way(rng, rng.choice(list(ARRAY)), named(array), members),
            call("a_contains", named("harvester:variables"), rng.sample(list(VARIABLES), rng.choice([1, 2]))),
            either_way(rng, rng.choice(list(TEMPORAL)), time, {"interval": random_interval(rng)}),
            call(rng.choice(list(TEMPORAL)), time, instant),
            either_way(rng, f"s_{rng.choice(SPATIAL)}", named("geometry"), area),
        ]
    )


def random_filter(rng, depth=0):
    op = rng.choice(["and", "or", "not", None, None]) if depth < 3 else None
    if op is None:
        return random_predicate(rng)
    return call(op, *(random_filter(rng, depth + 1) for _ in range(1 if op == "not" else 2)))


def random_search(rng, ids):
    fields = rng.sample(SORTABLE, rng.choice([1, 1, 2, 3]))
    parts = [
        (0.2, "collections", rng.sample(COLLECTIONS, rng.choice([1, 1, 2]))),
        (0.05, "ids", rng.sample(ids, 30)),
        (0.3, *rng.choice([("bbox", list(random_box(rng))), ("intersects", random_geometry(rng))])),
        (0.25, "datetime", rng.choice([random_time(rng), *["/".join(random_interval(rng))] * 2])),
        (0.15, "q", rng.sample(TEXTS, 2)),
        (0.6, "filter", call("and", *rng.sample(COMMON_VALUES, 3))),
        (0.65, "filter", random_filter(rng)),
        (0.5, "sortby", [{"field": name, "direction": rng.choice(["asc", "desc"])} for name in fields]),
    ]
    return {name: value for chance, name, value in parts if rng.random() < chance}


def as_text(node):
    """CQL2 JSON as CQL2 text, with no more parentheses than precedence needs."""
    if isinstance(node, list):
        return f"({', '.join(map(as_text, node))})"
    if not isinstance(node, dict):
        return "'{}'".format(node.replace("'", "''")) if isinstance(node, str) else str(node)
    if "type" in node:
        return shapely.geometry.shape(node).wkt
    if "op" not in node:
        ((kind, value),) = node.items()
        return value if kind == "property" else kind + as_text(value if isinstance(value, list) else [value])
    op, looser = node["op"], {"and": ["or"], "not": ["and", "or"]}.get(node["op"])
    args = [f"({as_text(arg)})" if looser and arg["op"] in looser else as_text(arg) for arg in node["args"]]
    if op in (*COMPARISONS, "and", "or", "like", "in"):
        return f" {op.upper()} ".join(args)
    forms = {"not": "NOT {}", "isNull": "{} IS NULL", "between": "{} BETWEEN {} AND {}"}
    return forms[op].format(*args) if op in forms else f"{op.upper()}({', '.join(args)})"
