import orjson
import pytest

from harvester.catalog.collections import configure_collection
from harvester.errors import UsageError
from harvester.export import export_catalog, load_catalog
from tests.catalog.samples import make_item, random_items, store, stored_collection, stored_items
from tests.databases import migrated_database

CONFIGURED = {"title": "Model runs", "license": "CC-BY-4.0", "keywords": ["a"], "providers": [{"name": "Us"}]}


def test_an_export_from_sqlite_loads_as_the_same_catalog(database, tmp_path, request):
    items = [*random_items(30), make_item("licensed", license="MIT")]
    with migrated_database("sqlite", request) as original:
        with original.write() as connection:
            configure_collection(connection, "models", CONFIGURED)
        store(original, *items)
        export_catalog(original, str(tmp_path), "ndjson", storage_options={}, title="", description="")
        for _ in range(2):
            assert load_catalog(database, str(tmp_path), storage_options={}) == len(items)
        assert stored_items(database) == stored_items(original)
        for id in ("models", "swaths", "stations", "cubes"):
            assert stored_collection(database, id) == stored_collection(original, id)

    assert set(store(database, *items).values()) == {"unchanged"}
    store(database, make_item("new", "models"), make_item("unlicensed"))
    assert stored_collection(database, "models").items() >= CONFIGURED.items()
    assert stored_collection(database)["license"] == "other"  # it was derived, and goes on being so


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        (None, "has no items.ndjson"),
        (b'{"type": "Feat', "line 2: not JSON"),
        (b'{"type": "Collection", "id": "a"}', "line 2: not a STAC document of type Feature"),
        (b'{"type": "Feature", "id": 5}', "line 2: its id"),
        (b'{"type": "Feature", "id": "b", "collection": "c", "properties": {}}', "item 'b': datetime"),
    ],
)
def test_a_damaged_export_is_refused_with_its_place(database, tmp_path, second_line, cause):
    (tmp_path / "collections.ndjson").touch()
    if second_line:
        (tmp_path / "items.ndjson").write_bytes(orjson.dumps(make_item("a")) + b"\r\n" + second_line)
    with pytest.raises(UsageError, match=cause):
        load_catalog(database, str(tmp_path), storage_options={})
