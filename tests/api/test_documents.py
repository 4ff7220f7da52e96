"""What the routes answer."""

import pytest
from jsonschema import Draft202012Validator
from pystac.validation import validate_dict
from shapely import GeometryCollection, LineString, Point, Polygon

from harvester.catalog.collections import configure_collection
from tests.api.serving import client_of, found, links_by_rel
from tests.catalog.samples import make_item, store

ODD_ID = "a b&c?#é"


@pytest.fixture(scope="module")
def client(module_database):
    with module_database.write() as connection:
        configure_collection(connection, "swaths", {"title": "Orbits", "keywords": ["Infra-red"]})
    year = {"start": "2050-01-01T00:00:00Z", "end": "2050-12-31T12:00:00Z"}
    store(
        module_database,
        make_item("run", "models", bbox=(-180, -90, 180, 90), model="A_1", level=1, title="Étude", **year),
        make_item(ODD_ID, "models", bbox=None, variables=["pr"], model="AB1", level=850, mixed="x", **year),
        make_item("pacific", "swaths", bbox=(170, -5, -170, 5), variables=["sst"], mixed=1),
        make_item("wedge", "swaths", bbox=None, shape=Polygon([(175, 10), (179, 10), (175, 14)])),
        make_item("lost", "unplaced", bbox=None, variables=[]),
    )
    with client_of(module_database) as client:
        yield client


def test_every_link_leads_to_a_valid_document_of_its_type(client):
    waiting, visited = [{"href": "http://testserver/", "type": "application/json"}], set()
    while waiting:
        link = waiting.pop()
        if link["href"] in visited or not link["href"].startswith("http") or "/ui/" in link["href"]:
            continue
        visited.add(link["href"])
        response = client.get(link["href"])
        assert (response.status_code, response.headers["content-type"].startswith(link["type"])) == (
            200,
            True,
        )
        body = response.json() if "json" in link["type"] else {}
        for document in [body, *body.get("features", []), *body.get("collections", [])]:
            waiting += document.get("links", [])
            if "stac_version" in document:
                validate_dict(document, extensions=[])
    assert sum("/items/" in url for url in visited) == 5


def test_an_item_has_its_own_links_and_one_to_its_page(client):
    (item,) = client.get("/search", params={"ids": ODD_ID}).json()["features"]
    assert [link["rel"] for link in item["links"]] == [
        "store",
        "self",
        "root",
        "parent",
        "collection",
        "alternate",
    ]
    assert links_by_rel(item)["alternate"] == {
        "rel": "alternate",
        "type": "text/html",
        "href": "http://testserver/ui/item.html?collection=models&id=a%20b%26c%3F%23%C3%A9",
    }
    assert client.get(links_by_rel(item)["self"]["href"]).json() == item
    assert client.get("/collections/swaths/items/run").status_code == 404


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        ({"bbox": [179, -1, -179, 1]}, {"run", "pacific"}),
        ({"bbox": [-10, -1, 10, 1]}, {"run"}),
        ({"bbox": [178, 13, 179, 14]}, {"run"}),  # in the wedge's box, and outside the wedge
        ({"bbox": [176, 11, 176, 11]}, {"run", "wedge"}),
        ({"bbox": [176, 11, -500, 177, 12, 500]}, {"run", "wedge"}),
        ({"filter": "S_DISJOINT(geometry, BBOX(0, 0, 1, 1))"}, {"pacific", "wedge"}),
        ({"filter": "geometry IS NULL"}, {ODD_ID, "lost"}),
        ({"datetime": "2050-06-01T00:00:00Z"}, {"run", ODD_ID}),
        ({"datetime": "2050-12-31T13:00:00+01:00/.."}, {"run", ODD_ID}),
        ({"datetime": "2050-12-31T12:00:00.000001Z/.."}, set()),
        ({"filter": "T_INTERSECTS(end_datetime, DATE('2050-12-31'))"}, {"run", ODD_ID}),
        ({"filter": "T_DURING(datetime, INTERVAL('2049-12-31', '2050-12-31'))"}, {"run", ODD_ID}),
        (
            {"filter": "T_CONTAINS(INTERVAL(start_datetime, end_datetime), DATE('2050-02-01'))"},
            {"run", ODD_ID},
        ),
        ({"filter": "cube:variables.sst IS NOT NULL"}, {"pacific"}),
        ({"filter": "assets.data.href LIKE '%/wedge.zarr'"}, {"wedge"}),
        ({"filter": "'a' < 'B'"}, set()),
        ({"filter": False}, set()),
        ({"q": "ETUDE, sea surface"}, {"run", "pacific"}),
        ({"q": ["precipitation_flux"]}, {ODD_ID}),
        ({"query": {"model": {"startsWith": "A_"}}}, {"run"}),
        ({"query": {"model": {"endsWith": "1", "contains": "B"}}}, {ODD_ID}),
        ({"query": {"level": {"gt": 1, "lte": 850}, "model": {"neq": "C"}}}, {ODD_ID}),
        ({"query": {"level": {"in": [1, 2]}, "datetime": {"gte": "2050-06-01T00:00:00Z"}}}, {"run"}),
        ({"query": {"level": {"gte": "2"}}}, {ODD_ID}),
        ({"query": {"mixed": {"in": ["1", "x"]}}}, {ODD_ID, "pacific"}),
        ({"query": {"harvester:variables": {"in": ["pr", "sst"]}}}, {ODD_ID, "pacific"}),
        ({"query": {"level": {"eq": None}}, "collections": "models,unplaced"}, {"lost"}),
    ],
)
def test_searches(client, search, expected):
    assert set(found(client, **search)) == expected


