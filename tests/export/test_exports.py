import shutil
import sys

import duckdb
import orjson
import pyarrow.parquet as pq
import pystac
import pytest
import shapely
from pystac.validation import validate_dict

from harvester.catalog.items import delete_items, put_items
from harvester.errors import HarvesterError, MissingExtraError, UsageError
from harvester.export import export_catalog, geoparquet, load_catalog, ndjson, static
from tests.catalog.samples import make_item, random_items, store, stored_items


def export(database, dest, format, **storage_options):
    return export_catalog(
        database, str(dest), format, storage_options=storage_options, title="T", description="D"
    )


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def fail_after(calls, function):
    remaining = iter(range(calls))

    def failing(*arguments):
        if next(remaining, None) is None:
            raise OSError("No space left on device")
        return function(*arguments)

    return failing


def test_ndjson_is_valid_stac_in_files_and_on_standard_output(database, tmp_path, capsysbinary):
    store(database, *random_items(12))
    assert export(database, tmp_path, "ndjson") == export(database, "-", "ndjson") == 12
    files = files_in(tmp_path)
    assert capsysbinary.readouterr().out == files["items.ndjson"]
    assert {name: len(content.splitlines()) for name, content in files.items()} == {
        "collections.ndjson": 3,
        "items.ndjson": 12,
    }
    for line in b"".join(files.values()).splitlines():
        validate_dict(orjson.loads(line), extensions=[])


def test_collections_are_true_to_the_items_even_in_mid_crawl(database, tmp_path):
    store(database, make_item("a"), make_item("b", "emptied"))
    with database.write() as connection:
        put_items(connection, [make_item("c", bbox=(20, 20, 30, 30))])
        delete_items(connection, ["b"])
    export(database, tmp_path, "ndjson")
    collection = orjson.loads((tmp_path / "collections.ndjson").read_bytes())
    assert collection["extent"]["spatial"]["bbox"] == [[0, 0, 30, 30]]


def test_a_failed_export_leaves_the_last_one_whole(database, tmp_path, monkeypatch):
    store(database, make_item("a"))
    export(database, tmp_path, "ndjson")
    before = files_in(tmp_path)
    store(database, make_item("b", "other"))
    monkeypatch.setattr(ndjson, "with_links", fail_after(1, ndjson.with_links))
    with pytest.raises(HarvesterError, match="No space left"):
        export(database, tmp_path, "ndjson")
    assert files_in(tmp_path) == before


def test_pystac_reads_a_static_export_wherever_it_is_moved(database, tmp_path):
    items = [*random_items(8), make_item("../../../up", ".."), make_item("a b?", "é" * 300)]
    store(database, *items)
    assert export(database, tmp_path / "first [1]", "static") == 10
    moved = shutil.move(tmp_path / "first [1]", tmp_path / "moved")
    assert list(tmp_path.iterdir()) == [moved]
    catalog = pystac.Catalog.from_file(moved / "catalog.json")
    found = {item.id: item.get_collection().id for item in catalog.get_items(recursive=True)}
    assert (catalog.title, found) == ("T", {item["id"]: item["collection"] for item in items})
    for path in moved.rglob("*.json"):
        validate_dict(orjson.loads(path.read_bytes()), extensions=[])


def test_a_static_export_removes_only_its_own_old_files(database, tmp_path, monkeypatch):
    dest = tmp_path / "dest"
    store(database, make_item("kept"), make_item("moved"), make_item("gone", "emptied"))
    export(database, dest, "static")
    (dest / "collections/cubes/notes.json").write_text("mine")
    store(database, make_item("brief", "a"), make_item("moved", "other"))
    with monkeypatch.context() as patch, pytest.raises(HarvesterError):
        patch.setattr(static, "with_links", fail_after(2, static.with_links))
        export(database, dest, "static")
    assert "collections/a/items/brief.json" in files_in(dest)
    assert len(list(pystac.Catalog.from_file(dest / "catalog.json").get_items(recursive=True))) == 3

    with database.write() as connection:
        delete_items(connection, ["gone", "brief"])
    export(database, dest, "static")
    export(database, tmp_path / "fresh", "static")
    assert files_in(dest) == files_in(tmp_path / "fresh") | {"collections/cubes/notes.json": b"mine"}
    assert not (dest / "collections/emptied").exists()


