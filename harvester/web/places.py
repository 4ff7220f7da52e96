"""Where an asset lies, in the words of the libraries that a snippet reaches it with."""

import os
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote_to_bytes

from harvester.catalog.documents import Json
from harvester.web.script import Code, Script

_DRIVERS = {"s3": "s3fs", "gs": "gcsfs", "az": "adlfs", "http": "aiohttp", "https": "aiohttp"}


@dataclass(frozen=True)
class Place:
    href: str
    scheme: Json
    """The item's entry in `storage:schemes`, which is empty where the URL says it all."""
    variable: str = ""
    """If set, the script has the path in a variable of this name, and `href` is only an example."""

    @property
    def protocol(self) -> str:
        return self.href.partition("://")[0] if "://" in self.href else "file"

    @property
    def is_local(self) -> bool:
        return self.protocol == "file"

    @property
    def path(self) -> str:
        """A plain path for a local file, and else the URL."""
        if self.variable:
            return Code(self.variable)
        if self.href.startswith("file://"):
            return os.fsdecode(unquote_to_bytes(self.href.removeprefix("file://")))
        return self.href

    @property
    def _endpoint(self) -> str | None:
        return self.scheme.get("platform") if self.scheme.get("type") == "custom-s3" else None

    def options(self, script: Script) -> dict[str, Any]:
        """fsspec's. Credentials come from the reader's own environment."""
        if not self.is_local:
            script.packages |= {"fsspec", _DRIVERS.get(self.protocol, "fsspec")}
        options = {
            "anon": self.scheme.get("harvester:anonymous"),
            "endpoint_url": self._endpoint,
            "requester_pays": self.scheme.get("requester_pays"),
            "account_name": self.scheme.get("account"),
            "encoded": self.protocol in ("http", "https") and "%" in self.href,
        }
        return {name: value for name, value in options.items() if value}

    def filesystem(self, script: Script, **more: Any) -> Code:
        script.use("fsspec")
        return script.assign("fs", "fsspec.filesystem", self.protocol, **self.options(script), **more)

    def icechunk_storage(self, script: Script) -> Code:
        if self.is_local:
            return script.assign("storage", "icechunk.local_filesystem_storage", self.path)
        bucket, _, prefix = self.href.partition("://")[2].partition("/")
        if self.protocol == "az":
            where = {"account": self.scheme.get("account"), "container": bucket, "prefix": prefix}
            return script.assign("storage", "icechunk.azure_storage", **where, from_env=True)
        who = {"anonymous" if self.scheme.get("harvester:anonymous") else "from_env": True}
        if self.protocol == "gs":
            return script.assign("storage", "icechunk.gcs_storage", bucket=bucket, prefix=prefix, **who)
        endpoint = self._endpoint
        return script.assign(
            "storage",
            "icechunk.s3_storage",
            bucket=bucket,
            prefix=prefix,
            region=self.scheme.get("region", endpoint and "us-east-1"),
            endpoint_url=endpoint,
            allow_http=(endpoint or "").startswith("http:") or None,
            force_path_style=bool(endpoint) or None,
            requester_pays=self.scheme.get("requester_pays"),
            **who,
        )
