"""The catalog in the forms that other tools take, and back."""

import sys
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from harvester.catalog.database import Database
from harvester.errors import UsageError
from harvester.export import ndjson, static
from harvester.export.destination import Destination, Lease
from harvester.export.folder import open_folder
from harvester.imports import import_extra

_MAIN_FILES = {
    "ndjson": ndjson.ITEMS,
    "static": "catalog.json",
    "geoparquet": "items.parquet",
    "stac-geoparquet": "items.parquet",
    "intake-esm": "catalog.csv",
}
FORMATS = (*_MAIN_FILES, "stac-api")


def export_catalog(
    database: Database,
    dest: str,
    format: str,
    *,
    storage_options: dict[str, Any],
    title: str,
    description: str,
    headers: Mapping[str, str] | None = None,
) -> int:
    """Write the catalog to a folder, a bucket or a STAC API, and return the number of items there."""
    if format not in FORMATS:
        raise UsageError(f"unknown export format {format!r}: choose from {', '.join(FORMATS)}")
    destination = Destination(url=dest, format=format, storage=storage_options, headers=headers or {})
    lease = Lease(database, destination, threading.Event())
    with lease.held() if format == "stac-api" else nullcontext():  # whose record of what it sent is shared
        return write(database, destination, lease, title=title, description=description)


def write(database: Database, destination: Destination, lease: Lease, *, title: str, description: str) -> int:
    format = destination.format
    if destination.url == "-":
        if format != "ndjson":
            raise UsageError(f"the {format} format needs a folder: only ndjson can go to standard output")
        with database.read() as connection:
            count = ndjson.write_items(connection, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return count
    if format == "stac-api":
        from harvester.export.stac_api import push

        return push(database, destination, lease)
    if format.endswith("geoparquet"):
        import_extra("pyarrow", extra="geoparquet", purpose="exporting GeoParquet")
    opened = open_folder(destination.url, destination.storage, action="export to")
    with opened as folder, database.read() as connection:
        if format == "ndjson":
            return ndjson.write(connection, folder)
        if format == "static":
            return static.write(connection, folder, title=title, description=description)
        if format == "intake-esm":
            from harvester.export import intake_esm

            return intake_esm.write(connection, folder, title=title, description=description)
        from harvester.export import geoparquet

        return geoparquet.write(connection, folder, strict=format == "stac-geoparquet")


def has_vanished(destination: Destination) -> bool:
    """Whether the main file of an export is no longer there."""
    if destination.format not in _MAIN_FILES:
        return False
    with open_folder(destination.url, destination.storage, action="export to") as folder:
        return not folder.has(_MAIN_FILES[destination.format])


def load_catalog(database: Database, folder: str, *, storage_options: dict[str, Any]) -> int:
    """Add an NDJSON export to a migrated database, and return the number of items in it."""
    with open_folder(folder, storage_options, action="load from") as opened:
        return ndjson.load(database, opened)
