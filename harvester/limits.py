"""Bounds on what one dataset may ask of the harvester, all well above what real data needs."""

from harvester.errors import DatasetError

MIB = 1 << 20

METADATA_BYTES = 64 * MIB
"""All the metadata of one dataset."""
METADATA_VALUES = 4_000_000
"""JSON values in one document. Parsed, each can take thirty times the bytes that it took as text."""
REFERENCE_BYTES = 128 * MIB
"""A Kerchunk JSON file, or one Parquet part of a reference set."""
JSON_DEPTH = 64
GROUP_DEPTH = 32
FOLDER_DEPTH = 128
NODES = 50_000
"""Groups and arrays in one dataset."""
DIMENSIONS = 32
ZIP_DIRECTORY_BYTES = 48 * MIB
"""A zip's table of contents: about 500,000 entries."""
UNPACKED_BYTES = 1024 * MIB
"""A file that is compressed as a whole."""
GRIB_FIELDS = 500_000
CHUNK_BYTES = 256 * MIB
"""One decoded chunk of an array that has to be read, or one expanded member of a zip."""
AXIS_VALUES = 30_000_000
"""Values of an array that has to be held whole: an axis, its bounds, a list of positions."""
SCANNED_VALUES = 4_000_000_000
"""Values of an array that is scanned in blocks: geolocation and per-pixel times."""
CHUNKS_READ = 1_000_000
"""Chunks behind one read."""


def enforce(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise exceeded(limit, what)


def exceeded(limit: int, what: str) -> DatasetError:
    shown = f"{limit // MIB} MiB" if limit % MIB == 0 else f"{limit:,}"
    return DatasetError(f"{what} is past the limit of {shown}", "limit-exceeded")
