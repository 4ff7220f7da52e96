import json
import os
import pty
import socket
import subprocess
import sys
from functools import partial

import pytest

from tests.cli import running
from tests.crawl.crawling import fill_with_files
from tests.cubes import cube, save


@pytest.fixture
def harvester(tmp_path):
    return partial(running.harvester, cwd=tmp_path)


def test_a_session_from_harvest_to_forget(harvester, tmp_path):
    save(cube(), tmp_path / "data/a.zarr")
    (tmp_path / "data/bad\x1b[31m.nc").write_bytes(b"")
    first = harvester("harvest", "data", "--source-id", "mine", "--json")
    counts = {"found": 2, "added": 1, "updated": 0, "unchanged": 0, "removed": 0, "failed": 1}
    assert (first.returncode, json.loads(first.stdout)) == (0, counts)
    assert first.stderr == "warning: bad\\x1b[31m.nc: the file is empty\n"
    again = harvester("harvest", "data", "--strict")
    assert (
        again.returncode == 1
        and again.stdout.startswith("mine: 2 found, 0 added")
        and "harvester problems" in again.stdout
    )
    [status] = json.loads(harvester("status", "--json").stdout)
    assert (status["items"], status["failed"], status["last_crawl"]["state"]) == (1, 1, "complete")
    problems = harvester("problems").stdout
    assert "empty: 1 dataset failed" in problems and "Upload it again" in problems and "\x1b" not in problems
    [item] = map(json.loads, harvester("export", "-").stdout.splitlines())
    assert (item["collection"], item["properties"]["harvester:path"]) == ("mine", "a.zarr")
    forgotten = harvester("forget", "data")
    assert "has 1 item in" in forgotten.stdout and (
        harvester("export", "-").stdout,
        harvester("problems", "--json").stdout,
    ) == ("", "[]\n")


def test_a_loaded_export_is_adopted_by_the_next_crawl(harvester, tmp_path):
    fill_with_files(tmp_path / "data", 3)
    harvester("harvest", "data")
    harvester("export", "backup")
    assert "Loaded 3 items" in harvester("load", "backup", "--db", "sqlite:///new.db").stdout
    (tmp_path / "data/0.nc").unlink()
    counts = json.loads(harvester("harvest", "data", "--db", "sqlite:///new.db", "--json").stdout)
    assert (counts["added"], counts["unchanged"], counts["removed"]) == (0, 2, 1)


def test_inspect_says_which_rule_chose_what(harvester, tmp_path):
    save(cube(title="[red]Hot\x1b[2J"), tmp_path / "a.nc")
    shown = harvester("inspect", "a.nc").stdout
    assert shown.startswith("[red]Hot\\x1b[2J\n") and "EPSG:4326  [longitude and latitude axes]" in shown
    assert json.loads(harvester("inspect", "a.nc", "--json").stdout)["bbox"] == [167.5, -5, -172.5, 5]
    assert not (tmp_path / "harvester.db").exists()


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("harvest --wrong", 2, "--wrong"),
        ("harvest", 2, "no source was given"),
        ("run . --every often", 2, "--every: write a duration"),
        ("harvest mars://base", 2, "mars://"),
        ("harvest . --config absent.toml", 2, "absent.toml"),
        ("status", 2, "there is no catalog"),
        ("harvest absent", 1, "no such folder"),
        ("inspect .", 1, "no dataset is at"),
    ],
)
def test_a_mistake_gets_one_line(harvester, arguments, status, cause):
    done = harvester(*arguments.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (
        status,
        "",
        1,
    ) and cause in done.stderr


@pytest.mark.parametrize(
    ("bucket", "fault", "cause"),
    [("absent", None, "no such bucket"), ("bucket", (403, "InvalidAccessKeyId"), "credentials were refused")],
)
def test_a_bucket_that_cannot_be_listed_gets_one_line(harvester, s3, bucket, fault, cause):
    s3.fault = lambda request: fault
    done = harvester("harvest", f"s3://{bucket}", "--endpoint-url", s3.endpoint)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (
        1,
        "",
        1,
    ) and cause in done.stderr


def test_a_port_in_use_gets_one_line(harvester):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = harvester("run", ".", "--port", taken.getsockname()[1])
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1) and "already in use" in done.stderr


def test_a_terminal_gets_a_progress_bar(tmp_path):
    fill_with_files(tmp_path / "data", 3)
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "TTY_INTERACTIVE": "1"}
    with subprocess.Popen(
        [*running.COMMAND, "harvest", "data"], cwd=tmp_path, stdout=theirs, stderr=theirs, env=environment
    ):
        shown = b""
        while b"harvester serve" not in shown:
            shown += os.read(ours, 4096)
    assert b"3/3, 0 failed" in shown and b"3 added" in shown
    os.close(ours), os.close(theirs)


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'sqlalchemy', 'pydantic'}"
    script = f"import sys, harvester.cli.commands; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
