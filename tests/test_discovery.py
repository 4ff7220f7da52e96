import os

import pytest

from harvester import limits
from harvester.discovery import Candidate, Unlisted, candidate_at, discover
from harvester.storage import DeniedError, NotFoundError
from tests.storage.places import EVERY, S3, SERVED, place_of
from tests.storage.servers import HTML, Answer, s3_error

DENIED = s3_error(403, "AccessDenied")
ICECHUNK = ["chunks/A", "manifests/B", "refs/branch.main/ref.json", "snapshots/C", "transactions/D"]


@pytest.fixture
def place(kind, tmp_path, monkeypatch):
    with place_of(kind, tmp_path, monkeypatch) as made:
        yield made


def walk(storage, start="", **options):
    """The kind of each candidate by its path, and the prefixes that stay unknown."""
    found = list(discover(storage, start, **options))
    candidates = [(one.path, one.kind) for one in found if isinstance(one, Candidate)]
    assert len(candidates) == len(dict(candidates))
    return dict(candidates), sorted(one.prefix for one in found if isinstance(one, Unlisted))


def listed(place):
    return [request.key for request in place.server.requests if request.operation == "list"]


def deny(place, is_denied):
    place.server.fault = lambda request: DENIED if is_denied(request) else None


@pytest.mark.parametrize("kind", EVERY)
def test_datasets_are_known_by_content_and_not_entered(place):
    place.put(["v2/.zgroup", "v2/t/.zarray", "v2/t/0", "v2/inner.nc", "deep/er/v3/zarr.json", "one/.zarray"])
    place.put(["p.levels/0.zarr/.zgroup", "a b+é.NC", "._a.nc", "notes.txt", "folder.zarr/b.nc4"])
    place.put([f"repository/{key}" for key in ICECHUNK])
    stores = {
        "v2": "zarr",
        "deep/er/v3": "zarr",
        "one": "zarr",
        "p.levels": "levels",
        "repository": "icechunk",
    }
    assert walk(place.open()) == (stores | {"a b+é.NC": "file", "folder.zarr/b.nc4": "file"}, [])


@pytest.mark.parametrize("kind", EVERY)
def test_the_start_may_be_a_file_a_store_or_a_part(place):
    place.put(["a/data.bin", "a/store/.zgroup", "b/c.nc"])
    assert walk(place.open("a/data.bin")) == ({"": "file"}, [])
    assert walk(place.open("a/store")) == ({"": "zarr"}, [])
    assert walk(place.open(), "b") == ({"b/c.nc": "file"}, [])
    assert [candidate_at(place.open(), path).kind for path in ("a/data.bin", "a/store")] == ["file", "zarr"]
    assert candidate_at(place.open(), "a") is None


@pytest.mark.parametrize("kind", EVERY)
def test_a_half_written_store_is_one_candidate(place):
    place.put(["new.zarr/t/.zarray", "new.zarr/t/0.0", "new.zarr/x/0"])
    assert walk(place.open()) == ({"new.zarr": "zarr"}, [])


@pytest.mark.parametrize("kind", EVERY)
def test_a_candidates_version_follows_its_metadata_and_not_its_chunks(place):
    storage, versions = place.open(), []
    for objects in (
        {"s/zarr.json": b"{}", "s/t/c/0": b""},
        {"s/t/c/1": b""},
        {"s/zarr.json": b"{ }"},
        ["s/u/c/0"],
    ):
        place.put(objects)
        versions.append(candidate_at(storage, "s").version)
    assert versions[0] == versions[1] and len(set(versions)) == 3


@pytest.mark.parametrize("kind", S3)
def test_the_cost_of_a_store_does_not_depend_on_its_chunks(place):
    place.server.page_size = 20
    place.put(["group/.zgroup", "group/t/.zarray", "flat/zarr.json"])
    costs = []
    for count in (30, 600):
        place.put([f"{folder}/{number}" for folder in ("group/t", "flat") for number in range(count)])
        place.server.requests.clear()
        assert walk(place.open()) == ({"group": "zarr", "flat": "zarr"}, [])
        assert sorted(listed(place)) == ["", "flat/", "group/"]
        costs.append(len(place.server.requests))
    assert costs[0] == costs[1]


@pytest.mark.parametrize("kind", S3)
def test_short_and_empty_pages_change_nothing(place):
    files = {f"{number}.nc": "file" for number in range(20)}
    place.put([*files, "new.zarr/t/0", *(f"repository/{key}" for key in ICECHUNK)])
    place.server.page_size, place.server.empty_pages = 2, 1
    assert walk(place.open()) == (files | {"new.zarr": "zarr", "repository": "icechunk"}, [])


@pytest.mark.parametrize("kind", S3)
def test_markers_and_empty_or_dot_segments(place):
    keys = ["a//b.nc", "a/./b.nc", "a/../b.nc", "a/\n.nc"]
    place.put([*keys, "a/", "empty/", "a//s/.zgroup"])
    assert walk(place.open()) == (dict.fromkeys(keys, "file") | {"a//s": "zarr"}, [])