def test_a_static_export_refuses_somebody_elses_folder(database, tmp_path):
    (tmp_path / "catalog.json").write_text("theirs")
    with pytest.raises(UsageError, match="not a static export"):
        export(database, tmp_path, "static")
    assert files_in(tmp_path) == {"catalog.json": b"theirs"}


def test_duckdb_queries_the_geoparquet(database, tmp_path, monkeypatch):
    monkeypatch.setattr(geoparquet, "_ROW_GROUP_SIZE", 7)
    items = random_items(40)
    items[0]["assets"]["group"] = {"href": "x", "cube:variables": {"v": {}}, "empty": {}}
    store(database, *items)
    assert export(database, tmp_path, "geoparquet") == 40
    path = tmp_path / "items.parquet"
    query = f"""
        SELECT id, level, mixed, bbox.xmin, assets.data.href,
            "cube:variables"->>'$.tas.type', year(start_datetime)
        FROM '{path}' WHERE list_contains("harvester:variables", 'tas')
    """
    with duckdb.connect(config={"autoinstall_known_extensions": False, "TimeZone": "UTC"}) as connection:
        rows = connection.sql(query).fetchall()
    assert {row[0]: (row[1], orjson.loads(row[2] or "null"), *row[3:]) for row in rows} == {
        item["id"]: (
            item["properties"].get("level"),
            item["properties"].get("mixed"),
            item.get("bbox", [None])[0],
            item["assets"]["data"]["href"],
            "data",
            int(item["properties"]["start_datetime"][:4]),
        )
        for item in items
        if "tas" in item["properties"]["harvester:variables"]
    }
    table = pq.read_table(path, columns=["id", "geometry"])
    assert {row["id"]: shapely.from_wkb(row["geometry"]) for row in table.to_pylist()} == {
        item["id"]: item["geometry"] and shapely.geometry.shape(item["geometry"]) for item in items
    }
    assert len(orjson.loads(pq.read_metadata(path).metadata[b"stac-geoparquet"])["collections"]) == 3


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
class TestDestinations:
    def test_an_empty_catalog(self, database, tmp_path):
        formats = ("static", "ndjson", "geoparquet")
        assert [export(database, tmp_path, format) for format in formats] == [0, 0, 0]
        assert pq.read_table(tmp_path / "items.parquet").num_rows == 0

    def test_a_bucket(self, database, bucket):
        options = {"endpoint_url": bucket.endpoint}
        store(database, make_item("a"), make_item("b"))
        before = stored_items(database)
        for format in ("static", "ndjson", "geoparquet"):
            assert export(database, f"{bucket.url}/out", format, **options) == 2
        with database.write() as connection:
            delete_items(connection, ["b"])
        export(database, f"{bucket.url}/out", "static", **options)
        assert [each["Key"] for each in bucket.client.list_objects_v2(Bucket=bucket.name)["Contents"]] == [
            "out/.harvester-export",
            "out/catalog.json",
            "out/collections.ndjson",
            "out/collections/cubes/collection.json",
            "out/collections/cubes/items/a.json",
            "out/items.ndjson",
            "out/items.parquet",
        ]
        assert load_catalog(database, f"{bucket.url}/out", storage_options=options) == 2
        assert stored_items(database) == before

    def test_a_wrong_one_gets_one_line(self, database, tmp_path, moto_endpoint):
        (tmp_path / "file").touch()
        for dest, format, cause in [
            ("-", "static", "needs a folder"),
            (tmp_path, "csv", "unknown export format"),
            ("nonesuch://place", "ndjson", "nonesuch"),
            (tmp_path / "file", "ndjson", "cannot export to"),
            ("s3://no-such-bucket/out", "ndjson", "bucket does not exist"),
        ]:
            with pytest.raises(HarvesterError, match=cause):
                export(database, dest, format, endpoint_url=moto_endpoint)

    def test_a_missing_extra_is_named(self, database, tmp_path, monkeypatch):
        monkeypatch.setitem(sys.modules, "pyarrow", None)
        with pytest.raises(MissingExtraError, match=r"harvester\[geoparquet\]"):
            export(database, tmp_path, "geoparquet")
