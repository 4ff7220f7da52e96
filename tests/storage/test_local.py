import errno
import os

import pytest

from harvester.storage import DeniedError, NotFoundError, Read, StorageError, local
from tests.storage.places import listing


@pytest.fixture
def kind():
    return "local"


def test_a_large_folder_comes_in_pages(place, monkeypatch):
    monkeypatch.setattr(local, "PAGE_SIZE", 2)
    place.put(["a", "b", "c", "d/1"])
    storage = place.open()
    assert storage.list_page("").next is not None
    assert listing(storage) == (["a", "b", "c"], ["d"])


def test_a_missing_folder_is_not_an_empty_one(place):
    with pytest.raises(NotFoundError):
        place.open("unmounted").list_page("")


def test_links_are_followed_unless_they_lead_back(place, tmp_path):
    place.put(["top/a", "other/b"])
    for link, target in {
        "top/file": "other/b",
        "top/aside": "other",
        "top/up": "",
        "other/back": "top",
    }.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    storage = place.open("top")
    assert listing(storage) == (["a", "file"], ["aside"])
    assert listing(storage, "aside/") == (["b"], [])
    assert storage.read([Read("file")])[0].data == b"other/b"


def test_what_lies_behind_a_dangling_link_is_not_absent(place, tmp_path):
    (tmp_path / "link").symlink_to("away")
    storage = place.open()
    for path in ("link", "link/time/0"):
        with pytest.raises(StorageError, match="leads nowhere"):
            storage.read([Read(path)])
        with pytest.raises(StorageError, match="leads nowhere"):
            storage.stat([path])


def test_a_link_that_cannot_be_followed_does_not_hide_its_folder(place, tmp_path):
    place.put(["a"])
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "long").symlink_to("x" * 300)
    assert listing(place.open()) == (["a", "long", "loop"], [])


def test_a_named_pipe_is_no_object(place, tmp_path):
    os.mkfifo(tmp_path / "pipe.nc")
    storage = place.open()
    assert (listing(storage), storage.stat(["pipe.nc"])) == (([], []), [None])


@pytest.mark.parametrize(("code", "expected"), [(errno.EACCES, DeniedError), (errno.ESTALE, StorageError)])
def test_an_unreadable_folder_raises(place, monkeypatch, code, expected):
    def refuse(*arguments):  # root is refused nothing, so permissions will not do
        raise OSError(code, os.strerror(code))

    storage = place.open()
    calls = {"scandir": listing, "open": lambda s: s.read([Read("a")]), "stat": lambda s: s.stat(["a"])}
    for name, call in calls.items():
        with pytest.raises(StorageError) as raised, monkeypatch.context() as patch:
            patch.setattr(os, name, refuse)
            call(storage)
        assert raised.type is expected
