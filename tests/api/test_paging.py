import random
from collections import Counter
from contextlib import contextmanager

import pytest

from harvester.catalog import history
from harvester.catalog.items import delete_items
from tests.api.serving import client_of, found, links_by_rel, pages
from tests.catalog.samples import make_item, random_item, random_items, store

ORDERS = [
    "",
    "datetime",
    "-end_datetime",
    "updated",
    "-updated",
    "collection",
    "id",
    "-level",
    "model,-level",
]


def sortby(order):
    names = order.split(",") if order else []
    return [{"field": name.lstrip("-"), "direction": "desc" if name[0] == "-" else "asc"} for name in names]


def test_each_item_comes_once_while_a_crawl_adds_changes_and_removes(database):
    rng, items = random.Random(5), random_items(40)
    store(database, *items)
    staying = [item["id"] for item in items]
    with client_of(database) as client:
        for order in ORDERS:
            seen = Counter()
            for number, page in enumerate(pages(client, {"sortby": sortby(order), "limit": 10})):
                seen.update(page)
                store(database, *(random_item(rng, id) for id in [*rng.sample(staying, 10), f"new-{number}"]))
                with database.write() as connection:
                    delete_items(connection, [f"new-{number - 1}", f"new-{number + 1}"])
            assert {id: seen[id] for id in staying} == dict.fromkeys(staying, 1), order


def test_a_token_expires_aloud_once_its_history_is_gone(database, monkeypatch):
    monkeypatch.setattr(history, "FEWEST_KEPT", 1)
    store(database, make_item("a"), make_item("b"))
    client = client_of(database)
    following = {
        order: links_by_rel(client.get("/search", params={"limit": 1, "sortby": order}).json())["next"][
            "href"
        ]
        for order in ("updated", "datetime")
    }
    for level in range(4):
        store(database, make_item("a", level=level))
    expired = client.get(following["updated"])
    assert (expired.status_code, "expired" in expired.text) == (400, True)
    assert client.get(following["datetime"]).json()["features"][0]["id"] == "b"


def test_a_token_belongs_to_its_order(database):
    store(database, make_item("a"), make_item("b"))
    client = client_of(database)
    following = links_by_rel(client.get("/search?limit=1").json())["next"]["href"]
    refused = client.get(f"{following}&sortby=datetime")
    assert (refused.status_code, "token" in refused.text) == (400, True)


@pytest.mark.parametrize("path", ["/search", "/collections/cubes/items", "/collections"])
def test_next_links_of_a_get_keep_the_search(database, path):
    store(database, make_item("far", bbox=(50, 50, 60, 60)), *map(make_item, "abc"))
    store(database, make_item("farther", "far", bbox=(50, 50, 60, 60)))
    if path == "/collections":
        store(database, *(make_item(f"in {id}", id) for id in "ab"))
    client, ids = client_of(database), []
    url = f"{path}?limit=2&bbox=0,0,1,1&datetime=2019-01-01T00:00:00%2B01:00/.."
    while url:
        page = client.get(url).json()
        ids += [each["id"] for each in page.get("features", page.get("collections"))]
        url = links_by_rel(page).get("next", {}).get("href")
    assert ids == (["a", "b", "cubes"] if path == "/collections" else ["c", "b", "a"])


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_pages_and_indexed_filters_do_not_scan_the_catalog(database):
    """Counts SQLite's steps, which unlike time are the same on every run."""
    items = [make_item(f"{n:04}", level=n % 2, variables=["tas" if n % 100 else "pr"]) for n in range(2000)]
    for item in items[::100]:
        item["properties"]["harvester:calendar"] = "360_day"
    store(database, *items)
    steps = []

    def count():
        steps[-1] += 1

    @contextmanager
    def counting(connection, timeout):
        steps.append(0)
        connection.connection.driver_connection.set_progress_handler(count, 1)
        yield
        connection.connection.driver_connection.set_progress_handler(None, 0)

    with pytest.MonkeyPatch.context() as patch, client_of(database) as client:
        patch.setattr(database._backend, "searching", counting)
        for order in [*ORDERS[:-1], "created"]:
            steps.clear()
            assert len(found(client, sortby=sortby(order), limit=200)) == len(items)
            assert max(steps) < 1.5 * steps[0] < 15 * len(items), order
        for filter in ("A_CONTAINS(harvester:variables, ('pr'))", "harvester:calendar = '360_day'"):
            assert len(found(client, filter=filter, limit=20)) == 20
            assert steps[-1] < len(items), filter
