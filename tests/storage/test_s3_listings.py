import pytest

from harvester.storage import Read, StorageError
from tests.storage.places import S3, listing
from tests.storage.servers import HTML, Answer, listing_page

pytestmark = pytest.mark.parametrize("kind", S3)


def test_pages_add_up_to_the_folder(place):
    place.put(["a", "b/1", "b/2", "c", "d/1", "e"])
    storage = place.open()
    for place.server.page_size in (1, 2, 5, 6):
        assert listing(storage) == (["a", "c", "e"], ["b", "d"])


def test_truncated_pages_with_no_entries_are_passed_over(place):
    place.put(["a", "b/1"])
    place.server.empty_pages = 3
    page = place.open().list_page("")
    assert ([entry.name for entry in page.files], page.folders, page.next) == (["a"], ["b"], None)


def test_an_empty_prefix_is_an_empty_page(place):
    assert listing(place.open("nothing/here")) == ([], [])


def test_folder_markers_are_no_files(place):
    place.put({"a/": b"", "a/b/": b"", "a/c": b"1"})
    storage = place.open()
    assert [listing(storage, prefix) for prefix in ("", "a/", "a/b/")] == [
        ([], ["a"]),
        (["c"], ["b"]),
        ([], []),
    ]


def test_names_from_a_server_that_does_not_encode_them(place):
    place.put(["a+b", "a%20b", "a&b/c"])
    place.server.encodes_names = False
    assert listing(place.open()) == (["a%20b", "a+b"], ["a&b"])


def test_keys_that_no_folder_could_hold_are_not_normalised(place):
    keys = ["a/b", "a//b", "a/./b", "a/../b", "/b", "a/\x01\t\n\r\x7f", "b"]
    place.put(keys)
    storage = place.open()
    assert listing(storage, "a/") == (["\x01\t\n\r\x7f", "b"], ["", ".", ".."])
    assert [listing(storage, prefix) for prefix in ("a//", "a/./", "a/../", "/")] == [(["b"], [])] * 4
    assert [blob.data.decode() for blob in storage.read([Read(key) for key in keys])] == keys
    assert [entry.size for entry in storage.stat(keys)] == [len(key) for key in keys]


def test_an_answer_that_is_no_whole_listing_raises(place):
    answers = [
        Answer(200),
        Answer(200, b"<html><body>Sign in</body></html>", HTML),
        Answer(200, b"<ListAllMyBucketsResult><Buckets/></ListAllMyBucketsResult>"),
        Answer(200, b"<ListBucketResult><IsTruncated>false</IsTruncated><Contents><Key>a"),
        Answer(200, b"<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>"),
        listing_page("<Contents><Key>top/a</Key></Contents>", None),
        listing_page("<CommonPrefixes><Prefix>elsewhere/</Prefix></CommonPrefixes>", None),
        listing_page("", "the same token for ever"),
        listing_page("<CommonPrefixes><Prefix>top/a/</Prefix></CommonPrefixes>", "the same token for ever"),
    ]
    storage = place.open("top")
    for answer in answers:
        place.server.requests.clear()
        place.server.fault = lambda request, answer=answer: (
            answer if len(place.server.requests) < 50 else None
        )
        with pytest.raises(StorageError):
            listing(storage)


def test_moto_agrees_on_names_and_versions(place, bucket):
    keys = ["a b+c%.nc", "é#?.nc"]
    for key in keys:
        bucket.put(f"top/{key}", key.encode())
    place.url = bucket.url
    storage = place.open("top", endpoint_url=bucket.endpoint, anon=False)
    entries = storage.list_page("").files
    assert entries == storage.stat(keys)
    blobs = storage.read([Read(key, -3) for key in keys])
    assert blobs == [(b".nc", entry.version) for entry in entries]
    assert storage.read([Read("missing")]) == [None]
