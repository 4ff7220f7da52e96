"""What the pages need and the STAC API does not give. These routes may change with any release."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any
from urllib.parse import quote

import attr
import orjson
from fastapi import APIRouter, Depends, FastAPI, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import StringConstraints
from stac_fastapi.types.errors import NotFoundError
from starlette.responses import Response

from harvester.api.links import root_url
from harvester.api.models import SearchRequest
from harvester.api.parameters import read_get
from harvester.catalog.crawl_reports import list_problems, problem_groups, source_status
from harvester.catalog.database import Database
from harvester.catalog.items import read_item
from harvester.catalog.search.find import find_items
from harvester.catalog.search.request import Page, Search, SortField, shown
from harvester.catalog.search.tallies import Tally
from harvester.config.settings import Settings
from harvester.notes import NOTES
from harvester.web.results import Sort, has_one_series, results_of
from harvester.web.search_snippets import search_snippet
from harvester.web.snippets import obstacle, snippet

_MOST_PROBLEMS = 500
_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]")

Name = Annotated[str, StringConstraints(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]


def add_data_routes(app: FastAPI, settings: Settings, database: Database) -> None:
    router = APIRouter(prefix="/ui/data", include_in_schema=False)

    def find(search: Search) -> Page:
        with database.search(settings.query_timeout) as connection:
            return find_items(connection, search)

    @router.get("/results")
    def results(
        given: Annotated[SearchRequest, Depends()],
        sort: Sort = "newest",
        offset: Annotated[int, Query(ge=0)] = 0,
    ) -> Response:
        search, _ = read_get(attr.asdict(given))
        with database.search(settings.query_timeout) as connection:
            return _respond(results_of(connection, search, sort, offset))

    @router.get("/sizes")
    def sizes(id: Annotated[list[Name], Query(max_length=200)]) -> Response:
        """The number of items in each of these collections."""
        with database.read() as connection:
            return _respond(Tally(connection, Search(collections=id), 0).by_collection())

    @router.get("/hrefs")
    def hrefs(given: Annotated[SearchRequest, Depends()]) -> Response:
        """The address of each match's data, one to a line."""
        search = replace(
            read_get(attr.asdict(given))[0], limit=1000, order=[SortField("datetime", False)], token=None
        )
        first = find(search)  # so that a bad search gets its error, not an empty file
        disposition = {"Content-Disposition": 'attachment; filename="hrefs.txt"'}
        return StreamingResponse(
            _lines(first, lambda token: find(replace(search, token=token))), 200, disposition, "text/plain"
        )

    @router.get("/code")
    def code(request: Request, given: Annotated[SearchRequest, Depends()]) -> Response:
        """The search in pystac-client and, where it finds one series, the opening of that in xarray."""
        stated = {name: value for name, value in attr.asdict(given).items() if value}
        search = replace(read_get(stated)[0], limit=1, order=[SortField("datetime", False)], token=None)
        with database.search(settings.query_timeout) as connection:
            examples = [orjson.loads(found.document) for found in find_items(connection, search).found]
            is_one_series = has_one_series(connection, search)
        example = examples[0] if examples and is_one_series else None
        is_closed = bool(settings.api_tokens)
        return _respond(search_snippet(root_url(request, settings), stated, example, needs_token=is_closed))

    @router.get("/item")
    def item_help(collection: Name, id: Name, asset: Name | None = None) -> Response:
        """A snippet for one asset or each, and what each of the item's notes means."""
        with database.read() as connection:
            document = read_item(connection, collection, id)
        if document is None:
            raise NotFoundError(f"there is no item {shown(id)} in a collection {shown(collection)}")
        item = orjson.loads(document)
        codes = {note["code"] for note in item["properties"].get("harvester:notes", ())}
        return _respond(
            {
                "snippets": {key: snippet(item, key) for key in item["assets"] if asset in (None, key)},
                "obstacles": {key: obstacle(item, key) for key in item["assets"] if asset in (None, key)},
                "notes": {code: NOTES[code]._asdict() for code in codes & NOTES.keys()},
            }
        )

    @router.get("/status")
    def status() -> Response:
        with database.search(settings.query_timeout) as connection:
            return _respond({"sources": source_status(connection), "problems": problem_groups(connection)})

    @router.get("/problems")
    def problems(code: Name) -> Response:
        with database.search(settings.query_timeout) as connection:
            return _respond(list(list_problems(connection, code=code, limit=_MOST_PROBLEMS)))

    app.include_router(router)


def _lines(page: Page, following: Callable[[str], Page]) -> Iterator[str]:
    while True:
        items = (orjson.loads(found.document) for found in page.found)
        assets = (
            item.get("assets", {}).get("data") for item in items if not item["properties"].get("deprecated")
        )
        yield "".join(
            f"{_BREAKS.sub(lambda found: quote(found[0]), asset['href'])}\n" for asset in assets if asset
        )
        if not page.token:
            return
        page = following(page.token)


def _respond(body: Any) -> Response:
    return Response(orjson.dumps(body), headers={"Cache-Control": "no-store"}, media_type="application/json")
