"""Signatures, regions, endpoints and credentials."""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from harvester.errors import HarvesterError
from harvester.redaction import redact
from harvester.storage import DeniedError, Location, Read, StorageError, remote
from harvester.storage.s3_access import current_identity
from tests.storage.places import S3, listing, went_through_s3fs
from tests.storage.servers import S3Server, s3_error

pytestmark = pytest.mark.parametrize("kind", S3)

ACCOUNTS = {
    "FIRST": ("first/secret+", None),
    "OLD": ("old-secret", "old-token"),
    "NEW": ("new-secret", "new-token"),
}
FIRST = {"anon": False, "key": "FIRST", "secret": "first/secret+"}
CALLS = {
    "list": lambda storage: listing(storage)[0] == ["a"],
    "read": lambda storage: storage.read([Read("a")])[0].data == b"a",
    "stat": lambda storage: storage.stat(["a"])[0].size == 1,
}


@pytest.fixture
def private(place):
    place.server.accounts = ACCOUNTS
    place.put(["a"])
    return place


@pytest.fixture
def configure(tmp_path, monkeypatch):
    """Leaves the AWS configuration file as the only source of credentials."""
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setenv("BOTO_CONFIG", str(tmp_path / "none"))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    return lambda text: (tmp_path / "config").write_text(f"[default]\n{text}\n")


@pytest.fixture
def issue(tmp_path, configure):
    """Sets the account that a credential_process gives."""
    configure(f"credential_process = cat {tmp_path / 'issued'}")

    def write(key, expiration="2999-01-01T00:00:00Z"):
        secret, token = ACCOUNTS[key]
        fields = {"AccessKeyId": key, "SecretAccessKey": secret, "SessionToken": token}
        (tmp_path / "issued").write_text(json.dumps({"Version": 1, "Expiration": expiration, **fields}))

    return write


def stays_on_its_path(place, storage):
    place.server.requests.clear()
    assert all(call(storage) for call in CALLS.values())
    return [went_through_s3fs(one) for one in place.server.requests] == [place.kind == "general-s3"] * 3


def test_signatures_hold_for_odd_keys_ranges_and_page_tokens(private):
    keys = [f"a b+é=&/{name}" for name in ("c d", "c+d", "c%2Fd", "c#?", "~*'()!", "水", "c//d")]
    private.put(keys)
    private.server.page_size = 3
    storage = private.open(**FIRST)
    assert sum(map(len, listing(storage, "a b+é=&/"))) == len(keys)
    assert [blob.data for blob in storage.read([Read(key, 1, 3) for key in keys])] == [b" b"] * len(keys)
    assert all(storage.stat(keys))
    assert stays_on_its_path(private, storage)


def test_refused_credentials_are_named_and_not_shown(private):
    for options, cause in (
        ({"secret": "mistyped-secret"}, "wrong secret"),
        ({"key": "WHO"}, "unknown access key"),
    ):
        storage = private.open(**FIRST | options)
        for call in ("list", "read"):
            with pytest.raises(DeniedError, match=cause) as raised:
                CALLS[call](storage)
            assert "mistyped" not in str(raised.value)


def test_no_credentials_suggests_anonymous_access(private, configure):
    with pytest.raises(DeniedError, match="--anon"):
        listing(private.open(anon=False))


@pytest.mark.parametrize("call", CALLS)
def test_an_expired_token_is_replaced(private, issue, call):
    issue("OLD")
    storage = private.open(anon=False)
    assert CALLS[call](storage)
    private.server.expired.add("OLD")
    issue("NEW")
    assert CALLS[call](storage)
    assert stays_on_its_path(private, storage)
    if private.kind == "fast-s3":
        assert redact("new-secret new-token") == "*** ***"


def test_credentials_near_their_end_are_refreshed_before_they_fail(private, issue):
    issue("OLD", (datetime.now(UTC) + timedelta(minutes=5)).isoformat())
    storage = private.open(anon=False)
    assert CALLS["read"](storage)
    issue("NEW")
    assert CALLS["read"](storage)
    assert [one.headers["x-amz-security-token"] for one in private.server.requests] == [
        "old-token",
        "new-token",
    ]


