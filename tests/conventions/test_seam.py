"""Conventions are modules of their own, and installed packages can add more."""

import json
import re
from pathlib import Path

import pytest

from tests.cli.running import harvester
from tests.cubes import DAYS, X, Y, field, lon_lat_grid, write_netcdf

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "harvester"
PRODUCERS = sorted(path.stem for path in (SOURCE / "conventions/producers").glob("[a-z]*.py"))


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(code):
        site = tmp_path / "site"
        (site / "acme-1.0.dist-info").mkdir(parents=True)
        (site / "acme.py").write_text(code)
        (site / "acme-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
        points = "[harvester.conventions]\nacme = acme:CONVENTION\n"
        (site / "acme-1.0.dist-info/entry_points.txt").write_text(points)
        monkeypatch.setenv("PYTHONPATH", str(site))

    return install


def inspected(path):
    done = harvester("inspect", str(path), "--json", cwd=path.parent)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_manuals_example_works_once_installed(tmp_path, install):
    manual = (ROOT / "docs/architecture.md").read_text()
    (code,) = re.findall(r"^```py\n(.*?)^```", manual, re.M | re.S)
    assert len(code.splitlines()) < 30
    install(code)
    variables = {"e": ("e", [499e3, 501e3], X), "n": ("n", [5e6, 5.001e6], Y), "v": field("tick n e")}
    variables["tick"] = ("tick", [0, 24], {})
    attrs = {"model": "ACME 2", "zone": 33, "run": "2020-05-01"}
    item = inspected(write_netcdf(tmp_path / "a.nc", variables, attrs))
    assert item["bbox"] == pytest.approx([15, 45.15, 15, 45.15], abs=0.05)
    assert item["properties"]["end_datetime"] == "2020-05-02T00:00:00Z"
    assert "acme" in item["properties"]["harvester:conventions"]
    other = inspected(write_netcdf(tmp_path / "b.nc", variables, attrs | {"model": "another"}))
    assert other["geometry"] is None


@pytest.mark.parametrize(
    "code",
    [
        "raise ImportError('it is broken')",
        "CONVENTION = 3",
        *(
            f"from harvester.conventions import *\nCONVENTION = Convention('acme', {hook}=lambda *_: 1 / 0)"
            for hook in ("applies", "restate", "axes", "positions", "times")
        ),
    ],
)
def test_a_convention_that_raises_costs_a_note(tmp_path, install, code):
    install(code)
    item = inspected(write_netcdf(tmp_path / "a.nc", lon_lat_grid() | {"time": ("", 0.0, DAYS)}))
    (note,) = item["properties"]["harvester:notes"]
    assert (note["code"], item["bbox"]) == ("convention-failed", [9.5, 49.5, 12.5, 51.5])
    assert "acme" in note["message"]


@pytest.mark.parametrize("name", PRODUCERS)
def test_a_producer_is_named_in_its_module_and_the_registry_alone(name):
    spelling = {"ioapi": "i/?o ?api", "gmt": "gmt(?!\\W*[|)])"}.get(name, name.replace("_", "[-_]?"))
    naming = {
        path.name
        for path in SOURCE.rglob("*.py")
        if re.search(rf"(?<![a-z]){spelling}(?![a-z])", path.read_text(), re.I)
    }
    assert naming <= {f"{name}.py", "registry.py"}


def test_inspect_shows_what_was_passed_over_and_why(tmp_path):
    mapping = {"crs_wkt": "PROJCS[nonsense", "grid_mapping_name": "transverse_mercator"}
    mapping |= {"longitude_of_central_meridian": 15.0, "scale_factor_at_central_meridian": 1.0}
    variables = {"x": ("x", [0.0, 1e3], X), "y": ("y", [5e6, 5.001e6], Y), "crs": ("", 0, mapping)}
    path = write_netcdf(tmp_path / "a.nc", variables | {"v": field("y x", grid_mapping="crs")})
    assert re.search("passed over +for the crs, .*WKT", harvester("inspect", str(path), cwd=tmp_path).stdout)
    assert inspected(path)["bbox"][0] == pytest.approx(15, abs=0.1)
