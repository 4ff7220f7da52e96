"""Free text as plain words. Splitting it here, not in the database, makes both match alike."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_WORD = re.compile(r"[^\W_]+")
_ACCENT = re.compile("[\u0300-\u036f]")
_LONGEST_WORD = 64


@lru_cache(maxsize=4096)
def phrase(text: str) -> str:
    """The words of `text` without case, accents or punctuation, one space apart."""
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", text)).casefold()
    return " ".join(word[:_LONGEST_WORD] for word in _WORD.findall(plain))


def searchable(texts: Iterable[object]) -> str:
    """Each phrase once, with a space on both sides, and a bar between so that no match spans two."""
    phrases = dict.fromkeys(phrase(text) for text in texts if isinstance(text, str))
    return f" {' | '.join(phrases)} "
