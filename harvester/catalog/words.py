"""Splits free text into plain words. Doing it here, not in the database, makes both databases match alike."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from harvester.catalog.documents import Json

UNFINISHED = "*"  # after a word of a search: it may go on

_WORD = re.compile(r"[^\W_]+")
_ACCENT = re.compile("[\u0300-\u036f]")
_LONGEST_WORD = 64
_MOST_BYTES = 1_000_000  # of one item's words: all that PostgreSQL's tsvector holds

# Any other property is searched, since captures and copied attributes may have any name.
_UNSEARCHED = frozenset({"datetime", "start_datetime", "end_datetime", "created", "updated", "license"})
_UNSEARCHED_PREFIXES = ("harvester:", "cube:", "proj:", "storage:", "zarr:", "file:", "forecast:")
_SEARCHED_OF_OURS = frozenset(
    f"harvester:{name}" for name in ("path", "series", "frequency", "variables", "standard_names")
)


def phrase(text: str) -> str:
    """The words of `text` without case, accents or punctuation, one space apart."""
    plain = text if text.isascii() else _ACCENT.sub("", unicodedata.normalize("NFKD", text))
    return " ".join(word[:_LONGEST_WORD] for word in _WORD.findall(plain.casefold()))


_remembered_phrase = lru_cache(maxsize=4096)(phrase)  # the items of a crawl share most of their texts


def searchable(texts: Iterable[object]) -> str:
    """The text that is stored for searching.

    It has each phrase once, with a space on both sides, and a bar between so that no match spans two.
    """
    phrases = dict.fromkeys(_remembered_phrase(text) for text in texts if isinstance(text, str))
    words = f" {' | '.join(filter(None, phrases))} "
    encoded = words.encode()
    return (
        words if len(encoded) <= _MOST_BYTES else encoded[: encoded.rindex(b" ", 0, _MOST_BYTES) + 1].decode()
    )


def words_of_item(item: Json, variables: Iterable[tuple[str, Json]]) -> str:
    """What free text finds an item by. `variables` are the `cube:variables` of all its groups."""
    return searchable(_texts_of_item(item, variables))


def _texts_of_item(item: Json, variables: Iterable[tuple[str, Json]]) -> Iterator[Any]:
    yield item["id"]
    for name, value in item["properties"].items():
        if not is_searched(name):
            continue
        for member in value if isinstance(value, list) else [value]:
            if name == "providers" and isinstance(member, dict):
                yield member.get("name")
            else:
                yield str(member) if type(member) in (int, float) else member
    for name, variable in variables:
        yield from (name, variable.get("cf:standard_name"), variable.get("description"))


def is_searched(name: str) -> bool:
    return name in _SEARCHED_OF_OURS or not (name in _UNSEARCHED or name.startswith(_UNSEARCHED_PREFIXES))
