"""Valid searches with one part replaced by junk, which reach deeper than requests made from the schema."""

import copy
import os
import random

from tests.api.random_searches import as_text, random_search
from tests.api.serving import client_of
from tests.catalog.samples import random_items, store
from tests.databases import migrated_database

SEARCHES = int(os.environ.get("TEST_DAMAGED_SEARCHES", "200"))
JUNK = [None, True, 0, -0.0, 1e308, 5e-324, 10**30, "", "..", "\x00", "%", "\ud7ff", "\U0010ffff", "a" * 300]
JUNK += ["2020-01-01", "geometry", "datetime", "id", "bbox", "assets.data", "grid.axes", "keywords", "a.b"]
JUNK += [[], [[]], [None], ["..", ".."], {}, {"op": []}, {"date": "0001-01-01"}, {"bbox": [0, 0, 0, 0]}]
JUNK += [
    {"property": name} for name in ("geometry", "datetime", "created", "id", "issued", "grid.size", "no")
]
JUNK += [{"op": "casei", "args": [{"property": "id"}]}, {"interval": [{"property": "issued"}, ".."]}]


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list) and key != "coordinates":
            yield from places(child)


def damaged_search(rng):
    search = copy.deepcopy(random_search(rng, [str(n) for n in range(30)]) | {"ids": [], "limit": 50})
    if "filter" in search and rng.random() < 0.2:
        text = as_text(search["filter"])
        cut = rng.randrange(len(text))
        return search | {"filter": text[:cut] + rng.choice(["", "(", ")", "'", "-", ","]) + text[cut + 1 :]}
    holder, key = rng.choice(list(places(search)))
    holder[key] = rng.choice(JUNK)
    return search


def test_no_server_error_and_the_same_answer_on_both_databases(database, request):
    def answer(client, search):
        response = client.post("/search", json=search)
        assert response.status_code in (200, 400), search
        return [item["id"] for item in response.json()["features"]] if response.is_success else response.text

    rng, items = random.Random(8), random_items(30)
    with (
        migrated_database("sqlite", request) as sqlite,
        client_of(sqlite) as one,
        client_of(database) as other,
    ):
        store(sqlite, *items)
        store(database, *items)
        for _ in range(SEARCHES):
            search = damaged_search(rng)
            assert answer(one, search) == answer(other, search), search
