import pytest

from harvester.errors import UsageError
from harvester.storage import Location


@pytest.mark.parametrize(
    ("given", "url", "options"),
    [
        ("S3A://bucket/a b/c?d#e/", "s3://bucket/a b/c?d#e", {}),
        ("s3://KEY:sec%2Fret@bucket/a@b", "s3://bucket/a@b", {"key": "KEY", "secret": "sec/ret"}),
        ("sftp://me:p@ss@host:22/a", "sftp://host:22/a", {"username": "me", "password": "p@ss"}),
        ("abfs://box@account.dfs.invalid/a", "abfs://box@account.dfs.invalid/a", {}),
        (
            "HTTPS://me:pw@Host/a%20b/?sig=1#c",
            "https://host/a%20b",
            {"username": "me", "password": "pw", "query": "sig=1"},
        ),
        ("file://localhost/a%20b/", "file:///a%20b", {}),
        ("/a/../b c%20", "file:///b%20c%2520", {}),
    ],
)
def test_a_url_is_normalised_and_its_credentials_move_to_the_options(given, url, options):
    location = Location.parse(given)
    assert (location.url, location.options) == (url, options)
    assert Location.parse(url) == location


@pytest.mark.parametrize(
    "url",
    [
        "s3://KEY:hid/den@bucket/a",
        "ftp://me:hid/den@host/a",
        "https://me:hid/den@host/a",
        "az://box/a?sv=2024&sig=hidden",
        "s3://bucket/a.nc?X-Amz-Signature=hidden",
        "gs://bucket/a?access_token=hidden",
        "zip::s3://KEY:hidden@bucket/a",
        "s3://",
        " ",
    ],
)
def test_a_url_that_cannot_be_used_or_published_is_refused_without_being_shown(url):
    with pytest.raises(UsageError) as raised:
        Location.parse(url)
    assert "hid" not in str(raised.value)


def test_only_what_lies_under_a_location_has_a_path_from_it():
    top = Location.parse("s3://bucket/top")
    paths = {
        "bucket/top": "",
        "bucket/top/a/b": "a/b",
        "bucket/topmost": None,
        "bucket/top/../a": None,
        "b/top": None,
    }
    assert {url: top.path_to(Location.parse(f"s3://{url}")) for url in paths} == paths
