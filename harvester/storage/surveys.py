"""Answers questions about many neighbouring objects from listings that reach into every folder."""

import os
from collections.abc import Awaitable, Callable, Sequence

from harvester.storage.protocol import PAGE_SIZE, Entry, Page

FEWEST_KEYS = 3
_LISTED_FOR_EACH = 30
"""How many objects a listing may hold for each one that is asked about."""

Lister = Callable[[str, str, int], Awaitable[Page]]
"""Takes a prefix, the key to start after, and the most to list. The names are whole keys."""


async def survey(keys: Sequence[str], list_keys: Lister) -> dict[str, Entry | None]:
    """Each listing starts at the next key in question. It gives up where they lie too far apart."""
    waiting, found = sorted(set(keys), key=str.encode), dict[str, Entry | None]()
    prefix = os.path.commonprefix(waiting)  # noqa: RUF071  (a prefix of keys need not end a folder)
    requests = 0
    while len(waiting) >= FEWEST_KEYS and (FEWEST_KEYS - 1) * (requests - 1) <= len(found):
        page = await list_keys(
            prefix, _just_before(waiting[0]), min(PAGE_SIZE, _LISTED_FOR_EACH * len(waiting))
        )
        requests += 1
        names = [entry.name.encode() for entry in page.files]
        if page.folders or names != sorted(names) or (page.next and not names):
            break  # not every server lists as S3 does
        listed = {entry.name: entry._replace(name=entry.name.rpartition("/")[2]) for entry in page.files}
        covered = [key for key in waiting if page.next is None or key.encode() <= names[-1]]
        found |= {key: listed.get(key) for key in covered}
        waiting = waiting[len(covered) :]
    return found


def _just_before(key: str) -> str:
    is_plain = " " < key[-1] <= "~"
    return key[:-1] + (f"{chr(ord(key[-1]) - 1)}~" if is_plain else "")
