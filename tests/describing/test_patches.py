"""Patches mend attributes before any convention reads them."""

import tomllib

import pytest

from harvester.config.settings import Patch
from harvester.describing.patch_templates import patch_lines
from harvester.describing.recipe import Recipe
from harvester.notes import NOTES
from harvester.storage import Location
from tests.cubes import field, item_of, series, write_netcdf, write_zarr

BARE = {"a": ("a", [10.0, 11], {}), "b": ("b", [50.0, 51], {}), "v": field("b a")}
DEGREES = {"a": {"units": "degrees_east"}, "b": {"units": "degrees_north"}}


def recipe(*patches):
    return Recipe("s", Location.parse("/data"), patches=patches)


@pytest.mark.parametrize(("write", "name"), [(write_netcdf, "a.nc"), (write_zarr, "a.zarr")])
def test_a_patch_places_a_file_and_says_so(tmp_path, write, name):
    patch = {"attributes": {"title": "Mended"}, "variables": DEGREES}
    item = item_of(write(tmp_path / name, BARE, {"Title": "Old"}), patches=(patch,))
    assert (item.bbox, item["title"], item.notes) == ([9.5, 49.5, 11.5, 51.5], "Mended", {"patched"})
    assert "a:units" in item.says("patched")


def test_false_removes_an_attribute_in_any_letter_case(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", series([59], units="days since 2000-01-01", Calendar="noleap"))
    assert item_of(path).span[0] == "2000-03-01"
    assert item_of(path, patches=({"variables": {"time": {"calendar": False}}},)).span[0] == "2000-02-29"


@pytest.mark.parametrize(
    ("pattern", "patched"),
    [("v", "v g/v"), ("/v", "v"), ("g/v", "g/v"), ("g/*", "g/v g/w"), ("{w,x}", "g/w"), ("**/v", "v g/v")],
)
def test_a_variable_is_a_name_a_path_or_a_glob(tmp_path, pattern, patched):
    path = write_netcdf(tmp_path / "a.nc", {name: ("n", [1, 2], {}) for name in ("v", "g/v", "g/w")})
    item = item_of(path, patches=({"variables": {pattern: {"units": "K"}}},))
    assert item.says("patched") == "a patch changed " + ", ".join(f"{one}:units" for one in patched.split())


def test_a_variable_that_is_not_there_is_named(tmp_path):
    item = item_of(write_netcdf(tmp_path / "a.nc", BARE), patches=({"variables": {"lno": {"units": "m"}}},))
    assert "lno, which the dataset lacks" in item.says("patched")


def test_a_patch_for_other_paths_changes_nothing(tmp_path):
    item = item_of(write_netcdf(tmp_path / "a.nc", BARE), patches=({"match": ["b*"], "variables": DEGREES},))
    assert item.bbox is None and "patched" not in item.notes


def test_only_the_matching_datasets_get_another_digest():
    plain, patched = recipe(), recipe({"match": ["old/*.nc"], "attributes": {"title": "T"}})
    assert plain.digest_for("a.nc") == patched.digest_for("a.nc") == plain.digest != patched.digest
    assert patched.digest_for("old/a.nc") != plain.digest
    assert (patched.patches_matching("old/a.nc"), patched.patches_matching("a.nc")) == ([0], [])


@pytest.mark.parametrize("path", ["a/b.nc", 'odd [1] {x} "q"*.nc'])
def test_the_lines_to_start_from_are_a_patch_for_that_path(path):
    templates = [lines for code in NOTES if (lines := patch_lines(code, path))]
    assert len(templates) > 15
    for lines in templates:
        [stated] = tomllib.loads("\n".join(lines))["sources"]["patches"]
        made = recipe(Patch(**stated).model_dump())
        assert (made.patches_matching(path), made.patches_matching("other.nc")) == ([0], [])
