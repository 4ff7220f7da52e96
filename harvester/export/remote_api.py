"""Requests to another STAC API, which back off when it is busy."""

import email.utils
import time
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

import orjson
import urllib3

from harvester.errors import HarvesterError, UsageError
from harvester.redaction import redact, remember_secrets, without_credentials

CONNECTIONS = 4
_BUSY = (408, 429, 502, 503, 504)
_TRIES = 7
_LONGEST_PAUSE = 120.0


class Answer(NamedTuple):
    status: int
    body: bytes

    @property
    def is_good(self) -> bool:
        return 200 <= self.status < 300

    @property
    def document(self) -> dict[str, Any]:
        with suppress(orjson.JSONDecodeError):
            if isinstance(found := orjson.loads(self.body), dict):
                return found
        return {}

    def __str__(self) -> str:
        return redact(f"{self.status} {' '.join(self.body[:300].decode(errors='replace').split())}")


class RemoteApi:
    """Safe among threads. It follows no redirect, which would take the headers elsewhere."""

    def __init__(self, url: str, headers: Mapping[str, str], pause: Callable[[float], None]) -> None:
        remember_secrets({"url": url, **headers})
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise UsageError(redact(f"the format stac-api needs the API's http(s) URL, not {url}"))
        self.name, self._pause = without_credentials(url).rstrip("/"), pause
        self._root = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        self._query = parts.query
        login = parts.username and f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        sent = {
            "Content-Type": "application/json",
            **urllib3.make_headers(basic_auth=login or None),
            **headers,
        }
        options: dict[str, Any] = {"headers": sent, "maxsize": CONNECTIONS, "retries": False}
        options["timeout"] = urllib3.Timeout(connect=10, read=120)
        proxy = (
            None
            if urllib.request.proxy_bypass(parts.hostname)
            else urllib.request.getproxies().get(parts.scheme)
        )
        self._pool = urllib3.ProxyManager(proxy, **options) if proxy else urllib3.PoolManager(**options)

    def close(self) -> None:
        self._pool.clear()

    def link_to(self, collection: str) -> str:
        return f"{self._root}/collections/{quote(collection, safe='')}"

    def ask(self, method: str, *steps: str, body: bytes | None = None, query: str = "") -> Answer:
        """Raises where the trouble is not this request's own: the server is away, busy, or turns us down."""
        query = "&".join(filter(None, (query, self._query)))
        url = f"{self._root}/{'/'.join(quote(step, safe='') for step in steps)}" + (query and f"?{query}")
        for attempt in range(_TRIES):
            pause = 0.5 * 2**attempt
            try:
                response = self._pool.request(method, url, body=body, redirect=False)
            except urllib3.exceptions.HTTPError as error:
                cause = str(error.__cause__ or error)
                if attempt >= 2:
                    break
            else:
                answer = Answer(response.status, response.data)
                cause = f"it answers {method} with {answer}"
                if answer.status in (401, 403, 405, 407) or 300 <= answer.status < 400:
                    break
                if answer.status not in _BUSY:
                    return answer
                pause = max(pause, _seconds_in(response.headers.get("Retry-After", "")))
            self._pause(min(pause, _LONGEST_PAUSE) * (attempt + 1 < _TRIES))
        raise HarvesterError(redact(f"cannot export to {self.name}: {cause}"))

    def expect(self, answer: Answer, what: str) -> None:
        if not answer.is_good:
            raise HarvesterError(f"cannot export to {self.name}: it answers {what} with {answer}")

    def has_bulk_route(self) -> bool:
        """Refuses a server without transactions. No conformance class declares bulk routes; OpenAPI does."""
        self.expect(landing := self.ask("GET"), "a request for its landing page")
        if not any("transaction" in str(name) for name in landing.document.get("conformsTo") or ()):
            raise UsageError(f"{self.name} does not declare the transaction extension, so it takes no items")
        links = (link for link in landing.document.get("links") or () if isinstance(link, dict))
        for link in (link for link in links if link.get("rel") == "service-desc"):
            with suppress(HarvesterError):
                described = self.ask("GET", str(link.get("href")).rstrip("/").rpartition("/")[2]).document
                return any(path.endswith("/bulk_items") for path in described.get("paths") or ())
        return False


def _seconds_in(retry_after: str) -> float:
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return email.utils.mktime_tz(date) - time.time() if date else 0
