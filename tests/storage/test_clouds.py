"""The real gcsfs and adlfs, each against a loopback server that speaks a little of its service."""

import json
from contextlib import ExitStack, closing
from html import escape

import fsspec
import pytest

from harvester.discovery import Candidate, Unlisted, discover
from harvester.storage import Location, Read, open_storage
from tests.storage.places import listing
from tests.storage.servers import MODIFIED, Answer, Request, Server

DIGITS = b"0123456789"
FOLDER, FOLDER_MARK = bytearray(), "<Metadata><hdi_isfolder>true</hdi_isfolder></Metadata>"


class GoogleServer(Server):
    def parse(self, method, path, query, headers):
        key = path.partition("/o/")[2]
        operation = "get" if query.get("alt") == "media" else "head" if key else "list"
        return Request(operation, key or query.get("prefix", ""), query, headers)

    def answer(self, request, method, path):
        if request.operation == "list":
            keys = [request.key + name for name in self.children(request.key)]
            folders = [key for key in keys if key.endswith("/") and key != request.key]
            items = [self.resource(key) for key in keys if key not in folders]
            return Answer(200, json.dumps({"prefixes": folders, "items": items}).encode())
        if request.key not in self.objects:
            return Answer(404)
        if request.operation == "head":
            return Answer(200, json.dumps(self.resource(request.key)).encode())
        return self.content(request, Answer(416, b"The requested range cannot be satisfied."))

    def resource(self, key):
        about = {"size": str(len(self.objects[key])), "etag": self.etag(key).strip('"')}
        return {"bucket": "box", "name": key, "updated": "2025-01-01T12:00:00.000Z", **about}


class AzureServer(Server):
    def parse(self, method, path, query, headers):
        key = path.partition("/box/")[2]
        operation = "head" if method == "HEAD" else "get" if key else "list"
        span = {"range": headers["x-ms-range"]} if "x-ms-range" in headers else {}
        return Request(operation, key or query.get("prefix", ""), query, headers | span)

    def answer(self, request, method, path):
        if request.operation == "list":
            blobs = "".join(
                self.element(request.key + name, request.key) for name in self.children(request.key)
            )
            head = f'<EnumerationResults ServiceEndpoint="{self.endpoint}" ContainerName="box">'
            body = f"{head}<Blobs>{blobs}</Blobs><NextMarker/></EnumerationResults>"
            return Answer(200, body.encode(), {"Content-Type": "application/xml"})
        if request.key not in self.objects:
            return Answer(404, headers={"x-ms-error-code": "BlobNotFound"})
        self.object_headers = {"x-ms-blob-type": "BlockBlob"}
        return self.content(request, Answer(416, headers={"x-ms-error-code": "InvalidRange"}))

    def element(self, key, prefix):
        name = f"<Name>{escape(key)}</Name>"
        if key.endswith("/") and key != prefix:
            return f"<BlobPrefix>{name}</BlobPrefix>"
        etag = self.etag(key).strip('"')  # in a listing it has no quotes
        return (
            f"<Blob>{name}<Properties><Last-Modified>{MODIFIED}</Last-Modified><Etag>{etag}</Etag>"
            f"<Content-Length>{len(self.objects[key])}</Content-Length><BlobType>BlockBlob</BlobType>"
            f"</Properties>{FOLDER_MARK if self.objects[key] is FOLDER else ''}</Blob>"
        )


@pytest.fixture(params=["gs", "az"])
def cloud(request, monkeypatch):
    """The objects of a bucket, and its storage."""
    with ExitStack() as stack:
        if request.param == "gs":
            server = stack.enter_context(closing(GoogleServer()))
            # The default class also asks Google's control service about each bucket, whatever the endpoint.
            plain = pytest.importorskip("gcsfs.core").GCSFileSystem
            monkeypatch.setattr(
                fsspec, "url_to_fs", lambda url, **given: (plain(**given), url[len("gs://") :])
            )
            options = {"anon": True, "endpoint_url": server.endpoint, "project": "none"}
        else:
            pytest.importorskip("adlfs")
            server = stack.enter_context(closing(AzureServer()))
            account = f"AccountName=account;AccountKey=ZHVtbXk=;BlobEndpoint={server.endpoint}/account"
            options = {"connection_string": account}
        location = Location.parse(f"{request.param}://box", options)
        yield server.objects, stack.enter_context(closing(open_storage(location)))


def test_listings_and_odd_names(cloud):
    objects, storage = cloud
    names = sorted(["a b", "a+b", "a%20b", "a#b", "a?b", "é"])
    objects.update({f"top/{name}": name.encode() for name in names}, **{"top/sub/a": b"", "topmost": b""})
    assert listing(storage) == (["topmost"], ["top"])
    assert listing(storage, "top/") == (names, ["sub"])
    blobs = storage.read([Read(f"top/{name}") for name in names])
    assert [blob.data.decode() for blob in blobs] == names


def test_ranges_versions_and_absence(cloud):
    objects, storage = cloud
    objects.update({"top/digits": DIGITS, "top/empty": b""})
    spans = {(0, None): DIGITS, (2, 5): b"234", (-3, None): b"789", (8, 30): b"89", (30, None): b""}
    assert {span: storage.read([Read("top/digits", *span)])[0].data for span in spans} == spans
    assert storage.read([Read("top/empty"), Read("top/missing")]) == [(b"", ""), None]
    assert storage.stat(["top/digits", "top/empty", "top/missing", "top"]) == [
        *storage.list_page("top/").files,
        None,
        None,
    ]


@pytest.mark.parametrize("marker", ["top/run", "top/run/"])
def test_a_folder_marker_does_not_empty_its_folder(cloud, marker):
    objects, storage = cloud
    objects.update({marker: b"", "top/run/a.nc": DIGITS})
    found = [
        one.prefix if isinstance(one, Unlisted) else one.path
        for one in discover(storage)
        if isinstance(one, Candidate | Unlisted)
    ]
    assert found == ["top/run/a.nc" if storage.location.scheme == "gs" else "top/run/"]


@pytest.mark.parametrize("cloud", ["az"], indirect=True)
def test_a_hierarchical_namespaces_folders_are_listed_once(cloud):
    objects, storage = cloud
    objects.update({"top": FOLDER, "top/run": FOLDER, "top/run/a.nc": DIGITS})
    assert [one.path for one in discover(storage) if one] == ["top/run/a.nc"]
