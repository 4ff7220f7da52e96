"""What a search asks for, once it has been read from a request."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from shapely import Geometry

from harvester.catalog.boxes import Box
from harvester.errors import UsageError


class SearchError(UsageError):
    """A search cannot be answered as it is written."""


@dataclass(frozen=True, kw_only=True)
class Area:
    shape: Geometry
    boxes: Sequence[Box]  # together they cover the shape, and none crosses the antimeridian
    fills_boxes: bool


class SortField(NamedTuple):
    name: str
    descending: bool


@dataclass(frozen=True, kw_only=True)
class Search:
    """Every part that is given must hold."""

    collections: Sequence[str] = ()
    ids: Sequence[str] = ()
    area: Area | None = None
    span: tuple[int, int] | None = None
    texts: Sequence[str] = ()  # any one of them
    words: str = ""  # all of them, in any order
    filter: Any = None  # CQL2 JSON
    query: Any = None  # as the query extension has it
    order: Sequence[SortField] = ()
    limit: int = 10
    token: str | None = None


class OverBudgetError(SearchError):
    """Counting would have to look at too many items."""


class Found(NamedTuple):
    id: str
    collection: str
    document: str


class Page(NamedTuple):
    found: list[Found]
    token: str | None  # of the next page, if there is one
    matched: int | None = None  # on all pages, if counting them was cheap


def shown(value: object) -> str:
    """A value from a request, short and printable enough for an error message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
