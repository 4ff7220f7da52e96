"""The pages in Chromium. The `page` fixture also checks the console and the hosts that were asked."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from playwright.sync_api import expect

from harvester.catalog import crawl_sources
from tests.catalog.samples import make_item, store
from tests.web.serving import MARKUP, served_pages

expect.set_options(timeout=20_000)

GLOBAL_MODEL = "A global climate model with 360 days a year"


def titles(page):
    return page.locator(".items a")


def asked(page):
    return parse_qs(urlsplit(page.url).query)


def open_item(page, root, path):
    """By the link that the API gives."""
    [item] = httpx.get(f"{root}/search", params={"filter": f"harvester:path = '{path}'"}).json()["features"]
    [address] = [link["href"] for link in item["links"] if link["rel"] == "alternate"]
    page.goto(address)
    expect(page.locator("h1")).to_be_visible()


def drag(page, start, end):
    """Between two places on the map, each a share of its width and of its height."""
    frame = page.locator(".map").bounding_box()
    for (across, down), press in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(frame["x"] + across * frame["width"], frame["y"] + down * frame["height"], steps=3)
        press()


def test_a_browser_lands_on_the_search_and_finds_by_variable(page, demo_site):
    page.goto(f"{demo_site}/")
    expect(titles(page)).to_have_count(9)
    assert page.url == f"{demo_site}/ui/"
    expect(page.locator("figcaption")).to_contain_text("Not drawn: 1 global")
    page.get_by_role("checkbox", name="siconc").check()
    expect(titles(page)).to_have_text([re.compile("rctic sea ice")] * 2)
    assert asked(page) == {"variable": ["siconc"]}
    page.reload()
    expect(page.get_by_role("checkbox", name="siconc")).to_be_checked()
    expect(page.get_by_role("checkbox", name="NetCDF-4")).to_have_count(0)  # facets count the results
    page.get_by_label("Words to search for").fill("tide")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Nothing matches")).to_be_visible()
    page.go_back()
    expect(titles(page)).to_have_count(2)
    page.get_by_role("button", name="Remove Variable: siconc").click()
    page.get_by_role("checkbox", name="360_day").check()
    expect(titles(page)).to_have_text([GLOBAL_MODEL])


def test_a_box_is_drawn_across_the_antimeridian(page, demo_site):
    page.goto(f"{demo_site}/ui/?bbox=100,-60,-100,60")  # which brings the Pacific to the middle
    expect(titles(page).first).to_be_visible()
    page.get_by_role("button", name="Draw a box").click()
    drag(page, (0.48, 0.47), (0.52, 0.53))
    expect(titles(page)).to_have_text([GLOBAL_MODEL, MARKUP])
    west, south, east, north = map(float, asked(page)["bbox"][0].split(","))
    assert (west, south, east, north) == pytest.approx((172.8, -5.4, -172.8, 5.4), abs=1)
    expect(page.get_by_label("West")).to_have_value(f"{west:g}")


def test_the_keyboard_alone_gives_a_box_and_opens_an_item(page, demo_site):
    page.goto(f"{demo_site}/ui/")
    page.get_by_label("Words to search for").focus()
    for text in ("", "2023", "2023-12", "0", "-85", "10", "-80"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(titles(page)).to_have_text([re.compile("Antarctic sea ice")])
    expect(page.get_by_text("Code and downloads")).to_be_visible()
    clear_all = page.get_by_role("button", name="Clear all").element_handle()
    page.get_by_role("link", name="Skip to the results").press("Enter")
    for _ in ("from", "to", "box", "clear all", "order", "code", "the item"):
        page.keyboard.press("Tab")
    assert clear_all.is_visible(), "the jump drew the results again"
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="South polar")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("button", name="World").press("Enter")
    expect(page.locator(".map:not(.polar) path.area")).to_be_visible()


def test_an_item_shows_its_native_time_contents_and_a_snippet_that_runs(page, demo_site):
    open_item(page, demo_site, "models/global-360-day.zarr")
    expect(page.locator(".facts")).to_contain_text("2049-03-01 to 2051-03-01Calendar360_day")
    expect(page.get_by_role("row", name="lat spatial y 36 -87.5 to 87.5 5 degree EPSG:4326")).to_be_visible()
    expect(page.get_by_role("row", name="tas Near-surface air temperature")).to_be_visible()
    names = {}
    exec(page.locator("pre").inner_text(), names)
    assert names["ds"]["tas"].shape == (24, 36, 72)
    open_item(page, demo_site, "satellite/geostationary-full-disk.nc")
    expect(page.locator(".card", has_text="time-from-attributes")).to_contain_text("Add a time coordinate.")


def test_markup_from_a_dataset_stays_text(page, demo_site):
    page.goto(f"{demo_site}/ui/?bbox=100,-60,-100,60&q=bold")
    expect(titles(page)).to_have_text([MARKUP])
    page.locator(".map").hover()
    expect(page.locator(".leaflet-tooltip")).to_have_text(MARKUP)
    page.locator(".map").click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
    expect(page.locator("main img, main b")).to_have_count(0)


def test_the_status_page_shows_failed_datasets_with_their_mend(page, demo_site):
    page.goto(f"{demo_site}/ui/status.html")
    truncated = page.locator(".card", has_text="truncated")
    expect(truncated.get_by_text("satellite/interrupted-upload.nc")).to_be_visible()
    expect(truncated).to_contain_text("Upload it again.")
    expect(page.get_by_text(f"{MARKUP}.nc")).to_be_visible()
    expect(page.locator(".facts")).to_contain_text("11 found, 9 added, 2 failed")
    expect(page.locator("main img, main b")).to_have_count(0)


def test_the_status_page_follows_a_running_crawl(page, catalog):
    now = datetime.now(UTC)
    with catalog.write() as connection:
        crawl_sources.register(connection, "slow", "s3://bucket", None, {})
        crawl_sources.take_claim(connection, "slow", "test", now, now + timedelta(hours=1), lambda _: False)
        number = crawl_sources.begin_crawl(
            connection, "slow", now, is_full=False, part="", settings_digest="", keep=5
        )
        crawl_sources.report_progress(connection, "slow", number, {"found": 1200, "added": 300}, [])
    with served_pages(catalog) as root:
        page.goto(f"{root}/ui/status.html")
        expect(page.locator(".progress")).to_contain_text("300 done of 1,200 found so far")
        with catalog.write() as connection:
            crawl_sources.report_progress(connection, "slow", number, {"withheld": 40}, [MARKUP])
            crawl_sources.end_crawl(connection, "slow", number, "incomplete", now, is_good=False)
        expect(page.locator("h3")).to_have_text("slow incomplete")
        expect(page.locator(".notice")).to_contain_text(MARKUP)
        expect(page.locator(".notice")).to_contain_text("--allow-mass-removal")
        page.close()


def test_every_page_works_behind_a_prefix_and_fits_a_phone(page, catalog):
    providers = [
        {"name": "Script", "url": "javascript:alert(1)"},
        {"name": "Web", "url": "https://a.example"},
    ]
    store(catalog, make_item("a", title="long" * 60, providers=providers, variables=["tas", "pr"]))
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme="dark")
    with served_pages(catalog, "/some/prefix") as root:
        page.goto(f"{root}/")
        for link, landmark in [
            ("Collections", "1 item"),
            ("cubes", "Search in them"),
            ("pr", "Variable: pr"),
            ("long" * 60, "Script"),
        ]:
            page.get_by_role("link", name=link, exact=True).click()
            expect(page.get_by_text(landmark, exact=True)).to_be_visible()
            page.wait_for_load_state("networkidle")
            assert page.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.locator(".facts a")).to_have_text(["Web", "This item as JSON"])
        page.get_by_role("link", name="Status").click()
        expect(page.get_by_text("No source has been crawled yet")).to_be_visible()


def test_a_long_result_says_that_there_is_more_and_gives_it(page, catalog):
    store(catalog, *(make_item(f"item-{number}", bbox=None) for number in range(130)))
    with served_pages(catalog) as root:
        page.goto(f"{root}/ui/collection.html?id=cubes")
        expect(page.get_by_role("status")).to_have_text("130 items")
        expect(titles(page)).to_have_count(100)
        page.get_by_role("button", name="Show more").click()
        expect(titles(page)).to_have_count(130)
        assert len(set(titles(page).all_inner_texts())) == 130
        expect(page.get_by_text("None of its datasets says where it is.")).to_be_visible()
        expect(page.get_by_text("The whole globe")).to_have_count(0)


def test_an_empty_catalog_a_missing_item_and_a_lost_server_are_explained(page, catalog, console_errors):
    with served_pages(catalog) as root:
        page.goto(f"{root}/ui/item.html?collection=cubes&id=gone")
        expect(page.get_by_role("alert")).to_contain_text("there is no item 'gone'")
        page.goto(f"{root}/ui/?variable=tas&format=netcdf4", wait_until="networkidle")
        expect(page.get_by_text("Nothing matches")).to_be_visible()
        page.get_by_role("button", name="Clear all").click()
        expect(page.get_by_text("The catalog is empty")).to_be_visible()
    page.get_by_role("button", name="Search").click()
    expect(page.locator("#results").get_by_role("alert")).to_contain_text("The server cannot be reached")
    assert all("Failed to load resource" in error for error in console_errors)
    console_errors.clear()


def test_a_filter_that_makes_no_sense_is_refused_and_not_dropped(page, demo_site):
    page.goto(f"{demo_site}/ui/")
    for label, text, complaint in [
        ("From", "2050-02-30", "not a Gregorian date"),
        ("West", "1", "four numbers"),
    ]:
        page.get_by_label(label, exact=True).fill(text)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text(complaint)
        expect(titles(page)).to_have_count(0)


def test_dates_cover_their_whole_year_month_or_day(page, demo_site):
    page.goto(f"{demo_site}/ui/collections.html")
    interval = """async ([from, to]) => {
        const { readState, searchBody } = await import("./scripts/search-state.js");
        return searchBody(readState({ from, to })).datetime;
    }"""
    assert page.evaluate(interval, ["4", "4-2"]) == "0004-01-01T00:00:00Z/0004-02-29T23:59:59.999999Z"
    assert page.evaluate(interval, ["", "2100"]) == "../2100-12-31T23:59:59.999999Z"
    assert page.evaluate(interval, ["1999-06-30", ""]) == "1999-06-30T00:00:00Z/.."


def test_cuts_and_closing_edges_are_not_drawn_but_a_real_edge_at_180_is(page, demo_site):
    page.goto(f"{demo_site}/ui/collections.html")
    length = """async (bbox) => {
        const { boxPolygon, realEdges } = await import("./scripts/geometry.js");
        const steps = realEdges(boxPolygon(bbox).coordinates).flatMap((line) =>
            line.slice(1).map(([x, y], index) => Math.hypot(x - line[index][0], y - line[index][1])));
        return steps.reduce((sum, step) => sum + step, 0);
    }"""
    assert page.evaluate(length, [170, 0, -170, 10]) == 60
    assert page.evaluate(length, [170, 0, 180, 10]) == 40
    assert page.evaluate(length, [-180, 60, 180, 90]) == 360
    assert page.evaluate(length, [-180, -90, 180, 90]) == 0


def test_a_tick_counts_although_the_press_also_ends_some_typing(page, demo_site):
    page.goto(f"{demo_site}/ui/")
    page.get_by_label("From", exact=True).fill("2040")
    page.get_by_role("checkbox", name="siconc").hover()
    with page.expect_response("**/data/results*"):
        page.mouse.down()
    expect(titles(page)).to_have_text([GLOBAL_MODEL])
    page.mouse.up()
    expect(page.get_by_text("Nothing matches")).to_be_visible()
    assert asked(page) == {"from": ["2040"], "variable": ["siconc"]}
