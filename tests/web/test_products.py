"""From a search to an open dataset: products, facets, the histogram, and the code that the pages give."""

import gzip
import re
from urllib.parse import parse_qs, urlsplit

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from harvester.web import results
from harvester.web.snippets import obstacle, snippet
from tests.crawl.crawling import Crawler
from tests.cubes import DAYS, X, Y, cube, edit_json, field, item_of, save, write_netcdf, write_zarr
from tests.grib_files import message
from tests.products import write_days
from tests.web.serving import MARKUP, served_pages


@pytest.fixture
def site(catalog, tmp_path):
    data = tmp_path / "data"
    for model in ("CESM2", "MIROC6"):
        about = {"title": "Model output", "mip_era": "CMIP6", "source_id": model, "experiment_id": "ssp585"}
        write_days(data / model, [0, 366, 731], "sst_{:%Y}.nc", length=365, **about)
    write_days(data / "buoy", [0, 1, 2, 5, 6], title=MARKUP, scalar=True)
    write_days(data / "buoy", [6], "sst_{:%Y%m%d}_preliminary.nc", title=MARKUP, scalar=True)
    save(cube().isel(time=0, drop=True), data / "mask.nc")
    crawler = Crawler(catalog, data)
    crawler.source["collection"] = "{series}"
    crawler()
    with served_pages(catalog) as root:
        yield root


def run(code):
    names = {}
    exec(code, names)
    return names


def days_in(dataset):
    return dataset["time"].dt.strftime("%Y-%m-%d").values.tolist()


def test_words_lead_to_a_product_and_its_code_opens_the_chosen_year(page, site):
    page.goto(f"{site}/ui/")
    expect(page.get_by_role("status")).to_have_text("13 items in 4 products")
    expect(page.locator(".items li").last).to_contain_text("no dates; modified")
    page.get_by_label("Words to search for").fill("daily ssp585 miro in 2001")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text("1 item in 1 product")
    page.get_by_role("button", name="Remove To: 2001").click()
    page.get_by_role("link", name="Model output: sst (MIROC6)").click()
    expect(page.locator(".items a")).to_have_text(["sst_2002.nc", "sst_2001.nc"])
    days = days_in(run(page.locator("pre").inner_text())["ds"])
    assert (days[0], days[-1], len(days), len(set(days))) == ("2001-01-01", "2002-12-31", 730, 730)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the list of hrefs").click()
    assert re.findall(r"MIROC6/sst_(\d+).nc$", download.value.path().read_text(), re.M) == ["2001", "2002"]
    assert httpx.get(page.locator(".takeaway p code").inner_text()).json()["numberMatched"] == 2


def test_facets_count_the_results_and_the_histogram_chooses_dates(page, site):
    page.goto(f"{site}/ui/?bbox=5,40,350,60")
    page.get_by_role("group", name="Model").get_by_role("checkbox", name="CESM2 3").check()
    expect(page.get_by_role("status")).to_have_text("3 items in 1 product")
    expect(page.get_by_role("group", name="Model").get_by_role("checkbox", name="MIROC6 3")).to_be_visible()
    bars = page.locator(".bars div")
    expect(bars).to_have_count(36)
    bars.nth(12).drag_to(bars.nth(23))
    expect(page.get_by_role("status")).to_have_text("1 item in 1 product")
    asked = parse_qs(urlsplit(page.url).query)
    assert (asked["from"], asked["to"]) == (["2001"], ["2001"])


def test_a_collection_shows_its_gaps_and_opens_with_each_time_once(page, site):
    page.goto(f"{site}/ui/collections.html")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator(".timeline span")).to_have_count(2)
    expect(page.get_by_role("row", name="sst Sea surface temperature K")).to_be_visible()
    expect(page.locator("main img, main b")).to_have_count(0)
    assert [day[-1] for day in days_in(run(page.locator("pre").inner_text())["ds"])] == list("12367")
    page.get_by_label("From", exact=True).fill("2000-01-03")
    page.keyboard.press("Enter")
    expect(page.locator("pre")).to_contain_text("period")
    assert run(page.locator("pre").inner_text())["ds"]["sst"].shape == (3, 2, 2)


def test_past_the_budget_the_page_still_lists_results(page, site, monkeypatch):
    monkeypatch.setattr(results, "_BUDGET", 3)
    page.goto(f"{site}/ui/?q=sst")
    expect(page.get_by_role("status")).to_contain_text("12 items. Narrow the search")
    expect(page.locator(".items a")).to_have_count(12)


def test_kept_counts_give_what_going_through_the_items_gives(site, monkeypatch):
    def overview():
        found = httpx.get(f"{site}/ui/data/results?sort=name").json()
        return found["facets"], [{**product, "example": None} for product in found["products"]]

    expected = overview()
    monkeypatch.setattr(results, "_KEPT_COUNTS_FROM", 0)
    assert overview() == expected


def test_snippets_open_grib_compressed_files_and_coordinates_from_elsewhere(tmp_path):
    (tmp_path / "a.grib2").write_bytes(message(shortName="2t"))
    (tmp_path / "b.nc.gz").write_bytes(gzip.compress(save(cube(), tmp_path / "b.nc").read_bytes()))
    axes = {"level/x": ("x", [0.0, 1], X), "level/y": ("y", [0.0, 1, 2], Y), "level/time": ("", 3, DAYS)}
    write_zarr(tmp_path / "c.zarr", axes | {"level/deep/v": field("y x", coordinates="time")}, version=2)
    lon, lat = np.meshgrid([1.0, 2, 3], [4.0, 5])
    write_netcdf(tmp_path / "geo.nc", {"lon": ("j i", lon, {}), "lat": ("j i", lat, {})})
    write_netcdf(tmp_path / "d.nc", {"v": ("j i", lon, {"coordinates": "lon lat"})})
    for name, variable, coordinates in [
        ("a.grib2", "t2m", {"latitude", "valid_time"}),
        ("b.nc.gz", "tas", {"lat", "time"}),
        ("c.zarr", "v", {"x", "y", "time"}),
        ("d.nc", "v", {"lon", "lat"}),
    ]:
        opened = run(snippet(item_of(tmp_path, part=name).document, "data"))["ds"]
        assert coordinates <= opened[variable].coords.keys()


def test_a_store_that_zarr_refuses_gets_the_reason_in_place_of_a_snippet(tmp_path):
    path = save(cube(), tmp_path / "a.zarr", zarr_format=3, consolidated=False)
    edit_json(path / "tas/zarr.json", lambda array: array["codecs"][-1]["configuration"].update(speed=1))
    item = item_of(path).document
    assert snippet(item, "data") is None
    assert "tas/zarr.json gives the zstd codec the unknown setting 'speed'" in obstacle(item, "data")
