"""Real writers are stopped after any of their objects, in any order, and the catalog must not suffer."""

import os
import random
import shutil
import warnings
from itertools import count

import numpy as np
import pytest
import shapely
import xarray as xr
import zarr

from harvester.crawl import crawler
from harvester.describing.describer import Describer
from tests.crawl.crawling import end_of
from tests.cubes import DAYS, LAT, LON, item_of, save

clock = count(1_600_000_000, 10)


class WorkersInThisProcess:
    """Spares each of the hundreds of crawls here a new process."""

    saturated = False

    def __init__(self, recipe, settings):
        self.describer, self.done = Describer(recipe), []
        self.close = self.describer.close

    @property
    def busy(self):
        return bool(self.done)

    def submit(self, tasks):
        self.done += [(task, self.describer.run(task)) for task in tasks]

    def results(self, wait):
        done, self.done = self.done, []
        return done


@pytest.fixture(autouse=True)
def like_real_s3(s3, monkeypatch):
    s3.content_etags = True
    monkeypatch.setattr(crawler, "workers_for", WorkersInThisProcess)


def grid(first=100, days=4, south=10, kind="f8", filled=None):
    times = np.arange(first, first + days).astype(kind)
    edges = np.column_stack([times, times + 1])
    if filled is not None:
        times[filled:] = edges[filled:] = np.nan
    variables = {
        "tas": (("time", "lat", "lon"), np.ones((days, 4, 2), "f4")),
        "time_bnds": (("time", "two"), edges),
    }
    coordinates = {
        "time": ("time", times, DAYS | {"bounds": "time_bnds"}),
        "lat": ("lat", np.arange(south, south + 4).astype(kind), LAT),
        "lon": ("lon", [20.0, 21], LON),
    }
    return xr.Dataset(variables, coordinates)


def in_chunks(steps):
    return {"time": {"chunks": (steps,)}, "time_bnds": {"chunks": (steps, 2)}, "lat": {"chunks": (2,)}}


def objects_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def land(store, key, content):
    (store / key).parent.mkdir(parents=True, exist_ok=True)
    (store / key).write_bytes(content)
    os.utime(store / key, (moment := next(clock), moment))


def publish(source, store):
    shutil.rmtree(store, ignore_errors=True)
    for key, content in objects_of(source).items():
        land(store, key, content)


class Writer:
    """Writes a local copy with xarray, and gives the objects that each step stored."""

    def __init__(self, path, chance, **options):
        self.path, self.chance, self.options = path, chance, options
        self.kind, self.steps = chance.choice(["f8", "i8"]), chance.choice([1, 2, 3])

    def write(self):
        self.first, self.days = self.chance.randrange(50, 200), self.chance.randrange(3, 7)
        self.south = self.chance.randrange(5, 60)
        self.filled = self.chance.choice([None, 3]) if self.kind == "f8" and self.days > 3 else None
        dataset = grid(self.first, self.days, self.south, self.kind, self.filled)
        save(dataset, self.path, encoding=in_chunks(self.steps), **self.options)
        return objects_of(self.path)

    def extend(self):
        """Fills the next step of an axis that was laid out ahead, and else appends."""
        before = objects_of(self.path)
        with warnings.catch_warnings(action="ignore"):
            if self.filled is None:
                xr.decode_cf(grid(self.first + self.days, 2, self.south, self.kind)).to_zarr(
                    self.path, append_dim="time", consolidated=self.options["consolidated"]
                )
                self.days += 2
            else:
                group, day = zarr.open_group(self.path, use_consolidated=False), self.first + self.filled
                values = grid(day, 1, self.south)[["tas"]].drop_vars(["time", "lat", "lon"]) * 2
                region = {"time": slice(self.filled, self.filled + 1)}
                values.to_zarr(self.path, region=region, consolidated=False)
                group["time"][self.filled], group["time_bnds"][self.filled] = day, [day, day + 1]
                self.filled = self.filled + 1 if self.filled + 1 < self.days else None
        return {key: content for key, content in objects_of(self.path).items() if before.get(key) != content}


def covers(item, other):
    place, other_place = (shapely.geometry.shape(one["geometry"] or shapely.Point()) for one in (item, other))
    own, others = item["properties"], other["properties"]
    has_span = (
        own["start_datetime"] <= others["start_datetime"] and own["end_datetime"] >= others["end_datetime"]
    )
    return place.covers(other_place), has_span and own["harvester:time_source"] != "modified"


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_SEEDS", 4))))
@pytest.mark.parametrize("consolidated", [True, False], ids=["consolidated", "unconsolidated"])
@pytest.mark.parametrize("version", [2, 3])
def test_no_interrupted_writer_makes_an_item_worse(crawl, s3, tmp_path, version, consolidated, seed):
    chance = random.Random(f"{seed} {version} {consolidated}")
    name = chance.choice(["a.zarr", "unnamed"])
    writer = Writer(tmp_path / "copy.zarr", chance, zarr_format=version, consolidated=consolidated)
    store = s3.folder / name
    for step in range(5):
        old = crawl.items.get(name)
        is_rewrite = step == 0 or chance.random() < 0.4
        objects = list((writer.write() if is_rewrite else writer.extend()).items())
        finished = item_of(writer.path).document
        chance.shuffle(objects)
        if is_rewrite:
            shutil.rmtree(store, ignore_errors=True)
        stops = {chance.randrange(len(objects)) for _ in range(3)}
        for number, (key, content) in enumerate(objects):
            land(store, key, content)
            if number in stops:
                crawl()
                if old:
                    now = crawl.items[name]
                    assert all(map(max, covers(now, old), covers(now, finished))), (
                        step,
                        objects[: number + 1],
                    )
        crawl.source["allow_mass_removal"] = (
            True  # a nameless store's first arrays may have passed for datasets
        )
        crawl()
        for _ in range(
            10 if is_rewrite and writer.filled else 0
        ):  # it cannot be told from a half-written one
            crawl()
        crawl.source["allow_mass_removal"] = False
        (tmp_path / str(step)).mkdir()
        assert (crawl.failures, crawl.items) == ({}, crawl.undisturbed(tmp_path / str(step))), step


