import re
from contextlib import closing

import httpx
import pytest

from harvester.catalog.database import Database
from tests.api.serving import client_of, links_by_rel, served
from tests.catalog.samples import make_item, store

pytestmark = pytest.mark.parametrize("module_database", ["sqlite"], indirect=True)
PROXIED = {
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "stac.example.org, inner",
    "X-Forwarded-Prefix": "/v1/",
}


@pytest.fixture(scope="module")
def catalog(module_database):
    store(module_database, *map(make_item, "abc"))
    return module_database


@pytest.mark.parametrize(
    ("settings", "headers", "root"),
    [
        ({}, PROXIED, "http://testserver"),
        ({"public_url": "https://example.org/stac/"}, PROXIED, "https://example.org/stac"),
        ({"trust_forwarded_headers": True}, PROXIED, "https://stac.example.org/v1"),
        ({"trust_forwarded_headers": True}, {"X-Forwarded-Port": "8080"}, "http://testserver:8080"),
        ({"trust_forwarded_headers": True}, {"Forwarded": 'proto=https;host="[::1]:1"'}, "https://[::1]:1"),
    ],
)
def test_links_behind_a_proxy(catalog, settings, headers, root):
    client = client_of(catalog, **settings)
    page = client.get("/search?limit=1", headers=headers).json()
    assert links_by_rel(page)["next"]["href"].startswith(f"{root}/search?limit=1&token=")
    assert links_by_rel(page["features"][0])["self"]["href"] == f"{root}/collections/cubes/items/c"
    assert client.get("/api", headers=headers).json()["servers"] == [{"url": root}]


def test_a_malformed_address_never_reaches_a_link(catalog):
    client = client_of(catalog, trust_forwarded_headers=True)
    for headers in ({"Host": 'x"><b>'}, {"X-Forwarded-Proto": "javascript"}, {"X-Forwarded-Port": "1/x"}):
        assert client.get("/", headers=headers).status_code == 400


def test_cors(catalog):
    asking = {"Origin": "https://maps.example", "Access-Control-Request-Method": "POST"}
    assert client_of(catalog).options("/search", headers=asking).headers["access-control-allow-origin"] == "*"
    assert (
        client_of(catalog).get("/search?limit=0", headers=asking).headers["access-control-allow-origin"]
        == "*"
    )
    choosy = client_of(catalog, cors_origins=["https://other.example"])
    assert "access-control-allow-origin" not in choosy.get("/", headers=asking).headers


def test_compression_and_head(catalog):
    with served(catalog) as root, httpx.Client(base_url=root, trust_env=False) as client:
        assert client.get("/search").headers["content-encoding"] == "gzip"
        assert (
            "content-encoding" not in client.get("/search", headers={"Accept-Encoding": "identity"}).headers
        )
        head = client.head("/collections/cubes")
        assert (head.status_code, head.content) == (200, b"")


def test_the_api_is_read_only(catalog):
    client = client_of(catalog)
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        for path in ("/collections", "/collections/cubes/items", "/collections/cubes/items/a"):
            assert client.request(method, path, json={}).status_code == 405


def test_the_docs_page_needs_no_other_host(catalog):
    client = client_of(catalog)
    page = client.get("/api.html").text
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert "://" not in page
    assert [client.get(f"/{address}").status_code for address in addresses] == [200] * 4


def test_latency_is_measured_by_route_template(catalog):
    client = client_of(catalog)
    client.get("/collections/cubes/items/a")
    client.get("/a-strangers-path")
    metrics = client.get("/metrics").text
    assert 'method="GET",route="/collections/{collection_id}/items/{item_id}",status="200"' in metrics
    assert "stranger" not in metrics


def test_without_its_database_the_api_is_alive_and_not_ready(catalog, tmp_path):
    assert client_of(catalog).get("/readyz").status_code == 200
    with closing(Database(f"sqlite:///{tmp_path}/private-name.db")) as missing:
        responses = [client_of(missing).get(path) for path in ("/healthz", "/readyz", "/search")]
    assert [response.status_code for response in responses] == [200, 503, 503]
    assert "private-name" not in responses[2].text
