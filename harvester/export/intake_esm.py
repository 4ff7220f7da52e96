"""An intake-esm catalog: a JSON description, and a CSV table with a row for each variable of each dataset."""

import csv
import io
import logging
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import orjson
from sqlalchemy import Connection

from harvester.catalog.documents import Json
from harvester.catalog.facts import time_dimension_of
from harvester.catalog.items import stream_items
from harvester.catalog.search.tallies import facet_names
from harvester.export.folder import Folder

log = logging.getLogger(__name__)
DESCRIPTION, TABLE = "catalog.json", "catalog.csv"
_FORMATS = {
    **dict.fromkeys(("netcdf3", "netcdf4", "hdf5"), "netcdf"),
    **dict.fromkeys(("zarr-v2", "zarr-v3"), "zarr"),
    "kerchunk": "reference",
}
_OWN_COLUMNS = (
    "dataset",
    "series",
    "collection",
    "variable",
    "standard_name",
    "time_range",
    "format",
    "path",
)
_FROM_HARVESTER = ("harvester:frequency", "harvester:calendar")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write(connection: Connection, folder: Folder, *, title: str, description: str) -> int:
    facets, count, left_out = _facet_columns(connection), 0, 0
    with folder.replacing(TABLE) as file:
        file.write(_lines([[*_OWN_COLUMNS, *facets]]))
        for _, _, document in stream_items(connection):
            rows = list(_rows(orjson.loads(document), list(facets.values())))
            file.write(_lines(rows))
            count, left_out = count + bool(rows), left_out + (not rows)
    about = {
        "esmcat_version": "0.1.0",
        "id": "harvester",
        "title": title,
        "description": description,
        "catalog_file": TABLE,
        "attributes": [{"column_name": name} for name in (*_OWN_COLUMNS[:-2], *facets)],
        "assets": {"column_name": "path", "format_column_name": "format"},
        "aggregation_control": {
            "variable_column_name": "variable",
            "groupby_attrs": ["dataset", "format"],  # with one alone, it cannot find its own groups
            "aggregations": [
                {"type": "union", "attribute_name": "variable"},
                {"type": "join_existing", "attribute_name": "time_range", "options": {"dim": "time"}},
            ],
        },
    }
    folder.put({DESCRIPTION: orjson.dumps(about, option=orjson.OPT_INDENT_2)})
    if left_out:
        log.warning("left out %d items that are superseded, or that intake-esm cannot open", left_out)
    return count


def _facet_columns(connection: Connection) -> dict[str, str]:
    """Each column with its property. They go without their prefixes, where those are not needed."""
    names = [name for name in facet_names(connection) if name not in ("keywords", "deprecated")]
    others = sorted(
        (name for name in names if not name.startswith("harvester:")), key=lambda name: ":" in name
    )
    columns: dict[str, str] = {}
    for name in (*others, *_FROM_HARVESTER):
        short = "processing_level" if name == "processing:level" else name.rpartition(":")[2]
        is_taken = short in columns or short in _OWN_COLUMNS
        columns[(name.replace(":", "_") if ":" in name else f"{name}_") if is_taken else short] = name
    return columns


def _rows(item: Json, facets: list[str]) -> Iterator[list[Any]]:
    properties, asset = item["properties"], item.get("assets", {}).get("data", {})
    kind = _FORMATS.get(properties.get("harvester:format"))
    is_wrapped = asset.keys() & {"harvester:group", "harvester:compression"} or (
        kind == "zarr" and "file:size" in asset
    )
    if not kind or is_wrapped or "href" not in asset or properties.get("deprecated"):
        return
    path = (
        unquote(asset["href"].removeprefix("file://"))
        if asset["href"].startswith("file://")
        else asset["href"]
    )
    span = "/".join(
        str(properties.get(f"{end}_datetime") or properties["datetime"]) for end in ("start", "end")
    )
    series, values = properties.get("harvester:series"), [properties.get(name) for name in facets]
    variables = {
        name: one for name, one in properties.get("cube:variables", {}).items() if one.get("type") == "data"
    }
    dataset = series if _joins_along_time(properties, variables) else item["id"]
    for name, variable in variables.items():
        yield [
            dataset,
            series,
            item["collection"],
            name,
            variable.get("cf:standard_name"),
            span,
            kind,
            path,
            *values,
        ]


def _joins_along_time(properties: Json, variables: Json) -> bool:
    """Granules, forecast runs and files without a time axis each stay a dataset of their own."""
    name, notes = properties.get("harvester:time_dimension"), properties.get("harvester:notes", ())
    return bool(
        time_dimension_of(properties)
        and any(name in variable.get("dimensions", ()) for variable in variables.values())
        and properties.get("harvester:time_source") != "pixel-times"
        and not properties.get("harvester:forecast")
        and not any(note["code"] == "time-repeated" for note in notes)
    )


def _lines(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
