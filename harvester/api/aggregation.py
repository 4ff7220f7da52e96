"""The aggregation extension: a search's matches counted by collection, time or any facet."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import attr
import orjson
from fastapi import APIRouter, Depends, FastAPI, Request, Response
from stac_fastapi.types.errors import NotFoundError

from harvester.api.links import JSON, Links, link, root_url
from harvester.api.models import AggregateBody, AggregateRequest
from harvester.api.parameters import read_get, read_post, refuse_others
from harvester.catalog.collections import has_collection
from harvester.catalog.database import Database
from harvester.catalog.documents import Json
from harvester.catalog.instants import to_text, within_years
from harvester.catalog.search.counting import WHEN_ASKED
from harvester.catalog.search.histograms import Interval, by_start
from harvester.catalog.search.request import Search, SearchError, shown
from harvester.catalog.search.tallies import Tally, facet_names
from harvester.catalog.values import decode, encode
from harvester.config import Settings

MOST_BUCKETS = 10_000
_SUFFIX = "_frequency"
_ALWAYS = {
    "total_count": "integer",
    "datetime_min": "datetime",
    "datetime_max": "datetime",
    "collection_frequency": "frequency_distribution",
    "datetime_frequency": "frequency_distribution",
}
_BUCKET_TYPES = {"s": "string", "n": "numeric", "b": "boolean"}


def add_aggregation(app: FastAPI, settings: Settings, database: Database) -> None:
    router, aggregator = APIRouter(tags=["Aggregation"]), _Aggregator(settings, database)

    def by_get(request: Request, given: Annotated[AggregateRequest, Depends()]) -> Response:
        """Counts the items that match, in the ways that `aggregations` names."""
        stated = attr.asdict(given)
        refuse_others(request, stated)
        names = [name.strip() for name in (given.aggregations or "").split(",") if name.strip()]
        return aggregator.aggregate(request, read_get(stated)[0], names, given.datetime_frequency_interval)

    def by_post(request: Request, body: AggregateBody) -> Response:
        """Counts the items that match, in the ways that `aggregations` names."""
        refuse_others(request, {})
        search = read_post(body)[0]
        return aggregator.aggregate(
            request, search, body.aggregations or [], body.datetime_frequency_interval
        )

    def available(request: Request) -> Response:
        """The aggregations that can be asked for."""
        return aggregator.available(request)

    def in_path(collection_id: str) -> None:
        """Declares the parameter, which the routes read from the request."""

    for prefix, needs in (("", []), ("/collections/{collection_id}", [Depends(in_path)])):
        for method, route in (("GET", by_get), ("POST", by_post)):
            router.add_api_route(f"{prefix}/aggregate", route, methods=[method], dependencies=needs)
            router.add_api_route(f"{prefix}/aggregations", available, methods=[method], dependencies=needs)
    app.include_router(router)


class _Aggregator:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database

    def available(self, request: Request) -> Response:
        with self._database.read() as connection:
            names = facet_names(connection, _own_collection(request, connection))
        kinds = _ALWAYS | {name + _SUFFIX: "frequency_distribution" for name in names}
        listed = [{"name": name, "data_type": kind} for name, kind in kinds.items()]
        return self._respond(request, listed, "aggregations")

    def aggregate(
        self, request: Request, search: Search, names: Sequence[str], interval: Interval
    ) -> Response:
        names = list(dict.fromkeys(names or ["total_count"]))
        with self._database.search(self._settings.query_timeout) as connection:
            if own := _own_collection(request, connection):
                if search.collections and own[0] not in search.collections:
                    search = replace(search, filter=False)
                search = replace(search, collections=own)
            facets = [name for name in names if name not in _ALWAYS]
            known = {name + _SUFFIX for name in facet_names(connection)} if facets else set()
            if unknown := [name for name in facets if name not in known]:
                raise SearchError(f"unknown aggregation {shown(unknown[0])}: /aggregations lists them")
            tally = Tally(connection, search, WHEN_ASKED)
            values = tally.by_values([name.removesuffix(_SUFFIX) for name in facets])
            found = {name + _SUFFIX: _distribution(counts) for name, counts in values.items()}
            for name in sorted(set(names) & _ALWAYS.keys()):  # the total last, which may then be known
                found[name] = {"data_type": _ALWAYS[name], **_built_in(name, tally, interval)}
        return self._respond(request, [{"name": name, **found[name]} for name in names], "aggregate")

    def _respond(self, request: Request, aggregations: list[Json], route: str) -> Response:
        links, own = Links(root_url(request, self._settings)), request.path_params.get("collection_id")
        parent = links.collection_url(own) if own else links.root
        more = [link("self", f"{parent}/{route}"), *([link("collection", parent)] if own else [])]
        body = {
            "type": "AggregationCollection",
            "aggregations": aggregations,
            "links": [links.to_root, *more],
        }
        return Response(orjson.dumps(body), media_type=JSON)


def _own_collection(request: Request, connection: Any) -> list[str]:
    id = request.path_params.get("collection_id")
    if id is not None and not has_collection(connection, id):
        raise NotFoundError(f"there is no collection {shown(id)}")
    return [] if id is None else [id]


def _built_in(name: str, tally: Tally, interval: Interval) -> Json:
    if name == "total_count":
        return {"value": tally.total()}
    if name == "collection_frequency":
        return _distribution(Counter({encode(id): count for id, count in tally.by_collection().items()}))
    if name == "datetime_frequency":
        counts = list(by_start(tally.rows.starts, interval).items())
        buckets = [{"key": key, "data_type": "datetime", "frequency": n} for key, n in counts[:MOST_BUCKETS]]
        return {"buckets": buckets, "overflow": sum(count for _, count in counts[MOST_BUCKETS:])}
    times = tally.rows.starts if name == "datetime_min" else tally.rows.ends
    extreme = int(times.min() if name == "datetime_min" else times.max()) if times.size else None
    return {"value": None if extreme is None else to_text(within_years(extreme))}


def _distribution(counts: Counter[str]) -> Json:
    """The commonest first. `overflow` adds up those that are left out."""
    ordered = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
    return {
        "data_type": "frequency_distribution",
        "buckets": [
            {"key": decode(value), "data_type": _BUCKET_TYPES[value[0]], "frequency": count}
            for value, count in ordered[:MOST_BUCKETS]
        ],
        "overflow": sum(count for _, count in ordered[MOST_BUCKETS:]),
    }
