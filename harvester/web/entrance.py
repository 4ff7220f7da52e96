"""Sends a browser that asks for the root to the pages. Every other client gets the STAC landing page."""

import re
from contextlib import suppress

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from harvester.api.links import HTML, JSON, root_url
from harvester.catalog.search.request import SearchError
from harvester.config.settings import Settings

_QUALITY = re.compile(r";\s*q=(\d*\.?\d+)")


class Entrance:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] != "/" or scope["method"] not in ("GET", "HEAD"):
            return await self._app(scope, receive, send)

        async def send_varying(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).add_vary_header("Accept")
            await send(message)

        request, answer = Request(scope), self._app
        if _prefers_html(request.headers.get("accept", "")):
            with suppress(SearchError):  # malformed forwarded headers, which the API explains
                answer = RedirectResponse(self._pages_url(request))
        return await answer(scope, receive, send_varying)

    def _pages_url(self, request: Request) -> str:
        knows_its_address = self._settings.public_url or self._settings.trust_forwarded_headers
        return f"{root_url(request, self._settings)}/ui/" if knows_its_address else "ui/"


def _prefers_html(accept: str) -> bool:
    qualities = {}
    for entry in accept.lower().split(","):
        stated = _QUALITY.search(entry)
        qualities[entry.partition(";")[0].strip()] = float(stated[1]) if stated else 1
    of_json = next((qualities[name] for name in (JSON, "application/*", "*/*") if name in qualities), 0)
    return qualities.get(HTML, 0) > of_json
