"""The walk through a source's folders."""

from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from harvester import limits
from harvester.discovery import groups, names
from harvester.discovery.files import UNSTORABLE, FolderFiles, not_text
from harvester.discovery.findings import Candidate, Catalogued, Finding, Unlisted
from harvester.discovery.stores import lone_file, opening_page, store_at, without_listing
from harvester.storage import DeniedError, NoListingError, NotFoundError, Page, Storage, StorageError

LISTINGS_IN_FLIGHT = 48
_NOTHING_CATALOGUED = Catalogued()


class _Visit(NamedTuple):
    """One page of a folder to list. Pages after the first carry on with the folder's files."""

    prefix: str
    token: Any = None
    files: FolderFiles | None = None


@dataclass
class _Step:
    found: list[Finding] = field(default_factory=list)
    visits: list[_Visit] = field(default_factory=list)


def discover(
    storage: Storage,
    start: str = "",
    *,
    wanted: Callable[[str, bool], bool] = lambda path, is_folder: True,
    named: Callable[[str], bool] = lambda path: False,
    catalogued: Catalogued = _NOTHING_CATALOGUED,
) -> Generator[Finding | None, None, None]:
    """Everything under `start`, which may itself be a dataset. None is a tick while listings are slow.

    A file that is `named` is a candidate whatever its suffix. The walk goes depth first and only as fast as
    it is consumed, which bounds its memory.
    """
    walk = _Walk(storage, start, wanted, named, catalogued)
    done: SimpleQueue[Future[_Step]] = SimpleQueue()
    pool = ThreadPoolExecutor(LISTINGS_IN_FLIGHT if storage.location.scheme != "file" else 4, "listing")
    waiting: list[_Visit] = []
    pool.submit(walk.visit_start).add_done_callback(done.put)
    in_flight = 1
    try:
        while in_flight:
            try:
                step = done.get(timeout=0.1).result()
            except Empty:
                yield None
                continue
            in_flight -= 1
            waiting.extend(reversed(step.visits))
            while waiting and in_flight < LISTINGS_IN_FLIGHT:
                pool.submit(walk.visit, waiting.pop()).add_done_callback(done.put)
                in_flight += 1
            yield from step.found
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def candidate_at(storage: Storage, path: str = "") -> Candidate | None:
    """The dataset at exactly `path`, if one is there."""
    found = _opened(storage, path)
    return found if isinstance(found, Candidate) else store_at(storage, _prefix(path), found)


def outermost_store(storage: Storage, folder: str, catalogued: Catalogued) -> str | None:
    """The path of the store that a walk would find at or above the folder, if any."""
    steps, foreign = folder.split("/") if folder else [], list[str]()
    for depth in range(len(steps) + 1):
        path = "/".join(steps[:depth])
        if any(f"{one}/".startswith(f"{path}/") and one != path for one in foreign):
            continue  # a group on the way to something that is not its own
        try:
            page = opening_page(storage, _prefix(path))
        except (NoListingError, NotFoundError):
            return None
        if (store := store_at(storage, _prefix(path), page)) is None:
            continue
        if not groups.may_hold_others(store, storage.location.child(path).name, page, catalogued):
            return path
        _, members = groups.divide(storage, store, page, catalogued)
        foreign = [one for one in members.separate if f"{folder}/".startswith(f"{one}/")]
        if not foreign:
            return path
    return None


def _prefix(path: str) -> str:
    return f"{path}/" if path else ""


def _opened(storage: Storage, path: str) -> Candidate | Page:
    """A folder's first page; else the file at that path, or the store that cannot be listed."""
    try:
        page = opening_page(storage, _prefix(path))
    except (NoListingError, NotFoundError, DeniedError) as error:
        if found := without_listing(storage, path):
            return found
        if isinstance(error, NoListingError):
            raise NotFoundError(str(error)) from error
        raise
    return page if page.files or page.folders else lone_file(path, storage.stat([path])[0]) or page


@dataclass
class _Walk:
    storage: Storage
    start: str
    wanted: Callable[[str, bool], bool]
    named: Callable[[str], bool]
    catalogued: Catalogued
    _rootless: dict[str, Candidate] = field(default_factory=dict)

    def visit_start(self) -> _Step:
        prefix = _prefix(self.start)
        try:
            found = _opened(self.storage, self.start)
            return _Step([found]) if isinstance(found, Candidate) else self._first_page(prefix, found)
        except StorageError as error:
            is_local = self.storage.location.scheme == "file"
            if is_local and isinstance(error, NotFoundError) and prefix and self.catalogued.holds(self.start):
                return _Step()  # as a bucket lists what has been deleted
            return _Step([Unlisted(prefix, str(error))])

    def visit(self, visit: _Visit) -> _Step:
        prefix = visit.prefix
        if prefix.count("/") > limits.FOLDER_DEPTH:
            return _Step([Unlisted(prefix, f"{prefix}: folders nest deeper than {limits.FOLDER_DEPTH}")])
        try:
            if visit.files:
                return self._sort_out(prefix, self.storage.list_page(prefix, visit.token), visit.files)
            return self._first_page(prefix, opening_page(self.storage, prefix))
        except StorageError as error:
            held_back = visit.files.take([], is_last=True) if visit.files else ()
            return _Step([Unlisted(prefix, str(error)), *held_back])

    def _first_page(self, prefix: str, page: Page) -> _Step:
        store = store_at(self.storage, prefix, page)
        if store is None:
            has_chunks = any(names.CHUNK_NAME.fullmatch(entry.name) for entry in page.files[:1])
            chunks = Candidate(prefix[:-1], "zarr", {})
            if has_chunks and (holder := self._unless_root_is_missing(chunks)) is not chunks:
                return _Step([holder] if holder else [])
            return self._sort_out(prefix, page, self._files(prefix))
        name, step = self.storage.location.child(store.path).name, _Step()
        if groups.may_hold_others(store, name, page, self.catalogued):
            store, members = groups.divide(self.storage, store, page, self.catalogued)
            for folder, listed in members.pages:
                files = [entry for entry in listed.files if entry.name not in names.ROOT_FILES]
                step.found += self._files(folder).take(files, is_last=True)
            self._enter(step, members.separate)
        elif groups.is_bare_array(store) and not names.is_named_as_store(name):
            store = self._unless_root_is_missing(store)
        if store and (not store.path or self.wanted(store.path, False)):
            step.found.append(store)
        return step

    def _unless_root_is_missing(self, array: Candidate) -> Candidate | None:
        """An array inside a catalogued store shows that the store is being written, and is no dataset."""
        path = array.path
        while len(path) > len(self.start):
            path = path.rpartition("/")[0]
            if self.catalogued.holds(path):
                if self.catalogued.holds(array.path):
                    break
                store = Candidate(path, "zarr", {})
                return store if self._rootless.setdefault(path, store) is store else None
        return array

    def _files(self, prefix: str) -> FolderFiles:
        return FolderFiles(self.storage, prefix, self.wanted, self.named)

    def _sort_out(self, prefix: str, page: Page, files: FolderFiles) -> _Step:
        step = _Step(list(files.take(page.files, is_last=page.next is None)))
        self._enter(step, [prefix + name for name in page.folders])
        if page.next is not None:
            step.visits.append(_Visit(prefix, page.next, files))
        return step

    def _enter(self, step: _Step, folders: list[str]) -> None:
        for path in folders:
            if not self.wanted(path, True):
                continue
            if UNSTORABLE.search(path):
                parent, slash, name = path.rpartition("/")
                step.found.append(not_text(parent + slash, name))
            else:
                step.visits.append(_Visit(f"{path}/"))
