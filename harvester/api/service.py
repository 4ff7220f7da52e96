"""The routes around the catalog: the API's own description, health and metrics."""

from importlib.resources import files

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.requests import Request
from starlette.responses import Response

from harvester.api.links import OPENAPI, root_url
from harvester.catalog.database import Database
from harvester.config.settings import Settings

_DOCS_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-ancestors 'none'"
)


def add_description(app: FastAPI, settings: Settings) -> None:
    @app.get("/api", include_in_schema=False)
    def openapi(request: Request) -> Response:
        servers = [{"url": root_url(request, settings)}]
        return JSONResponse(app.openapi() | {"servers": servers}, media_type=OPENAPI)

    @app.get("/api.html", include_in_schema=False)
    def docs() -> Response:
        # Relative addresses, which hold behind any proxy.
        page = get_swagger_ui_html(
            openapi_url="api",
            title="STAC API",
            swagger_js_url="api/static/swagger-ui-bundle.js",
            swagger_css_url="api/static/swagger-ui.css",
            swagger_favicon_url="api/static/favicon.png",
            swagger_ui_parameters={"validatorUrl": None},
        )
        page.headers["Content-Security-Policy"] = _DOCS_POLICY
        return page

    app.mount("/api/static", StaticFiles(directory=str(files("fastapi_offline") / "static")))


def add_operations(app: FastAPI, database: Database) -> None:
    @app.get("/healthz", tags=["Operations"])
    async def alive() -> dict[str, str]:
        """Whether the process answers at all."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["Operations"])
    def ready() -> dict[str, str]:
        """Whether the database answers, with the schema of this release."""
        database.require_current()
        return {"status": "ok"}

    @app.get("/metrics", tags=["Operations"], response_class=Response)
    def metrics() -> Response:
        """Metrics in Prometheus's text format."""
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)
