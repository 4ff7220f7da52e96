"""What the pages need and the STAC API does not give. These routes may change with any release."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, FastAPI, Query
from pydantic import StringConstraints
from stac_fastapi.types.errors import NotFoundError
from starlette.responses import Response

from harvester.catalog.crawl_reports import list_problems, problem_groups, source_status
from harvester.catalog.database import Database
from harvester.catalog.items import read_item
from harvester.catalog.search.request import shown
from harvester.catalog.summaries import MOST_VARIABLES, facet_counts
from harvester.config.settings import Settings
from harvester.notes import NOTES
from harvester.web.snippets import snippet

_FACETS = {"variable": "harvester:variables", "format": "harvester:format", "calendar": "harvester:calendar"}
_MOST_PROBLEMS = 500

Name = Annotated[str, StringConstraints(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]


def add_data_routes(app: FastAPI, settings: Settings, database: Database) -> None:
    router = APIRouter(prefix="/ui/data", include_in_schema=False)

    @router.get("/facets")
    def facets(collection: Annotated[list[Name] | None, Query(max_length=200)] = None) -> Response:
        """The commonest values of each facet, with their items in the given collections or else in all."""
        with database.read() as connection:
            counts = {
                facet: facet_counts(connection, name, within=collection or (), most=MOST_VARIABLES)
                for facet, name in _FACETS.items()
            }
            counts["collection"] = facet_counts(connection, "collection", most=MOST_VARIABLES)
        return _respond(counts)

    @router.get("/item")
    def item_help(collection: Name, id: Name) -> Response:
        """A snippet for each asset, and what each of the item's notes means."""
        with database.read() as connection:
            document = read_item(connection, collection, id)
        if document is None:
            raise NotFoundError(f"there is no item {shown(id)} in a collection {shown(collection)}")
        item = orjson.loads(document)
        codes = {note["code"] for note in item["properties"].get("harvester:notes", ())}
        return _respond(
            {
                "snippets": {key: snippet(item, key) for key in item["assets"]},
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


def _respond(body: Any) -> Response:
    return Response(orjson.dumps(body), headers={"Cache-Control": "no-store"}, media_type="application/json")
