"""Who may ask: the tokens of `api_tokens`, and the routes that `public_status` closes."""

import base64
import hashlib
import hmac
from collections.abc import Iterable
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from harvester.api.errors import error_response
from harvester.config import Settings

_ALWAYS_OPEN = ("/healthz", "/readyz", "/events")
_STATUS = ("/metrics", "/ui/data/status", "/ui/data/problems")


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        return await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        settings, path = self._settings, scope["path"]
        if settings.api_tokens:
            is_closed = path not in _ALWAYS_OPEN
        else:
            is_closed = not settings.public_status and path in _STATUS
        if not is_closed or is_among(token_in(Headers(scope=scope)), settings.api_tokens):
            return None
        if not settings.api_tokens:
            return error_response(403, "Forbidden", "the status is not public")
        challenge = {"WWW-Authenticate": 'Basic realm="harvester", charset="UTF-8"'}
        return error_response(
            401, "Unauthorized", "give a token, as a bearer or as Basic's password", challenge
        )


def token_in(headers: Headers) -> str:
    scheme, _, given = headers.get("authorization", "").strip().partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(given.strip(), validate=True).decode().partition(":")[2]
    return given.strip() if scheme.lower() == "bearer" else ""


def is_among(given: str, tokens: Iterable[str]) -> bool:
    """In a time that tells nothing of the tokens, not even their lengths."""
    ours = _digest(given)
    return sum(hmac.compare_digest(ours, _digest(token)) for token in tokens) > 0


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
