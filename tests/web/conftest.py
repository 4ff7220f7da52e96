import os
import shutil
import subprocess
import sys
from contextlib import closing

import h5py
import pytest
from playwright.sync_api import sync_playwright

from harvester.catalog.database import Database
from harvester.demo import write_samples
from tests.web.serving import MARKUP, served_pages


@pytest.fixture(scope="session")
def demo_site(tmp_path_factory):
    """The demo's datasets, really crawled, and two files that bring markup with them."""
    folder = tmp_path_factory.mktemp("pages")
    data, url = folder / "data", f"sqlite:///{folder}/harvester.db"
    write_samples(data)
    (data / f"{MARKUP}.nc").write_text("This is not NetCDF at all.")
    with h5py.File(data / "satellite/swath-over-the-dateline.nc", "r+") as file:
        file.attrs.update(title=MARKUP, summary=MARKUP, creator_name=MARKUP, keywords=MARKUP)
        file["sea_surface_temperature"].attrs["long_name"] = MARKUP
    command = [sys.executable, "-m", "harvester", "harvest", data, "--db", url, "--source-id", "demo"]
    subprocess.run(command, check=True, cwd=folder, capture_output=True)
    with closing(Database(url)) as database, served_pages(database) as root:
        yield root


@pytest.fixture
def catalog(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/harvester.db")) as database:
        database.migrate()
        yield database


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright's event loop would stand in the way of other modules' own."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def console_errors():
    """A test that causes one on purpose clears the list."""
    return []


@pytest.fixture
def page(browser, console_errors):
    """Fails the test on any console error (such as a breach of the policy) or request to another host."""
    requested = []
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and console_errors.append(message.text))
        page.on("pageerror", lambda error: console_errors.append(str(error)))
        page.on("request", lambda request: requested.append(request.url))
        yield page
    assert console_errors == []
    assert len({url.split("/")[2] for url in requested}) == 1
