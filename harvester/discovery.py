"""Walks a prefix and yields the places that look like datasets, without entering them."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from queue import Empty, SimpleQueue
from typing import Any, Literal

from harvester import limits
from harvester.storage import (
    DeniedError,
    Entry,
    NoListingError,
    NotFoundError,
    Page,
    Read,
    Storage,
    StorageError,
)
from harvester.storage.protocol import DANGLING

LISTINGS_IN_FLIGHT = 48
ZARR_MARKERS = ("zarr.json", ".zmetadata", ".zgroup", ".zarray")
_ROOT_FILES = (*ZARR_MARKERS, ".zattrs", "pam.aux.xml", ".zlevels", "0.link")
_DATA_FILE = re.compile(
    r"\.(nc[345]?|netcdf4?|cdf5?|h5|hdf5?|he5)(\.(gz|bz2))?$|\.(zip|json)$|^wrf(out|input)_d\d\d[^.]*$", re.I
)
_CHUNK_NAME = re.compile(r"(c\.)?\d+(\.\d+)*")
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_OTHER_FILE = re.compile(r"^\.|\.(?!zarr$)[a-z]{1,4}$", re.I)
_ROOT_NAMES = 16
"""More names than the root of an Icechunk repository has."""

Kind = Literal["file", "zarr", "levels", "icechunk"]


@dataclass(frozen=True)
class Candidate:
    """A file or folder that may be a dataset, with what the listing said, so that nobody asks again."""

    path: str
    kind: Kind
    files: dict[str, Entry]
    """A file's own entry, or the metadata objects at a folder's root."""
    folders: tuple[str, ...] | None = ()
    """None where they were not all listed."""

    @property
    def entry(self) -> Entry:
        return next(iter(self.files.values()))

    @property
    def modified(self) -> datetime | None:
        return max((entry.modified for entry in self.files.values() if entry.modified), default=None)

    @property
    def version(self) -> str:
        state = (
            sorted((name, entry.version) for name, entry in self.files.items()),
            sorted(self.folders or ()),
        )
        return hashlib.blake2b(ascii(state).encode(), digest_size=12).hexdigest()


@dataclass(frozen=True)
class Unlisted:
    """A prefix whose content is unknown, so that nothing under it may be removed."""

    prefix: str
    cause: str


@dataclass
class _Step:
    found: list[Candidate | Unlisted] = field(default_factory=list)
    folders: list[tuple[str, Any]] = field(default_factory=list)


def discover(
    storage: Storage, start: str = "", *, wanted: Callable[[str, bool], bool] = lambda path, is_folder: True
) -> Iterator[Candidate | Unlisted | None]:
    """Everything under `start`, which may itself be a dataset. None is a tick while listings are slow.

    The walk goes depth first and only as fast as it is consumed, which bounds its memory.
    """
    prefix = f"{start}/" if start else ""
    done: SimpleQueue[Future[_Step]] = SimpleQueue()
    pool = ThreadPoolExecutor(LISTINGS_IN_FLIGHT if storage.location.scheme != "file" else 4, "listing")
    waiting: list[tuple[str, Any]] = []
    pool.submit(_visit_start, storage, prefix, wanted).add_done_callback(done.put)
    in_flight = 1
    try:
        while in_flight:
            try:
                step = done.get(timeout=0.1).result()
            except Empty:
                yield None
                continue
            in_flight -= 1
            waiting.extend(reversed(step.folders))
            while waiting and in_flight < LISTINGS_IN_FLIGHT:
                pool.submit(_visit, storage, *waiting.pop(), wanted).add_done_callback(done.put)
                in_flight += 1
            yield from step.found
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def candidate_at(storage: Storage, path: str = "") -> Candidate | None:
    """The dataset at exactly `path`, if one is there."""
    prefix = f"{path}/" if path else ""
    try:
        page = _first_page(storage, prefix)
    except (NotFoundError, DeniedError):
        if found := _without_listing(storage, path):
            return found
        raise
    return _store_at(storage, prefix, page) or (
        None if page.files or page.folders else _lone_file(path, storage.stat([path])[0])
    )


_NOTHING_LISTED = Page([], [], hides_names=True)


def _first_page(storage: Storage, prefix: str) -> Page:
    try:
        return _opening_page(storage, prefix)
    except NoListingError as error:
        raise NotFoundError(str(error)) from error


def _opening_page(storage: Storage, prefix: str) -> Page:
    """A server may end a page early, and what a folder is cannot be told from a few of its names."""
    page = storage.list_page(prefix)
    while page.next is not None and len(page.files) + len(page.folders) < _ROOT_NAMES:
        more = storage.list_page(prefix, page.next)
        page = more._replace(files=page.files + more.files, folders=page.folders + more.folders)
    return page


def _without_listing(storage: Storage, path: str) -> Candidate | None:
    """A bucket may serve objects and refuse listings. It then calls missing ones "denied"."""
    entries, _ = _probe(storage, [path])
    prefix = f"{path}/" if path else ""
    return _lone_file(path, entries[0]) if entries else _store_at(storage, prefix, _NOTHING_LISTED)


def _visit_start(storage: Storage, prefix: str, wanted: Callable[[str, bool], bool]) -> _Step:
    """As `_visit`, but the start may be a file, or a store that cannot be listed."""
    try:
        try:
            page = _first_page(storage, prefix)
        except (NotFoundError, DeniedError):
            if found := _without_listing(storage, prefix[:-1]):
                return _Step([found])
            raise
        if not (page.files or page.folders) and (
            found := _lone_file(prefix[:-1], storage.stat([prefix[:-1]])[0])
        ):
            return _Step([found])
        return _sort_out(storage, prefix, page, wanted, first=True)
    except StorageError as error:
        return _Step([Unlisted(prefix, str(error))])


def _visit(storage: Storage, prefix: str, token: Any, wanted: Callable[[str, bool], bool]) -> _Step:
    if prefix.count("/") > limits.FOLDER_DEPTH:
        return _Step([Unlisted(prefix, f"{prefix}: folders nest deeper than {limits.FOLDER_DEPTH}")])
    try:
        page = _opening_page(storage, prefix) if token is None else storage.list_page(prefix, token)
        return _sort_out(storage, prefix, page, wanted, first=token is None)
    except StorageError as error:
        return _Step([Unlisted(prefix, str(error))])


def _sort_out(
    storage: Storage, prefix: str, page: Page, wanted: Callable[[str, bool], bool], *, first: bool
) -> _Step:
    if first and (store := _store_at(storage, prefix, page)):
        return _Step([store] if not store.path or wanted(store.path, False) else [])
    step = _Step()
    files = [
        entry for entry in page.files if _is_data_file(entry.name) and wanted(prefix + entry.name, False)
    ]
    folders = [name for name in page.folders if wanted(prefix + name, True)]
    for name in filter(_UNSTORABLE.search, [entry.name for entry in files] + folders):
        shown = prefix + ascii(name)[1:-1]
        step.found.append(Unlisted(shown, f"{shown}: the name is not valid text; rename or exclude it"))
    files = [entry for entry in files if not _UNSTORABLE.search(entry.name)]
    step.found += [Candidate(prefix + entry.name, "file", {"": entry}) for entry in files if entry.version]
    step.found += _looked_up(storage, [prefix + entry.name for entry in files if not entry.version])
    for path in [prefix + entry.name for entry in page.files if _may_be_lost_folder(entry)]:
        if wanted(path, True):
            step.found.append(
                Unlisted(f"{path}/", f"{path}: the symbolic link leads nowhere; mend or exclude it")
            )
    step.folders = [(f"{prefix}{name}/", None) for name in folders if not _UNSTORABLE.search(name)]
    if page.next is not None:
        step.folders.append((prefix, page.next))
    return step


def _is_data_file(name: str) -> bool:
    # Names with a leading dot are macOS's resource forks and half-copied files.
    return bool(_DATA_FILE.search(name)) and not name.startswith(".")


def _may_be_lost_folder(entry: Entry) -> bool:
    is_file = _is_data_file(entry.name) or _OTHER_FILE.search(entry.name)
    return entry.version == DANGLING and not is_file and not _UNSTORABLE.search(entry.name)


def _looked_up(storage: Storage, paths: list[str]) -> list[Candidate | Unlisted]:
    """Files of which an index page gave only the name. One that is refused does not hide the others."""
    try:
        entries = dict(zip(paths, storage.stat(paths), strict=True))
    except DeniedError as error:
        if len(paths) == 1:
            return [Unlisted(paths[0], str(error))]
        half = len(paths) // 2
        return _looked_up(storage, paths[:half]) + _looked_up(storage, paths[half:])
    # A stat takes a web page for absence, but in place of a listed file it is rather a login form.
    missing = [path for path, entry in entries.items() if entry is None]
    pages = storage.read([Read(path, 0, 1) for path in missing])
    found: list[Candidate | Unlisted] = [
        Unlisted(path, f"{storage.location.child(path).url}: the server sent a web page in place of the file")
        for path, page in zip(missing, pages, strict=True)
        if page
    ]
    return found + [Candidate(path, "file", {"": entry}) for path, entry in entries.items() if entry]


def _lone_file(path: str, entry: Entry | None) -> Candidate | None:
    return Candidate(path, "file", {"": entry}) if entry else None


def _probe(storage: Storage, paths: list[str]) -> tuple[list[Entry], dict[str, DeniedError]]:
    """The objects that exist, and the refusals by name."""
    try:
        return list(filter(None, storage.stat(paths))), {}
    except DeniedError as error:
        if len(paths) == 1:
            return [], {paths[0].rpartition("/")[2]: error}
    answers = [_probe(storage, [path]) for path in paths]
    refusals = {name: error for _, refused in answers for name, error in refused.items()}
    return [entry for entries, _ in answers for entry in entries], refusals


def _hidden_roots(storage: Storage, prefix: str, page: Page) -> list[Entry]:
    roots, refusals = _probe(storage, [prefix + name for name in _ROOT_FILES])
    markers = [name for name in ZARR_MARKERS if name in refusals]
    if markers and page is not _NOTHING_LISTED and not any(entry.name in ZARR_MARKERS for entry in roots):
        # Many servers refuse every name with a leading dot, which alone does not make each folder suspect.
        is_blanket = refusals.keys() == {name for name in _ROOT_FILES if name.startswith(".")}
        if not is_blanket or _holds_chunks(storage, prefix, page):
            raise refusals[markers[0]]
    return roots


def _holds_chunks(storage: Storage, prefix: str, page: Page) -> bool:
    pages = [page, *(storage.list_page(f"{prefix}{name}/") for name in page.folders[:3])]
    return any(_CHUNK_NAME.fullmatch(entry.name) for one in pages for entry in one.files)


def _store_at(storage: Storage, prefix: str, page: Page) -> Candidate | None:
    if page.next is not None:  # zarr.json sorts after a million chunks; asking is cheaper than paging
        roots = list(filter(None, storage.stat([prefix + name for name in _ROOT_FILES])))
    elif page.hides_names:
        roots = _hidden_roots(storage, prefix, page)
    else:
        roots = [entry for entry in page.files if entry.name in _ROOT_FILES]
    path, files = prefix[:-1], {entry.name: entry for entry in roots}
    name = storage.location.child(path).name.lower()
    folders = tuple(page.folders) if page.next is None and page is not _NOTHING_LISTED else None
    if ".zlevels" in files or (name.endswith(".levels") and ("0.link" in files or "0.zarr" in page.folders)):
        return Candidate(path, "levels", files, folders)
    if files.keys() & ZARR_MARKERS:
        return Candidate(path, "zarr", files, folders)
    if "snapshots" in page.folders:
        # Icechunk 1 keeps each branch's tip in a file of its own, and Icechunk 2 all of them in `repo`.
        tips = [entry for entry in page.files if entry.name == "repo"]
        if not tips and "refs" in page.folders:
            tips = list(filter(None, storage.stat([f"{prefix}refs/branch.main/ref.json"])))
        if tips:
            return Candidate(path, "icechunk", {tips[0].name: tips[0]})
    if ".zattrs" in files or (name.endswith(".zarr") and _holds_zarr_nodes(storage, prefix, page)):
        return Candidate(path, "zarr", files, folders)  # half written; its arrays are no datasets
    return None


def _holds_zarr_nodes(storage: Storage, prefix: str, page: Page) -> bool:
    for folder in [name for name in page.folders if not name.lower().endswith(".zarr")][:3]:
        child = storage.list_page(f"{prefix}{folder}/")
        if looks_like_zarr_node([entry.name for entry in child.files], child.folders):
            return True
    return False


def looks_like_zarr_node(files: Iterable[str], folders: Iterable[str]) -> bool:
    return "c" in folders or any(name in _ROOT_FILES or _CHUNK_NAME.fullmatch(name) for name in files)
