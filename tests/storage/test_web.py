import base64
import gzip
from contextlib import closing

import pytest

from harvester.storage import Location, NoListingError, Read, StorageError, open_storage
from tests.storage.places import listing
from tests.storage.servers import HTML, Answer, WebSite

DIGITS = b"0123456789"


@pytest.fixture
def kind():
    return "web"


def serve(place, **pages):
    """Answers for paths, named with _ in place of a slash."""
    place.server.fault = lambda request: pages.get(request.key.replace("/", "_"))


def page(*links):
    return Answer(200, "".join(f'<a href="{link}">x</a>' for link in links).encode(), HTML)


def test_an_index_gives_its_own_children_however_their_links_are_written(place):
    host = place.url.removeprefix("http://")
    own = ["a.nc", "./b%20c.nc", "/v=1/d.nc", "/v%3D1/e.nc", f"https://{host}/v=1/f/", "g&amp;h.nc", "a.nc"]
    others = [
        "../",
        "/",
        "?C=N;O=D",
        "#top",
        "f/deep.nc",
        "/v=10/x.nc",
        "http://other.invalid/v=1/x",
        "http://[",
    ]
    place.server.fault = lambda request: page(*own, *others)
    assert listing(place.open("v=1")) == (["a.nc", "b c.nc", "d.nc", "e.nc", "g&h.nc"], ["f"])


def test_the_index_of_an_empty_folder_is_an_empty_listing(place):
    place.put({"empty/": b""})
    assert listing(place.open("empty")) == ([], [])


def test_a_redirect_to_a_folder_or_its_index_file_is_followed(place):
    serve(
        place,
        latest_=Answer(302, headers={"Location": "/v2/index.html"}),
        **{"v2_index.html": page("a.nc")},
    )
    assert listing(place.open("latest")) == (["a.nc"], [])


@pytest.mark.parametrize(
    "answer",
    [
        Answer(403),
        Answer(404),
        Answer(200, b"{}", {"Content-Type": "application/json"}),
        Answer(200, b'<h1>Back soon</h1><a href="/status">Status</a>', HTML),
        Answer(302, headers={"Location": "/login"}),
        Answer(302, headers={"Location": "/login/?next=/cubes/"}),
    ],
)
def test_a_page_that_is_no_index_is_no_empty_folder(place, answer):
    serve(place, cubes_=answer, login=page("about", "cubes/"), login_=page("reset/"))
    with pytest.raises(NoListingError):
        place.open("cubes").list_page("")


def test_a_catch_all_page_is_no_object(place):
    place.server.fault = lambda request: page("/")
    assert place.open().stat([".zgroup"]) == [None]


def test_a_file_whose_length_is_not_stated_is_measured(place):
    place.put({"a": DIGITS})
    place.server.honours_ranges = False
    place.server.object_headers = {"Content-Length": None, "ETag": None}
    storage = place.open()
    assert storage.stat(["a"])[0].size == 10
    assert storage.read([Read("a", 2, 4)]) == [(b"23", "")]


def test_a_range_with_no_total_is_not_the_files_size(place):
    place.put({"a": DIGITS})
    place.server.fail_next(Answer(206, b"0", {"Content-Range": "bytes 0-0/*"}))
    assert place.open().stat(["a"])[0].size == 10


def test_a_whole_file_is_decoded_as_other_web_clients_do(place):
    place.put({".zmetadata": gzip.compress(b"{}")})
    place.server.object_headers = {"Content-Encoding": "gzip"}
    assert place.open().read([Read(".zmetadata")])[0].data == b"{}"


def test_a_time_with_no_zone_is_utc(place):
    place.put(["a"])
    place.server.object_headers = {"Last-Modified": "Wed Jan  1 12:00:00 2025"}
    assert place.open().stat(["a"])[0].modified.isoformat() == "2025-01-01T12:00:00+00:00"


def test_credentials_in_the_url_are_sent_and_never_shown(place):
    place.put(["top/a"])
    url = place.url.replace("//", "//me:pass%2Fword@") + "/top?sig=signed-value"
    with closing(open_storage(Location.parse(url))) as storage:
        assert listing(storage) == (["a"], [])
        [request] = place.server.requests
        assert base64.b64decode(request.headers["authorization"].split()[1]) == b"me:pass/word"
        assert request.query == {"sig": "signed-value"}
        for fault in (Answer(403), "reset", Answer(302, headers={"Location": "a?sig=signed-value"})):
            place.server.fault = lambda request, fault=fault: fault
            with pytest.raises(StorageError) as raised:
                storage.read([Read("a")])
            assert "word" not in str(raised.value) and "signed-value" not in str(raised.value)


def test_a_password_does_not_follow_a_redirect_to_another_server(place):
    with closing(WebSite()) as other:
        other.objects["a"] = DIGITS
        serve(place, a=Answer(307, headers={"Location": f"{other.endpoint}/a"}))
        storage = place.open(username="me", password="pass/word")
        assert storage.read([Read("a", 1, 3)])[0].data == b"12"
        assert "authorization" not in other.requests[0].headers
