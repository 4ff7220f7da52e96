"""Tells from a folder's first page whether it is a store, and copes with servers that hide names."""

from harvester.discovery.findings import Candidate
from harvester.discovery.names import CHUNK_NAME, ROOT_FILES, ZARR_MARKERS, looks_like_zarr_node
from harvester.storage import DeniedError, Entry, Page, Storage

_ROOT_NAMES = 16
"""More names than the root of an Icechunk repository has."""
_NOTHING_LISTED = Page([], [], hides_names=True)


def opening_page(storage: Storage, prefix: str) -> Page:
    """A folder's first page. A server may end a page early, and a few names tell too little."""
    page = storage.list_page(prefix)
    while page.next is not None and len(page.files) + len(page.folders) < _ROOT_NAMES:
        more = storage.list_page(prefix, page.next)
        page = more._replace(files=page.files + more.files, folders=page.folders + more.folders)
    return page


def without_listing(storage: Storage, path: str) -> Candidate | None:
    """The dataset at a path in a bucket that refuses listings, and so calls missing objects "denied"."""
    entries, _ = _probe(storage, [path])
    prefix = f"{path}/" if path else ""
    return lone_file(path, entries[0]) if entries else store_at(storage, prefix, _NOTHING_LISTED)


def lone_file(path: str, entry: Entry | None) -> Candidate | None:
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
    roots, refusals = _probe(storage, [prefix + name for name in ROOT_FILES])
    markers = [name for name in ZARR_MARKERS if name in refusals]
    if markers and page is not _NOTHING_LISTED and not any(entry.name in ZARR_MARKERS for entry in roots):
        # Many servers refuse every name with a leading dot, which alone does not make each folder suspect.
        is_blanket = refusals.keys() == {name for name in ROOT_FILES if name.startswith(".")}
        if not is_blanket or _holds_chunks(storage, prefix, page):
            raise refusals[markers[0]]
    return roots


def _holds_chunks(storage: Storage, prefix: str, page: Page) -> bool:
    pages = [page, *(storage.list_page(f"{prefix}{name}/") for name in page.folders[:3])]
    return any(CHUNK_NAME.fullmatch(entry.name) for one in pages for entry in one.files)


def store_at(storage: Storage, prefix: str, page: Page) -> Candidate | None:
    """The folder as a store, if it has the markers of one."""
    if page.next is not None:  # zarr.json sorts after a million chunks; asking is cheaper than paging
        roots = list(filter(None, storage.stat([prefix + name for name in ROOT_FILES])))
    elif page.hides_names:
        roots = _hidden_roots(storage, prefix, page)
    else:
        roots = [entry for entry in page.files if entry.name in ROOT_FILES]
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
