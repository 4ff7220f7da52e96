import gzip
import sys

import pytest

from harvester.errors import DatasetError
from harvester.formats.grib import library
from tests.crawl.crawling import Crawler
from tests.cubes import item_of
from tests.grib_files import REGIONAL, message, positions

FIRST_POINT = {"latitudeOfFirstGridPointInDegrees": 40, "longitudeOfFirstGridPointInDegrees": 175}
PLANE = {"Ni": 30, "Nj": 20, "jScansPositively": 1, **FIRST_POINT}
SPACING = {"DxInMetres": 50_000, "DyInMetres": 50_000}
GRIDS = {
    "regular over Greenwich": ("regular_ll_sfc_grib2", REGIONAL),
    "regular, edition 1": ("regular_ll_sfc_grib1", REGIONAL),
    "Gaussian": ("regular_gg_sfc_grib2", {}),
    "reduced": ("reduced_gg_pl_32_grib1", {}),
    "rotated": (
        "rotated_ll_sfc_grib2",
        REGIONAL | {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10},
    ),
    "Lambert": (
        "GRIB2",
        {"gridType": "lambert", **PLANE, **SPACING}
        | {f"{name}InDegrees": 45 for name in ("Latin1", "Latin2", "LaD")}
        | {"LoVInDegrees": 185},
    ),
    "polar": (
        "polar_stereographic_sfc_grib2",
        PLANE | SPACING | {"LaDInDegrees": 60, "orientationOfTheGridInDegrees": 200},
    ),
    "Mercator over the dateline": (
        "GRIB2",
        {"gridType": "mercator", **PLANE, "DiInMetres": 50_000, "DjInMetres": 50_000, "LaDInDegrees": 20}
        | {"latitudeOfLastGridPointInDegrees": 46.6, "longitudeOfLastGridPointInDegrees": 188.9},
    ),
}
LARGE = REGIONAL | {"Ni": 400, "Nj": 300}


def written(path, *messages):
    path.write_bytes(b"".join(messages))
    return path


@pytest.mark.parametrize("name", GRIDS)
def test_the_footprint_holds_the_points_where_eccodes_puts_them_and_little_else(tmp_path, name):
    content = message(*GRIDS[name])
    item, (lon, lat) = item_of(written(tmp_path / "a.grib", content)), positions(content)
    assert item.holds(lon, lat)
    assert (item.bbox[1], item.bbox[3]) == pytest.approx((lat.min(), lat.max()), abs=2.5)
    assert item.span == ("2024-01-01T06:00:00",) * 2
    assert item.notes <= {"layout-assumed"}


def test_messages_are_gathered_along_member_lead_and_level(tmp_path):
    aloft = (
        message(
            "regular_ll_pl_grib2", productDefinitionTemplateNumber=1, number=member, step=lead, level=level
        )
        for member in (0, 1)
        for lead in (0, 6, 12)
        for level in (850, 500)
    )
    item = item_of(
        written(tmp_path / "run.f012", b"TTAA00 KWBC 010600\r\r\n", *aloft, message(shortName="2t"))
    )
    assert item["harvester:format"] == "grib2"
    assert item.data == ["t", "t2m"]
    assert item.variables["t"]["dimensions"] == ["number", "step", "isobaricInhPa", "latitude", "longitude"]
    assert item.dimensions["isobaricInhPa"]["values"] == [500, 850]
    assert (item.variables["t2m"]["unit"], item.dimensions["heightAboveGround"]["values"]) == ("K", [2])
    assert item.span == ("2024-01-01T06:00:00", "2024-01-01T18:00:00")


def test_several_grids_get_an_asset_each(tmp_path):
    south = REGIONAL | {"latitudeOfFirstGridPointInDegrees": -50, "latitudeOfLastGridPointInDegrees": -52}
    item = item_of(written(tmp_path / "two.grb2", message(), message(grid=south)))
    assert [asset["harvester:group"] for asset in item.assets.values()] == ["grid1", "grid2"]
    assert item.holds([0, 0], [51, -51]) and not item.holds(0, 0)


@pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", "regular_ll_sfc_grib2"])
def test_packed_values_are_not_fetched(s3, sample):
    path = written(s3.folder / "large.grib", *(message(sample, LARGE, step=lead) for lead in range(60)))
    assert item_of(f"{s3.url}/large.grib", s3.options).span[1] == "2024-01-03T17:00:00"
    assert s3.bytes_sent < path.stat().st_size / 20


def test_an_index_becomes_an_asset_whenever_it_comes_and_a_wrong_one_misleads_nothing(database, s3):
    messages = [message(grid=LARGE, step=lead) for lead in range(12)]
    path, crawler = written(s3.folder / "gfs.t06z.f011", *messages), Crawler(database, s3.url, s3.options)
    assert crawler() == {"added": 1}
    offsets = [0, 777, *(len(messages[0]) * number for number in range(3, 12))]
    path.with_name(f"{path.name}.idx").write_text("".join(f"1:{at}:d=2024010106:TMP\n" for at in offsets))
    assert crawler() == {"updated": 1}
    item = crawler.items[path.name]
    assert item["assets"]["index"]["href"] == f"{s3.url}/{path.name}.idx"
    assert item["properties"]["cube:variables"]["t"]["shape"][0] == 12
    assert crawler() == {"unchanged": 1}


@pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", "regular_ll_sfc_grib2"])
@pytest.mark.parametrize("kept", [2, 10, 60, -3])
def test_a_file_that_is_cut_short_says_so(tmp_path, sample, kept):
    with pytest.raises(DatasetError) as raised:
        item_of(written(tmp_path / "a.grib", message(sample), message(sample, step=6)[:kept]))
    assert raised.value.code == "truncated"


def test_a_compressed_grib_file_is_read(tmp_path):
    assert item_of(written(tmp_path / "a.grib2.gz", gzip.compress(message()))).is_near(
        [-2.5, 49.5, 1.5, 52.5]
    )


def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch):
    path = written(tmp_path / "a.grib", message())
    library.eccodes.cache_clear()
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(Exception, match=r"harvester\[grib\]"):
        item_of(path)
