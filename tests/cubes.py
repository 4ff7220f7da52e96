"""Writes small datasets, describes them, and holds every item to the rules that all must keep."""

import json
import warnings
from functools import cache
from importlib.resources import files

import jsonschema
import netCDF4
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
import zarr
from pystac.validation.local_validator import get_local_schema_cache
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT7

from harvester.describing.recipe import Recipe
from harvester.inspection import inspect, standalone
from harvester.storage import Location

LAT = {"units": "degrees_north", "standard_name": "latitude"}
LON = {"units": "degrees_east", "standard_name": "longitude"}
X = {"units": "m", "standard_name": "projection_x_coordinate"}
Y = {"units": "m", "standard_name": "projection_y_coordinate"}
DAYS = {"units": "days since 2000-01-01"}
GLOBE = [-180, -90, 180, 90]


def field(dims, **attrs):
    """A data variable, shaped to fit the others."""
    return dims, None, attrs


def lon_lat_grid(lon=(10.0, 11, 12), lat=(50.0, 51), **attrs):
    return {"lon": ("lon", lon, LON), "lat": ("lat", lat, LAT), "v": field("lat lon", **attrs)}


def series(times, **attrs):
    return {"time": ("time", times, attrs or DAYS), "v": field("time")}


def unprojected(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))


def _filled_in(variables):
    """A variable is (dimension names, values, attributes); values may be None, or a shape as a dict."""
    stated = {name: (tuple(dims.split()), values, attrs) for name, (dims, values, attrs) in variables.items()}
    sizes = {}
    for dims, values, _ in stated.values():
        if values is not None:
            sizes |= values if isinstance(values, dict) else dict(zip(dims, np.shape(values), strict=True))
    for name, (dims, values, attrs) in stated.items():
        if values is None or isinstance(values, dict):
            values = np.zeros([sizes[dim] for dim in dims], "f4")
        yield name, dims, np.asarray(values), dict(attrs)


