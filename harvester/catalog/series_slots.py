"""An item's place in its series, and the marks that its neighbours there earn it."""

from enum import IntEnum
from typing import NamedTuple

from harvester.catalog.documents import Json
from harvester.catalog.facts import time_dimension_of
from harvester.catalog.instants import parse_timestamp
from harvester.catalog.values import short_hash

REPEATED = {"code": "time-repeated", "message": "another dataset of its series holds some of the same times"}
_VERSION_EXTENSION = "https://stac-extensions.github.io/version/v1.2.0/schema.json"
_COUNTED_TIMES = ("bounds", "values", "values-and-attributes")


class Standing(IntEnum):
    FINAL = 0
    PROVISIONAL = 1
    SUPERSEDED = 2
    """Provisional, while a final item holds all its times."""


class Slot(NamedTuple):
    """Two items of a series hold the same time where their slots meet."""

    name: str
    series: int
    first: int
    last: int
    is_provisional: bool
    is_forecast: bool


class Marks(NamedTuple):
    is_deprecated: bool = False
    repeats: bool = False


def series_key(collection: str, name: str) -> int:
    return short_hash(f"{collection}\n{name}".encode())


def slot_of(item: Json, starts: int, ends: int) -> Slot | None:
    """Granules touch and overlap a little, so one without time values counts with its first half."""
    properties = item["properties"]
    name = properties.get("harvester:series")
    if not isinstance(name, str) or properties.get("harvester:time_source") == "modified":
        return None
    first, last = time_values_of(properties) or (starts, (starts + ends) // 2)
    flags = (properties.get(f"harvester:{flag}") is True for flag in ("provisional", "forecast"))
    return Slot(name, series_key(item["collection"], name), first, last, *flags)


def time_values_of(properties: Json) -> tuple[int, int] | None:
    """The first and last value of the time dimension, where those are the data's times."""
    extent = time_dimension_of(properties).get("extent")
    if (
        properties.get("harvester:time_source") in _COUNTED_TIMES
        and isinstance(extent, list)
        and len(extent) == 2
    ):
        first, last = (parse_timestamp(str(end)) for end in extent)
        if first is not None and last is not None and first <= last:
            return first, last
    return None


def is_repeating(item: Json) -> bool:
    notes = item["properties"].get("harvester:notes")
    return isinstance(notes, list) and REPEATED in notes


def mark(item: Json, marks: Marks) -> None:
    """Gives an item of a series these marks, and no others."""
    properties = item["properties"]
    notes, extensions = properties.get("harvester:notes"), item.get("stac_extensions")
    if not ("harvester:series" in properties and isinstance(notes, list) and isinstance(extensions, list)):
        return
    properties["harvester:notes"] = [note for note in notes if note != REPEATED] + [REPEATED] * marks.repeats
    if properties.get("harvester:provisional"):
        properties.pop("deprecated", None)
        item["stac_extensions"] = [url for url in extensions if url != _VERSION_EXTENSION]
        if marks.is_deprecated:
            properties["deprecated"] = True
            item["stac_extensions"].append(_VERSION_EXTENSION)
