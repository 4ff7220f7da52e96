"""What happens to every request: limits on its size, HEAD, and the measuring of its latency."""

import time

from prometheus_client import Histogram
from starlette.datastructures import MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from harvester.api.errors import error_response
from harvester.api.strict_json import parse_json
from harvester.catalog.search.request import SearchError

LARGEST_BODY = 1_000_000
LONGEST_QUERY = 60_000
_METHODS = ("GET", "HEAD", "POST", "OPTIONS")

LATENCY = Histogram(
    "harvester_api_request_seconds",
    "Time taken to answer a request.",
    ["method", "route", "status"],
    buckets=(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30),
)


class Limits:
    """Refuses what is too large, too deep or not JSON, before the framework reads it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] == "/events":  # which checks its token first
            return await self._app(scope, receive, send)
        body = await read_body(receive) if scope["method"] == "POST" else None
        if refusal := _refusal(scope, body):
            return await refusal(scope, receive, send)
        unread: list[Message] = [] if body is None else [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, receive_again, send)


class Habits:
    """Answers HEAD as GET, forgives a final slash, forbids guessing types, and measures latency."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        method, began, status = scope["method"], time.perf_counter(), 500
        if method == "HEAD":
            scope = {**scope, "method": "GET"}  # the server, which keeps the original, leaves the body out

        if not scope["path"].startswith(("/ui", "/api/static")):  # where addresses are relative
            scope["path"] = scope["path"].removesuffix("/") or "/"

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message)["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            return await self._app(scope, receive, send_noting_status)
        finally:
            # Nothing that a client chooses may become a label: each would be kept for ever.
            route = getattr(scope.get("route"), "path", "other")
            labels = (method if method in _METHODS else "other", route, status)
            LATENCY.labels(*labels).observe(time.perf_counter() - began)


async def read_body(receive: Receive) -> bytes:
    """No further than one chunk past the limit."""
    body = bytearray()
    while len(body) <= LARGEST_BODY:
        message = await receive()
        body += message.get("body", b"")
        if not message.get("more_body"):
            break
    return bytes(body)


def _refusal(scope: Scope, body: bytes | None) -> Response | None:
    if len(scope["query_string"]) > LONGEST_QUERY:
        return error_response(
            414, "TooLarge", f"a query string may have at most {LONGEST_QUERY} bytes: use POST"
        )
    if "\x00" in scope["path"]:
        return error_response(400, "InvalidRequest", "the path holds a NUL character")
    if body and len(body) > LARGEST_BODY:
        return error_response(413, "TooLarge", f"a body may have at most {LARGEST_BODY} bytes")
    try:
        if body:
            parse_json(body, "the body")
    except SearchError as error:
        return error_response(400, "InvalidRequest", str(error))
    return None
