"""Crawls in the test's own process, and reads back what the catalog then holds."""

from contextlib import closing

import orjson

from harvester.catalog import crawl_reports
from harvester.catalog.collections import stream_collections
from harvester.catalog.database import Database
from harvester.catalog.items import stream_items
from harvester.config import Settings
from harvester.crawl.crawler import crawl
from harvester.crawl.sources import choose_sources
from tests.cubes import cube, save

OUTCOMES = ("added", "updated", "unchanged", "removed", "failed")


class Crawler:
    def __init__(self, database, url, storage=None):
        self.database, self.source = database, {"id": "test", "url": str(url), "storage": storage or {}}
        self.settings = {"workers": 1}

    def __call__(self, full=False, part=None, **options):
        """The outcomes that occurred, with their counts."""
        settings = Settings(sources=[self.source], **self.settings)
        [source] = choose_sources([f"{self.source['url']}/{part}"] if part else [], settings, {})
        self.report = crawl(self.database, source, settings, full=full, **options)
        return {name: self.report.counts[name] for name in OUTCOMES if self.report.counts[name]}

    @property
    def items(self):
        return items_in(self.database)

    @property
    def collections(self):
        with self.database.read() as connection:
            return {id: orjson.loads(document) for id, document in stream_collections(connection)}

    @property
    def failures(self):
        with self.database.read() as connection:
            found = crawl_reports.list_problems(connection)
            return {problem["path"]: problem["code"] for problem in found if problem["kind"] == "failure"}

    def undisturbed(self, folder):
        """The items that a first crawl gives now."""
        with closing(Database(f"sqlite:///{folder}/undisturbed.db")) as database:
            database.migrate()
            fresh = Crawler(database, "")
            fresh.source = self.source
            fresh()
            return fresh.items


def items_in(database):
    """By path, without their timestamps."""
    with database.read() as connection:
        items = [orjson.loads(row[-1]) for row in stream_items(connection)]
    for item in items:
        del item["properties"]["created"], item["properties"]["updated"]
    return {item["properties"]["harvester:path"]: item for item in items}


def end_of(item):
    return item["properties"]["end_datetime"][:10]


def fill_with_files(folder, count):
    content = save(cube(), folder / "0.nc", format="NETCDF3_CLASSIC").read_bytes()
    for number in range(count):
        (folder / f"{number}.nc").write_bytes(content)


def fill_with_variety(folder):
    save(cube(), folder / "a/v2.zarr")
    save(cube(), folder / "a/plain.zarr", consolidated=False)
    save(cube(), folder / "b/v3.zarr", zarr_format=3, consolidated=False)
    save(cube(), folder / "b/c/file.nc")
