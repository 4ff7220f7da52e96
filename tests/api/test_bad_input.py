from datetime import timedelta

import orjson
import pytest

from harvester.api import parameters
from harvester.catalog.search.filters import DEEPEST_NESTING, MOST_PREDICATES
from harvester.catalog.search.tokens import write_token
from tests.api.random_searches import call, named
from tests.api.serving import client_of, found
from tests.catalog.samples import random_items, store

BOW_TIE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}
LEVEL_IS_1 = call("=", named("level"), 1)


@pytest.fixture(scope="module")
def client(module_database):
    store(module_database, *random_items(60))
    with client_of(module_database) as client:
        yield client


def nested(leaf, depth):
    for level in range(depth):
        leaf = call("and" if level % 2 else "or", LEVEL_IS_1, leaf)
    return leaf


def faults(send, cases):
    """The cases that do not get a 4xx that names the cause."""
    answers = [(str(case)[:80], cause, send(case)) for case, cause in cases]
    return [
        (case, response.status_code, response.text[:200])
        for case, cause, response in answers
        if not (response.is_client_error and cause in response.json()["description"])
    ]


def test_bad_parameters(client):
    cases = [
        ("bbox=0,10,1,5", "south (10) is above its north (5)"),
        ("bbox=nan,0,1,1", "finite"),
        ("bbox=0,0,inf,1", "finite"),
        ("bbox=0,0,1", "4 or 6"),
        ("bbox=a,b,c,d", "numbers"),
        ("bbox=0,0,1,91", "latitude 91"),
        ("bbox=170,0,190,1", "antimeridian"),
        ("bbox=0,0,9,1,1,2", "height"),
        ("bbox=0,0,1,1&bbox=2,2,3,3", "twice"),
        ("bbx=0,0,1,1", "did you mean 'bbox'"),
        ("datetime=2021-02-30T00:00:00Z", "2021-02-30"),
        ("datetime=0000-01-01T00:00:00Z", "0000-01-01"),
        ("datetime=2021-01-01", "RFC 3339"),
        ("datetime=2021-01-01T00:00:00Z/2020-01-01T00:00:00Z", "before it starts"),
        ("datetime=../..", "open"),
        ("limit=0", "limit"),
        ("limit=-1", "limit"),
        ("limit=ten", "limit"),
        ("token=junk!", "token"),
        (f"token={write_token([1, 'x'])}", "token"),
        ("q=%25%25", "no letter or digit"),
    ]
    for path in ("/search", "/collections/models/items", "/collections"):
        assert faults(lambda query, path=path: client.get(f"{path}?{query}"), cases) == []


def test_bad_search_parameters(client):
    cases = [
        ("intersects=junk", "not valid JSON"),
        ("intersects=null", "GeoJSON"),
        ("intersects=" + "[" * 5000, "nested"),
        ('intersects={"type":"Point","coordinates":[0,0]}&bbox=0,0,1,1', "not both"),
        ("sortby=unheard_of", "cannot sort by 'unheard_of'"),
        ("sortby=keywords", "cannot sort by 'keywords'"),
        ("sortby=-", "not a property name"),
        ("ids=a%00", "NUL"),
        ("query=[]", "query must be"),
        ("filter=true&filter-lang=sql", "filter-lang"),
        ("filter=true&filter-crs=EPSG:3857", "filter-crs"),
        ("q=" + "a" * 61_000, "query string"),
    ]
    assert faults(lambda query: client.get(f"/search?{query}"), cases) == []


def test_bad_filters(client):
    cases = [
        ("level = ", "not valid CQL2 text"),
        ("level = 1; DROP TABLE items", "near '; DROP TABLE"),
        ("pg_sleep(10) = 1", "unknown function or operator 'pg_sleep'"),
        ("level + 1 = 2", "unknown function or operator '+'"),
        ("level = 'high'", "type mismatch: cannot compare 'level' (number) with 'high' (string)"),
        ("model > 5", "type mismatch"),
        ("level LIKE 'a%'", "type mismatch"),
        ("level IN (1, 'a')", "type mismatch"),
        ("CASEI(level) = 'a'", "type mismatch"),
        ("harvester:variables = 'tas'", "A_CONTAINS"),
        ("A_CONTAINS(model, ('a'))", "needs an array"),
        ("T_AFTER(model, DATE('2020-01-01'))", "not a time"),
        ("datetime > 5", "type mismatch"),
        ("datetime > 'yesterday'", "RFC 3339"),
        ("datetime > TIMESTAMP('2021-02-30T00:00:00Z')", "2021-02-30"),
        ("T_DURING(datetime, INTERVAL('2021-01-01', '2020-01-01'))", "before it starts"),
        ("level = 1e999", "finite"),
        ("level = NULL", "IS NULL"),
        ("model = 'a\x00'", "NUL"),
        ("model LIKE 'a\\'", "backslash"),
        ("keywords.first = 'a'", "not an object"),
        ("level", "needs a condition"),
        ("NULL", "needs a condition"),
        ("S_INTERSECTS(geometry, BBOX(0, 10, 1, 5))", "south"),
        ("S_INTERSECTS(geometry, POLYGON((0 0, 1 1)))", "4 or more positions"),
        ("S_INTERSECTS(geometry, POINT EMPTY)", "not valid CQL2 text"),
        ("S_TOUCHES(geometry, GEOMETRYCOLLECTION(POINT(5 5), LINESTRING(0 0, 1 1)))", "mixes points"),
        ("S_INTERSECTS(model, POINT(0 0))", "'geometry'"),
        ("(" * 5000 + "level = 1" + ")" * 5000, "nested"),
        ("model = ')' OR " + "(" * 5000, "nested"),
        ("NOT " * 20_000 + "level = 1", "operators"),
        ("NOT " * 490 + "level = 1", "nested"),
        ("level = " + "-" * 20_000 + "1", "operators"),
        ("level IN (1" + " -1" * 20_000 + ")", "operators"),
        ("level = 1" + "^1" * 490, "unknown function"),
        ("level" + " IS NULL" * 490, "not valid CQL2 text"),
        ("(" * 10 + "level IN (" + "1," * 5000 + " junk", "too long"),
        ("model = '" + "a" * 100_000 + "'", "characters"),
        (nested(LEVEL_IS_1, DEEPEST_NESTING + 1), "nested"),
        (call("or", *[LEVEL_IS_1] * (MOST_PREDICATES + 1)), "predicates"),
        (call("in", named("level"), list(range(10_001))), "at most"),
        (call("=", named("level")), "needs 2 arguments"),
        (call("=", named(["level"]), 1), "not a property name"),
        (call("=", named("level"), [1]), "a property or a value"),
        ({}, "needs a condition"),
    ]
    assert faults(lambda filter: client.post("/search", json={"filter": filter}), cases) == []


