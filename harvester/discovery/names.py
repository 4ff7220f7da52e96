"""What a name alone says about a file or folder."""

import re
from collections.abc import Iterable

ZARR_MARKERS = ("zarr.json", ".zmetadata", ".zgroup", ".zarray")
SIDECARS = ("pam.aux.xml",)
ROOT_FILES = (*ZARR_MARKERS, ".zattrs", *SIDECARS, ".zlevels", "0.link")
CHUNK_NAME = re.compile(r"(c\.)?\d+(\.\d+)*")

_DATASET_NAME = re.compile(
    r"\.(nc[345]?|netcdf4?|cdf5?|h5|hdf5?|he5|gri?b[12]?)(\.(gz|bz2))?$|\.zarr.*\.(zip|json)$", re.IGNORECASE
)
_OTHER_CONTENT = {
    "text": "txt md rst log csv tsv tab asc cdl ctl nml namelist tex rtf pdf doc docx xls xlsx ppt pptx odt",
    "markup": "xml html htm xhtml css yaml yml toml ini cfg conf geojson jsonl ndjson kml kmz gml ncml dmrpp",
    "pictures": "png jpg jpeg gif svg webp bmp ico eps ps mp4 mov avi webm mp3 wav",
    "other geodata": "tif tiff jp2 vrt ovr shp shx dbf prj cpg gpkg fgb las laz pmtiles mbtiles bufr fits",
    "tables": "parquet parq arrow feather orc avro db sqlite npy npz pkl pickle rds rdata",
    "code": "py pyc ipynb r jl sh bat js c h cpp f f90 so dll exe whl jar",
    "archives": "tar tgz tbz2 txz xz zst 7z rar",
    "sidecars": "idx index inv md5 md5sum sha1 sha256 sha512 crc checksum sig manifest",
    "unfinished": "tmp temp part partial crdownload swp lock bak",
}
_OTHER_SUFFIXES = frozenset(f".{suffix}" for group in _OTHER_CONTENT.values() for suffix in group.split())
_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{0,9}(?=(\.gz|\.bz2)?$)")
_VARYING = re.compile(r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|[0-9a-f]{8,}|[0-9A-Za-z]{20,}|\d+")
NO_SUFFIX = "no suffix"


def promises_dataset(name: str) -> bool:
    """Whether the name says that the file is a dataset, so that other content is a failure."""
    return bool(_DATASET_NAME.search(name)) and not name.startswith(".")


def is_something_else(name: str) -> bool:
    """Whether the name rules a dataset out. A leading dot marks resource forks and half-copied files."""
    return name.startswith(".") or name in ROOT_FILES or suffix_of(name) in _OTHER_SUFFIXES


def suffix_of(name: str) -> str:
    """The suffix in lower case; of a compressed file, that of what it holds."""
    found = _SUFFIX.search(name.lower())
    return found[0] if found else NO_SUFFIX


def pattern_of(name: str) -> str:
    """The name without its numbers, dates and hashes."""
    return _VARYING.sub("#", name)


def is_named_as_store(name: str) -> bool:
    return name.lower().endswith((".zarr", ".levels"))


def looks_like_zarr_node(files: Iterable[str], folders: Iterable[str]) -> bool:
    return "c" in folders or any(name in ROOT_FILES or CHUNK_NAME.fullmatch(name) for name in files)


def index_names(name: str) -> tuple[str, str]:
    """What a GRIB file's index is called: by wgrib2, and by ECMWF."""
    return f"{name}.idx", re.sub(r"(\.gri?b[12]?)?$", ".index", name, count=1)


def indexed_by(name: str) -> list[str]:
    """The names of the GRIB files that a file may be the index of."""
    stem, _, suffix = name.rpartition(".")
    return [stem + own for own in {"idx": ("",), "index": (".grib2", ".grib")}.get(suffix, ()) if stem]


def is_product_folder(name: str) -> bool:
    """Whether the name, as with `.SEN3`, says that the folder's files are one product."""
    return bool(re.search(r"\.[A-Z][A-Z0-9]{2,4}$", name)) and not is_named_as_store(name)