def test_a_token_that_stays_expired_raises(private, issue, monkeypatch):
    monkeypatch.setattr(remote, "ATTEMPTS", 2)
    issue("OLD")
    private.server.expired.add("OLD")
    with pytest.raises(StorageError, match="expired"):
        CALLS["read"](private.open(anon=False))


@pytest.mark.parametrize(
    "setting",
    [
        "credential_process = /no/such/program",
        "credential_process = false",
        "credential_process = echo not json",
        "role_arn = arn:aws:iam::123456789012:role/reader\nweb_identity_token_file = /no/such/file",
    ],
    ids=["missing program", "failing program", "wrong output", "missing token file"],
)
def test_credentials_that_cannot_be_had_are_no_absence(private, configure, setting, monkeypatch):
    monkeypatch.setattr(remote, "ATTEMPTS", 1)
    configure(setting)
    with pytest.raises(HarvesterError, match="credential"):
        private.open(anon=False).read([Read("a")])


def test_credentials_that_are_issued_expired_raise(private, issue):
    issue("OLD", "2001-01-01T00:00:00Z")
    with pytest.raises(StorageError, match="credentials"):
        private.open(anon=False).read([Read("a")])


def test_a_session_token_in_the_environment_does_not_join_stated_keys(private, monkeypatch):
    monkeypatch.setenv("AWS_SESSION_TOKEN", "someone-elses-token")
    assert stays_on_its_path(private, private.open(**FIRST))


def test_a_stated_endpoint_wins_over_the_environments(place, monkeypatch):
    place.put(["a"])
    with closing(S3Server()) as other:
        monkeypatch.setenv("AWS_ENDPOINT_URL_S3", other.endpoint)
        assert stays_on_its_path(place, place.open())
        assert not other.requests


@pytest.mark.parametrize("call", CALLS)
def test_a_bucket_in_another_region_is_followed_once(private, call):
    private.server.region = "eu-west-2"
    storage = private.open(**FIRST)
    assert CALLS[call](storage)
    assert storage.region == "eu-west-2"
    assert stays_on_its_path(private, storage)


def test_requester_pays(private):
    refusal = s3_error(403, "AccessDenied")
    private.server.fault = lambda request: None if "x-amz-request-payer" in request.headers else refusal
    with pytest.raises(DeniedError):
        listing(private.open(**FIRST))
    storage = private.open(**FIRST, requester_pays=True)
    assert all(call(storage) for call in CALLS.values())


def test_a_password_in_the_endpoint_is_never_shown(private, monkeypatch):
    monkeypatch.setattr(remote, "ATTEMPTS", 1)
    storage = private.open(**FIRST, endpoint_url=private.server.endpoint.replace("//", "//me:hunter22@"))
    private.server.fault = lambda request: "reset"
    for call in CALLS.values():
        with pytest.raises(HarvesterError) as raised:
            call(storage)
        assert "hunter22" not in str(raised.value)


def test_credentials_that_last_a_quarter_of_an_hour_are_not_refreshed_for_each_request(private, issue):
    issue("OLD", (datetime.now(UTC) + timedelta(minutes=15)).isoformat())
    storage = private.open(anon=False)
    assert CALLS["read"](storage)
    issue("NEW")
    assert CALLS["read"](storage)
    assert {one.headers["x-amz-security-token"] for one in private.server.requests} == {"old-token"}


@pytest.mark.parametrize(
    ("setting", "host"),
    [("use_fips_endpoint = true", "s3-fips"), ("s3 =\n  use_dualstack_endpoint = true", "s3.dualstack")],
)
def test_fips_and_dual_stack_settings_choose_the_endpoint(kind, configure, monkeypatch, setting, host):
    """Nothing is sent: the endpoint is only worked out."""
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    configure(setting)
    identity = current_identity(Location.parse("s3://bucket", {"anon": True}), "us-west-2")
    assert (identity.endpoint, identity.is_variant) == (f"https://{host}.us-west-2.amazonaws.com", True)
