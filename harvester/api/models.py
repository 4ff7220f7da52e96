"""The API's parameters, as its OpenAPI document shows them. `parameters` gives them meaning."""

from typing import Annotated, Any, Literal

import attr
from fastapi import Path, Query
from pydantic import BaseModel, ConfigDict, Field
from stac_fastapi.types.search import APIRequest

from harvester.catalog.search.histograms import Interval

DEFAULT_LIMIT, GREATEST_LIMIT = 10, 10_000

_BBOX = "West, south, east and north in degrees. West is greater than east across the antimeridian."
_DATETIME = "An RFC 3339 timestamp, or two with a slash between; `..` leaves an end open."
_INTERSECTS = "A GeoJSON geometry that the footprint must meet. Not together with `bbox`."
_LIMIT = f"The size of a page. More than {GREATEST_LIMIT} is taken as {GREATEST_LIMIT}."
_Q = "Words or phrases, any one of which must be in the item's text, path, facets or variables."
_WORDS = "Words that must all be there, in any order. The last may be unfinished, unless a space follows it."
_AGGREGATIONS = "Names from `/aggregations`. By default `total_count`."
_INTERVAL = "What `datetime_frequency` counts the items' starts by."
_QUERY = 'Comparisons by property, such as `{"harvester:calendar": {"eq": "360_day"}}`.'
_FILTER = "A CQL2 filter, such as `A_CONTAINS(harvester:variables, ('tas'))`."
_FILTER_LANG = "`cql2-text` or `cql2-json`. By default, whichever the filter looks like."
_FILTER_CRS = "Only `http://www.opengis.net/def/crs/OGC/1.3/CRS84`."
_TOKEN = "From the `next` link of the page before."


def _text(description: str, alias: str | None = None) -> Any:
    return Query(description=description, alias=alias)


@attr.s(auto_attribs=True, kw_only=True)
class _Matching(APIRequest):
    bbox: Annotated[str | None, _text(_BBOX)] = None
    datetime: Annotated[str | None, _text(_DATETIME)] = None
    q: Annotated[str | None, _text(f"{_Q} Commas part them.")] = None
    words: Annotated[str | None, _text(_WORDS)] = None
    limit: Annotated[int | None, Query(ge=1, description=_LIMIT)] = None
    token: Annotated[str | None, _text(_TOKEN)] = None
    filter: Annotated[str | None, _text(_FILTER)] = None
    filter_lang: Annotated[str | None, _text(_FILTER_LANG, "filter-lang")] = None
    filter_crs: Annotated[str | None, _text(_FILTER_CRS, "filter-crs")] = None
    sortby: Annotated[str | None, _text("Properties, with `-` before those that descend.")] = None
    fields: Annotated[str | None, _text("Fields to return, with `-` before those to leave out.")] = None


@attr.s(auto_attribs=True, kw_only=True)
class CollectionsRequest(_Matching):
    ids: Annotated[str | None, _text("Collection ids, with commas between.")] = None


@attr.s(auto_attribs=True, kw_only=True)
class ItemsRequest(_Matching):
    collection_id: Annotated[str, Path(description="Collection ID")]
    query: Annotated[str | None, _text(_QUERY)] = None


@attr.s(auto_attribs=True, kw_only=True)
class SearchRequest(_Matching):
    query: Annotated[str | None, _text(_QUERY)] = None
    collections: Annotated[str | None, _text("Collection ids, with commas between.")] = None
    ids: Annotated[str | None, _text("Item ids, with commas between.")] = None
    intersects: Annotated[str | None, _text(_INTERSECTS)] = None


@attr.s(auto_attribs=True, kw_only=True)
class AggregateRequest(SearchRequest):
    aggregations: Annotated[str | None, _text(f"{_AGGREGATIONS} Commas part them.")] = None
    datetime_frequency_interval: Annotated[Interval, Query(description=_INTERVAL)] = "month"


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class SortBy(_Strict):
    field: str
    direction: Literal["asc", "desc"] = "asc"


class Fields(_Strict):
    include: list[str] | None = None
    exclude: list[str] | None = None


class SearchBody(_Strict):
    collections: list[str] | str | None = None
    ids: list[str] | None = None
    bbox: list[float] | None = Field(None, description=_BBOX)
    intersects: dict[str, Any] | None = Field(None, description=_INTERSECTS)
    datetime: str | None = Field(None, description=_DATETIME)
    q: list[str] | str | None = Field(None, description=_Q)
    words: str | None = Field(None, description=_WORDS)
    filter: dict[str, Any] | str | bool | None = Field(None, description=_FILTER)
    filter_lang: str | None = Field(None, alias="filter-lang", description=_FILTER_LANG)
    filter_crs: str | None = Field(None, alias="filter-crs", description=_FILTER_CRS)
    query: dict[str, dict[str, Any]] | None = Field(None, description=_QUERY)
    sortby: list[SortBy] | None = None
    fields: Fields = Field(default_factory=Fields)
    limit: int | None = Field(None, ge=1, description=_LIMIT)
    token: str | None = Field(None, description=_TOKEN)


class AggregateBody(SearchBody):
    aggregations: list[str] | None = Field(None, description=_AGGREGATIONS)
    datetime_frequency_interval: Interval = Field("month", description=_INTERVAL)
