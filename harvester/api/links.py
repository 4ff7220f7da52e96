"""Where the API is, as its clients see it, and the links from one of its documents to the others."""

import re
from typing import Any
from urllib.parse import quote

import orjson
from starlette.requests import Request

from harvester.catalog.documents import Json
from harvester.catalog.search.request import SearchError, shown
from harvester.config.settings import Settings

JSON, GEOJSON, SCHEMA, HTML = (
    "application/json",
    "application/geo+json",
    "application/schema+json",
    "text/html",
)
OPENAPI = "application/vnd.oai.openapi+json;version=3.1"
QUERYABLES = "http://www.opengis.net/def/rel/ogc/1.0/queryables"

_HOST = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::\d{1,5})?", re.ASCII)
_FORWARDED_PAIR = re.compile(r'(?:^|;)\s*(proto|host)="?([^";]*)', re.IGNORECASE)
_DEFAULT_PORTS = {"http": "80", "https": "443"}


def root_url(request: Request, settings: Settings) -> str:
    """Without a final slash. Forwarded headers count only where the settings trust them."""
    if settings.public_url:
        return settings.public_url.rstrip("/")
    scheme, prefix = str(request.scope["scheme"]), request.scope.get("root_path", "")
    host = request.headers.get("host") or request.url.netloc
    if settings.trust_forwarded_headers:
        said = _forwarded(request)
        scheme, host = said.get("proto", scheme).lower(), said.get("host", host)
        prefix = said.get("prefix", prefix)
        if said.get("port", _DEFAULT_PORTS.get(scheme)) != _DEFAULT_PORTS.get(scheme):
            host = f"{re.sub(r':[0-9]+$', '', host)}:{said['port']}"
    if scheme not in _DEFAULT_PORTS or not _HOST.fullmatch(host):
        raise SearchError(f"the request's headers give a malformed address: {shown(f'{scheme}://{host}')}")
    return f"{scheme}://{host}/{quote(prefix.strip('/'), safe='/%')}".rstrip("/")


def _forwarded(request: Request) -> dict[str, str]:
    """What the proxy nearest to the client said."""
    headers = request.headers
    said = {name: headers.get(f"x-forwarded-{name}", "") for name in ("proto", "host", "port", "prefix")}
    standard = _FORWARDED_PAIR.findall(headers.get("forwarded", "").partition(",")[0])
    said |= {name.lower(): value for name, value in standard}
    return {name: first for name, value in said.items() if (first := value.partition(",")[0].strip())}


def link(rel: str, href: str, type: str = JSON, **more: Any) -> Json:
    return {"rel": rel, "href": href, "type": type, **more}


class Links:
    def __init__(self, root: str) -> None:
        self.root = root
        self.to_root = link("root", f"{root}/")

    def collection_url(self, collection: str) -> str:
        return f"{self.root}/collections/{quote(collection, safe='')}"

    def of_landing_page(self) -> list[Json]:
        root = self.root
        return [
            link("self", f"{root}/"),
            self.to_root,
            link("conformance", f"{root}/conformance"),
            link("data", f"{root}/collections"),
            link("search", f"{root}/search", GEOJSON, method="GET"),
            link("search", f"{root}/search", GEOJSON, method="POST"),
            link(QUERYABLES, f"{root}/queryables", SCHEMA),
            link("aggregate", f"{root}/aggregate"),
            link("aggregations", f"{root}/aggregations"),
            link("service-desc", f"{root}/api", OPENAPI),
            link("service-doc", f"{root}/api.html", HTML),
        ]

    def of_collection(self, collection: str) -> bytes:
        url = self.collection_url(collection)
        return _joined(
            link("self", url),
            self.to_root,
            link("parent", f"{self.root}/"),
            link("items", f"{url}/items", GEOJSON),
            link(QUERYABLES, f"{url}/queryables", SCHEMA),
            link("aggregate", f"{url}/aggregate"),
            link("aggregations", f"{url}/aggregations"),
        )

    def of_item(self, collection: str, id: str) -> bytes:
        collection, id = quote(collection, safe=""), quote(id, safe="")
        parent = f"{self.root}/collections/{collection}"
        return _joined(
            link("self", f"{parent}/items/{id}", GEOJSON),
            self.to_root,
            link("parent", parent),
            link("collection", parent),
            link("alternate", f"{self.root}/ui/item.html?collection={collection}&id={id}", HTML),
        )


def _joined(*links: Json) -> bytes:
    return orjson.dumps(links)[1:-1]