def write_netcdf(path, variables, attrs=None, format="NETCDF4"):
    """Values are stored as given. A name with a slash is in a group."""
    with netCDF4.Dataset(path, "w", format=format) as root:
        root.setncatts(attrs or {})
        for name, dims, values, own in _filled_in(variables):
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in root.dimensions:
                    root.createDimension(dim, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = root.createVariable(name, kind, dims, fill_value=own.pop("_FillValue", None))
            variable.set_auto_maskandscale(False)
            variable[...] = values.astype(object) if kind is str else values
            variable.setncatts(own)
    return path


def write_zarr(path, variables, attrs=None, version=3, groups=None, consolidated=False):
    with warnings.catch_warnings(action="ignore"):
        root = zarr.open_group(path, mode="w", zarr_format=version, attributes=attrs or {})
        for name, own in (groups or {}).items():
            root.create_group(name, attributes=own)
        for name, dims, values, own in _filled_in(variables):
            named = {"dimension_names": dims} if version == 3 else {}
            own |= {"_ARRAY_DIMENSIONS": dims} if version == 2 else {}
            root.create_array(name, data=values, attributes=own, **named)
        if consolidated:
            zarr.consolidate_metadata(path)
    return path


def cube(days=3, start=0, lon=(170.0, 175, 180, 185), **attrs):
    """For xarray to write, with the times as plain numbers."""
    values = np.ones((days, 2, len(lon)), "f4")
    coordinates = {
        "time": ("time", np.arange(start, start + days, dtype="f8"), DAYS | {"calendar": "noleap"}),
        "lat": ("lat", [-2.5, 2.5], LAT),
        "lon": ("lon", list(lon), LON),
    }
    return xr.Dataset({"tas": (("time", "lat", "lon"), values, {"units": "K"})}, coordinates, attrs)


def save(dataset, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(action="ignore"):
        if path.suffix == ".zarr":
            dataset.to_zarr(path, **({"mode": "w", "zarr_format": 2} | options))
        else:
            dataset.to_netcdf(path, **options)
    return path


def edit_json(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@cache
def _validators():
    """The core schema, and the extensions' as pystac bundles them. Its datacube is a release older."""
    schemas = dict(get_local_schema_cache())
    schemas["https://proj.org/schemas/v0.4/projjson.schema.json"] = {"type": "object"}
    schemas["https://proj.org/schemas/v0.7/projjson.schema.json"] = {"type": "object"}
    registry = Registry().with_resources((url, Resource(s, DRAFT7)) for url, s in schemas.items())
    bundled = files("pystac.extensions") / "json-schema"
    chosen = {"": {"$ref": "https://schemas.stacspec.org/v1.1.0/item-spec/json-schema/item.json"}}
    for name, version in (("projection", "2.0.0"), ("file", "2.1.0"), ("datacube", "2.2.0")):
        text = (bundled / name / f"v{version}.json").read_text().replace("datacube/v2.2.0", "datacube/v2.3.0")
        chosen[f"/{name}/"] = json.loads(text)
    checker = jsonschema.FormatChecker(["date-time"])
    return {
        key: jsonschema.Draft7Validator(s, registry=registry, format_checker=checker)
        for key, s in chosen.items()
    }


def check_collection(document):
    item_schema = _validators()[""]
    schema = "https://schemas.stacspec.org/v1.1.0/collection-spec/json-schema/collection.json"
    item_schema.evolve(schema={"$ref": schema}).validate(document)
    _validators()["/datacube/"].validate(document)


def check_shape(shape):
    assert shape.is_valid, shapely.is_valid_reason(shape)
    assert shapely.box(*GLOBE).covers(shape)
    assert shapely.get_num_coordinates(shape) <= 1000
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shape) if part.geom_type == "Polygon")


def holds(shape, lon, lat, slack=2e-5):
    """For each position, whether the shape holds it at any turn of its longitude."""
    lon, lat = (np.ravel(lon).astype(float) + 180) % 360 - 180, np.ravel(lat)
    shapely.prepare(shape)
    found = shapely.intersects_xy(shape, lon, lat)
    for turn in (0, 360, -360):
        found[~found] = shapely.dwithin(shape, shapely.points(lon[~found] + turn, lat[~found]), slack)
    return found


class Item:
    def __init__(self, document):
        json.dumps(document, allow_nan=False)
        for key, validator in _validators().items():
            if not key or any(key in url for url in document["stac_extensions"]):
                validator.validate(document)
        self.document, self.properties, self.assets = document, document["properties"], document["assets"]
        self.shape = document["geometry"] and shapely.geometry.shape(document["geometry"])
        self.bbox = document.get("bbox")
        self.dimensions, self.variables = self["cube:dimensions"], self["cube:variables"]
        self.span = tuple(
            self[name].removesuffix("Z").removesuffix("T00:00:00")
            for name in ("start_datetime", "end_datetime")
        )
        self.notes = {note["code"] for note in self["harvester:notes"]} - {"no-time", "no-location"}
        self.data = sorted(name for name, variable in self.variables.items() if variable["type"] == "data")
        if self.shape:
            check_shape(self.shape)
        for holder in (self.properties, *self.assets.values()):
            for variable in holder.get("cube:variables", {}).values():
                assert variable["type"] in ("data", "auxiliary")
                assert set(variable["dimensions"]) <= holder["cube:dimensions"].keys()

    def __getitem__(self, name):
        return self.properties[name]

    def holds(self, lon, lat):
        return bool(holds(self.shape, lon, lat).all())

    def says(self, code):
        return " ".join(note["message"] for note in self["harvester:notes"] if note["code"] == code)

    def is_near(self, bbox, within=0.05):
        return self.bbox == pytest.approx(bbox, abs=within)


def item_of(url, options=None, part="", **settings):
    recipe = Recipe("test", Location.parse(str(url), options), **settings)
    return Item(standalone(inspect(recipe, part)))
