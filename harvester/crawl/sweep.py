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
from harvester.catalog import crawl_datasets, crawl_sources, event_counts, hints
from harvester.crawl.claims import Claim, Patience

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
        self,
        catalog: Patience,
        source_id: str,
        stop: threading.Event,
        *,
        found: int,
        allow_mass_removal: bool,
        is_event: bool = False,
    ) -> Swept:
        if self._part in self._unlisted:
            return Swept(0, 0)
        seen = np.frombuffer(self._seen, np.int64)
        seen.sort()
        gone, items_gone = catalog.read(partial(self._gone, source_id, seen))
        is_named = bool(self._part) and items_gone == 1 and identity.item_id(source_id, self._part) in gone
        is_blank = not found and not is_named and not (is_event and self._part)
        is_guarded = items_gone and not allow_mass_removal
        if is_guarded and (is_blank or catalog.read(partial(_is_most_of_it, source_id, items_gone))):
            return Swept(0, items_gone)
        removed = 0
        while gone and not stop.is_set():
            before = removed
            while gone and not stop.is_set():
                batch = dict(gone.popitem() for _ in range(min(_BATCH, len(gone))))
                removed += catalog.write(partial(_remove, source_id, batch, is_event))
            done = items_gone < _MOST_AT_ONCE or removed == before
            gone = {} if done else catalog.read(partial(self._gone, source_id, seen))[0]
        return Swept(removed, 0)

    def _gone(self, source_id: str, seen: np.ndarray, connection: Connection) -> tuple[dict[str, str], int]:
        """As many of the ids to remove as may be held at once, with their paths; and all the items gone."""
        gone: dict[str, str] = {}
        items_gone = 0
        for batch in _batches(crawl_datasets.held_paths(connection, source_id, self._part)):
            keys = np.array([_key(item_id) for item_id, _, _ in batch], np.int64)
            was_seen = (
                seen.take(seen.searchsorted(keys), mode="clip") == keys if seen.size else np.zeros(keys.size)
            )
            for (item_id, path, is_item), present in zip(batch, was_seen.tolist(), strict=True):
                if not present and self._was_listed(path):
                    items_gone += is_item
                    if len(gone) < _MOST_AT_ONCE:
                        gone[item_id] = path
        return gone, items_gone

    def _was_listed(self, path: str) -> bool:
        steps = path.split("/")
        above = {"/".join(steps[:depth]) for depth in range(len(steps) + 1)}
        return self._part in above and not above & self._unlisted


def _is_most_of_it(source_id: str, items_gone: int, connection: Connection) -> bool:
    """With those that events have removed since a crawl last found the source in order."""
    earlier = event_counts.removals(connection, source_id)
    gone = earlier + items_gone
    held = earlier + crawl_datasets.count_items(connection, source_id, most=2 * gone + _SMALL_SOURCE)
    return held > _SMALL_SOURCE and 2 * gone > held


def _remove(source_id: str, paths: dict[str, str], is_event: bool, connection: Connection) -> int:
    if is_event:
        hints.mark_checked(connection, source_id, paths.values())
    spared = set() if is_event else hints.leave_to_events(connection, source_id, list(paths.values()))
    removed = crawl_datasets.remove(connection, [id for id, path in paths.items() if path not in spared])
    event_counts.count_removals(connection, source_id, removed * is_event)
    return removed


def _key(item_id: str) -> int:
    return int.from_bytes(blake2b(item_id.encode(), digest_size=8).digest(), signed=True)


def _batches(rows: Iterator[tuple[str, str, bool]]) -> Iterator[list[tuple[str, str, bool]]]:
    while batch := list(islice(rows, _BATCH)):
        yield batch


def forget(claim: Claim, source_id: str) -> int:
    """Removes all that the catalog holds for a source. Returns how many items that was."""
    claim.write(partial(crawl_sources.forget_checks, id=source_id))
    return Sightings("").sweep(claim, source_id, threading.Event(), found=0, allow_mass_removal=True).removed
