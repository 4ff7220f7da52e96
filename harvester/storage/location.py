"""Where a source is, and how to reach it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from harvester.errors import UsageError
from harvester.redaction import remember_secrets, without_credentials

_ALIASES = {"s3a": "s3", "gcs": "gs", "local": "file"}
_PERCENT_ENCODED = ("file", "http", "https")
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*)(:\d*)?")
# Outside http(s) a query is part of the key, and would be published with it.
_SIGNED_QUERY = re.compile(r"\?(.*&)?([\w-]*(signature|token|secret[\w-]*|password)|sig)=", re.I)


@dataclass(frozen=True)
class Location:
    """A normalised URL. Credentials that were written inside it are moved to `options`."""

    scheme: str
    host: str
    path: str
    """Not percent-encoded, with no slash at either end."""
    options: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    request_timeout: float = field(default=20, repr=False, compare=False)

    @classmethod
    def parse(cls, url: str, options: Mapping[str, Any] | None = None) -> Location:
        options = dict(options or {})
        remember_secrets({"url": url, **options})
        if not url.strip():
            raise UsageError("a source's URL is empty")
        scheme, separator, rest = url.partition("://")
        scheme = _ALIASES.get(scheme.lower(), scheme.lower())
        if not separator or scheme == "file":
            path = unquote(rest.removeprefix("localhost")) if separator else os.path.expanduser(url)
            return cls("file", "", os.path.abspath(path).strip("/"), options)
        if "::" in scheme:
            raise UsageError("chained URLs are not supported: name the folder or the zip itself")
        if scheme in ("http", "https"):
            return cls._parse_web(url, options)
        host, _, path = without_credentials(url).partition("://")[2].partition("/")
        user_info = rest.partition("/")[0].removesuffix(host).removesuffix("@")
        if ":" in host and scheme == "s3":
            raise UsageError(
                "an s3:// URL starts with a bucket's name: give a server with --endpoint-url, "
                "and percent-encode a secret that holds a slash"
            )
        if not _HOST_AND_PORT.fullmatch(host.rpartition("@")[2]):
            raise UsageError("a source's URL has no valid port: percent-encode a password that holds a slash")
        if _SIGNED_QUERY.search(rest):
            raise UsageError(
                f"{scheme}:// takes no signature or token in its URL: give it as a storage option"
            )
        if user_info:
            names = ("key", "secret") if scheme == "s3" else ("username", "password")
            options = dict(zip(names, map(unquote, user_info.split(":", 1)), strict=False)) | options
        if not host and scheme in ("s3", "gs", "az"):
            raise UsageError(f"{scheme}:// needs a bucket's name")
        return cls(scheme, host, path.strip("/"), options)

    @classmethod
    def _parse_web(cls, url: str, options: dict[str, Any]) -> Location:
        try:
            parts = urlsplit(url)
            _ = parts.port
        except ValueError as error:
            raise UsageError("a source's URL has no valid host and port") from error
        if parts.username:
            options |= {"username": unquote(parts.username), "password": unquote(parts.password or "")}
        if parts.query:
            options["query"] = parts.query
            remember_secrets(parts.query, secret=True)
        host = parts.netloc.rpartition("@")[2].lower()
        return cls(parts.scheme.lower(), host, unquote(parts.path).strip("/"), options)

    @property
    def url(self) -> str:
        path = quote(os.fsencode(self.path), safe="/:=,@+") if self.scheme in _PERCENT_ENCODED else self.path
        return f"{self.scheme}://{self.host}" + (f"/{path}" if path or not self.host else "")

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2] or self.host or "root"

    @property
    def endpoint(self) -> str | None:
        """The S3 server, credentials and all, where it is not AWS."""
        if self.scheme != "s3":
            return None
        endpoint = (
            self.options.get("endpoint_url")
            or self.options.get("client_kwargs", {}).get("endpoint_url")
            or os.environ.get("FSSPEC_S3_ENDPOINT_URL")
            or os.environ.get("AWS_ENDPOINT_URL_S3")
            or os.environ.get("AWS_ENDPOINT_URL")
        )
        return str(endpoint).rstrip("/") if endpoint else None

    @property
    def public_endpoint(self) -> str | None:
        return without_credentials(self.endpoint) if self.endpoint else None

    def child(self, path: str) -> Location:
        return replace(self, path=f"{self.path}/{path}" if self.path and path else self.path or path)

    def path_to(self, other: Location) -> str | None:
        """The path of `other` under this location, or None if it lies elsewhere."""
        if (self.scheme, self.host) != (other.scheme, other.host) or ".." in other.path.split("/"):
            return None
        if other.path == self.path:
            return ""
        prefix = f"{self.path}/" if self.path else ""
        return other.path[len(prefix) :] if other.path.startswith(prefix) else None
