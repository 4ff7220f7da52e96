import pytest
from pystac.validation import validate_dict

from harvester.catalog.collections import configure_collection, refresh_collections
from harvester.catalog.items import delete_items, put_items
from tests.catalog.samples import make_item, store, stored_collection

EXTENTS = {
    "one box": ([(1.5, 2, 3.25, 4)], [1.5, 2, 3.25, 4]),
    "two near boxes": ([(0, 0, 10, 10), (20, -5, 30, 5)], [0, -5, 30, 10]),
    "each side of the antimeridian": ([(170.5, 0, 175, 1), (-178, 0, -171.25, 1)], [170.5, 0, -171.25, 1]),
    "across the antimeridian": ([(170, 0, -170, 1), (-100, 0, -90, 1)], [170, 0, -90, 1]),
    "up to the antimeridian": ([(170, 0, 180, 1)], [170, 0, 180, 1]),
    "all the way round": ([(100, 0, -100, 1), (-110, 0, 110, 1)], [-180, 0, 180, 1]),
    "nearly global": ([(-179.5, -80, 179.5, 80)], [-179.5, -80, 179.5, 80]),
    "one without a location": ([None, (1, 2, 3, 4)], [1, 2, 3, 4]),
    "none with a location": ([None], [-180, -90, 180, 90]),
}


def test_the_spatial_extent_is_the_narrowest_box(database):
    for name, (boxes, _) in EXTENTS.items():
        store(database, *(make_item(f"{name} {n}", name, bbox=box) for n, box in enumerate(boxes)))
    found = {name: stored_collection(database, name)["extent"]["spatial"]["bbox"][0] for name in EXTENTS}
    assert found == {name: expected for name, (_, expected) in EXTENTS.items()}


def test_a_collection_grows_and_shrinks_with_its_items(database):
    store(database, make_item("a", level=1, model="A"))
    alone = stored_collection(database)
    span = {"start": "0001-01-01T00:00:00Z", "end": "9999-12-31T23:59:59.999999Z"}
    store(database, make_item("b", bbox=(20, 20, 30, 30), variables=["pr"], level=-2.5, model="B", **span))
    both = stored_collection(database)
    assert both["extent"] == {
        "spatial": {"bbox": [[0, 0, 30, 30]]},
        "temporal": {"interval": [list(span.values())]},
    }
    assert both["summaries"] == {
        "harvester:source": ["source"],
        "harvester:variables": ["pr", "tas"],
        "level": {"minimum": -2.5, "maximum": 1},
        "model": ["A", "B"],
    }
    assert both["item_assets"]["data"]["cube:variables"]["pr"]["cf:standard_name"] == "precipitation_flux"

    with database.write() as connection:
        delete_items(connection, ["b"])
    with database.write() as connection:  # staleness outlives the transaction
        refresh_collections(connection)
    assert stored_collection(database) == alone


def test_a_variable_keeps_only_what_its_items_agree_on(database):
    items = [make_item("a"), make_item("b")]
    for item, unit in zip(items, ("K", "degC"), strict=True):
        item["properties"]["cube:variables"]["tas"]["unit"] = unit
    store(database, *items)
    variable = stored_collection(database)["item_assets"]["data"]["cube:variables"]["tas"]
    assert "unit" not in variable
    assert variable["cf:standard_name"] == "air_temperature"


def test_a_collection_is_valid_before_its_first_refresh(database):
    with database.write() as connection:
        put_items(connection, [make_item("a")])
    assert validate_dict(stored_collection(database), extensions=[])


def test_settings_wait_for_items_and_replace_earlier_ones(database):
    with database.write() as connection:
        configure_collection(connection, "cubes", {"title": "Cubes", "license": "MIT"})
        refresh_collections(connection)
    assert stored_collection(database) is None
    store(database, make_item("a"))
    assert stored_collection(database).items() >= {"title": "Cubes", "license": "MIT"}.items()
    with database.write() as connection:
        configure_collection(connection, "cubes", {"keywords": ["x"]})
    shown = stored_collection(database)
    assert (shown["title"], shown["license"], shown["keywords"]) == ("cubes", "other", ["x"])


@pytest.mark.parametrize(("second", "expected"), [("MIT", "MIT"), ("CC0-1.0", "other"), (None, "other")])
def test_a_licence_is_inherited_only_from_every_item(database, second, expected):
    store(database, make_item("a", license="MIT"), make_item("b", license=second))
    assert stored_collection(database)["license"] == expected
