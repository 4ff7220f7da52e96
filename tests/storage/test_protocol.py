"""What every kind of storage must do alike."""

import gzip

import pytest

from harvester.storage import Read
from tests.storage.places import EVERY, S3, SERVED, listing, went_through_s3fs

DIGITS = b"0123456789"
ODD_NAMES = [
    "a b",
    "a+b",
    "a%20b",
    "100%",
    "a#b",
    "a?b=c",
    "a&b;c",
    "é水🌊",
    "a:b",
    "<'\">",
    "a\\b",
    "~*[x]",
    " a ",
]
RANGES = {
    (0, None): DIGITS,
    (2, 5): b"234",
    (7, None): b"789",
    (-3, None): b"789",
    (-30, None): DIGITS,
    (8, 30): b"89",
    (10, 12): b"",
    (30, None): b"",
    (0, 0): b"",
    (4, 4): b"",
}


def data_of(storage, *requests):
    return [blob and blob.data for blob in storage.read(requests)]


@pytest.mark.parametrize("kind", EVERY)
def test_a_listing_holds_the_names_directly_under_a_prefix(place):
    place.put(["top/a.nc", "top/sub/b.nc", "top/sub/deep/c.nc", "top/subway.nc", "topmost.nc"])
    storage = place.open("top")
    assert listing(storage) == (["a.nc", "subway.nc"], ["sub"])
    assert listing(storage, "sub/") == (["b.nc"], ["deep"])


@pytest.mark.parametrize("kind", EVERY)
def test_odd_names_are_listed_and_read_as_they_are(place):
    keys = [f"{name}/{name}" for name in ODD_NAMES]
    place.put(keys)
    storage = place.open()
    assert listing(storage) == ([], sorted(ODD_NAMES))
    assert [listing(storage, f"{name}/")[0] for name in ODD_NAMES] == [[name] for name in ODD_NAMES]
    assert data_of(storage, *map(Read, keys)) == [key.encode() for key in keys]
    assert [entry.name for entry in storage.stat(keys)] == ODD_NAMES


@pytest.mark.parametrize("kind", EVERY)
def test_what_does_not_exist_is_none_and_a_folder_is_no_object(place):
    place.put(["folder/a"])
    storage = place.open()
    assert data_of(storage, Read("b"), Read("folder/a"), Read("b", 0, 0), Read("b", -2)) == [
        None,
        b"folder/a",
        None,
        None,
    ]
    assert storage.stat(["b", "folder", "folder/a/b", ""]) == [None] * 4


@pytest.mark.parametrize("kind", EVERY)
def test_ranges(place):
    place.put({"digits": DIGITS})
    storage = place.open()
    assert {span: data_of(storage, Read("digits", *span))[0] for span in RANGES} == RANGES


@pytest.mark.parametrize("kind", SERVED)
def test_ranges_from_a_server_that_ignores_them(place):
    place.put({"digits": DIGITS})
    place.server.honours_ranges = False
    storage = place.open()
    assert {span: data_of(storage, Read("digits", *span))[0] for span in RANGES} == RANGES


@pytest.mark.parametrize("kind", EVERY)
def test_an_empty_object_exists(place):
    place.put({"empty": b""})
    storage = place.open()
    assert data_of(storage, Read("empty"), Read("empty", 0, 4), Read("empty", -4)) == [b""] * 3
    assert storage.stat(["empty"])[0].size == 0


@pytest.mark.parametrize("kind", EVERY)
def test_an_answer_is_cut_one_byte_past_its_limit(place):
    place.put({"digits": DIGITS})
    requests = Read("digits", limit=3), Read("digits", 2, 9, 3), Read("digits", -6, limit=3)
    assert data_of(place.open(), *requests, Read("digits", limit=10)) == [b"0123", b"2345", b"4567", DIGITS]


@pytest.mark.parametrize("kind", EVERY)
def test_listing_stat_and_read_agree_on_a_version_that_follows_the_content(place):
    storage, seen = place.open(), set()
    for data in (DIGITS, DIGITS * 2, b""):
        place.put({"a": data})
        [entry] = storage.stat(["a"])
        blobs = storage.read([Read("a"), Read("a", 1, 3), Read("a", -2), Read("a", 50)])
        versions = {one.version for one in (entry, *storage.list_page("").files, *blobs)}
        assert versions - {""} == {entry.version}
        assert (entry.size, entry.modified.utcoffset().total_seconds()) == (len(data), 0)
        seen.add(entry.version)
    assert len(seen) == 3


@pytest.mark.parametrize("kind", SERVED)
def test_without_etags_size_and_time_give_one_version(place):
    place.put({"a": DIGITS})
    place.server.object_headers = {"ETag": None}
    storage = place.open()
    found = (*storage.stat(["a"]), *storage.list_page("").files, *storage.read([Read("a"), Read("a", 1, 3)]))
    assert {one.version for one in found} - {""} == {"10-1735732800.0"}


@pytest.mark.parametrize("kind", SERVED)
def test_ranges_of_an_object_with_a_content_encoding_are_its_stored_bytes(place):
    packed = gzip.compress(DIGITS * 50)
    place.put({"a.nc.gz": packed})
    place.server.object_headers = {"Content-Encoding": "gzip"}
    storage = place.open()
    assert storage.stat(["a.nc.gz"])[0].size == len(packed)
    assert data_of(storage, Read("a.nc.gz", 0, len(packed)), Read("a.nc.gz", 3, 9)) == [packed, packed[3:9]]


@pytest.mark.parametrize("kind", SERVED)
def test_each_call_is_one_request_and_is_counted(place):
    place.put({"a": DIGITS})
    storage = place.open()
    storage.list_page("")
    storage.stat(["a", "missing"])
    storage.read([Read("a"), Read("a", 2, 4), Read("missing")])
    usage = storage.take_usage()
    assert (len(place.server.requests), usage.requests, usage.bytes, usage.retries) == (6, 6, 12, 0)
    assert storage.take_usage().requests == 0
    if place.kind in S3:
        assert set(map(went_through_s3fs, place.server.requests)) == {place.kind == "general-s3"}
