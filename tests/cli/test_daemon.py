import signal
import sqlite3
from contextlib import closing

import httpx
import psutil
from pystac_client import Client

from harvester.catalog.database import Database
from harvester.demo import write_samples
from tests.cli.running import daemon, eventually, harvester, logged
from tests.crawl.crawling import fill_with_files, items_in
from tests.cubes import Item, cube, save


def test_a_swath_put_in_the_bucket_later_is_found_across_the_antimeridian(bucket, tmp_path):
    write_samples(tmp_path / "samples")
    bucket.upload(tmp_path / "samples/models/europe-rotated-pole.zarr", "europe.zarr")
    with daemon(
        "run", bucket.url, "--anon", "--endpoint-url", bucket.endpoint, "--every", "2s", cwd=tmp_path
    ) as process:
        client = Client.open(process.root)

        def search(datetime):
            return list(client.search(bbox=[179, -1, -179, 1], datetime=datetime).items())

        assert eventually(lambda: logged(process, "crawl_ended"))[0]["added"] == 1 and not search(None)
        bucket.upload(tmp_path / "samples/satellite/swath-over-the-dateline.nc", "new/swath.nc")
        [item] = eventually(lambda: search("2024-01-01T12:05:00Z"))
        assert item.assets["data"].href == f"{bucket.url}/new/swath.nc" and not search("2024-01-02")


def test_the_demo_serves_valid_items_and_metrics_and_stops_cleanly(tmp_path):
    with daemon("demo", cwd=tmp_path, HARVESTER_SERVER_PROCESSES="2") as process:
        eventually(lambda: len(logged(process, "crawl_ended")) > 1)
        items = [Item(found) for found in httpx.get(f"{process.root}/search?limit=99").json()["features"]]
        assert len(list(Client.open(process.root).get_collections())) == 3
        assert len(items) == 45 and all(item.shape for item in items)
        assert Client.open(process.root).get_collection("demo").extent.spatial.bboxes[0] == [
            -180,
            -90,
            180,
            90,
        ]
        metrics = httpx.get(f"{process.root}/metrics").text
        assert (
            'harvester_datasets_total{outcome="failed",source="demo"} 1.0' in metrics
            and "last_good_crawl_age" in metrics
        )
        children = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        assert process.wait(30) == 0
        eventually(
            lambda: all(
                not child.is_running() or child.status() == psutil.STATUS_ZOMBIE for child in children
            )
        )


def test_it_serves_and_stops_while_a_crawl_hangs(s3, tmp_path):
    fill_with_files(s3.folder, 2)
    s3.fault = lambda request: "hang" if request.operation == "get" else None
    with daemon("run", s3.url, "--anon", "--endpoint-url", s3.endpoint, cwd=tmp_path) as process:
        eventually(lambda: len(s3.requests) > 1)
        assert httpx.get(f"{process.root}/readyz").status_code == 200
        process.terminate()
        assert process.wait(30) == 0 and logged(process, "crawl_ended")[0]["state"] == "interrupted"


def test_after_a_kill_in_mid_write_the_next_crawl_mends_everything(tmp_path):
    fill_with_files(tmp_path / "data", 600)

    def is_writing_items():
        with closing(sqlite3.connect(tmp_path / "harvester.db", timeout=0)) as connection:
            try:
                if connection.execute("SELECT count(*) FROM items").fetchone()[0]:
                    for _ in range(2000):
                        connection.executescript("BEGIN IMMEDIATE; ROLLBACK")
            except sqlite3.OperationalError:
                return True
        return bool(logged(process, "crawl_ended"))

    with daemon("run", "data", cwd=tmp_path) as process:
        eventually(is_writing_items)
        process.send_signal(signal.SIGKILL)
    assert harvester("harvest", "data", cwd=tmp_path).returncode == 0
    harvester("harvest", "data", "--db", "sqlite:///undisturbed.db", cwd=tmp_path)
    catalogs = []
    for name in ("harvester", "undisturbed"):
        with closing(Database(f"sqlite:///{tmp_path}/{name}.db")) as database:
            catalogs.append(items_in(database))
    assert catalogs[0] == catalogs[1] and len(catalogs[0]) == 600


def test_it_exports_after_crawls_that_changed_something(tmp_path):
    save(cube(), tmp_path / "data/a.nc")
    (tmp_path / "harvester.toml").write_text(
        'every = "100ms"\n[[sources]]\nurl = "data"\n[[exports]]\ndest = "out"\n'
    )
    with daemon("run", cwd=tmp_path) as process:
        eventually(lambda: len(logged(process, "crawl_ended")) > 2)
        assert len(logged(process, "exported")) == 1
        save(cube(), tmp_path / "b.nc").rename(tmp_path / "data/b.nc")
        eventually(lambda: len(logged(process, "exported")) == 2)
    assert len((tmp_path / "out/items.ndjson").read_text().splitlines()) == 2


def test_no_credential_reaches_an_item_the_database_a_log_a_metric_or_a_page(s3, tmp_path):
    secrets = ["URL-SECRET-1", "OPTION-SECRET-2", "ENDPOINT-SECRET-3", "WEB-SECRET-4", "QUERY-SECRET-5"]
    fill_with_files(s3.folder / "a", 2)
    fill_with_files(s3.folder / "b", 2)
    s3.fault = lambda request: (403, "AccessDenied") if request.key.endswith("1.nc") else None
    host = s3.endpoint.removeprefix("http://")
    (tmp_path / "harvester.toml").write_text(f"""
        log_level = "debug"
        [[sources]]
        url = "s3://AKIAEXAMPLE:{secrets[0]}@bucket/a"
        storage = {{ endpoint_url = "{s3.endpoint}" }}
        public_endpoint = "https://user:{secrets[2]}@s3.example.org"
        [[sources]]
        url = "s3://bucket/b"
        storage = {{ key = "AKIAEXAMPLE", secret = "${{THE_SECRET}}", endpoint_url = "{s3.endpoint}" }}
        [[sources]]
        url = "http://user:{secrets[3]}@{host}/bucket/a/0.nc?sig={secrets[4]}"
        [[sources]]
        url = "http://user:{secrets[3]}@{host}/bucket/a/1.nc?sig={secrets[4]}"
    """)
    with daemon("run", cwd=tmp_path, THE_SECRET=secrets[1]) as process:
        eventually(lambda: len(logged(process, "crawl_ended")) == 4)
        assert len(httpx.get(f"{process.root}/search").json()["features"]) == 3
        shown = [
            httpx.get(f"{process.root}/{route}").raise_for_status().text
            for route in ("search", "collections", "metrics", "ui/data/status")
        ]
    shown += [path.read_text(errors="replace") for path in (process.log, *tmp_path.glob("harvester.db*"))]
    assert [secret for secret in secrets if secret in "".join(shown)] == []
