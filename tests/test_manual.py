"""The manual's examples run, and its tables keep up with the code."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import typer

from harvester.cli.commands import app
from harvester.config import Settings, SourceSettings, load_settings
from harvester.demo import write_archive
from harvester.notes import FAILURES, NOTES
from tests.cli.running import daemon, eventually, harvester, logged

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ELSEWHERE = re.compile(r"s3://|postgresql://|localhost:")


def examples(language):
    return [
        block
        for page in PAGES
        for block in re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
    ]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    with daemon("demo", cwd=folder) as process:
        eventually(lambda: len(logged(process, "crawl_ended")) > 1)
        yield folder, process.root


def test_commands(demo):
    """Those that name a bucket or a server of the reader's are only parsed."""
    lines = [line for block in examples("sh") for line in block.splitlines() if line.startswith("harvester ")]
    assert len(lines) > 10
    for line in dict.fromkeys(lines):
        name, *arguments = shlex.split(line, comments=True)[1:]
        if ELSEWHERE.search(line):
            assert typer.main.get_command(app).commands[name].make_context(name, arguments).params
        else:
            done = harvester(name, *arguments, cwd=demo[0])
            assert (done.returncode, bool(done.stdout)) == (0, True), (line, done.stderr)


@pytest.mark.parametrize(
    "code", [code for code in examples("python") if not ELSEWHERE.search(code)], ids=lambda code: ""
)
def test_python(demo, code):
    folder, root = demo
    script = code.replace("http://127.0.0.1:8000", root)
    done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr


@pytest.mark.parametrize("text", examples("toml"), ids=lambda text: "")
def test_configuration(tmp_path, text):
    (tmp_path / "example.toml").write_text(text)
    assert load_settings(tmp_path / "example.toml", {}).sources


def test_every_code_and_setting_is_listed():
    notes, configuration = ((ROOT / f"docs/{name}.md").read_text() for name in ("notes", "configuration"))
    rows = re.findall(r"^\| `([a-z-]+)` \| (.*) \| (.*) \|$", notes, re.M)
    assert {code: tuple(texts) for code, *texts in rows} == NOTES | FAILURES
    assert [
        name
        for name in Settings.model_fields | SourceSettings.model_fields
        if f"`{name}`" not in configuration
    ] == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text().lower(), re.M)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            assert not anchor or anchor in anchors_of(path), (page.name, anchor)


def test_the_walk_through(tmp_path):
    page = (ROOT / "docs/walk-through.md").read_text()
    settings, patch = re.findall(r"^```(?:toml|ini)\n(.*?)^```", page, re.M | re.S)
    run, *telling, inspect, harvest = re.findall(r"^\$ (.*)", page, re.M)
    write_archive(tmp_path / "harvester-demo/archive")
    (tmp_path / "archive.toml").write_text(settings)
    with daemon(*run.split()[1:], cwd=tmp_path) as process:
        eventually(lambda: logged(process, "crawl_ended"))
        sst = httpx.get(f"{process.root}/collections/med-sst").json()
        assert (sst["cube:dimensions"]["time"]["step"], len(sst["extent"]["temporal"]["interval"])) == (
            "P1D",
            3,
        )
        script = "\n".join(telling).replace("http://127.0.0.1:8080", process.root)
        subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)

        def last_days():
            found = httpx.get(f"{process.root}/search?datetime=2020-06-30T12:00:00Z").json()["features"]
            return [item["properties"]["harvester:path"] for item in found]

        eventually(lambda: last_days() == ["sst/2020/sst_daily_20200630_final.nc"])
    (tmp_path / "archive.toml").write_text(settings + patch)
    assert "patched" in harvester(*inspect.split()[1:], cwd=tmp_path).stdout
    assert "10 updated" in harvester(*harvest.split()[1:], cwd=tmp_path).stdout
