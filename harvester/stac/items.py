"""Puts what was found out about a dataset into one item."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pystac

from harvester.conventions import Cubes
from harvester.conventions.labels import is_support
from harvester.conventions.restating import LABELLED_VARIABLES
from harvester.coordinates import Coordinates, CoordinateSet, Crs, Geolocation
from harvester.coordinates.model import tidy
from harvester.extents.footprint import Footprint
from harvester.extents.time_spans import TimeSpan, rfc3339
from harvester.formats import Array, Dataset, Group
from harvester.stac.addresses import Address
from harvester.stac.coordinate_sets import published_sets
from harvester.stac.datacube import CubeWriter
from harvester.storage import join

Json = dict[str, Any]

_EXTENSIONS = {
    "cube": "datacube/v2.3.0",
    "proj": "projection/v2.0.0",
    "zarr": "zarr/v1.1.0",
    "storage": "storage/v2.0.0",
    "file": "file/v2.1.0",
    "cf": "cf/v0.2.0",
    "processing": "processing/v1.2.0",
    "sci": "scientific/v1.0.0",
}


@dataclass(frozen=True)
class Findings:
    """What was measured of a dataset."""

    dataset: Dataset
    cubes: Cubes
    footprint: Footprint | None
    unplaced: set[Coordinates]
    used: set[Geolocation]
    span: TimeSpan


def build_item(
    item_id: str, findings: Findings, address: Address, writer: CubeWriter, properties: Json
) -> Json:
    """`properties` are those that do not come from coordinates: a title, captures, the source."""
    dataset, cubes, footprint = findings.dataset, findings.cubes, findings.footprint
    start, end = findings.span.published
    item = pystac.Item(
        item_id,
        footprint.geojson if footprint else None,
        list(footprint.bbox) if footprint else None,
        start,
        {},
    )
    groups = _by_group(cubes) or {dataset.root: {}}
    principal_fields: Json = {}
    sets, set_names = published_sets(cubes.data, findings.unplaced, findings.used)
    for group, data in groups.items():
        fields = writer.fields(group, data, cubes.secondary, set_names) | _projection(data, findings.unplaced)
        asset = address.asset(dataset, group)
        if item.assets:
            asset.title = f"/{group.path}"
            asset.extra_fields |= fields
        else:
            principal_fields = fields
        if parameters := _parameters(data):
            asset.extra_fields["cf:parameter"] = parameters
        key = "data" if not item.assets else group.path or "root"
        item.add_asset(key if key not in item.assets else f"/{group.path}", asset)
    document = item.to_dict(include_self_link=False, transform_hrefs=False)
    for group in dataset.pyramids if dataset.groups_have_urls else ():
        document["assets"].setdefault(join(group.path, "multiscales"), address.pyramid(dataset, group))
    for key, companion in dataset.companions.items():
        document["assets"].setdefault(key, address.companion(companion))
    variables = [array for array in cubes.data if array.name]
    document["properties"] = {
        **properties,
        "datetime": rfc3339(start) if start == end else None,
        "start_datetime": rfc3339(start),
        "end_datetime": rfc3339(end),
        "harvester:time_source": findings.span.source.value,
        "harvester:calendar": findings.span.calendar,
        "harvester:native_start": findings.span.start.isoformat(),
        "harvester:native_end": findings.span.end.isoformat(),
        "harvester:format": dataset.format,
        "harvester:conventions": sorted(cubes.conventions),
        "harvester:variables": sorted({name for array in variables for name in _names_of(array)}),
        "harvester:standard_names": sorted({array.text("standard_name")[:500] for array in variables} - {""}),
        **principal_fields,
        "harvester:coordinate_sets": sets,
        **({"storage:schemes": schemes} if (schemes := address.schemes()) else {}),
    }
    if dataset.zarr_format or dataset.format == "kerchunk":
        document["links"] = [address.store_link(dataset)]
    prefixes = {
        name.partition(":")[0]
        for holder in (document["properties"], *document["assets"].values())
        for name in holder
        if ":" in name
    }
    document["stac_extensions"] = [
        f"https://stac-extensions.github.io/{path}/schema.json"
        for prefix, path in _EXTENSIONS.items()
        if prefix in prefixes
    ]
    return document


def _parameters(data: Iterable[Array]) -> list[Json]:
    """The CF extension's list of standard names, each with its unit."""
    pairs = sorted({(array.text("standard_name")[:500], array.text("units")[:500]) for array in data})
    return [{"name": name} | ({"unit": unit} if unit else {}) for name, unit in pairs if name]


def _names_of(array: Array) -> tuple[str, ...]:
    labelled = array.attrs.get(LABELLED_VARIABLES)
    return (array.name, *labelled) if isinstance(labelled, tuple) else (array.name,)


def principal_array(cubes: Cubes) -> Array | None:
    return max(next(iter(_by_group(cubes).values()), ()), key=lambda array: array.size, default=None)


def _by_group(cubes: Cubes) -> dict[Group, dict[Array, CoordinateSet]]:
    """The product's group with the most data cells first, then the others in their own order."""
    groups: dict[Group, dict[Array, CoordinateSet]] = defaultdict(dict)
    for array, coordinate_set in cubes.data.items():
        groups[array.group][array] = coordinate_set
    if not groups:
        return {}

    def precedence(group: Group) -> tuple[bool, int]:
        return is_support(group), -sum(array.size for array in groups[group])

    principal = min(groups, key=precedence)
    return {principal: groups[principal], **groups}


def _projection(data: dict[Array, CoordinateSet], unplaced: set[Coordinates]) -> Json:
    """Only where all the group's gridded variables share one grid."""
    grids = {
        (one.crs.x, one.crs.y, one.crs.system): one.crs for one in data.values() if one.crs and one.crs.x
    }
    # A lone position beside a grid, such as an image's centre, is no grid of its own.
    grids = {key: crs for key, crs in grids.items() if crs.x and crs.x.size * crs.y.size > 1} or grids
    if len({system for _, _, system in grids}) != 1 or any(y in unplaced for _, y, _ in grids):
        return {}
    crs = next(iter(grids.values()))
    code = crs.system.epsg
    fields: Json = {"proj:code": f"EPSG:{code}"} if code else {"proj:code": None, "proj:wkt2": crs.system.wkt}
    return fields | (_grid(crs) if len(grids) == 1 else {})


def _grid(crs: Crs) -> Json:
    x, y = crs.x, crs.y
    if not (x and x.extent and y.extent):
        return {}
    fields: Json = {"proj:shape": [y.size, x.size]}
    if x.step and y.step:
        first_x, first_y = x.extent[x.step < 0], y.extent[y.step < 0]
        b, d = crs.shear
        terms = (x.step, b, first_x - (x.step + b) / 2, d, y.step, first_y - (y.step + d) / 2)
        fields["proj:transform"] = [tidy(term * crs.scale) for term in terms]
    return fields
