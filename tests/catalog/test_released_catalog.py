"""A catalog that the first release stored opens whole, and goes on.

`released/0002.*` hold that release's crawl of `fill_with_variety` and an empty `bad.nc`.
"""

import gzip
from contextlib import closing
from pathlib import Path

import orjson
import psycopg
import pytest
from fastapi.testclient import TestClient

from harvester.api.app import create_app
from harvester.catalog import reindexing
from harvester.catalog.crawl_reports import source_status
from harvester.catalog.database import Database
from harvester.catalog.items import stream_items
from harvester.config import Settings
from tests.crawl.crawling import Crawler, fill_with_variety

RELEASED = Path(__file__).with_name("released")


def restore(url):
    """Returns the stored items by id."""
    if url.startswith("sqlite"):
        Path(url.removeprefix("sqlite:///")).write_bytes(
            gzip.decompress((RELEASED / "0002.db.gz").read_bytes())
        )
    else:
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(gzip.decompress((RELEASED / "0002.sql.gz").read_bytes()))
    with closing(Database(url)) as database, database.read() as connection:
        documents = connection.exec_driver_sql("SELECT document FROM item_documents").scalars()
        return {item["id"]: item for item in map(orjson.loads, documents)}


def items_of(database):
    with database.read() as connection:
        return {id: orjson.loads(document) for _, id, document in stream_items(connection)}


def lasting_parts(items):
    return {id: (item["collection"], item["properties"]["created"]) for id, item in items.items()}


def test_it_migrates_whole_and_its_next_crawl_keeps_every_id_and_creation_time(database_url, s3):
    stored = restore(database_url)
    fill_with_variety(s3.folder)
    (s3.folder / "bad.nc").touch()
    with closing(Database(database_url)) as database:
        database.migrate()
        crawl = Crawler(database, s3.url, s3.options)
        assert len(stored) == 4 and items_of(database) == stored and crawl.failures == {"bad.nc": "empty"}
        with database.read() as connection:
            assert source_status(connection)[0]["last_crawl"]["added"] == 4
        with TestClient(create_app(Settings(), database)) as client:
            assert len(client.get("/search?bbox=179,0,-179,1&q=tas").json()["features"]) == 4
        assert crawl() == {"updated": 4, "failed": 1}
        assert lasting_parts(items_of(database)) == lasting_parts(stored)
        crawl.source |= {"exclude": ["*"], "allow_mass_removal": True}
        assert (crawl(), crawl.collections) == ({"removed": 4}, {})
        with database.read() as connection:
            assert not connection.exec_driver_sql("SELECT count(*) FROM value_counts").scalar()


def test_an_interrupted_migration_goes_on_and_counts_each_item_once(database_url, monkeypatch):
    stored, update_counts, batches = restore(database_url), reindexing.update_counts, []

    def fail_in_the_third_batch(connection, **changes):
        update_counts(connection, **changes)
        batches.append(changes)
        if len(batches) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(reindexing, "_BATCH", 1)
    monkeypatch.setattr(reindexing, "update_counts", fail_in_the_third_batch)
    with closing(Database(database_url)) as database, pytest.raises(KeyboardInterrupt):
        database.migrate()
    with closing(Database(database_url)) as database:
        database.migrate()
        assert len(batches) == 5 and items_of(database) == stored
        with TestClient(create_app(Settings(), database)) as client:
            search = {"filter": "a_contains(harvester:variables, ('tas'))", "limit": 1}
            assert client.get("/search", params=search).json()["numberMatched"] == 4
