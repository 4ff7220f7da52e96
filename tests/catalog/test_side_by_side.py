"""On PostgreSQL, the writers of different sources wait for each other only within a collection."""

import random
from concurrent.futures import ThreadPoolExecutor

import orjson
import pytest

from harvester.catalog.collections import count_all_items, refresh_collections, stream_collections
from harvester.catalog.items import delete_items, put_items, stream_items


def item(id, collection, day=1):
    properties = {"datetime": f"2020-01-{day:02}T00:00:00Z", "colour": f"shade {day}"}
    return {"type": "Feature", "id": id, "collection": collection, "geometry": None, "properties": properties}


def test_another_source_commits_while_one_is_in_mid_write(database):
    if database.name.startswith("sqlite"):
        pytest.skip("SQLite has one writer")

    def write_other():
        with database.write("b") as connection:
            put_items(connection, [item("b1", "b")])
            refresh_collections(connection)

    with ThreadPoolExecutor() as pool, database.write("a") as connection:
        put_items(connection, [item("a1", "a")])
        pool.submit(write_other).result(30)
    with database.read() as connection:
        assert count_all_items(connection) == 2


def test_sources_that_share_collections_keep_the_counts_right(database):
    def crawl(source):
        chance = random.Random(source)
        for _ in range(15):
            ids = [f"{source}{number}" for number in chance.sample(range(12), 4)]
            with database.write(source) as connection:
                if chance.random() < 0.3:
                    delete_items(connection, ids)
                else:
                    put_items(
                        connection, [item(id, chance.choice("xyz"), chance.randint(1, 9)) for id in ids]
                    )
                refresh_collections(connection)

    with ThreadPoolExecutor() as pool:
        list(pool.map(crawl, "abcd"))
    with database.read() as connection:
        stored = [orjson.loads(document) for _, _, document in stream_items(connection)]
        assert count_all_items(connection) == len(stored) > 0
        for id, document in list(stream_collections(connection)):
            colours = {one["properties"]["colour"] for one in stored if one["collection"] == id}
            assert set(orjson.loads(document)["summaries"]["colour"]) == colours