@pytest.mark.parametrize("kind", ["fast-s3"])
def test_the_walk_goes_only_as_far_as_it_is_consumed(place, monkeypatch):
    monkeypatch.setattr("harvester.discovery.walk.LISTINGS_IN_FLIGHT", 4)
    place.server.page_size = 20
    place.put([f"{number}/a.nc" for number in range(500)])
    found = discover(place.open())
    assert next(filter(None, found)).kind == "file"
    found.close()
    assert len(listed(place)) <= 6


@pytest.mark.parametrize("kind", SERVED)
def test_an_excluded_prefix_is_never_listed(place):
    place.put(["keep/a.nc", "scratch/b.nc"])
    assert walk(place.open(), wanted=lambda path, is_folder: path != "scratch") == ({"keep/a.nc": "file"}, [])
    assert "scratch/" not in listed(place)


@pytest.mark.parametrize("kind", SERVED)
def test_a_folder_that_cannot_be_listed_stays_unknown(place):
    place.put(["good/a.nc", "bad/b.nc"])
    for fault in (DENIED, s3_error(503, "SlowDown"), Answer(404), Answer(200, b"<p>Sign in</p>", HTML)):
        place.server.fault = lambda request, fault=fault: fault if request.key == "bad/" else None
        assert walk(place.open()) == ({"good/a.nc": "file"}, ["bad/"])
        assert walk(place.open("bad")) == ({}, [""])


@pytest.mark.parametrize("kind", S3)
def test_a_failure_on_a_later_page_leaves_the_folder_unknown(place):
    place.put([f"top/{number}.nc" for number in range(30)])
    place.server.page_size = 20
    deny(place, lambda request: "continuation-token" in request.query)
    candidates, unknown = walk(place.open())
    assert (len(candidates), unknown) == (20, ["top/"])


@pytest.mark.parametrize("kind", SERVED)
def test_a_server_that_denies_listings_still_gives_a_named_dataset(place):
    place.put(["a.nc", "store/.zmetadata", "folder/b.nc"])
    deny(place, lambda request: request.operation == "list" or request.key not in place.server.objects)
    assert walk(place.open("a.nc")) == ({"": "file"}, [])
    assert walk(place.open("store")) == ({"": "zarr"}, [])
    assert candidate_at(place.open("store")).folders is None
    assert walk(place.open("folder")) == ({}, [""])
    with pytest.raises(DeniedError if place.kind in S3 else NotFoundError):
        candidate_at(place.open("folder"))


@pytest.mark.parametrize("kind", S3)
def test_a_named_file_that_is_denied_is_not_gone(place):
    place.put(["a.nc"])
    deny(place, lambda request: request.operation == "head")
    assert walk(place.open("a.nc")) == ({}, [""])


@pytest.mark.parametrize("kind", ["web"])
def test_a_store_whose_marker_is_denied_is_not_taken_for_a_folder(place):
    place.put(["v2/.zgroup", "v2/t/.zarray", "v2/t/0", "v3/zarr.json", "plain/a.nc"])
    deny(place, lambda request: request.key in ("v2/.zgroup", "v3/zarr.json"))
    assert walk(place.open()) == ({"plain/a.nc": "file"}, ["v2/", "v3/"])


@pytest.mark.parametrize("kind", ["web"])
def test_a_server_that_denies_all_dot_files_loses_only_the_stores_that_need_them(place):
    place.put(["x/v2/.zgroup", "x/v2/t/0", "x/v3/zarr.json", "x/plain/a.nc"])
    deny(place, lambda request: "/." in request.key)
    assert walk(place.open("x")) == ({"v3": "zarr", "plain/a.nc": "file"}, ["v2/"])


@pytest.mark.parametrize("kind", ["web"])
def test_a_linked_file_is_gone_only_if_the_server_says_so(place):
    place.put(["good.nc", "gone.nc", "denied.nc", "login.nc", "sub/a.nc"])
    answers = {"gone.nc": Answer(404), "denied.nc": DENIED, "login.nc": Answer(200, b"<p>Sign in</p>", HTML)}
    place.server.fault = lambda request: answers.get(request.key)
    assert walk(place.open()) == ({"good.nc": "file", "sub/a.nc": "file"}, ["denied.nc", "login.nc"])


@pytest.mark.parametrize("kind", ["local"])
def test_a_dangling_link_proves_no_removal(place, tmp_path):
    for name in ("volume", "store.zarr", "a.nc", "notes.txt", ".#lock", "excluded"):
        (tmp_path / name).symlink_to("away")
    found = walk(place.open(), wanted=lambda path, is_folder: path != "excluded")
    assert found == ({"a.nc": "file"}, ["store.zarr/", "volume/"])


@pytest.mark.parametrize("kind", ["local"])
def test_a_name_that_is_not_text_is_reported(place):
    place.put(["good.nc", os.fsdecode(b"bad\xff.nc")])
    assert walk(place.open()) == ({"good.nc": "file"}, ["bad\\udcff.nc"])


@pytest.mark.parametrize("kind", ["local"])
def test_nesting_is_bounded(place, monkeypatch):
    monkeypatch.setattr(limits, "FOLDER_DEPTH", 2)
    place.put(["a/b/c.nc", "a/b/c/d.nc"])
    assert walk(place.open()) == ({"a/b/c.nc": "file"}, ["a/b/c/"])
