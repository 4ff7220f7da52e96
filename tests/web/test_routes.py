import pytest
from fastapi.testclient import TestClient

from tests.web.serving import app_with_pages

BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"


def client_of(database, **settings):
    return TestClient(app_with_pages(database, **settings), follow_redirects=False)


@pytest.mark.parametrize(
    ("accept", "status"),
    [
        (BROWSER, 307),
        ("TEXT/HTML", 307),
        ("application/json;q=0.5, text/html", 307),
        ("", 200),
        ("*/*", 200),
        ("application/json", 200),
        ("text/html, application/json", 200),
        ("text/html;q=0.1, */*", 200),
        ("text/html;q=0", 200),
        (";;;,q=", 200),
    ],
)
def test_only_a_client_that_prefers_html_is_sent_to_the_pages(catalog, accept, status):
    response = client_of(catalog).get("/", headers={"Accept": accept})
    assert response.status_code == status
    assert "Accept" in response.headers["Vary"].split(", ")
    assert response.headers.get("Location") == ("ui/" if status == 307 else None)


def test_the_redirect_names_the_public_address_where_that_is_known(catalog):
    configured = client_of(catalog, public_url="https://example.org/stac")
    assert configured.get("/", headers={"Accept": BROWSER}).headers["Location"] == (
        "https://example.org/stac/ui/"
    )
    trusting = client_of(catalog, trust_forwarded_headers=True)
    response = trusting.get("/", headers={"Accept": BROWSER, "X-Forwarded-Prefix": "/stac"})
    assert response.headers["Location"] == "http://testserver/stac/ui/"
    assert trusting.get("/", headers={"Accept": BROWSER, "X-Forwarded-Host": "a b"}).status_code == 400
    assert trusting.get("/ui").headers["Location"] == "ui/"


@pytest.mark.parametrize("name", ["", "item.html", "collection.html", "collections.html", "status.html"])
def test_every_page_carries_a_strict_policy(catalog, name):
    response = client_of(catalog).get(f"/ui/{name}")
    policy = response.headers["Content-Security-Policy"]
    assert response.headers["Content-Type"].startswith("text/html")
    assert policy.startswith("default-src 'none';")
    assert {source for rule in policy.split(";") for source in rule.split()[1:]} == {"'none'", "'self'"}


def test_the_pages_stay_out_of_the_openapi_document(catalog):
    assert [path for path in client_of(catalog).get("/api").json()["paths"] if "/ui" in path] == []


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("data/item?collection=cubes&id=missing", 404),
        ("data/item?collection=cubes", 400),
        ("data/item?collection=%00&id=a", 400),
        ("data/sizes?id=%00", 400),
        ("data/problems", 400),
        ("missing.html", 404),
        ("%2e%2e/pages.py", 404),
    ],
)
def test_a_bad_request_is_explained(catalog, path, status):
    response = client_of(catalog).get(f"/ui/{path}")
    assert response.status_code == status
    assert response.json()["description"]
