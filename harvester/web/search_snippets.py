"""The Python that repeats a search in pystac-client, and opens a series as one xarray dataset."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

import orjson

from harvester.catalog.documents import Json
from harvester.catalog.facts import time_dimension_of
from harvester.web.assets import Asset
from harvester.web.script import Code, Script, call, literal
from harvester.web.snippets import write_opening

_LISTS = ("collections", "ids")
_JOINED = {"coords": "different", "compat": "equals", "join": "outer"}


def search_snippet(root: str, given: Mapping[str, Any], example: Json | None, *, needs_token: bool) -> Json:
    """`given` are the parameters of a GET. `example` is an item of the one series that they find, if so."""
    script = Script()
    _write_search(script, root, given, needs_token)
    if not (example and _write_series(script, example, has_period="datetime" in given)):
        script.lines.append('hrefs = [item.assets["data"].href for item in items]')
    return {"url": f"{root}/search?{urlencode(given)}".removesuffix("?"), "code": str(script)}


def _write_search(script: Script, root: str, given: Mapping[str, Any], needs_token: bool) -> None:
    script.imports.add("pystac_client")
    script.packages.add("pystac-client")
    options: Json = {name: given[name].split(",") for name in _LISTS if name in given}
    if "bbox" in given:
        options["bbox"] = [float(side) for side in given["bbox"].split(",")]
    if "datetime" in given:
        ends = [end or ".." for end in given["datetime"].split("/")]
        script.lines.append(f"period = {literal([ends[0], ends[-1]])}")
        options["datetime"] = Code("period")
    if "filter" in given:
        options["filter"] = orjson.loads(text) if (text := given["filter"].lstrip()).startswith("{") else text
    if needs_token:
        script.imports.add("os")
        headers = {"Authorization": Code('"Bearer " + os.environ["HARVESTER_TOKEN"]')}
        options["stac_io"] = call("pystac_client.stac_api_io.StacApiIO", headers=headers)
    # pystac-client has no argument for these, and keeps a URL's own.
    others = urlencode({name: given[name] for name in ("q", "words", "query", "intersects") if name in given})
    url = f"{root}/search?{others}".removesuffix("?")
    script.assign(
        "search", "pystac_client.ItemSearch", url, method="GET", **options, sortby="datetime,id", limit=200
    )
    script.lines.append('items = [item for item in search.items() if not item.properties.get("deprecated")]')


def _write_series(script: Script, example: Json, *, has_period: bool) -> bool:
    asset, opening = Asset.of(example, "data"), Script()
    if asset.properties.get("harvester:format") == "icechunk" or ".levels" in asset.store:
        return write_opening(script, asset)  # each is a whole product
    if not write_opening(opening, replace(asset, place=replace(asset.place, variable="path"))):
        return False
    script.imports |= opening.imports | ({"urllib.parse"} if asset.place.is_local else set())
    script.packages |= opening.packages | {"dask"}
    href = 'item.assets["data"].href'
    path = f'urllib.parse.unquote({href}.removeprefix("file://"))' if asset.place.is_local else href
    name, are_dates = (
        asset.properties.get("harvester:time_dimension"),
        "decode_times=False" not in str(opening),
    )
    is_along = are_dates and _lies_along(asset, name)
    stamping = [] if is_along else _stamping(script, asset, name)
    body = "\n".join([f"path = {path}", *opening.lines, *stamping, "return ds"])
    script.lines += ["", "", "def open_item(item):", textwrap.indent(body, "    "), "", ""]
    script.lines.append("parts = [open_item(item) for item in items]")
    if is_along or stamping:
        _write_joining(script, asset, name or "time", has_period)
    else:
        script.remark("These files share no axis to join them along, so this is the first.")
        script.lines.append("ds = parts[0]")
    return True


def _is_granule(asset: Asset) -> bool:
    return asset.properties.get("harvester:time_source") not in ("bounds", "values", "values-and-attributes")


def _lies_along(asset: Asset, name: str | None) -> bool:
    """Whether the data has a time dimension with a coordinate variable, as xarray needs it."""
    axes = (
        axis for one in asset.coordinate_sets for crs in one.get("crs", ()) for axis in crs.get("axes", ())
    )
    nodes = (
        one.get("values", {}).get("external", {}).get("node")
        or one.get("attributes", {}).get("harvester:array", "")
        for axis in axes
        if axis.get("name") == name
        for one in axis.get("coordinates", ())
    )
    has_dimension = any(
        name in one.get("dimensions", ()) for one in asset.variables.values() if one.get("type") == "data"
    )
    return has_dimension and not _is_granule(asset) and any(node.rpartition("/")[2] == name for node in nodes)


def _stamping(script: Script, asset: Asset, name: str | None) -> list[str]:
    """The lines that give a file of one instant a time dimension, from its item."""
    properties = asset.properties
    ends = time_dimension_of(properties).get("extent") or [
        properties["start_datetime"],
        properties["end_datetime"],
    ]
    if ends[0] != ends[1] or _is_granule(asset):
        return []
    script.use("numpy as np")
    said = f'["cube:dimensions"][{literal(name)}]["extent"][0]' if name else '["start_datetime"]'
    return [
        f'time = np.datetime64(item.properties{said}.removesuffix("Z"), "us")',
        f'ds = ds.squeeze().drop_vars({literal(name or "time")}, errors="ignore")',
        f"ds = ds.expand_dims({{{literal(name or 'time')}: [time]}})",
    ]


def _write_joining(script: Script, asset: Asset, name: str, has_period: bool) -> None:
    script.assign("ds", "xr.concat", Code("parts"), name, data_vars="minimal", **_JOINED)
    if asset.properties.get("harvester:forecast"):
        script.remark("Where several runs reach one time, the latest is kept.")
    script.lines.append(f'ds = ds.drop_duplicates({literal(name)}, keep="last").sortby({literal(name)})')
    if has_period:
        script.lines += [
            f'times = ds[{literal(name)}].dt.strftime("%Y-%m-%dT%H:%M:%S")',
            'first, last = (end[:19].replace("..", other) for end, other in zip(period, "0~"))',
            f"ds = ds.isel({{{literal(name)}: (times >= first) & (times <= last)}})",
        ]