@pytest.fixture
def store(s3, tmp_path):
    def publishing(dataset, steps=2, **options):
        publish(
            save(dataset, tmp_path / "copy.zarr", encoding=in_chunks(steps), **options), s3.folder / "a.zarr"
        )
        return s3.folder / "a.zarr"

    return publishing


@pytest.mark.parametrize("kind", ["f8", "i8"])
@pytest.mark.parametrize("lost", ["lat/1", "time/0", "lat/? lon/? time/?", "*/* */.z* .zmetadata"])
def test_a_half_written_store_keeps_its_item_and_heals(crawl, store, kind, lost):
    store(grid(kind=kind))
    crawl()
    before, path = crawl.items, store(grid(kind=kind))
    taken = {file: file.read_bytes() for glob in lost.split() for file in path.glob(glob)}
    for file in taken:
        file.unlink()
    for _ in range(13):  # into the back-off
        assert (crawl(), crawl.items, crawl.failures) == ({"failed": 1}, before, {"a.zarr": "damaged"})
    for file, content in taken.items():
        land(path, file.relative_to(path), content)
    assert (crawl(), crawl.items, crawl.failures) == ({"unchanged": 1}, before, {})


@pytest.mark.parametrize("steps", [1, 2])
def test_a_first_item_on_absent_chunks_says_so_and_leaves_them_out(store, steps):
    path = store(grid(first=7000, kind="i8"), steps)
    (path / "time/0").unlink()
    item = item_of(path)
    assert "chunks-absent" in item.notes and item.span[0].startswith("2019")


def test_an_absent_shard_is_noted(tmp_path):
    encoding = {"lat": {"chunks": (1,), "shards": (2,)}}
    path = save(grid(), tmp_path / "a.zarr", zarr_format=3, encoding=encoding)
    (path / "lat/c/1").unlink()
    assert "lat lacks chunks" in item_of(path).says("chunks-absent")


def test_a_chunk_that_was_left_out_because_it_holds_zero_is_a_value(crawl, store):
    path = store(grid(first=0, kind="i8"), 1, zarr_format=3)
    assert not (path / "time/c/0").exists() and crawl() == {"added": 1}
    properties = crawl.items["a.zarr"]["properties"]
    assert (properties["start_datetime"], properties["harvester:notes"]) == ("2000-01-01T00:00:00Z", [])


def test_a_store_written_again_with_the_same_metadata_is_seen(crawl, store):
    store(grid())
    crawl()
    store(grid(first=400, south=40))
    assert crawl() == {"updated": 1} and crawl.items["a.zarr"]["bbox"][1] == 39.5


def test_chunks_that_are_replaced_after_their_metadata_are_seen(crawl, store, tmp_path):
    path = store(grid())
    crawl()
    objects = objects_of(save(grid(south=40), tmp_path / "new.zarr", encoding=in_chunks(2)))
    for is_metadata in (True, False):
        for key, content in objects.items():
            if key.name.startswith(".") == is_metadata:
                land(path, key, content)
        crawl()
    assert crawl.items["a.zarr"]["bbox"][1] == 39.5


@pytest.mark.parametrize("version", [2, 3])
def test_any_chunk_of_an_axis_laid_out_ahead_is_watched_at_a_bounded_cost(crawl, s3, version):
    dataset = grid(days=60, filled=2).drop_vars("time_bnds")
    dataset["time"].attrs = DAYS
    encoding = {"time": {"chunks": (1,)}}
    path = save(
        dataset, s3.folder / "a.zarr", zarr_format=version, encoding=encoding, write_empty_chunks=False
    )
    crawl()
    assert crawl() == {"unchanged": 1} and crawl.report.counts["requests"] <= 4
    zarr.open_array(path / "time")[30] = 130
    assert crawl() == {"updated": 1} and end_of(crawl.items["a.zarr"]) == "2000-05-10"


def test_a_store_that_really_has_less_is_believed_in_the_end(crawl, s3):
    save(grid(), s3.folder / "a.zarr", consolidated=False)
    crawl()
    shutil.rmtree(s3.folder / "a.zarr/lat")
    assert [crawl() for _ in range(11)] == [{"failed": 1}] * 10 + [{"updated": 1}]
