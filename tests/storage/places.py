"""One way to fill and open each kind of storage, so that the same test runs on all of them."""

import os
import uuid
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache

import botocore.session
import fsspec

from harvester.storage import Location, open_storage, remote
from tests.storage.servers import S3Server, WebSite

S3 = ("fast-s3", "general-s3")
SERVED = (*S3, "web")
EVERY = (*SERVED, "local", "fsspec")
_shared_loader = cache(botocore.session.create_loader)  # each new one parses megabytes of JSON


class Place:
    def __init__(self, kind, folder, stack):
        self.kind, self._folder, self._stack, self._options = kind, folder, stack, {}
        if kind in S3:
            self.server, self.url = stack.enter_context(closing(S3Server())), "s3://bucket"
            self._options = {"anon": True, "endpoint_url": self.server.endpoint}
            if kind == "general-s3":
                self._options["use_ssl"] = False  # any option that only s3fs knows
        elif kind == "web":
            self.server = stack.enter_context(closing(WebSite()))
            self.url = self.server.endpoint
        else:
            self.url = folder.as_uri() if kind == "local" else f"memory://{uuid.uuid4().hex}"

    def put(self, objects):
        """Takes keys and their bytes, or keys alone."""
        for key in objects:
            data = objects[key] if isinstance(objects, dict) else os.fsencode(key)
            if self.kind in SERVED:
                self.server.objects[key] = data
            elif self.kind == "fsspec":
                fsspec.filesystem("memory").pipe_file(f"{self.url}/{key}", data)
            else:
                (self._folder / key).parent.mkdir(parents=True, exist_ok=True)
                (self._folder / key).write_bytes(data)

    def open(self, path="", *, timeout=20, **options):
        location = Location.parse(self.url, self._options | options).child(path)
        return self._stack.enter_context(closing(open_storage(replace(location, request_timeout=timeout))))


@contextmanager
def place_of(kind, folder, monkeypatch):
    monkeypatch.setattr(remote, "FIRST_PAUSE", 0)
    monkeypatch.setattr(botocore.session, "create_loader", _shared_loader)
    for name in ("http", "https", "all"):  # a proxy would turn the fast path off
        monkeypatch.delenv(f"{name}_proxy", raising=False)
        monkeypatch.delenv(f"{name.upper()}_PROXY", raising=False)
    with ExitStack() as stack:
        yield Place(kind, folder, stack)


def listing(storage, prefix=""):
    """The files and the folders on all pages."""
    pages = [storage.list_page(prefix)]
    while pages[-1].next is not None:
        pages.append(storage.list_page(prefix, pages[-1].next))
    files = sorted(entry.name for page in pages for entry in page.files)
    return files, sorted(name for page in pages for name in page.folders)


def went_through_s3fs(request):
    return "botocore" in request.headers.get("user-agent", "").lower()
