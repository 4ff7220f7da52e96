"""Chooses the few keys of a Zarr store that show a change which its root's listing does not."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.keys import ALL_CHUNKS, StoredKeys, chunks_version, list_folder
from harvester.formats.model import Array, Dataset
from harvester.formats.zarr_reader import WatchfulReader, reader_of
from harvester.formats.zarr_values import ZarrReader
from harvester.storage import DeniedError, join

_MOST_CHUNKS_APART = 3
"""Of one array. More are watched through one listing of their folder."""
_MOST_ABSENT_ATTRIBUTES = 16
_MOST_WATCHED_CLOSELY, _MOST_CHUNKS_CLOSELY = 256, 32
_OVERTAKEN = "overtaken"
"""A version that nothing has, for a folder that changed while it was being read."""


def watch_store(
    keys: StoredKeys,
    access: Access,
    dataset: Dataset,
    walked: bool,
    growing: Iterable[Array],
    times: Iterable[Array],
) -> None:
    """Adds to `access.watched`. `growing` are the arrays that show an append, and `times` hold its dates."""
    is_unconsolidated = walked and not dataset.consolidated
    wanted = list(_metadata_keys(keys, growing, access.watch_closely)) if is_unconsolidated else []
    time_readers = [reader_of(array) for array in times]
    for reader in filter(None, map(reader_of, dataset.root.all_arrays())):
        holds_times = any(reader is other for other in time_readers)
        chunks = _chunk_keys(keys, reader, holds_times, is_unconsolidated, access.watch_closely)
        if len(chunks) > _MOST_CHUNKS_APART and _watch_folder(keys, access, reader.inner, chunks):
            chunks = [key for key in chunks if key.rpartition("/")[0] != _chunk_folder(reader.inner)]
        last = _MOST_CHUNKS_CLOSELY if access.watch_closely else 1  # an append also rewrites a partial chunk
        wanted += chunks[: _MOST_CHUNKS_APART - 1] + chunks[_MOST_CHUNKS_APART - 1 :][-last:]
    access.watched |= {join(keys.root, key): keys.versions[key] for key in wanted if key in keys.versions}


def _metadata_keys(keys: StoredKeys, growing: Iterable[Array], closely: bool) -> Iterator[str]:
    yield from (key for key in keys.versions if key.endswith("/") and key != "/")
    for reader in filter(None, map(reader_of, growing)):
        if path := reader.inner.path:
            yield from (join(path, name) for name in ("zarr.json", ".zarray", ".zattrs"))
    arrays = [key.removesuffix(".zarray") for key, version in keys.versions.items() if version is not None]
    bare = [key for path in arrays if keys.versions.get(key := f"{path}.zattrs", "") is None]
    yield from bare[:_MOST_ABSENT_ATTRIBUTES]
    if closely:
        below_root = [key for key, version in keys.versions.items() if version is not None and "/" in key]
        documents = [key for key in below_root if key.endswith(("zarr.json", ".zarray", ".zattrs"))]
        yield from documents[:_MOST_WATCHED_CLOSELY]


def _chunk_keys(
    keys: StoredKeys, reader: WatchfulReader, holds_times: bool, is_unconsolidated: bool, closely: bool
) -> list[str]:
    if not reader.was_read:
        return []
    inner = reader.inner
    wanted = [inner.chunk_key(index) for index in sorted(inner.absent)]
    if closely:
        start = join(inner.path, inner.metadata.key_prefix) or "0"
        start += "" if inner.metadata.key_prefix or not inner.path else "/"
        wanted += [key for key in keys.versions if key.startswith(start) and key[-1] in "c0123456789"]
    # A writer resizes first and stores the new times later, into a chunk that may exist already.
    sizes = zip(inner.metadata.shape, inner.metadata.chunks, strict=True)
    last = tuple(max(size - 1, 0) // chunk for size, chunk in sizes)
    if holds_times and reader.first_unfilled is not None:
        wanted.insert(0, inner.chunk_key((reader.first_unfilled // inner.metadata.chunks[0], *last[1:])))
    elif holds_times and is_unconsolidated and len(last) < 2:
        wanted.append(inner.chunk_key(last))
    return list(dict.fromkeys(wanted))


def _chunk_folder(reader: ZarrReader) -> str:
    """Where the chunks lie or, if their keys nest, the folders for their first index."""
    return reader.chunk_key((0,)).rpartition("/")[0]


def _watch_folder(keys: StoredKeys, access: Access, reader: ZarrReader, chunks: list[str]) -> bool:
    """Whether the folder could be listed. If not, its chunks must be watched one by one."""
    folder, page = _chunk_folder(reader), None
    with suppress(DatasetError, DeniedError):  # too many chunks, or no right to list
        page = list_folder(keys.storage, join(keys.root, folder))
    if page is None or not all(entry.version for entry in page.files):
        return False
    listed = {join(folder, entry.name): entry.version for entry in page.files}
    direct = (key for key in chunks if key.rpartition("/")[0] == folder and keys.versions.get(key, "") != "")
    is_as_read = all(listed.get(key) == keys.versions[key] for key in direct)
    access.watched[join(keys.root, folder) + ALL_CHUNKS] = chunks_version(page) if is_as_read else _OVERTAKEN
    return True
