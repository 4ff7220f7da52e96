import os
import random
from collections import Counter

import pytest

from harvester.catalog.search import plan
from harvester.catalog.values import encode
from tests.api import reference
from tests.api.random_searches import as_text, random_search
from tests.api.serving import client_of, found
from tests.catalog.samples import random_items, store, stored_items

SEARCHES = int(os.environ.get("TEST_RANDOM_SEARCHES", "100"))


@pytest.fixture(scope="module")
def items(module_database):
    items = random_items(120)
    for first in range(0, len(items), 40):  # so that `created` differs
        store(module_database, *items[first : first + 40])
    stored = stored_items(module_database)
    return [stored[item["id"]] for item in items]


def check_counts(client, search, matching):
    assert client.post("/search", json=search | {"limit": 2}).json()["numberMatched"] == len(matching)
    expected = {
        "collection": Counter(encode(item["collection"]) for item in matching),
        "datetime": Counter(f"s{item['properties']['start_datetime'][:7]}-01T00:00:00Z" for item in matching),
    }
    for name in ("model", "level", "mixed", "keywords", "harvester:variables"):
        values = (item["properties"][name] for item in matching if name in item["properties"])
        expected[name] = Counter(
            one for value in values for one in {*map(encode, value if isinstance(value, list) else [value])}
        )
    asked = {"aggregations": ["total_count", *(f"{name}_frequency" for name in expected)]}
    total, *counted = client.post("/aggregate", json=search | asked).json()["aggregations"]
    assert total["value"] == len(matching), search
    for answer, counts in zip(counted, expected.values(), strict=True):
        assert {encode(bucket["key"]): bucket["frequency"] for bucket in answer["buckets"]} == counts, search


@pytest.mark.parametrize("preferred", ["walking an index", "sorting a shortlist"])
def test_random_searches_match_brute_force(module_database, items, preferred, monkeypatch):
    monkeypatch.setattr(plan, "SORTING_COST", 10**9)
    monkeypatch.setattr(plan, "SHORTEST_LIMIT", 0 if preferred == "walking an index" else 1000)
    rng, telling = random.Random(preferred), 0
    with client_of(module_database) as client:
        for _ in range(SEARCHES):
            search = random_search(rng, [item["id"] for item in items])
            matching = [item for item in items if reference.matches(item, search)]
            expected = [item["id"] for item in reference.in_order(matching, search.get("sortby"))]
            if "filter" in search and rng.random() < 0.5:
                search["filter"] = as_text(search["filter"])
            assert found(client, **search, limit=len(expected) // 3 + 1) == expected, search
            check_counts(client, search, matching)
            telling += 0 < len(expected) < len(items)
    assert telling > SEARCHES / 2
