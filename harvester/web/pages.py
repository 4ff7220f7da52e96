"""Serves the pages, under a policy that lets nothing run or load but their own files."""

from pathlib import Path

from fastapi import FastAPI
from starlette.responses import RedirectResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from harvester.catalog.database import Database
from harvester.config.settings import Settings
from harvester.web.data import add_data_routes
from harvester.web.entrance import Entrance

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old modules with new
}


class _PageFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response("index.html" if path == "." else path, scope)
        response.headers.update(_HEADERS)
        return response


def add_pages(app: FastAPI, settings: Settings, database: Database) -> None:
    @app.get("/ui", include_in_schema=False)
    def add_slash() -> Response:
        return RedirectResponse("ui/")  # relative, to hold behind any proxy

    add_data_routes(app, settings, database)
    app.mount("/ui", _PageFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(Entrance, settings=settings)
