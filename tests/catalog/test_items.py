import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select

from harvester.catalog import history, tables
from harvester.catalog.collections import refresh_collections
from harvester.catalog.items import delete_items, put_items
from harvester.catalog.records import InvalidItemError
from tests.catalog.samples import make_item, random_item, random_items, store, stored_collection, stored_items
from tests.databases import migrated_database


def test_an_item_is_added_then_left_alone_then_updated(database):
    item = make_item("a")
    assert store(database, item) == {"a": "added"}
    first = stored_items(database)["a"]
    assert "created" not in item["properties"]
    assert first["properties"]["created"] == first["properties"]["updated"]

    assert store(database, dict(reversed(first.items()))) == {"a": "unchanged"}
    assert stored_items(database)["a"] == first

    assert store(database, make_item("a", title="New")) == {"a": "updated"}
    second = stored_items(database)["a"]["properties"]
    assert second["title"] == "New"
    assert second["created"] == first["properties"]["created"] != second["updated"]


def test_an_item_moves_to_another_collection(database):
    store(database, make_item("a", "old"))
    assert store(database, make_item("a", "new")) == {"a": "updated"}
    assert stored_collection(database, "old") is None
    assert stored_collection(database, "new")["id"] == "new"


def test_source_and_path_have_columns(database):
    store(database, make_item("a"))
    with database.read() as connection:
        row = connection.execute(select(tables.items.c.source, tables.items.c.path)).one()
    assert row == ("source", "a.zarr")


def test_deleting_every_item_leaves_no_row_behind(database):
    items = random_items(40)
    store(database, *items)
    with database.write() as connection:
        assert delete_items(connection, [item["id"] for item in items] + ["absent"]) == 40
        refresh_collections(connection)
        extra = [tables.item_boxes] if connection.dialect.name == "sqlite" else []
        for table in [*tables.metadata.tables.values(), *extra]:
            # One numbered mark of the removal stays, so that an export sees a new version of the catalog.
            marks = 1 if table is tables.former_values else 0
            assert connection.scalar(select(func.count()).select_from(table)) == marks, table.name


def test_collections_after_many_changes_equal_those_built_at_once(database, request):
    rng, latest = random.Random(3), {}
    for _ in range(8):
        changed = [random_item(rng, f"item-{rng.randrange(30)}") for _ in range(12)]
        gone = [f"item-{rng.randrange(30)}" for _ in range(4)]
        with database.write() as connection:
            delete_items(connection, gone)
        store(database, *changed)
        latest = {id: item for id, item in latest.items() if id not in gone}
        latest |= {item["id"]: item for item in changed}
    with migrated_database("sqlite", request) as fresh:
        store(fresh, *latest.values())
        for id in ("models", "swaths", "stations"):
            assert stored_collection(database, id) == stored_collection(fresh, id)


def test_text_and_numbers_that_a_database_would_refuse_are_stored(database):
    noise = random.Random(0).randbytes(8000).hex()
    odd = {"title": "a\x00b\udcff", noise: noise, "huge": 10**30, "nan": float("nan"), "tuple": (1, 2)}
    store(database, make_item("a", properties=odd))
    stored = stored_items(database)["a"]["properties"]
    assert [stored[name] for name in odd] == ["a\ufffdb\ufffd", noise, 1e30, None, [1, 2]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"collection": None}, "collection"),
        ({"properties": {"datetime": "2021-02-30T00:00:00Z"}}, "2021-02-30"),
        ({"geometry": {"type": "Blob"}}, "geometry"),
        (make_item("a", start="2021-01-01T00:00:00Z", end="2020-01-01T00:00:00Z"), "ends before"),
    ],
)
def test_a_broken_item_is_refused_and_nothing_is_written(database, change, cause):
    with pytest.raises(InvalidItemError, match=cause), database.write() as connection:
        put_items(connection, [make_item("good")])
        put_items(connection, [make_item("a") | change])
    assert stored_items(database) == {}


def test_threads_write_at_once(database):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda item: store(database, item), random_items(16)))
    assert len(stored_items(database)) == 16


def test_the_history_of_changes_is_bounded(database, monkeypatch):
    monkeypatch.setattr(history, "FEWEST_KEPT", 3)
    for number in range(8):
        store(database, make_item("a", level=number))
    with database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.former_values)) == 2 * 3
