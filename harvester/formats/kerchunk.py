"""Kerchunk reference sets, in JSON and in Parquet: a Zarr hierarchy whose chunks lie in other files."""

import base64
import io
import json
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.byte_ranges import FileBytes
from harvester.formats.documents import as_dict, parse_json
from harvester.formats.keys import METADATA_NAMES, Keys, Members, StoredKeys, index_members
from harvester.formats.model import Dataset, NotADatasetError, UnreadableError
from harvester.formats.zarr_metadata import parse_v2
from harvester.formats.zarr_tree import Hierarchy
from harvester.imports import import_extra
from harvester.storage import Read, Storage, join

_TEMPLATE = re.compile(r"\{\{\s*(\w+)\s*\}\}")
_MOST_TARGETS_WATCHED = 2


def open_json_references(file: FileBytes, access: Access) -> Dataset:
    limits.enforce(file.size, limits.REFERENCE_BYTES, "the size of the reference file")
    try:
        [data] = file.fetch([(0, file.size)], limits.REFERENCE_BYTES)
        document = as_dict(parse_json(data or b"", "the reference file", limits.REFERENCE_BYTES))
    except ValueError as error:
        raise DatasetError("the reference file is not valid JSON; it may be half written") from error
    references = as_dict(document.get("refs", document))
    if not references.keys() & {".zgroup", ".zarray", "zarr.json"}:
        raise NotADatasetError
    if document.get("gen"):
        raise DatasetError("the references are generated from templates, which are not run", "unsupported")
    templates = as_dict(document.get("templates"))

    def lookup(key: str) -> Any:
        reference = references.get(key)
        if isinstance(reference, list) and reference and isinstance(reference[0], str):
            url = _TEMPLATE.sub(lambda found: str(templates.get(found[1], found[0])), reference[0][:4096])
            return [url, *reference[1:]]
        return reference

    keys = _ReferenceKeys(access, join(file.path, ".."), index_members(references), lookup)
    return _opened(keys, access, "application/json")


def open_parquet_references(document: dict[str, Any], stored: StoredKeys, access: Access) -> Dataset:
    parquet = import_extra("pyarrow.parquet", extra="kerchunk", purpose="a Parquet reference set")
    metadata, record_size = as_dict(document.get("metadata")), document["record_size"]
    if type(record_size) is not int or not 0 < record_size <= limits.METADATA_VALUES:
        raise DatasetError("the reference set's record_size is not a usable number")

    @lru_cache(maxsize=2)
    def part(key: str) -> Any:
        [data] = stored.fetch([key], limits.REFERENCE_BYTES)
        limits.enforce(len(data or b""), limits.REFERENCE_BYTES, f"the size of {key}")
        if data is None:
            return None
        source = parquet.ParquetFile(io.BytesIO(data))
        sizes = [source.metadata.row_group(n).total_byte_size for n in range(source.metadata.num_row_groups)]
        limits.enforce(sum(sizes), limits.CHUNK_BYTES, f"the decoded size of {key}")
        limits.enforce(source.metadata.num_rows, limits.METADATA_VALUES, f"the number of rows in {key}")
        return source.read(use_threads=False)

    def lookup(key: str) -> Any:
        if key.endswith(METADATA_NAMES):
            return metadata.get(key)
        path, _, chunk = key.rpartition("/")
        try:
            stated = metadata[join(path, ".zarray")]
            array = parse_v2(parse_json(stated.encode(), key) if isinstance(stated, str) else stated, {})
            grid = [-(-size // step) for size, step in zip(array.shape, array.chunks, strict=True)] or [1]
            number, row = divmod(
                int(np.ravel_multi_index(tuple(map(int, chunk.split("."))), grid)), record_size
            )
            table = part(join(path, f"refs.{number}.parq"))
            found = table.slice(row, 1).to_pylist()[0] if table is not None and row < len(table) else {}
        except (KeyError, ValueError, OSError) as error:
            raise DatasetError(f"the Parquet references for {path} are corrupt ({error})") from error
        if found.get("raw") is not None or not isinstance(found.get("path"), str):
            return found.get("raw")
        return (
            [found["path"], found.get("offset"), found.get("size")] if found.get("size") else [found["path"]]
        )

    keys = _ReferenceKeys(access, join(stored.root, ".."), index_members(metadata), lookup)
    return _opened(keys, access, "application/vnd.apache.parquet")


def _opened(keys: "_ReferenceKeys", access: Access, media_type: str) -> Dataset:
    dataset = Hierarchy(keys, access, *keys.members("")).open("data")
    dataset.format, dataset.media_type, dataset.zarr_format = "kerchunk", media_type, None
    return dataset


class _ReferenceKeys(Keys):
    def __init__(
        self, access: Access, folder: str, members: dict[str, Members], lookup: Callable[[str], Any]
    ) -> None:
        super().__init__()
        self._access, self._folder, self._members, self._lookup = access, folder, members, lookup

    def members(self, path: str, *, first_page: bool = False) -> Members:
        return self._members.get(path, Members((), ()))

    def fetch(self, keys: Sequence[Any], limit: int) -> list[bytes | None]:
        pieces: list[bytes | None] = []
        remote: dict[Storage, list[tuple[int, Read]]] = defaultdict(list)
        for key in keys:
            reference = self._lookup(key)
            if isinstance(reference, list):
                storage, request = self._request(key, reference, limit)
                remote[storage].append((len(pieces), request))
            pieces.append(None if isinstance(reference, list) else _inline(key, reference))
        for storage, wanted in remote.items():
            blobs = storage.read([request for _, request in wanted])
            for (position, request), blob in zip(wanted, blobs, strict=True):
                if blob is None:
                    raise DatasetError(
                        f"the referenced {storage.location.child(request.path).url} is missing"
                    )
                if storage is self._access.storage and len(self._access.watched) < _MOST_TARGETS_WATCHED:
                    self._access.watched[request.path] = blob.version
                pieces[position] = blob.data
        return pieces

    def _request(self, key: str, reference: list[Any], limit: int) -> tuple[Storage, Read]:
        match reference:
            case [str(url)]:
                start, end = 0, None
            case [str(url), int(start), int(length)] if 0 <= start < 1 << 62 and 0 < length < 1 << 62:
                end = start + length
            case _:
                raise DatasetError(f"the reference for {key} is malformed")
        try:
            storage, path = self._access.follow(url, self._folder)
        except UnreadableError as error:
            raise DatasetError(f"{key}: {error}", "refused") from error
        return storage, Read(path, start, end, limit)


def _inline(key: str, value: Any) -> bytes | None:
    if value is None or isinstance(value, bytes):
        return value
    try:
        if not isinstance(value, str):
            return json.dumps(value).encode()
        return base64.b64decode(value[7:]) if value.startswith("base64:") else value.encode()
    except ValueError as error:
        raise DatasetError(f"the inline value of {key} is malformed") from error
