"""The Zarr coordinate set convention, in each spelling."""

import json

import numpy as np
import pyproj
import pytest

from tests.cubes import edit_json, field, item_of, write_zarr

BOX = [9.5, 49.5, 12.5, 51.5]
WGS84 = {"proj:code": "EPSG:4326"}
TIME = {"unit": "days", "epoch": "2000-01-01", "calendar": "noleap"}
SIZES = {"time": 2, "lat": 2, "lon": 3}


def axis(name, letter, **coordinates):
    return {"name": name, "abbreviation": letter, "coordinates": [coordinates]}


LON_AXIS = axis("lon", "X", unit="degrees", values={"regular": [10, 1]})
LAT_AXIS = axis("lat", "Y", unit="degrees", values={"explicit": [50, 51]})
EARTH = {"axes": [LON_AXIS, LAT_AXIS], "id": WGS84}


def timed(**coordinates):
    return {"axes": [axis("time", "T", **({"time": TIME, "values": {"regular": [0, 1]}} | coordinates))]}


def variable(*crs, **cs):
    return "time lat lon", SIZES, {"cs": {"crs": list(crs), **cs}}


def test_composite_systems_with_a_single_valued_axis(store):
    height = {"axes": [axis("height", "Z", unit={"uom": {"ucum": {"unit": "m"}}}, values={"explicit": [2]})]}
    item = store({"v": variable(timed(boundaries={"regular": [-0.25, 0.75]}), height, EARTH)})
    assert (item.bbox, item.span, item.notes) == (
        BOX,
        ("1999-12-31T18:00:00", "2000-01-02T17:59:59.999"),
        set(),
    )
    assert item.dimensions["height"] == {
        "type": "spatial",
        "axis": "z",
        "extent": [2, 2],
        "step": None,
        "values": [2],
        "unit": "m",
    }
    assert item["harvester:conventions"] == ["cs"]


def test_the_older_spelling(store):
    axes = [
        {"name": "lon", "abbreviation": "X", "unit": "degrees", "values": {"regular": [10, 1]}},
        {"name": "lat", "abbreviation": "Y", "unit": "degrees", "values": {"external": "y"}},
        {
            "name": "time",
            "time": {"reference": "days since 2000-01-01"},
            "values": {"external": {"ref": {"array": "t"}}},
        },
    ]
    item = store(
        {
            "v": ("time lat lon", SIZES, {"cs": {"axes": axes}}),
            "y": ("lat", [50, 51], {}),
            "t": ("time", [3, 4], {}),
        }
    )
    assert (item.bbox, item.span, item.data) == (BOX, ("2000-01-04", "2000-01-05"), ["v"])


def test_axes_keyed_by_name_and_without_a_system(store):
    keyed = {"axes": {"lon": LON_AXIS | {"name": None, "direction": "EAST"}, "lat": LAT_AXIS, "time": {}}}
    item = store({"v": variable(keyed)})
    assert (item.bbox, item.notes, item.dimensions["time"]) == (
        BOX,
        {"coordinates-by-name"},
        {"type": "index", "extent": [0, 1]},
    )


@pytest.mark.parametrize("path", ["../t", "t", "/g/t", "../../g/t", "../g/t"])
def test_paths_start_at_the_array_or_at_its_group(store, path):
    item = store(
        {
            "g/v": variable(EARTH, timed(values={"external": {"ref": {"node": path}}})),
            "g/t": ("time", [3, 4], {}),
        }
    )
    assert item.span == ("2000-01-04", "2000-01-05")


def test_paths_in_a_shared_system_start_at_its_group(store):
    shared = {"crs": {"a/b": timed(values={"external": {"node": "t"}}), "earth": EARTH}}
    references = [
        {"node": "/c", "attribute": pointer} for pointer in ("/attributes/crs/a~1b", "/attributes/crs/earth")
    ]
    item = store({"v": variable(*references), "c/t": ("time", [3, 4], {})}, groups={"c": shared})
    assert (item.bbox, item.span, list(item.assets)) == (BOX, ("2000-01-04", "2000-01-05"), ["data"])


@pytest.mark.parametrize(
    ("dims", "bounds"), [("two time", [[2, 3.5], [3.5, 6]]), ("time two", [[2, 3.5], [3.5, 6]])]
)
def test_external_boundaries_either_way_round(store, dims, bounds):
    crs = timed(values={"explicit": [3, 4]}, boundaries={"external": {"node": "b"}})
    assert store({"v": variable(EARTH, crs), "b": (dims, bounds, {})}).span == (
        "2000-01-03",
        "2000-01-06T23:59:59.999",
    )


def test_boundaries_with_the_vertex_first(store):
    crs = {
        "axes": [
            axis("lon", "X", unit="degrees", values={"regular": [10, 1]}, boundaries={"external": "b"}),
            LAT_AXIS,
        ]
    }
    bounds = ("two lon", [[8, 10.5, 11.5], [10.5, 11.5, 13]], {})
    assert store({"v": variable(crs), "b": bounds}).bbox == [8, 49.5, 13, 51.5]


def test_time_may_run_into_the_past(store):
    item = store({"v": variable(timed(direction="PAST", time={"unit": "ky", "epoch": "1950-01-01"}))})
    assert item.span == ("0950-01-01", "1950-01-01")


