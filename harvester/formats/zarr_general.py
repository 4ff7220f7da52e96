"""Reads through zarr-python, which knows shards and every registered codec."""

import asyncio
import dataclasses
import re
import warnings
from collections.abc import AsyncIterator, Iterable
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store, SuffixByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.registry import get_codec_class
from zarr.storage import StorePath

from harvester import limits
from harvester.errors import HarvesterError
from harvester.formats import codecs
from harvester.formats.chunked import Index, touched
from harvester.formats.documents import as_list
from harvester.formats.keys import Keys
from harvester.formats.model import CorruptChunkError, Region, UnreadableError
from harvester.formats.zarr_metadata import ArrayMetadata, named

_ZARR_CODECS = ("bytes", "transpose", "sharding_indexed", "scale_offset", "cast_value")
_ARRAY_FIELDS = ("shape", "data_type", "chunk_grid", "chunk_key_encoding", "fill_value")

warnings.filterwarnings("ignore", category=UserWarning, module=r"zarr\.")
warnings.filterwarnings("ignore", message=".*not in the Zarr version 3 specification.*")


def read_with_zarr(
    keys: Keys, path: str, metadata: ArrayMetadata, region: Region, absent: set[Index]
) -> NDArray[Any]:
    """Adds to `absent` the chunks that are not stored."""
    store = _KeysStore(keys)
    stated = metadata.v3 or {}
    try:
        touched(metadata.inner_chunks, metadata.dtype, region)
        touched(metadata.inner_chunks, metadata.dtype, tuple(slice(0, size) for size in metadata.chunks))
        document = {name: stated.get(name) for name in _ARRAY_FIELDS}
        document |= {"zarr_format": 3, "node_type": "array", "codecs": _vetted(stated.get("codecs"))}
        if document["fill_value"] is None:
            document["fill_value"] = "" if metadata.dtype.kind in "OUS" else 0
        array = zarr.Array.from_dict(StorePath(store, path), document)
        values = np.asarray(array[region])
    except (HarvesterError, UnreadableError, MemoryError):
        raise
    except Exception as error:  # zarr-python and each codec have exceptions of their own
        raise CorruptChunkError(f"it cannot be decoded ({error})") from error
    absent.update(
        tuple(map(int, re.findall(r"\d+", key[len(path) :])))[: len(region)] for key in store.absent
    )
    return values.astype(metadata.dtype.newbyteorder("="), copy=False)


def _vetted(chain: Any) -> list[dict[str, Any]]:
    """The codecs, if all may run, without the keys that zarr-python would reject."""
    vetted = []
    for name, config in map(named, as_list(chain)):
        plain = name.removeprefix("numcodecs.")
        if plain == "pickle":
            raise UnreadableError(codecs.PICKLE_REFUSED, "reference-refused")
        if name not in _ZARR_CODECS and not codecs.is_known(plain):
            raise UnreadableError(f"the codec {name!r} is not supported")
        if name == plain:
            known = {field.name for field in dataclasses.fields(get_codec_class(name))}
            config = {key: value for key, value in config.items() if key in known}
        nested = {key: _vetted(config[key]) for key in ("codecs", "index_codecs") if key in config}
        vetted.append({"name": name, "configuration": config | nested} if config else {"name": name})
    return vetted


class _KeysStore(Store):
    """Offers chunks to zarr-python, which has no other need of a store here."""

    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, keys: Keys) -> None:
        super().__init__(read_only=True)
        self._keys = keys
        self.absent: list[str] = []

    def __eq__(self, other: object) -> bool:
        return other is self

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        start, end = 0, None
        match byte_range:
            case RangeByteRequest():
                start, end = byte_range.start, byte_range.end
            case OffsetByteRequest():
                start = byte_range.offset
            case SuffixByteRequest():
                start = -byte_range.suffix
        data = await asyncio.to_thread(self._keys.part, key, start, end)
        limits.enforce(len(data or b""), limits.CHUNK_BYTES, "the size of a stored chunk")
        self.absent += [key] if data is None else []
        return None if data is None else prototype.buffer.from_bytes(data)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, span) for key, span in key_ranges))

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._keys.part, key, 0, 1) is not None

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list(self) -> AsyncIterator[str]:
        raise PermissionError("this store serves chunks alone")

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self.list()

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self.list()
