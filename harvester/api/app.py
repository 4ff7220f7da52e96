"""Puts the API together on stac-fastapi's routes."""

from typing import cast

from fastapi import FastAPI
from stac_fastapi.api.app import StacApi
from stac_fastapi.api.models import JSONSchemaResponse
from stac_fastapi.extensions.filter import FilterExtension
from stac_fastapi.extensions.filter.client import BaseFiltersClient
from stac_fastapi.types.config import ApiSettings
from stac_fastapi.types.core import BaseCoreClient
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from harvester.api import models
from harvester.api.access import Access
from harvester.api.aggregation import add_aggregation
from harvester.api.client import CatalogClient
from harvester.api.errors import ERROR_RESPONSES, handle_errors
from harvester.api.middleware import Habits, Limits
from harvester.api.service import add_description, add_operations
from harvester.catalog.database import Database
from harvester.config.settings import Settings


class _StacApi(StacApi):
    def add_health_check(self) -> None:
        """/healthz and /readyz take the place of stac-fastapi's /_mgmt routes."""


def create_app(settings: Settings, database: Database) -> FastAPI:
    app = FastAPI(
        title=settings.title,
        description=settings.description,
        version="1.0.0",
        docs_url=None,
        redoc_url=None,
        responses=ERROR_RESPONSES,
    )
    client = CatalogClient(settings, database)
    _StacApi(
        app=app,
        settings=ApiSettings.model_construct(),  # its defaults, without reading the environment or .env
        client=cast(BaseCoreClient, client),
        extensions=[
            FilterExtension(client=cast(BaseFiltersClient, client), response_class=JSONSchemaResponse)
        ],
        collections_get_request_model=models.CollectionsRequest,
        items_get_request_model=models.ItemsRequest,
        search_get_request_model=models.SearchRequest,
        search_post_request_model=models.SearchBody,
        exceptions={},
        middlewares=[],
    )
    # stac-fastapi insists on FastAPI's own OpenAPI route, which cannot name the server behind a proxy.
    app.router.routes[:] = [route for route in app.routes if getattr(route, "path", None) != app.openapi_url]
    app.router.redirect_slashes = False  # a redirect would name the address behind the proxy
    add_aggregation(app, settings, database)
    add_description(app, settings)
    add_operations(app, database)
    handle_errors(app)
    # From the innermost outwards.
    app.add_middleware(Limits)
    app.add_middleware(Access, settings=settings)
    app.add_middleware(GZipMiddleware, minimum_size=1000, compresslevel=1)
    app.add_middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST"],
        allow_headers=["*"],
    )
    app.add_middleware(Habits)
    return app