def test_geometry_collections_intersect(database):
    line = LineString([(0, 0), (10, 0)])
    store(database, make_item("a", bbox=None, shape=GeometryCollection([line, Point(10, 10)])))
    for x, expected in ((10, ["a"]), (5, [])):
        searched = GeometryCollection([Point(x, 10), LineString([(1, 1), (2, 2)])])
        assert found(client_of(database), filter=f"S_INTERSECTS(geometry, {searched.wkt})") == expected


def test_a_get_takes_what_a_post_does(client):
    parameters = {
        "collections": "models,swaths",
        "intersects": '{"type": "LineString", "coordinates": [[176, 0], [176, 11]]}',
        "filter": '{"op": "isNull", "args": [{"property": "title"}]}',
        "filter-lang": "cql2-json",
        "query": '{"harvester:source": {"eq": "source"}}',
        "sortby": "+collection,-id",
        "q": "temperature",
        "bbox": "",
    }
    assert [item["id"] for item in client.get("/search", params=parameters).json()["features"]] == [
        "wedge",
        "pacific",
    ]


def test_fields(client):
    def shown(fields):
        return client.get("/collections/models/items", params={"q": "etude", "fields": fields}).json()[
            "features"
        ][0]

    identity = {"type": "Feature", "stac_version": "1.1.0", "id": "run", "collection": "models"}
    assert shown("model,-id,-type,-stac_version") == {"collection": "models", "properties": {"model": "A_1"}}
    assert shown("-properties,+properties.level") == identity | {"properties": {"level": 1}}
    assert shown("assets,-assets.data.type") == identity | {
        "assets": {"data": {"href": "s3://bucket/run.zarr"}}
    }
    assert "geometry" not in shown("-geometry")
    assert "model" in shown("-geometry")["properties"]
    assert set(shown("")["properties"]) == {"datetime", "start_datetime", "end_datetime"}
    validate_dict(shown(""))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", ["models", "swaths", "unplaced"]),
        ("bbox=0,0,1,1", ["models"]),
        ("bbox=179,0,-179,1", ["models", "swaths"]),
        ("datetime=../2030-01-01T00:00:00Z", ["swaths", "unplaced"]),
        ("q=infra red", ["swaths"]),
        ("q=orbits,precipitation", ["models", "swaths"]),
    ],
)
def test_collection_search(client, query, expected):
    assert [each["id"] for each in client.get(f"/collections?{query}").json()["collections"]] == expected


def test_queryables_follow_what_is_held(client):
    whole, models = (client.get(f"{path}/queryables").json() for path in ("", "/collections/models"))
    Draft202012Validator.check_schema(whole)
    assert whole["properties"]["collection"]["enum"] == ["models", "swaths", "unplaced"]
    assert whole["properties"]["harvester:variables"]["items"] == {"enum": ["pr", "sst", "tas"]}
    assert whole["properties"]["mixed"]["type"] == ["number", "string"]
    assert "enum" not in whole["properties"]["harvester:path"]
    assert models["properties"]["harvester:variables"]["items"] == {"enum": ["pr", "tas"]}
    assert models["properties"]["model"] == {"title": "model", "type": "string", "enum": ["AB1", "A_1"]}
    assert "model" not in client.get("/collections/swaths/queryables").json()["properties"]
    for name in whole["properties"]:
        assert found(client, filter=f"{name} IS NOT NULL"), name
