"""Tells whether a store's new description is a step back that a writer at work would explain. No I/O."""

from datetime import datetime
from typing import Any, NamedTuple

import shapely

from harvester.describing.work import Described

Json = dict[str, Any]

_UNFINISHED = ("chunks-absent", "no-data-variables")
"""Notes that hardly any finished dataset has."""
_LACKING = (
    *("no-location", "location-from-attributes", "zonal-mean", "coordinates-by-name", "coordinates-invalid"),
    *("no-time", "time-from-attributes", "time-from-path", "time-undecodable", "time-values-invalid"),
    *("crs-unknown", "crs-assumed", "reference-broken", "bounds-ignored", "array-unreadable"),
)
"""Notes that an array or attributes which are yet to be written would cause."""
_SLACK_DEGREES = 1e-4


class Regression(NamedTuple):
    message: str
    is_certain: bool
    """If not, the dataset may be finished and really have less."""


def may_be_unfinished(described: Described) -> bool:
    """Whether it is worth comparing with the stored item."""
    codes = _notes(described.item).keys()
    if described.absent_chunk or described.half_written or "time-values-invalid" in codes:
        return True
    return not described.is_settled and bool(codes & {*_UNFINISHED, *_LACKING})


def regression(described: Described, stored: Json) -> Regression | None:
    """Why the stored item should stay, if it should."""
    new, notes, before = described.item, _notes(described.item), _notes(stored)
    gained = {code: message for code, message in notes.items() if code not in before}
    lost = _lost(new, stored)
    if unfinished := next((gained[code] for code in _UNFINISHED if code in gained), None):
        is_certain = described.has_holes or "no-data-variables" in gained
        return Regression(f"{unfinished}, which loses {lost}", is_certain) if lost else None
    lacking = next((gained[code] for code in _LACKING if code in gained), None)
    if lacking and lost:
        return Regression(f"{lacking}, which loses {lost}", False)
    if any(code in before and code not in notes for code in _LACKING):
        return None  # the stored item was itself made of less
    absent = described.absent_chunk and f"{described.absent_chunk} is not stored"
    if (doubt := described.half_written or absent) and (shrunk := _shrunk(new, stored)):
        return Regression(f"{doubt}, and the {shrunk} has shrunk", False)
    return None


def _notes(item: Json) -> dict[str, str]:
    return {note["code"]: note["message"] for note in item["properties"].get("harvester:notes", ())}


def _lost(new: Json, stored: Json) -> str | None:
    """What the stored item has and the new one lacks, in words."""
    place, stored_place = _place(new), _place(stored)
    if not stored_place.is_empty and not place.buffer(_SLACK_DEGREES).covers(stored_place):
        return "positions that the item has"
    span, stored_span = _span(new), _span(stored)
    if stored_span and not (span and span[0] <= stored_span[0] and span[1] >= stored_span[1]):
        return "times that the item has"
    has_variables = [bool(item["properties"].get("harvester:variables")) for item in (new, stored)]
    return "the item's variables" if has_variables == [False, True] else None


def _shrunk(new: Json, stored: Json) -> str | None:
    place, stored_place = _place(new), _place(stored)
    if place.is_empty > stored_place.is_empty or place.area < stored_place.area * (1 - 1e-6):
        return "place"
    span, stored_span = _span(new), _span(stored)
    if stored_span and not (span and span[1] - span[0] >= stored_span[1] - stored_span[0]):
        return "span"
    return None


def _place(item: Json) -> shapely.Geometry:
    return shapely.geometry.shape(item["geometry"]) if item.get("geometry") else shapely.Polygon()


def _span(item: Json) -> tuple[datetime, datetime] | None:
    """None where the modification time stands in."""
    ends = [item["properties"].get(name) for name in ("start_datetime", "end_datetime")]
    if "no-time" in _notes(item) or not all(ends):
        return None
    return datetime.fromisoformat(ends[0]), datetime.fromisoformat(ends[1])
