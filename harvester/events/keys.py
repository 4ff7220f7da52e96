"""Which path to check for a changed key, as far as its name and the catalog tell. No request is made."""

from collections.abc import Sequence

from sqlalchemy import Connection

from harvester.catalog import crawl_datasets
from harvester.catalog.hints import QUIET, Hint
from harvester.crawl.sources import Source
from harvester.discovery import Candidate, names

_ICECHUNK_FOLDERS = frozenset({"chunks", "manifests", "refs", "snapshots", "transactions"})


def hints_for(connection: Connection, source: Source, key: str, *, names_dataset: bool) -> list[Hint]:
    """None for a key that cannot belong to any dataset that the source wants."""
    steps, name = key.split("/"), key.rpartition("/")[2]
    holder = catalogued_holder(connection, source, key)
    if holder is None:
        named = (
            path
            for path in _folders(source, steps)
            if names.is_named_as_store(source.location.child(path).name)
        )
        holder = None if names.promises_dataset(name) else next(named, None)
    if holder is not None and holder != key:
        return [Hint(holder, QUIET, insists=True)]
    if len(steps) > 1 and names.is_product_folder(steps[-2]):  # whose files lend each other coordinates
        return [Hint("/".join(steps[:-1]), QUIET)]
    if indexed := names.indexed_by(name):
        return [Hint("/".join([*steps[:-1], one]), insists=True) for one in indexed]
    if key and not source.selection.wants(key, names_dataset) and not may_lie_in_store(key):
        return []
    if names_dataset or holder == key or source.selection.names(key):
        return [Hint(key, insists=names_dataset and not names.promises_dataset(name))]
    if may_lie_in_store(key):
        return [Hint(key, QUIET)]
    return [] if names.is_something_else(name) and not name.endswith(".json") else [Hint(key)]


def catalogued_holder(connection: Connection, source: Source, key: str) -> str | None:
    """The nearest dataset that the catalog knows at or above a key."""
    paths = [*_folders(source, key.split("/")), key]
    ids = [source.recipe.item_id(Candidate(path, "zarr", {})) for path in paths]
    states = crawl_datasets.read_states(connection, ids)
    known = (path for path, id in zip(paths[::-1], ids[::-1], strict=True) if id in states)
    return next(known, None)


def may_lie_in_store(key: str) -> bool:
    """Whether the name is one that a chunk or a store's metadata has."""
    *folders, name = key.split("/")
    if names.promises_dataset(name):
        return False
    is_zarr = name in names.ROOT_FILES or name == "c" or names.CHUNK_NAME.fullmatch(name)
    return bool(is_zarr or name == "repo" or _ICECHUNK_FOLDERS.intersection(folders[-2:]))


def _folders(source: Source, steps: Sequence[str]) -> list[str]:
    """From the outermost that the source crawls."""
    first = source.part.count("/") + bool(source.part)
    return ["/".join(steps[:depth]) for depth in range(first, len(steps))]
