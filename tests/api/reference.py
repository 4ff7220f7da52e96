"""What a search should return, worked out item by item in plain Python, sharing no code with the product."""

import operator
import re
import unicodedata
from datetime import UTC, datetime, timedelta

import shapely
from shapely.geometry import shape

COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# Of two intervals, a to b and c to d.
TEMPORAL = {
    "t_after": lambda a, b, c, d: a > d,
    "t_before": lambda a, b, c, d: b < c,
    "t_contains": lambda a, b, c, d: a < c and d < b,
    "t_disjoint": lambda a, b, c, d: b < c or d < a,
    "t_during": lambda a, b, c, d: c < a and b < d,
    "t_equals": lambda a, b, c, d: (a, b) == (c, d),
    "t_finishedBy": lambda a, b, c, d: a < c and b == d,
    "t_finishes": lambda a, b, c, d: c < a and b == d,
    "t_intersects": lambda a, b, c, d: max(a, c) <= min(b, d),
    "t_meets": lambda a, b, c, d: b == c,
    "t_metBy": lambda a, b, c, d: a == d,
    "t_overlappedBy": lambda a, b, c, d: c < a < d < b,
    "t_overlaps": lambda a, b, c, d: a < c < b < d,
    "t_startedBy": lambda a, b, c, d: a == c and d < b,
    "t_starts": lambda a, b, c, d: a == c and b < d,
}
ARRAY = {
    "a_contains": operator.ge,
    "a_containedBy": operator.le,
    "a_equals": operator.eq,
    "a_overlaps": lambda ours, theirs: bool(ours & theirs),
}
SPATIAL = ["intersects", "disjoint", "within", "contains", "touches", "overlaps", "crosses", "equals"]
TIMES = ("start_datetime", "end_datetime", "created", "updated")
ORIGIN = datetime(2000, 1, 1, tzinfo=UTC)


def time_of(text):
    """As a distance from a fixed instant, which leaves room beyond the years 1 and 9999."""
    try:
        moment = datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC) - ORIGIN


def span_of(item):
    return tuple(time_of(item["properties"][name]) for name in TIMES[:2])


def area_of(node):
    if "type" in node:
        return shape(node)
    west, south, east, north = node["bbox"]
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    return shapely.union_all(
        [shapely.MultiPoint([(w, south), (e, north), (w, north), (e, south)]).convex_hull for w, e in spans]
    )


def typed(value):
    """Booleans before numbers before strings; and true is not 1."""
    if isinstance(value, list):
        return -1, 0
    return (0 if isinstance(value, bool) else 1 if isinstance(value, int | float) else 2), value


def value_of(node, item):
    if not isinstance(node, dict):
        return node
    if "timestamp" in node:
        return time_of(node["timestamp"])
    if "op" in node:
        text = value_of(node["args"][0], item)
        return text.casefold() if isinstance(text, str) else None
    name = node["property"].removeprefix("properties.")
    value = item if name in ("id", "collection") else item["properties"]
    for part in name.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return time_of(value) if name in TIMES else value


def compared(op, left, right):
    if isinstance(left, timedelta) != isinstance(right, timedelta):
        left, right = (each if isinstance(each, timedelta) else time_of(each) for each in (left, right))
    if any(each is None or isinstance(each, list | dict) for each in (left, right)):
        return None
    return COMPARISONS[op](left, right) if typed(left)[0] == typed(right)[0] else None


def interval_of(node, item):
    if node == {"property": "datetime"}:
        return span_of(item)
    if "interval" in node:
        first, last = node["interval"]
        return timedelta.min if first == ".." else time_of(first), timedelta.max if last == ".." else time_of(
            last
        )
    value = value_of(node, item)
    return (value if isinstance(value, timedelta) else time_of(value),) * 2


def combined(op, answers):
    decisive = op == "or"
    return decisive if decisive in answers else None if None in answers else not decisive


