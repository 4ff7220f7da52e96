import pytest
from pystac_client import Client

from tests.api.serving import served
from tests.catalog.samples import make_item, store


@pytest.mark.filterwarnings("error::pystac_client.warnings.PystacClientWarning")
def test_pystac_client_searches_by_every_means(database):
    wanted = [make_item(id, bbox=(170, -5, -170, 5), level=n) for n, id in enumerate("abc")]
    store(database, *wanted, make_item("rain", "other", variables=["pr"]))
    with served(database) as root:
        client = Client.open(root)
        for method in ("GET", "POST"):
            search = client.search(
                method=method,
                bbox=[179, -1, -179, 1],
                datetime="2020",
                filter="A_CONTAINS(harvester:variables, ('tas'))",
                query=["level>=1"],
                sortby="-properties.level",
                fields=["-properties.cube:variables"],
                limit=1,
            )
            assert [item.id for item in search.items()] == ["c", "b"]
        assert [each.id for each in client.collection_search(q="precipitation").collections()] == ["other"]
        assert client.get_collection("cubes").get_item("a").properties["level"] == 0
        assert "level" in client.get_queryables()["properties"]
