"""The catalog as files that other tools can take, and back."""

import sys
from typing import Any

from harvester.catalog.database import Database
from harvester.errors import UsageError, import_extra
from harvester.export import ndjson, static
from harvester.export.folder import open_folder

FORMATS = ("ndjson", "static", "geoparquet")


def export_catalog(
    database: Database,
    dest: str,
    format: str,
    *,
    storage_options: dict[str, Any],
    title: str,
    description: str,
) -> int:
    """Write one moment of the catalog to a folder or a bucket, and return the number of items."""
    if format not in FORMATS:
        raise UsageError(f"unknown export format {format!r}: choose from {', '.join(FORMATS)}")
    if dest == "-":
        if format != "ndjson":
            raise UsageError(f"the {format} format needs a folder: only ndjson can go to standard output")
        with database.read() as connection:
            count = ndjson.write_items(connection, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return count
    if format == "geoparquet":
        import_extra("pyarrow", extra="geoparquet", purpose="exporting GeoParquet")
    with open_folder(dest, storage_options, action="export to") as folder, database.read() as connection:
        if format == "ndjson":
            return ndjson.write(connection, folder)
        if format == "static":
            return static.write(connection, folder, title=title, description=description)
        from harvester.export import geoparquet

        return geoparquet.write(connection, folder)


def load_catalog(database: Database, folder: str, *, storage_options: dict[str, Any]) -> int:
    """Add an NDJSON export to a migrated database, and return the number of items in it."""
    with open_folder(folder, storage_options, action="load from") as opened:
        return ndjson.load(database, opened)
