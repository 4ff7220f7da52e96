"""Finds breaches of Zarr 3 that the harvester forgives, and zarr-python or xarray refuse."""

from collections.abc import Iterator, Mapping
from typing import Any

from harvester.formats.documents import as_dict

_CODEC_SETTINGS = {
    "blosc": {"cname", "clevel", "shuffle", "typesize", "blocksize"},
    "bytes": {"endian"},
    "gzip": {"level"},
    "transpose": {"order"},
    "zstd": {"level", "checksum"},
}


def first_fault(documents: Mapping[str, Any]) -> str | None:
    """Describes the first breach in a hierarchy's metadata, which is given by key."""
    nodes = {key: as_dict(document) for key, document in documents.items() if key.endswith("zarr.json")}
    faults = [f"{key} {fault}" for key, node in nodes.items() for fault in _faults(node)]
    at_root = {key: node for key, node in nodes.items() if key.count("/") == 1 and node.get("shape")}
    unnamed = [key for key, node in at_root.items() if not node.get("dimension_names")]
    if not faults and 0 < len(unnamed) < len(at_root):
        return f"{min(unnamed)} has no dimension_names, though its neighbours have"
    return min(faults, default=None)


def _faults(node: dict[str, Any]) -> Iterator[str]:
    attributes, codecs = node.get("attributes"), node.get("codecs")
    if isinstance(attributes, list):
        yield "has a list for its attributes"
    if as_dict(attributes).get("_ARRAY_DIMENSIONS") and not node.get("dimension_names"):
        yield "names its dimensions as Zarr 2 does, and not in dimension_names"
    for codec in map(as_dict, codecs if isinstance(codecs, list) else ()):
        name = str(codec.get("name"))
        if name in _CODEC_SETTINGS:
            for setting in as_dict(codec.get("configuration")).keys() - _CODEC_SETTINGS[name]:
                yield f"gives the {name} codec the unknown setting {setting!r}"
