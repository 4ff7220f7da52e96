"""What each STAC route answers. Stored JSON is sent as it is, with links added at its end."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote, urlencode

import orjson
from stac_fastapi.types.errors import NotFoundError
from starlette.requests import Request
from starlette.responses import Response

from harvester.api.conformance import CONFORMANCE_CLASSES
from harvester.api.fields import Selection
from harvester.api.links import GEOJSON, JSON, SCHEMA, Links, link, root_url
from harvester.api.models import SearchBody
from harvester.api.parameters import read_get, read_post, refuse_others
from harvester.catalog.collections import has_collection, read_collection
from harvester.catalog.database import Database
from harvester.catalog.documents import Json, storable, with_links
from harvester.catalog.items import read_item
from harvester.catalog.queryables import read_queryables
from harvester.catalog.search.collection_search import find_collections
from harvester.catalog.search.find import find_items
from harvester.catalog.search.request import Page, Search, shown
from harvester.config.settings import Settings

_COLLECTIONS_A_PAGE = 100


class CatalogClient:
    """The methods that stac-fastapi asks of a core client and of a filters client."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database

    async def landing_page(self, request: Request) -> Response:
        catalog = {
            "type": "Catalog",
            "stac_version": "1.1.0",
            "id": "harvester",
            "title": self._settings.title,
            "description": self._settings.description,
            "conformsTo": CONFORMANCE_CLASSES,
            "links": self._links(request).of_landing_page(),
        }
        return _respond(catalog, JSON)

    async def conformance(self, request: Request) -> Response:
        """The conformance classes that this API meets."""
        return _respond({"conformsTo": CONFORMANCE_CLASSES}, JSON)

    def all_collections(self, request: Request, **given: Any) -> Response:
        refuse_others(request, given)
        search, selection = read_get(given, default_limit=_COLLECTIONS_A_PAGE, of_items=False)
        with self._database.search(self._settings.query_timeout) as connection:
            page = find_collections(connection, search)
        links = self._links(request)
        documents = (with_links(each.document, links.of_collection(each.id)) for each in page.found)
        found = _selected(documents, selection)
        paging = _get_links(request, f"{links.root}/collections", JSON, page)
        body = {"collections": found, **_numbers(page), "links": [links.to_root, *paging]}
        return _respond(body, JSON)

    def get_collection(self, request: Request, collection_id: str) -> Response:
        with self._database.read() as connection:
            document = read_collection(connection, collection_id)
        if document is None:
            raise _no_collection(collection_id)
        return Response(
            with_links(document, self._links(request).of_collection(collection_id)), media_type=JSON
        )

    def get_item(self, request: Request, collection_id: str, item_id: str) -> Response:
        with self._database.read() as connection:
            document = read_item(connection, collection_id, item_id)
        if document is None:
            raise NotFoundError(f"there is no item {shown(item_id)} in a collection {shown(collection_id)}")
        links = self._links(request).of_item(collection_id, item_id)
        return Response(with_links(document, links), media_type=GEOJSON)

    def item_collection(self, request: Request, collection_id: str, **given: Any) -> Response:
        refuse_others(request, given)
        search, selection = read_get(given)
        with self._database.search(self._settings.query_timeout) as connection:
            if not has_collection(connection, collection_id):
                raise _no_collection(collection_id)
            page = find_items(connection, replace(search, collections=[collection_id]))
        links = self._links(request)
        url = links.collection_url(collection_id)
        more = [*_get_links(request, f"{url}/items", GEOJSON, page), link("collection", url)]
        return _features(page, selection, links, more)

    def get_search(self, request: Request, **given: Any) -> Response:
        refuse_others(request, given)
        search, selection = read_get(given)
        page, links = self._find(search), self._links(request)
        return _features(page, selection, links, _get_links(request, f"{links.root}/search", GEOJSON, page))

    def post_search(self, body: SearchBody, request: Request) -> Response:
        refuse_others(request, {})
        search, selection = read_post(body)
        page, links = self._find(search), self._links(request)
        sent = storable(body.model_dump(by_alias=True, exclude_unset=True)) | {"limit": search.limit}
        url = f"{links.root}/search"
        paging = [link("self", url, GEOJSON, method="POST", body=sent)]
        if page.token:
            paging.append(link("next", url, GEOJSON, method="POST", body=sent | {"token": page.token}))
        return _features(page, selection, links, paging)

    def get_queryables(self, request: Request, collection_id: str | None = None) -> Response:
        with self._database.read() as connection:
            properties = read_queryables(connection, collection_id)
        if properties is None:
            raise _no_collection(collection_id)
        links = self._links(request)
        schema = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "$id": f"{links.collection_url(collection_id) if collection_id else links.root}/queryables",
            "type": "object",
            "title": f"Queryables of {collection_id or self._settings.title}",
            "properties": properties,
            "additionalProperties": True,
        }
        return _respond(schema, SCHEMA)

    def _find(self, search: Search) -> Page:
        with self._database.search(self._settings.query_timeout) as connection:
            return find_items(connection, search)

    def _links(self, request: Request) -> Links:
        return Links(root_url(request, self._settings))


def _get_links(request: Request, url: str, type: str, page: Page) -> list[Json]:
    def with_query(parameters: Mapping[str, str]) -> str:
        return f"{url}?{urlencode(parameters, safe=',:/', quote_via=quote)}" if parameters else url

    sent = dict(request.query_params)
    links = [link("self", with_query(sent), type)]
    if page.token:
        links.append(link("next", with_query(sent | {"token": page.token}), type, method="GET"))
    return links


def _features(page: Page, selection: Selection | None, links: Links, more_links: list[Json]) -> Response:
    documents = (with_links(each.document, links.of_item(each.collection, each.id)) for each in page.found)
    body = {
        "type": "FeatureCollection",
        "features": _selected(documents, selection),
        **_numbers(page),
        "links": [links.to_root, *more_links],
    }
    return _respond(body, GEOJSON)


def _selected(documents: Iterable[bytes], selection: Selection | None) -> list[Any]:
    return [selection.apply(orjson.loads(each)) if selection else orjson.Fragment(each) for each in documents]


def _numbers(page: Page) -> Json:
    return {"numberReturned": len(page.found)} | (
        {} if page.matched is None else {"numberMatched": page.matched}
    )


def _no_collection(id: str | None) -> NotFoundError:
    return NotFoundError(f"there is no collection {shown(id)}")


def _respond(body: Json, type: str) -> Response:
    return Response(orjson.dumps(body), media_type=type)