def evaluate(node, item):
    """True, False, or None for unknown."""
    op, args = node["op"], node["args"]
    if op in ("and", "or"):
        return combined(op, [evaluate(arg, item) for arg in args])
    if op == "not":
        return {True: False, False: True, None: None}[evaluate(args[0], item)]
    if op == "between":
        return combined(
            "and",
            [
                evaluate({"op": how, "args": [args[0], arg]}, item)
                for how, arg in zip((">=", "<="), args[1:], strict=True)
            ],
        )
    if op == "in":
        return combined("or", [evaluate({"op": "=", "args": [args[0], arg]}, item) for arg in args[1]])
    if op in TEMPORAL:
        ends = [end for arg in args for end in interval_of(arg, item)]
        return None if None in ends else TEMPORAL[op](*ends)
    if op.startswith("s_"):
        shapes = [item["geometry"] if "property" in arg else arg for arg in args]
        return None if None in shapes else bool(getattr(shapely, op[2:])(*map(area_of, shapes)))
    if args[0] == {"property": "datetime"}:
        (start, end), instant = span_of(item), value_of(args[1], item)
        if op in ("=", "<>"):
            return (start <= instant <= end) == (op == "=")
        return compared(op, start, instant) or compared(op, end, instant)
    values = [value_of(arg, item) for arg in args]
    if op == "isNull":
        return values[0] is None
    if op in ARRAY:
        are_lists = all(isinstance(value, list) for value in values)
        return ARRAY[op](*({typed(member) for member in value} for value in values)) if are_lists else None
    if op == "like":
        parts = re.findall(r"\\.|.", values[1])
        pattern = "".join({"%": ".*", "_": "."}.get(part, re.escape(part[-1])) for part in parts)
        return bool(re.fullmatch(pattern, values[0])) if isinstance(values[0], str) else None
    return compared(op, *values)


def words_of(text):
    letters = (each for each in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(each))
    return "".join(each if each.isalnum() else " " for each in letters).split()


def has_text(item, text):
    properties, wanted = item["properties"], words_of(text)
    texts = [item["id"], properties["harvester:path"]]
    for name in ("description", "keywords", "model", "mixed", "issued", "level", "depth"):
        value = properties.get(name)
        texts += [
            str(one) if type(one) in (int, float) else one
            for one in (value if isinstance(value, list) else [value])
        ]
    for name, variable in properties["cube:variables"].items():
        texts += [name, variable["cf:standard_name"], variable["description"]]
    phrases = [words_of(each) for each in texts if isinstance(each, str)]
    return any(words[n : n + len(wanted)] == wanted for words in phrases for n in range(len(words)))


def matches(item, search):
    filters = [search["filter"]] if "filter" in search else []
    if area := search.get("intersects") or ({"bbox": search["bbox"]} if "bbox" in search else None):
        filters.append({"op": "s_intersects", "args": [{"property": "geometry"}, area]})
    if "datetime" in search:
        ends = search["datetime"].split("/")
        filters.append(
            {"op": "t_intersects", "args": [{"property": "datetime"}, {"interval": [ends[0], ends[-1]]}]}
        )
    return (
        item["collection"] in search.get("collections", [item["collection"]])
        and item["id"] in search.get("ids", [item["id"]])
        and ("q" not in search or any(has_text(item, text) for text in search["q"]))
        and all(evaluate(node, item) for node in filters)
    )


def in_order(items, sortby):
    """`items` come in the order in which they were first stored, which breaks the last ties."""
    sortby = sortby or [{"field": "datetime", "direction": "desc"}]
    last_descends = sortby[-1]["direction"] == "desc"
    ordered = sorted(items, key=span_of)[:: -1 if last_descends else 1]
    for field in reversed(sortby):
        name = field["field"]
        values = {
            item["id"]: span_of(item) if name == "datetime" else value_of({"property": name}, item)
            for item in ordered
        }
        having = [item for item in ordered if values[item["id"]] is not None]
        having.sort(key=lambda item: typed(values[item["id"]]), reverse=field["direction"] == "desc")
        ordered = having + [item for item in ordered if values[item["id"]] is None]
    return ordered
