"""A request that fails is tried again or raises. It is never absence, and never other bytes."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from werkzeug.serving import generate_adhoc_ssl_context

from harvester.storage import DeniedError, NotFoundError, Read, StorageError, remote
from tests.storage.places import S3, SERVED, listing, went_through_s3fs
from tests.storage.servers import HTML, Answer, s3_error

DIGITS = b"0123456789"
# The name holds words that the fast path looks for in obstore's messages.
KEY = "redirect-certificate"
CALLS = {
    "list": (listing, ([KEY], [])),
    "read": (lambda storage: storage.read([Read(KEY)])[0].data, DIGITS),
    "stat": (lambda storage: storage.stat([KEY])[0].size, 10),
}
PASSING = [
    s3_error(503, "SlowDown"),
    s3_error(500, "InternalError"),
    Answer(429),
    Answer(502, b"<html>", HTML),
]


@pytest.mark.parametrize("kind", SERVED)
def test_throttling_resets_and_cut_answers_are_tried_again(place):
    place.put({KEY: DIGITS})
    storage = place.open()
    for call, expected in CALLS.values():
        place.server.fail_next(*PASSING, "reset", "cut")
        assert call(storage) == expected
        assert storage.take_usage().retries >= len(PASSING)
    if place.kind == "fast-s3":
        assert not any(map(went_through_s3fs, place.server.requests))


@pytest.mark.parametrize("kind", SERVED)
def test_a_silent_server_is_asked_again(place):
    place.put({KEY: DIGITS})
    storage = place.open(timeout=0.25)
    for call, expected in CALLS.values():
        place.server.fail_next("hang")
        assert call(storage) == expected
        assert storage.take_usage().retries


@pytest.mark.parametrize("kind", SERVED)
def test_a_lasting_fault_raises_and_says_where(place):
    storage = place.open("top")
    for fault in (s3_error(503, "SlowDown"), "reset"):
        place.server.fault = lambda request, fault=fault: fault
        for call, _ in CALLS.values():
            with pytest.raises(StorageError, match=rf"^{place.url}/top.*after {remote.ATTEMPTS} tries$"):
                call(storage)


@pytest.mark.parametrize("kind", SERVED)
def test_a_server_that_is_down_is_not_an_empty_one(place):
    storage = place.open()
    place.server.close()
    for call, _ in CALLS.values():
        with pytest.raises(StorageError, match="connect"):
            call(storage)


@pytest.mark.parametrize("kind", SERVED)
def test_one_denied_request_among_many_raises_without_retries(place):
    place.server.fault = lambda request: s3_error(403, "AccessDenied") if request.key == "7" else None
    storage, keys = place.open(), [str(number) for number in range(10)]
    with pytest.raises(DeniedError, match="/7: access denied"):
        storage.read([Read(key) for key in keys])
    with pytest.raises(DeniedError, match="/7: access denied"):
        storage.stat(keys)
    assert storage.take_usage().retries == 0


@pytest.mark.parametrize("kind", S3)
def test_a_404_that_does_not_come_from_the_bucket_is_no_absence(place):
    storage = place.open()
    for answer in (s3_error(404, "NoSuchBucket"), Answer(404, b"<h1>No such route</h1>", HTML), Answer(404)):
        place.server.fault = lambda request, answer=answer: answer
        for call in (listing, lambda storage: storage.read([Read("a")])):
            with pytest.raises(StorageError) as raised:
                call(storage)
            assert not isinstance(raised.value, NotFoundError)


@pytest.mark.parametrize("kind", SERVED)
def test_other_bytes_than_those_asked_for_are_refused(place):
    storage = place.open()
    for body, span in ((b"012", "0-2/10"), (b"4", "4-4/10")):
        answer = Answer(206, body, {"Content-Range": f"bytes {span}"})
        place.server.fault = lambda request, answer=answer: answer
        with pytest.raises(StorageError, match="other bytes"):
            storage.read([Read("a", 4, 7)])


@pytest.mark.parametrize("kind", SERVED)
def test_closing_ends_the_requests_that_others_wait_for(place):
    arrived = threading.Event()
    place.server.fault = lambda request: arrived.set() or "hang"
    storage = place.open()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(storage.read, [Read("a")])
        assert arrived.wait(30)
        storage.close()
        with pytest.raises(StorageError, match="closed"):
            waiting.result(30)
    with pytest.raises(StorageError, match="closed"):
        storage.stat(["a"])


@pytest.mark.parametrize("kind", SERVED)
def test_an_unknown_certificate_is_named_and_not_tried_again(place):
    context, accept = generate_adhoc_ssl_context(), place.server.get_request

    def accept_with_tls():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    place.server.get_request = accept_with_tls
    secure = place.server.endpoint.replace("http:", "https:")
    place.url = secure if place.kind == "web" else place.url
    storage = place.open(endpoint_url=secure)
    for call, _ in CALLS.values():
        with pytest.raises(StorageError, match="CERTIFICATE_VERIFY_FAILED"):
            call(storage)
    assert storage.take_usage().retries == 0
