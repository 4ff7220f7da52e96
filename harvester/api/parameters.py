"""Turns the parameters of a GET or the body of a POST into one `Search`."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from starlette.requests import Request

from harvester.api.fields import Selection
from harvester.api.models import DEFAULT_LIMIT, GREATEST_LIMIT, SearchBody
from harvester.api.strict_json import parse_json
from harvester.catalog import instants
from harvester.catalog.documents import is_storable
from harvester.catalog.search.areas import area_of_bbox, area_of_geojson
from harvester.catalog.search.cql2_text import parse_text
from harvester.catalog.search.filters import LONGEST_LIST
from harvester.catalog.search.request import Area, Search, SearchError, SortField, shown

_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_OPEN_ENDS = ("", "..")


def read_get(
    given: Mapping[str, Any], *, default_limit: int = DEFAULT_LIMIT, of_items: bool = True
) -> tuple[Search, Selection | None]:
    """An empty text, as a form sends it, counts as absent; but an empty `fields` has its own meaning."""
    bbox, intersects, query = (given.get(name) or None for name in ("bbox", "intersects", "query"))
    search = Search(
        collections=_ids(_split(given.get("collections")), "collections"),
        ids=_ids(_split(given.get("ids")), "ids"),
        area=_area(bbox and _numbers(bbox), intersects and [parse_json(intersects.encode(), "intersects")]),
        span=_span(given.get("datetime")),
        texts=_split(given.get("q")),
        words=(given.get("words") or "").lstrip(),
        filter=_cql2(given.get("filter"), given.get("filter_lang"), given.get("filter_crs")),
        query=parse_json(query.encode(), "query") if query else None,
        order=[SortField(*_signed(name)) for name in _split(given.get("sortby"))],
        limit=min(given.get("limit") or default_limit, GREATEST_LIMIT),
        token=given.get("token") or None,
    )
    if given.get("fields") is None:
        return search, None
    fields = [_signed(name) for name in _split(given["fields"])]
    include, exclude = ([name for name, minus in fields if minus == wanted] for wanted in (False, True))
    return search, Selection(
        include=None if exclude and not include else include, exclude=exclude, of_items=of_items
    )


def read_post(body: SearchBody) -> tuple[Search, Selection | None]:
    search = Search(
        collections=_ids(_split(body.collections), "collections"),
        ids=_ids(body.ids or [], "ids"),
        area=_area(body.bbox, None if body.intersects is None else [body.intersects]),
        span=_span(body.datetime),
        texts=_split(body.q),
        words=(body.words or "").lstrip(),
        filter=_cql2(body.filter, body.filter_lang, body.filter_crs),
        query=body.query,
        order=[SortField(each.field, each.direction == "desc") for each in body.sortby or ()],
        limit=min(body.limit or DEFAULT_LIMIT, GREATEST_LIMIT),
        token=body.token or None,
    )
    if "fields" not in body.model_fields_set:
        return search, None
    # Leaving `include` out starts from the whole item; giving it empty starts from the default fields.
    from_whole = body.fields.exclude and "include" not in body.fields.model_fields_set
    include = None if from_whole else body.fields.include or []
    return search, Selection(include=include, exclude=body.fields.exclude or [])


def _split(listed: str | list[str] | None) -> list[str]:
    if isinstance(listed, list):
        return listed
    return [part.strip() for part in listed.split(",")] if listed and listed.strip() else []


def _signed(name: str) -> tuple[str, bool]:
    """The name, and whether it had a minus before it."""
    return (name[1:], name[0] == "-") if name.startswith(("+", "-")) else (name, False)


def _ids(ids: list[str], parameter: str) -> list[str]:
    if len(ids) > LONGEST_LIST:
        raise SearchError(f"{parameter} may have at most {LONGEST_LIST} values")
    if not all(map(is_storable, ids)):
        raise SearchError(f"{parameter} holds a NUL character")
    return ids


def _numbers(bbox: str) -> list[float]:
    try:
        return [float(number) for number in bbox.split(",")]
    except ValueError:
        raise SearchError(f"a bbox must be 4 or 6 numbers with commas between, not {shown(bbox)}") from None


def _area(bbox: list[float] | None, geometries: list[Any] | None) -> Area | None:
    if bbox is not None and geometries:
        raise SearchError("give either bbox or intersects, not both")
    if bbox is not None:
        return area_of_bbox(bbox)
    return area_of_geojson(geometries[0]) if geometries else None


def _span(text: str | None) -> tuple[int, int] | None:
    if not text:
        return None
    first, slash, last = text.partition("/")
    if not slash:
        return _timestamp(first), _timestamp(first)
    if first in _OPEN_ENDS and last in _OPEN_ENDS:
        raise SearchError("datetime may be open at only one end")
    start = instants.DAWN if first in _OPEN_ENDS else _timestamp(first)
    end = instants.DUSK if last in _OPEN_ENDS else _timestamp(last)
    if start > end:
        raise SearchError(f"datetime ends ({last}) before it starts ({first})")
    return start, end


def _timestamp(text: str) -> int:
    instant = instants.parse_timestamp(text)
    if instant is None:
        raise SearchError(
            f"datetime {shown(text)} is not a real RFC 3339 timestamp like 2020-01-31T12:00:00Z"
        )
    return instant


def _cql2(filter: Any, language: str | None, crs: str | None) -> Any:
    if crs and crs != _CRS84:
        raise SearchError(f"filter-crs must be {_CRS84}, not {shown(crs)}")
    if language and language not in ("cql2-text", "cql2-json"):
        raise SearchError(f"filter-lang must be cql2-text or cql2-json, not {shown(language)}")
    if not isinstance(filter, str):
        return filter
    if filter.lstrip().startswith("{"):  # which CQL2 text never does
        return parse_json(filter.encode(), "the filter")
    if not filter:
        return None
    if (parsed := parse_text(filter)) is None:
        raise SearchError("the filter needs a condition in place of NULL")
    return parsed


def refuse_others(request: Request, given: Mapping[str, Any]) -> None:
    """Ignoring a misspelt or repeated parameter would answer another question than the one that was asked."""
    known = [name.replace("filter_", "filter-") for name in given]
    seen = set()
    for name, value in request.query_params.multi_items():
        if name in seen:
            raise SearchError(f"the parameter {shown(name)} is given twice: put commas between its values")
        seen.add(name)
        if name not in known and (name, value) != ("f", "json"):  # which OGC clients add to every request
            hint = "".join(f"; did you mean {nearest!r}?" for nearest in get_close_matches(name, known, 1))
            raise SearchError(f"unknown parameter {shown(name)}{hint}")
