"""Every failure as `{"code": ..., "description": ...}`, with a status that says whose it is."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from stac_fastapi.types.errors import NotFoundError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from harvester.catalog.database import QueryTimeoutError
from harvester.catalog.documents import storable
from harvester.catalog.search.request import OverBudgetError, SearchError, shown
from harvester.errors import HarvesterError

logger = logging.getLogger(__name__)

_FIELDS = {"code": {"type": "string"}, "description": {"type": "string"}}
_CONTENT = {"application/json": {"schema": {"type": "object", "properties": _FIELDS}}}
# For the OpenAPI document, in place of FastAPI's own 422.
ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request cannot be answered as it is.", "content": _CONTENT},
    503: {"description": "The database is unavailable.", "content": _CONTENT},
}


def error_response(
    status: int, code: str, description: str, headers: Mapping[str, str] | None = None
) -> Response:
    body = orjson.dumps(storable({"code": code, "description": description}))
    return Response(body, status, headers, media_type="application/json")


def handle_errors(app: FastAPI) -> None:
    for error_type in (HarvesterError, NotFoundError, RequestValidationError, HTTPException):
        app.add_exception_handler(error_type, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case OverBudgetError():
            return error_response(422, "OverBudget", str(error))
        case SearchError():
            return error_response(400, "InvalidRequest", str(error))
        case RequestValidationError():
            return error_response(400, "InvalidRequest", _first_fault(error))
        case NotFoundError():
            return error_response(404, "NotFound", str(error))
        case QueryTimeoutError():
            return error_response(422, "QueryTimeout", str(error))  # not 5xx, which clients would retry
        case HTTPException():
            code = HTTPStatus(error.status_code).phrase.replace(" ", "")
            return error_response(error.status_code, code, error.detail, error.headers)
    # The cause names the database's address, which is for the operator and not for the public.
    logger.error("%s", error)
    return error_response(503, "Unavailable", "the catalog's database is unavailable", {"Retry-After": "5"})


def _first_fault(error: RequestValidationError) -> str:
    fault = error.errors()[0]
    place = ".".join(str(part) for part in fault["loc"][1:] if "[" not in str(part))
    if fault["type"] == "extra_forbidden":
        return f"unknown parameter {shown(place)}"
    if not place:
        return "the body must be a JSON object, sent with the Content-Type application/json"
    return f"{place}: {fault['msg']}" + (
        "" if fault["type"] == "missing" else f", not {shown(fault['input'])}"
    )
