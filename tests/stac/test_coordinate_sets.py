"""Each variable's coordinates, published as a `cs` object."""

import pytest

from tests.cubes import DAYS, LAT, LON, field, lon_lat_grid
from tests.layouts import LAYOUTS

PACKING = ("scale_factor", "add_offset", "_FillValue")


def set_of(item, name):
    return item["harvester:coordinate_sets"][item.variables[name]["harvester:coordinate_set"]]


def axes_of(cs):
    return {axis["name"]: axis for member in cs["crs"] for axis in member["axes"]}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_published_sets_alone_give_the_same_place_and_time(store, name):
    variables, attrs = LAYOUTS[name]
    item = store(variables, attrs)
    bare = {
        array: (dims, values, {key: own[key] for key in PACKING if key in own})
        for array, (dims, values, own) in variables.items()
        if array != "crs"
    }
    for array in item.data:
        bare[array][2]["cs"] = set_of(item, array)
    copy = store(bare)
    assert copy.span == item.span and item["harvester:time_source"] != "modified"
    assert copy.shape.hausdorff_distance(item.shape) < 1e-6


def test_variables_on_one_grid_share_a_set(netcdf):
    item = netcdf(lon_lat_grid() | {f"v{number}": field("lat lon", units=f"{number}") for number in range(9)})
    assert list(item["harvester:coordinate_sets"]) == ["lat_lon"]
    assert axes_of(set_of(item, "v3"))["lon"]["coordinates"][0]["values"] == {"external": {"node": "/lon"}}


def test_one_property_serves_all_groups(netcdf):
    fine = {"fine/x": ("x", [1.0, 2], LON), "fine/y": ("y", [3.0, 4], LAT), "fine/w": field("y x")}
    item = netcdf(lon_lat_grid() | fine)
    name = item.assets["fine"]["cube:variables"]["w"]["harvester:coordinate_set"]
    x = axes_of(item["harvester:coordinate_sets"][name])["x"]
    assert x["coordinates"][0]["values"] == {"external": {"node": "/fine/x"}}


def test_calendar_and_bounds_are_published(store):
    time = axes_of(set_of(store(*LAYOUTS["uneven cells with bounds"]), "v"))["time"]["coordinates"][0]
    assert time["time"] == {"unit": "days", "epoch": "2000-01-01T00:00:00", "calendar": "360_day"}
    assert time["boundaries"] == {"external": {"node": "/time_bounds"}}


def test_variables_that_share_names_and_not_coordinates_keep_their_own(store):
    def cs(west, height):
        def axis(name, letter, direction, unit, values):
            coordinates = {"direction": direction, "unit": unit, "values": values}
            return {"name": name, "abbreviation": letter, "coordinates": [coordinates]}

        x = axis("x", "X", "east", "degrees", {"regular": [west, 1]})
        y = axis("y", "Y", "north", "degrees", {"regular": [50, 1]})
        z = axis("height", "Z", "up", "m", {"explicit": [height]})
        return {"cs": {"crs": [{"axes": [x, y], "id": {"proj:code": "EPSG:4326"}}, {"axes": [z]}]}}

    shape = {"y": 2, "x": 3}
    item = store({"tas": ("y x", shape, cs(10, 2)), "wind": ("y x", shape, cs(30, 10))})
    assert "dimensions-differ" in item.notes and item.data == ["tas", "wind"]
    assert item.holds([10, 30], [50, 50])
    for name, west, height in (("tas", 10, 2), ("wind", 30, 10)):
        axes = axes_of(set_of(item, name))
        assert axes["x"]["coordinates"][0]["values"] == {"regular": [west, 1]}
        assert axes["height"]["coordinates"][0]["values"] in ({"explicit": [height]},)


def test_what_cs_cannot_say_is_in_attributes(netcdf):
    points = {"lon": ("node", [0.0, 1, 0], LON), "lat": ("node", [5.0, 5, 6], LAT), "v": field("node")}
    item = netcdf(points | {"time": ("", 1.0, DAYS)})
    assert set_of(item, "v")["attributes"]["harvester:positions"]["layout"] == "mesh_nodes"
