"""How each property is kept for searching. Any can be searched; these rules only save room."""

from functools import lru_cache

_PREFIXES_IN_DOCUMENT = ("cube:", "proj:", "storage:")
_IN_DOCUMENT = frozenset(
    {"description", "providers", "harvester:notes", "harvester:coordinate_sets", "harvester:license_text"}
    | {f"harvester:{name}" for name in ("native_start", "native_end", "series_pattern", "time_dimension")}
)

LISTS = frozenset(
    {"keywords", "instruments", "harvester:conventions", "harvester:variables", "harvester:standard_names"}
)
"""The rows of their members also stand for the list itself."""

NEVER_LISTED = frozenset(
    {"title", "description", "harvester:path", "harvester:native_start", "harvester:native_end"}
    | {"harvester:series_pattern", "proj:wkt2", "proj:bbox", "proj:shape", "proj:transform"}
)
"""Prose, and what sets one item apart from the next: no use in a list of choices."""


@lru_cache(maxsize=4096)
def is_indexed(name: str) -> bool:
    """If not, it is bulky and seldom searched, and is read from each item's document."""
    return name == "proj:code" or not (name in _IN_DOCUMENT or name.startswith(_PREFIXES_IN_DOCUMENT))


def is_facet(name: str) -> bool:
    """Whether results can be counted by it."""
    return is_indexed(name) and name not in NEVER_LISTED
