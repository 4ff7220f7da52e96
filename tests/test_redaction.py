import pytest

from harvester import redaction
from harvester.redaction import redact, remember_secrets, without_credentials


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr(redaction, "_secrets", set())


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("cannot open s3://KEY:secret@bucket/a", "cannot open s3://***@bucket/a"),
        ("https://token@host/a", "https://***@host/a"),
        ("postgresql://me:p@ss@db/name", "postgresql://***@db/name"),
        ("s3://KEY:sec/ret+@bucket/a@b", "s3://***@bucket/a@b"),
        ("url='https://host/a?X-Amz-Signature=1&b=2' failed", "url='https://host/a?***' failed"),
        ("http://a:b@one/ and http://c:d@two/", "http://***@one/ and http://***@two/"),
    ],
)
def test_credentials_in_urls_are_masked_unasked(text, shown):
    assert redact(text) == shown


@pytest.mark.parametrize(
    "text", ["http://host:8000/a@b.nc", "http://[::1]:80/a@b", "s3://bucket/a:b@c", "is it me@example.org?"]
)
def test_other_text_is_left_alone(text):
    assert redact(text) == text


@pytest.mark.parametrize(
    "options",
    [
        {"secret": "hid/den"},
        {"sources": [{"storage": {"client_kwargs": {"aws_secret_access_key": "hid/den"}}}]},
        {"headers": {"X-Api-Key": "hid/den"}},
        {"headers": {"Cookie": "hid/den"}},
        {"auth": ("me", "hid/den")},
        {"db": "postgresql://me:hid%2Fden@db/name"},
        {"db": "postgresql://me:hid/den@db/name"},
    ],
)
def test_a_remembered_secret_is_masked_anywhere_encoded_or_not(options):
    remember_secrets(options)
    assert redact("refused hid/den and hid%2Fden") == "refused *** and ***"


def test_ordinary_options_and_very_short_secrets_are_not_masked():
    remember_secrets({"profile": "research", "secret": "a"})
    assert redact("a research bucket") == "a research bucket"


@pytest.mark.parametrize(
    ("url", "public"),
    [
        ("HTTPS://me:pw@host:1/a?sig=1#b", "https://host:1/a"),
        ("s3://KEY:secret@bucket/a?b@c", "s3://bucket/a?b@c"),
        ("abfs://box@account/a", "abfs://box@account/a"),
        ("/data/me@here", "/data/me@here"),
    ],
)
def test_a_url_as_it_may_be_published(url, public):
    assert without_credentials(url) == public
