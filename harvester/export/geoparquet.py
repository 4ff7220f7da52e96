"""The items as one stac-geoparquet file. A first pass finds the columns' types, and a second writes."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import orjson
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from sqlalchemy import Connection

from harvester.catalog.boxes import WORLD
from harvester.catalog.collections import stream_collections
from harvester.catalog.documents import Json
from harvester.catalog.instants import parse_timestamp
from harvester.catalog.items import stream_items
from harvester.catalog.records import TIME_PROPERTIES
from harvester.export.columns import Column
from harvester.export.folder import Folder

ITEMS = "items.parquet"
_ROW_GROUP_SIZE = 2000
_CORNERS = ("xmin", "ymin", "xmax", "ymax")
_COVERING = "covering_bbox"
"""Readers filter by it, and cannot take a west that is greater than the east."""
_NOWHERE = {"type": "Polygon", "coordinates": []}
_ITEM_FIELDS = ("type", "stac_version", "stac_extensions", "id", "collection", "links", "assets")
_FIXED_TYPES = {
    "geometry": pa.binary(),
    **dict.fromkeys(("bbox", _COVERING), pa.struct(dict.fromkeys(_CORNERS, pa.float64()))),
    **dict.fromkeys(sorted(TIME_PROPERTIES), pa.timestamp("us", tz="UTC")),
}
_GEO = {
    "version": "1.1.0",
    "primary_column": "geometry",
    "columns": {
        "geometry": {
            "encoding": "WKB",
            "geometry_types": [],
            "covering": {"bbox": {corner: [_COVERING, corner] for corner in _CORNERS}},
        }
    },
}


def write(connection: Connection, folder: Folder, *, strict: bool = False) -> int:
    """`strict` suits the readers that turn rows back into items: it has structs for the cube, and no null
    geometry."""
    columns = {name: Column() for name in _ITEM_FIELDS}
    for item in _items(connection, strict):
        for name, value in _flattened(item).items():
            if name not in columns:
                columns[name] = Column(name, nests=strict)
            columns[name].observe(value)
    collections = {id: orjson.loads(document) for id, document in stream_collections(connection)}
    about = {"geo": _GEO, "stac-geoparquet": {"version": "1.1.0", "collections": collections}}
    stored, schema = (
        pa.schema(
            {name: column.type(stored=stored) for name, column in columns.items()} | _FIXED_TYPES,
            metadata={key: orjson.dumps(value) for key, value in about.items()},
        )
        for stored in (True, False)
    )
    count, rows = 0, (_row(item, columns) for item in _items(connection, strict))
    with folder.replacing(ITEMS) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        while group := list(islice(rows, _ROW_GROUP_SIZE)):
            writer.write_table(pa.Table.from_pylist(group, stored).cast(schema))
            count += len(group)
    return count


def _items(connection: Connection, strict: bool) -> Iterator[Json]:
    for _, _, document in stream_items(connection):
        item = orjson.loads(document)
        item["links"].append({"rel": "collection", "href": f"./{ITEMS}"})  # its metadata holds them
        if strict and not item.get("geometry"):
            item |= {"geometry": _NOWHERE, "bbox": list(WORLD)}
        yield item


def _flattened(item: Json) -> Json:
    properties = {
        f"properties.{name}" if name in _ITEM_FIELDS or name in _FIXED_TYPES else name: value
        for name, value in item["properties"].items()
        if name not in TIME_PROPERTIES
    }
    return {name: item.get(name) for name in _ITEM_FIELDS} | properties


def _row(item: Json, columns: dict[str, Column]) -> dict[str, Any]:
    row = {name: columns[name].convert(value) for name, value in _flattened(item).items()}
    for name in TIME_PROPERTIES:
        row[name] = parse_timestamp(str(item["properties"].get(name)))
    if item.get("geometry"):
        row["geometry"] = shapely.to_wkb(shapely.from_geojson(orjson.dumps(item["geometry"])), flavor="iso")
    if bbox := item.get("bbox"):
        half = len(bbox) // 2
        row["bbox"] = dict(zip(_CORNERS, (*bbox[:2], *bbox[half : half + 2]), strict=True))
        crosses = row["bbox"]["xmin"] > row["bbox"]["xmax"]
        if item.get("geometry") is not _NOWHERE:
            row[_COVERING] = row["bbox"] | ({"xmin": -180, "xmax": 180} if crosses else {})
    return row
