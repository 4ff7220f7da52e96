"""Free text: a row matches if it has the words of any one text, side by side and in order."""

from collections.abc import Sequence

from sqlalchemy import or_, select

from harvester.catalog.backends.base import Backend, Sql
from harvester.catalog.search.conditions import ITEM_KEY, Condition
from harvester.catalog.search.request import SearchError, shown
from harvester.catalog.tables import item_words
from harvester.catalog.words import phrase

MOST_TEXTS, LONGEST_TEXT = 20, 500


def item_has_text(texts: Sequence[str], backend: Backend) -> Condition:
    phrases = _phrases(texts)
    found = select(has_text(item_words.c.words, texts, backend)).where(item_words.c.item == ITEM_KEY)
    return Condition(test=found.scalar_subquery(), shortlist=lambda: backend.keys_with_words(phrases))


def has_text(words: Sql, texts: Sequence[str], backend: Backend) -> Sql:
    return or_(*(backend.holds_text(words, f" {wanted} ") for wanted in _phrases(texts)))


def _phrases(texts: Sequence[str]) -> list[str]:
    if len(texts) > MOST_TEXTS or max(map(len, texts)) > LONGEST_TEXT:
        raise SearchError(f"q may have at most {MOST_TEXTS} terms of {LONGEST_TEXT} characters")
    phrases = [words for text in texts if (words := phrase(text))]
    if not phrases:
        raise SearchError(f"q has no letter or digit to search for: {shown(','.join(texts))}")
    return phrases
