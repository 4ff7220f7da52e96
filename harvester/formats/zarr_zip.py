"""A Zarr store in a zip, at its root or some folders down."""

import threading
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

from harvester import limits
from harvester.discovery import ZARR_MARKERS
from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.byte_ranges import FileBytes, FileView
from harvester.formats.keys import Keys, Members, index_members
from harvester.formats.model import Dataset, NotADatasetError
from harvester.formats.zarr_tree import Hierarchy
from harvester.storage import join

_LOCAL_HEADER_ROOM = 1024
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def open_zip(file: FileBytes, access: Access, name: str, may_be_other: bool) -> Dataset:
    limit = limits.ZIP_DIRECTORY_BYTES

    def read(offset: int, length: int) -> bytes:
        limits.enforce(length, limit, "the size of the zip's table of contents")
        return file.read(offset, length)

    try:
        archive = zipfile.ZipFile(FileView(file.size, read))
    except _ZIP_ERRORS as error:
        raise DatasetError(
            "the zip is cut short, or its table of contents is corrupt", "truncated"
        ) from error
    limit = 2 * limits.CHUNK_BYTES
    entries = {entry.filename.removeprefix("./"): entry for entry in archive.infolist()}
    markers = [key.rpartition("/") for key in entries if key.rpartition("/")[2] in ZARR_MARKERS]
    if not markers:
        raise NotADatasetError if may_be_other else DatasetError("the zip holds no Zarr store", "mislabelled")
    root = min(
        (folder for folder, _, _ in markers), key=lambda folder: (bool(folder), folder.count("/"), folder)
    )
    prefix = f"{root}/" if root else ""
    if not all(f"{folder}/".startswith(prefix) for folder, _, _ in markers):
        raise DatasetError("the zip holds several Zarr stores, or one without a root", "unsupported")
    keys = _ZipKeys(
        file, archive, {key[len(prefix) :]: entry for key, entry in entries.items() if key.startswith(prefix)}
    )
    files = [file_name for file_name in (*ZARR_MARKERS, ".zattrs") if join(root, file_name) in entries]
    dataset = Hierarchy(keys, access, files, keys.members("").folders).open(name.partition(".")[0])
    dataset.inner = root
    return dataset


class _ZipKeys(Keys):
    def __init__(
        self, file: FileBytes, archive: zipfile.ZipFile, entries: dict[str, zipfile.ZipInfo]
    ) -> None:
        super().__init__()
        self._file, self._archive, self._entries = file, archive, entries
        self._members = index_members(entries)
        self._reading = threading.Lock()  # zarr-python reads shards from several threads

    def members(self, path: str, *, first_page: bool = False) -> Members:
        return self._members.get(path, Members((), ()))

    def fetch(self, keys: Sequence[Any], limit: int) -> list[bytes | None]:
        entries = [self._entries.get(key) for key in keys]
        present = list(filter(None, entries))
        expanded = sum(min(entry.file_size, limit + 1) for entry in present)
        limits.enforce(expanded, limits.CHUNK_BYTES, "what the zip expands to in one read")
        with self._reading:
            if self._file.cached_bytes > limits.METADATA_BYTES:
                self._file.forget_blocks()
            self._file.load(
                (entry.header_offset, min(entry.compress_size, limit) + _LOCAL_HEADER_ROOM)
                for entry in present
            )
            return [self._expand(entry, limit) if entry else None for entry in entries]

    def _expand(self, entry: zipfile.ZipInfo, limit: int) -> bytes:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or entry.flag_bits & 1:
            raise DatasetError("the zip is encrypted, or compressed with more than deflate", "unsupported")
        try:
            with self._archive.open(entry) as member:
                return member.read(min(entry.file_size, limit) + 1)
        except _ZIP_ERRORS as error:
            raise DatasetError(f"{entry.filename} is corrupt in the zip ({error})") from error
