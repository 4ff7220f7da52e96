"""Removes what a listing has proven to be gone."""

import threading
from array import array
from collections.abc import Iterable, Iterator
from functools import partial
from hashlib import blake2b
from itertools import islice
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from harvester import identity
from harvester.catalog import crawl_datasets
from harvester.crawl.claims import Claim

_SMALL_SOURCE = 10
_BATCH = 1000
_MOST_AT_ONCE = 200_000


class Swept(NamedTuple):
    removed: int
    withheld: int


class Sightings:
    """What one crawl saw, at eight bytes a dataset, so that a crawl that changes nothing writes nothing."""

    def __init__(self, part: str) -> None:
        self._part = part
        self._seen = array("q")
        self._unlisted: set[str] = set()

    def saw(self, ids: Iterable[str]) -> None:
        self._seen.extend(map(_key, ids))

    def could_not_list(self, prefix: str) -> None:
        self._unlisted.add(prefix.removesuffix("/"))

    def sweep(
        self, claim: Claim, source_id: str, stop: threading.Event, *, found: int, allow_mass_removal: bool
    ) -> Swept:
        if self._part in self._unlisted:
            return Swept(0, 0)
        seen = np.frombuffer(self._seen, np.int64)
        seen.sort()
        gone, items_gone, items_held = claim.read(partial(self._gone, source_id, seen))
        is_named = bool(self._part) and items_gone == 1 and identity.item_id(source_id, self._part) in gone
        is_mass = (not found and not is_named) or (items_held > _SMALL_SOURCE and 2 * items_gone > items_held)
        if items_gone and is_mass and not allow_mass_removal:
            return Swept(0, items_gone)
        removed = 0
        while gone and not stop.is_set():
            removed += claim.write(partial(crawl_datasets.remove, ids=gone[-_BATCH:]))
            del gone[-_BATCH:]
            if not gone and removed < items_gone:
                gone, _, _ = claim.read(partial(self._gone, source_id, seen))
        return Swept(removed, 0)

    def _gone(self, source_id: str, seen: np.ndarray, connection: Connection) -> tuple[list[str], int, int]:
        """As many of the ids to remove as may be held at once; how many items that is; and of how many."""
        gone: list[str] = []
        items_gone = items_held = 0
        for batch in _batches(crawl_datasets.held_paths(connection, source_id)):
            keys = np.array([_key(item_id) for item_id, _, _ in batch], np.int64)
            was_seen = (
                seen.take(seen.searchsorted(keys), mode="clip") == keys if seen.size else np.zeros(keys.size)
            )
            for (item_id, path, is_item), present in zip(batch, was_seen.tolist(), strict=True):
                items_held += is_item
                if not present and self._was_listed(path):
                    items_gone += is_item
                    gone += [item_id] * (len(gone) < _MOST_AT_ONCE)
        return gone, items_gone, items_held

    def _was_listed(self, path: str) -> bool:
        steps = path.split("/")
        above = {"/".join(steps[:depth]) for depth in range(len(steps) + 1)}
        return self._part in above and not above & self._unlisted


def _key(item_id: str) -> int:
    return int.from_bytes(blake2b(item_id.encode(), digest_size=8).digest(), signed=True)


def _batches(rows: Iterator[tuple[str, str, bool]]) -> Iterator[list[tuple[str, str, bool]]]:
    while batch := list(islice(rows, _BATCH)):
        yield batch


def forget(claim: Claim, source_id: str) -> int:
    """Removes all that the catalog holds for a source. Returns how many items that was."""
    return Sightings("").sweep(claim, source_id, threading.Event(), found=0, allow_mass_removal=True).removed