def test_a_huge_regular_axis_is_never_built(tmp_path):
    path = write_zarr(tmp_path / "a.zarr", {"v": variable(EARTH, timed(time=TIME | {"unit": "ms"}))})
    edit_json(path / "v/zarr.json", lambda document: document.update(shape=[86_400_000 * 365 + 1, 2, 3]))
    item = item_of(path)
    assert (item.span, item.dimensions["time"]["step"]) == (("2000-01-01", "2001-01-01"), "PT0.001S")


def test_of_several_sets_the_one_that_places_the_axis_is_used(store):
    labelled = LAT_AXIS | {
        "coordinates": [{"values": {"explicit": ["south", "north"]}}, *LAT_AXIS["coordinates"]]
    }
    regions = {"axes": [{"name": "time", "coordinates": [{"values": {"explicit": ["Dee", "Tay"]}}]}]}
    item = store({"v": variable({"axes": [LON_AXIS, labelled], "id": WGS84}, regions)})
    assert (item.bbox, item.dimensions["time"]["values"]) == (BOX, ["Dee", "Tay"])


def test_a_reference_time_comes_first_and_is_not_the_time(store):
    issued = axis("forecast_reference_time", "T", time=TIME, values={"explicit": [-500]})
    assert store({"v": variable({"axes": [issued, *timed()["axes"]]})}).span == ("2000-01-01", "2000-01-02")


def test_parametric_axes_name_their_formula_and_their_terms_are_auxiliary(store):
    parametric = {
        "formula": "ocean_sigma_coordinate",
        "terms": {"sigma": {"regular": [0, 1]}, "depth": {"external": {"node": "h"}}},
    }
    levels = {"axes": [axis("time", "Z", unit="1", values={"regular": [-1, 0.5]}, parametric=parametric)]}
    item = store({"v": variable(EARTH, levels), "h": field("lat lon"), "coordinates/unused": field("lat")})
    assert (item.data, item.dimensions["time"]["harvester:formula"]) == (["v"], "ocean_sigma_coordinate")
    assert list(item.assets) == ["data"]


def test_the_sets_own_id_overrides_a_systems(store):
    axes = [
        axis("lon", "X", unit="km", values={"regular": [500, 1]}),
        axis("lat", "Y", unit="km", values={"regular": [10, 1]}),
    ]
    projjson = {"proj:projjson": json.dumps(pyproj.CRS(32631).to_json_dict())}
    item = store({"v": variable({"axes": axes, "id": {"proj:code": "EPSG:32610"}}, id=projjson)})
    assert item.holds(3, 0.09) and item.dimensions["lon"]["reference_system"] == 32631


POSITIONS = dict(
    zip("xy", (("lat lon", values, {}) for values in np.meshgrid([100.0, 101, 102], [0.0, 1])), strict=True)
)


@pytest.mark.parametrize(
    "wrap", [lambda node: node, lambda node: {"ref": node}, lambda node: {"values": {"ref": node}}]
)
def test_geodetic_arrays_place_a_rotated_grid_whatever_the_id(store, wrap):
    geolocation = {"geodetic": {name: wrap({"node": name}) for name in "xy"}}
    item = store(
        POSITIONS
        | {
            "v": variable(
                {"axes": [LON_AXIS, LAT_AXIS], "geolocation": geolocation}, id={"proj:code": "EPSG:3035"}
            )
        }
    )
    assert item.is_near([99.5, -0.5, 102.5, 1.5]) and (item.data, item.dimensions["lon"]["type"]) == (
        ["v"],
        "other",
    )


def test_planar_geolocation_standing_alone(store):
    x, y = np.meshgrid([5e5, 5.1e5, 5.2e5], [0.0, 1e4])
    planar = {"planar": {"x": {"node": "e"}, "y": {"node": "n"}, "crs": {"proj:code": "EPSG:32631"}}}
    item = store(
        {"e": ("lat lon", x, {}), "n": ("lat lon", y, {}), "v": field("lat lon", geolocation=planar)}
    )
    assert item.is_near([2.955, -0.045, 3.225, 0.136], 0.01)


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (timed(values={"external": {"node": "gone"}}), "gone is no array"),
        (timed(values={"external": {"ref": {}}}), "names no node"),
        (timed(values={"external": {"node": "../../../v"}}), "is no array"),
        (timed(values={"external": {"node": "v"}}), "wrong shape"),
        (timed(values={"explicit": [1]}), "1 values for a length of 2"),
        (timed(values={"regular": [1, "x"]}), "not two numbers"),
        ({"node": ".", "attribute": "/attributes/cs/crs/1"}, "circular"),
        ({"node": "/", "attribute": "/attributes/nothing"}, "nothing is at"),
    ],
)
def test_a_broken_reference_costs_only_its_axis(store, broken, cause):
    item = store({"v": variable(EARTH, broken)})
    assert (item.bbox, item["harvester:time_source"], item.dimensions["time"]["type"]) == (
        BOX,
        "modified",
        "index",
    )
    assert cause in item.says("reference-broken")


def test_a_uri_is_followed_only_inside_the_source_or_the_allow_list(tmp_path):
    times = write_zarr(tmp_path / "times.zarr", {"t": ("time", [3, 4], {})})
    crs = timed(values={"external": {"ref": {"uri": times.as_uri(), "node": "/t"}}})
    path = write_zarr(tmp_path / "a.zarr", {"v": variable(EARTH, crs)})
    assert item_of(tmp_path, part="a.zarr").span == ("2000-01-04", "2000-01-05")
    assert item_of(path, allow_references=(str(times),)).span == ("2000-01-04", "2000-01-05")
    alone = item_of(path)
    assert (alone.bbox, alone.notes) == (BOX, {"reference-refused"})
