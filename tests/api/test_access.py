import pystac_client
import pytest
from fastapi.testclient import TestClient

from tests.api.serving import served
from tests.catalog.samples import make_item, store
from tests.web.serving import app_with_pages

TOKENS = ["first-token-0123456", "second-token-012345"]
STATUS = ["/metrics", "/metrics/", "/ui/data/status", "/ui/data/problems?code=no-time"]
OTHERS = ["/", "/search", "/aggregate", "/collections", "/api", "/api.html", "/ui/", "/ui/data/results"]


def statuses(client, paths, **options):
    return {client.get(path, **options).status_code for path in paths}


def test_tokens_close_all_but_the_health_checks(module_database):
    client = TestClient(app_with_pages(module_database, api_tokens=TOKENS))
    assert statuses(client, ["/healthz", "/readyz"]) == {200}
    for wrong in (
        {},
        {"auth": (TOKENS[0], "")},
        {"headers": {"Authorization": "Basic %%%"}},
        {"params": {"token": TOKENS[0]}},
    ):
        assert statuses(client, STATUS + OTHERS, **wrong) == {401}
    assert client.get("/ui/").headers["WWW-Authenticate"].startswith("Basic")
    for right in ({"auth": ("anyone", TOKENS[0])}, {"headers": {"Authorization": f"bearer {TOKENS[1]}"}}):
        assert statuses(client, STATUS + OTHERS, **right) == {200}
    preflight = {"Origin": "https://a.example", "Access-Control-Request-Method": "POST"}
    assert client.options("/search", headers=preflight).status_code == 200


def test_a_private_status_closes_only_that(module_database):
    client = TestClient(app_with_pages(module_database, public_status=False))
    assert (statuses(client, STATUS), statuses(client, OTHERS)) == ({403}, {200})


def test_pystac_client_pages_and_counts_with_a_token(database):
    store(database, *(make_item(f"item-{number}") for number in range(5)))
    with served(database, api_tokens=TOKENS) as root:
        with pytest.raises(pystac_client.exceptions.APIError):
            pystac_client.Client.open(root)
        search = pystac_client.Client.open(root, headers={"Authorization": f"Bearer {TOKENS[0]}"}).search(
            limit=2
        )
        pages = list(search.pages_as_dicts())
        assert (len(pages), search.matched(), TOKENS[0] in str(pages)) == (3, 5, False)
