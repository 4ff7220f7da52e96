"""The manual's examples run, and its tables keep up with the code."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from harvester.cli.commands import app
from harvester.config import Settings, SourceSettings, load_settings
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
        eventually(lambda: logged(process, "crawl_ended"))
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


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower(), (
                page.name,
                anchor,
            )