def test_bad_bodies(client):
    cases = [
        (b"", "JSON object"),
        (b"[]", "JSON object"),
        (b"{", "not valid JSON"),
        (b'{"q": "\xff"}', "not valid JSON"),
        (b'{"q": "\\ud800"}', "not valid JSON"),
        (b'{"bbox": [NaN, 0, 1, 1]}', "NaN"),
        (b'{"filter": ' + b"[" * 100_000, "nested"),
        (b" " * 1_000_001, "at most 1000000 bytes"),
        ({"limit": 0}, "limit"),
        ({"limit": True}, "limit"),
        ({"collection": "models"}, "unknown parameter 'collection'"),
        ({"bbox": []}, "4 or 6"),
        ({"fields": None}, "fields"),
        ({"sortby": [{"field": "id", "direction": "up"}]}, "direction"),
        ({"intersects": {}}, "geometry type"),
        ({"intersects": {"type": ["Point"]}}, "geometry type"),
        ({"intersects": {"type": "Point", "coordinates": ["0", 0]}}, "finite numbers"),
        ({"intersects": BOW_TIE}, "Self-intersection"),
        ({"intersects": {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1]]]}}, "must end"),
        ({"intersects": {"type": "MultiPoint", "coordinates": [[0, 0]] * 10_001}}, "vertices"),
        ({"query": {"level": {"near": 1}}}, "unknown query operator 'near'"),
        ({"query": {"level": {"eq": "high"}}}, "type mismatch"),
        ({"query": {"model": {"contains": 1}}}, "type mismatch"),
    ]

    def send(body):
        content = body if isinstance(body, bytes) else orjson.dumps(body)
        return client.post("/search", content=content, headers={"Content-Type": "application/json"})

    assert faults(send, cases) == []


def test_filters_at_the_limits_are_answered(client):
    strip = {"bbox": [170, 0, -170, 10]}
    leaves = [
        call("a_equals", named("grid.axes"), list("abcdef")),
        call("like", call("casei", named("grid.kind")), "p%"),
        call("=", named("level"), named("mixed")),
        call("s_intersects", named("geometry"), strip),
        call("a_contains", named("keywords"), list("abcdef")),
        call("in", named("level"), list(range(10_000))),
    ]
    ones = found(client, filter=LEVEL_IS_1)
    for leaf in leaves:
        assert found(client, filter=nested(leaf, DEEPEST_NESTING)) == ones
        assert found(client, filter=nested(call("not", leaf), DEEPEST_NESTING - 2)) == ones
    for leaf in leaves[2:4]:
        for op in ("and", "or"):
            assert found(client, filter=call(op, *[leaf] * MOST_PREDICATES), limit=99) == found(
                client, filter=leaf
            )


def test_a_limit_above_the_maximum_is_clamped(client, monkeypatch):
    monkeypatch.setattr(parameters, "GREATEST_LIMIT", 7)
    assert client.get(f"/search?limit={10**30}").json()["numberReturned"] == 7
    assert client.post("/search", json={"limit": 10**6}).json()["numberReturned"] == 7


@pytest.mark.parametrize(
    "text", ["'); DROP TABLE items; --", '" OR words:* NEAR(a b) "', "a:* | !b & %s :x ?", "zz\\"]
)
def test_request_text_stays_text(client, text):
    searches = [
        {"q": [text]},
        {"ids": [text]},
        {"collections": [text, text]},
        {"filter": call("=", named(text), text)},
        {"filter": call("=", named(f"grid.{text}"), text)},
        {"query": {"model": {"contains": text}}},
    ]
    assert [found(client, **search) for search in searches] == [[]] * len(searches)
    assert len(found(client, limit=100)) == 60


def test_a_search_has_a_time_limit(module_database, client):
    slow = call("or", *(call("=", named("grid.kind"), str(n)) for n in range(MOST_PREDICATES)))
    hasty = client_of(module_database, query_timeout=timedelta(microseconds=1))
    response = hasty.post("/search", json={"filter": slow})
    assert (response.status_code, response.json()["code"]) == (422, "QueryTimeout")
    assert found(client, filter=slow) == []


def test_what_is_not_there_is_not_found(client):
    cases = [
        ("/collections/absent", "no collection 'absent'"),
        ("/collections/absent/items", "no collection 'absent'"),
        ("/collections/absent/queryables", "no collection 'absent'"),
        ("/collections/models/items/absent", "no item 'absent'"),
        ("/collections/a%00", "NUL"),
        ("/nothing", "Not Found"),
    ]
    assert faults(client.get, cases) == []
