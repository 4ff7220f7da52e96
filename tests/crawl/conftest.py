import pytest

from tests.crawl.crawling import Crawler
from tests.databases import migrated_database


@pytest.fixture
def crawl(s3, request):
    with migrated_database("sqlite", request) as database:
        yield Crawler(database, s3.url, s3.options)


@pytest.fixture
def crawl_each(s3, database):
    """As `crawl`, on each kind of database."""
    return Crawler(database, s3.url, s3.options)
