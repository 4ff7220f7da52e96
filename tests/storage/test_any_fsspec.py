"""Other file systems, played by one in memory that raises what gcsfs and adlfs raise."""

import sys

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from harvester.errors import MissingExtraError, UsageError
from harvester.storage import DeniedError, Location, NotFoundError, Read, StorageError, open_storage
from tests.storage.places import listing


@pytest.fixture
def kind():
    return "fsspec"


@pytest.fixture(params=["gcsfs", "adlfs"])
def error_with(request):
    def from_gcsfs(status):
        with pytest.raises(Exception) as raised:
            pytest.importorskip("gcsfs.retry").validate_response(status, b"no", "path")
        return raised.value

    def from_adlfs(status):
        error = pytest.importorskip("azure.core.exceptions").HttpResponseError("no")
        error.status_code = status
        return error

    pytest.importorskip(request.param)
    return from_gcsfs if request.param == "gcsfs" else from_adlfs


def fail_next(monkeypatch, method, *errors):
    real, waiting = getattr(MemoryFileSystem, method), list(errors)

    def failing(*arguments, **options):
        if waiting:
            raise waiting.pop(0)
        return real(*arguments, **options)

    monkeypatch.setattr(MemoryFileSystem, method, failing)


def test_throttling_is_tried_again(place, monkeypatch, error_with):
    place.put(["a"])
    fail_next(monkeypatch, "ls", *map(error_with, (429, 502, 503)), ConnectionResetError())
    assert listing(place.open()) == (["a"], [])


def test_a_refusal_is_no_absence(place, monkeypatch, error_with):
    for status in (401, 403):
        fail_next(monkeypatch, "cat_file", error_with(status))
        with pytest.raises(DeniedError):
            place.open().read([Read("a")])


def test_a_range_past_the_end_is_empty(place, monkeypatch, error_with):
    fail_next(monkeypatch, "cat_file", error_with(416))
    assert place.open().read([Read("a")])[0].data == b""


def test_a_missing_file_of_credentials_is_no_absence(place, monkeypatch):
    fail_next(monkeypatch, "__init__", FileNotFoundError("key.json"))
    with pytest.raises(StorageError, match=r"key\.json") as raised:
        place.open().read([Read("a")])
    assert raised.type is not NotFoundError


def test_a_name_that_adlfs_would_change_is_refused(place, monkeypatch):
    adlfs = pytest.importorskip("adlfs")
    files = MemoryFileSystem(skip_instance_cache=True)
    files._strip_protocol = adlfs.AzureBlobFileSystem._strip_protocol
    monkeypatch.setattr(fsspec, "url_to_fs", lambda url, **options: (files, "container/key"))
    with pytest.raises(StorageError, match="cannot address"):
        place.open().stat(["run\t2.nc"])


def test_paths_on_a_host_start_at_its_root(place, monkeypatch):
    from fsspec.implementations.ftp import FTPFileSystem

    asked = []
    monkeypatch.setattr(FTPFileSystem, "_connect", lambda self: None)
    monkeypatch.setattr(FTPFileSystem, "__del__", lambda self: None)
    monkeypatch.setattr(FTPFileSystem, "ls", lambda self, path, detail: asked.append(path) or [])
    place.url = "ftp://127.0.0.1:9"
    storage = place.open()
    storage.list_page("")
    storage.list_page("pub/data/")
    storage.close()
    assert asked == ["/", "/pub/data"]


def test_an_unknown_scheme_and_a_missing_extra_are_named(monkeypatch):
    with pytest.raises(UsageError, match="nosuch://"):
        open_storage(Location.parse("nosuch://a"))

    def missing(scheme):
        raise ImportError(scheme)

    monkeypatch.setattr(fsspec, "get_filesystem_class", missing)
    monkeypatch.setitem(sys.modules, "gcsfs", None)
    with pytest.raises(MissingExtraError, match=r"harvester\[gcs\]"):
        open_storage(Location.parse("gs://a"))
