"""Totals, aggregations, words, and the search for collections."""

import pytest
from owslib.ogcapi.features import Features
from sqlalchemy import Engine, event

from harvester.api import aggregation
from harvester.catalog.search import find
from tests.api.serving import client_of, found, served
from tests.catalog.samples import make_item, store


@pytest.fixture(scope="module")
def client(module_database):
    store(
        module_database,
        make_item(
            "a", "models", title="EC-Earth3 output", properties={"harvester:path": "ssp585/r1i1p1f1/tas.nc"}
        ),
        make_item("b", "models", start="2021-03-01T00:00:00Z", model="CESM2", variables=["tas", "pr"]),
        make_item(
            "c", "swaths", title="MODIS Aqua L2P SST", providers=[{"name": "Ocean Lab"}], bbox=(50, 0, 60, 9)
        ),
        make_item("d", "zonal", start="1990-01-01T00:00:00Z", model="CESM2", license="CC0-1.0"),
    )
    return client_of(module_database)


@pytest.mark.parametrize(
    ("search", "ids"),
    [
        ({"q": "ssp585"}, "a"),
        ({"q": "cesm2"}, "bd"),
        ({"q": "ocean lab"}, "c"),
        ({"q": "MODIS SST"}, ""),
        ({"words": "SST modis"}, "c"),
        ({"words": "EC-Earth3, ssp5"}, "a"),
        ({"words": "ssp5 EC-Earth3"}, ""),
        ({"words": "ssp5 "}, ""),
    ],
)
def test_free_text(client, search, ids):
    assert "".join(sorted(found(client, **search))) == ids


def test_past_its_budget_a_total_is_left_out_and_an_aggregation_refused(client, monkeypatch):
    assert client.get("/search?limit=2&bbox=0,0,20,20").json()["numberMatched"] == 3
    monkeypatch.setattr(find, "IN_PASSING", 2)
    monkeypatch.setattr(aggregation, "WHEN_ASKED", 2)
    assert "numberMatched" not in client.get("/search?limit=2&bbox=0,0,20,20").json()
    assert client.get("/search?limit=2").json()["numberMatched"] == 4
    refused = client.get("/aggregate?bbox=0,0,20,20")
    assert (refused.status_code, refused.json()["code"]) == (422, "OverBudget")


def test_a_page_and_its_count_measure_each_index_once(client):
    statements = []

    def record(connection, cursor, statement, *rest):
        statements.append(statement)

    event.listen(Engine, "before_cursor_execute", record)
    try:
        assert client.get("/search?limit=2&bbox=0,0,20,20").json()["numberMatched"] == 3
    finally:
        event.remove(Engine, "before_cursor_execute", record)
    assert sum("count(*)" in statement for statement in statements) == 2  # the index, and the page


def test_aggregations_are_listed_and_work_under_a_collection(client):
    listed = [one["name"] for one in client.get("/collections/models/aggregations").json()["aggregations"]]
    assert {"total_count", "model_frequency", "harvester:variables_frequency"} <= set(listed)
    asked = {"aggregations": ",".join(listed), "datetime_frequency_interval": "year"}
    answers = {
        one["name"]: one
        for one in client.get("/collections/models/aggregate", params=asked).json()["aggregations"]
    }
    assert (answers["total_count"]["value"], answers["datetime_max"]["value"]) == (2, "2021-03-01T00:00:00Z")
    assert [bucket["key"][:4] for bucket in answers["datetime_frequency"]["buckets"]] == ["2020", "2021"]
    assert (
        client.get("/collections/models/aggregate?collections=zonal").json()["aggregations"][0]["value"] == 0
    )
    assert client.get("/collections/none/aggregate").status_code == 404
    assert (
        "unknown aggregation" in client.get("/aggregate?aggregations=modle_frequency").json()["description"]
    )


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("ids=zonal,models", ["models", "zonal"]),
        ("sortby=-title", ["zonal", "swaths", "models"]),
        ("sortby=-end_datetime", ["models", "swaths", "zonal"]),
        ("filter=model = 'CESM2'", ["models", "zonal"]),
        ("filter=license = 'CC0-1.0' OR id LIKE 'sw%25'", ["swaths", "zonal"]),
        ("filter=S_INTERSECTS(geometry, BBOX(55, 0, 56, 1))", ["swaths"]),
        ("filter=A_CONTAINS(harvester:variables, ('pr')) AND datetime > '2021-01-01'", ["models"]),
        ("words=cesm", ["models", "zonal"]),
    ],
)
def test_collections_are_searched_and_paged(client, query, ids):
    url, seen = f"/collections/?limit=1&fields=id&{query}", []
    while url:
        page = client.get(url).json()
        assert page["numberMatched"] == len(ids)
        seen += page["collections"]
        url = next((link["href"] for link in page["links"] if link["rel"] == "next"), None)
    assert seen == [{"type": "Collection", "stac_version": "1.1.0", "id": id} for id in ids]


@pytest.mark.usefixtures("client")
def test_owslib_sees_feature_collections(module_database):
    with served(module_database) as root:
        service = Features(root)
        assert service.feature_collections() == ["models", "swaths", "zonal"]
        assert service.collection_items("models")["numberMatched"] == 2
