"""Free text: any one of some phrases, or all of some words."""

from collections.abc import Sequence

from sqlalchemy import and_, or_, select

from harvester.catalog.backends.base import Backend, Sql
from harvester.catalog.search.conditions import ITEM_KEY, Condition
from harvester.catalog.search.request import SearchError, shown
from harvester.catalog.tables import item_words
from harvester.catalog.words import UNFINISHED, phrase

MOST_TEXTS, MOST_WORDS, LONGEST_TEXT = 20, 50, 500


def item_has_text(texts: Sequence[str], backend: Backend) -> Condition:
    phrases = _phrases(texts)
    found = select(has_text(item_words.c.words, texts, backend)).where(item_words.c.item == ITEM_KEY)
    return Condition(test=found.scalar_subquery(), shortlist=lambda: backend.keys_with_words(phrases))


def item_has_words(text: str, backend: Backend) -> Condition:
    found = select(has_words(item_words.c.words, text, backend)).where(item_words.c.item == ITEM_KEY)
    return Condition(
        test=found.scalar_subquery(), shortlist=lambda: backend.keys_with_words([" ".join(_words(text))])
    )


def has_words(words: Sql, text: str, backend: Backend) -> Sql:
    starts = (f" {word[:-1]}" if word.endswith(UNFINISHED) else f" {word} " for word in _words(text))
    return and_(*(backend.holds_text(words, start) for start in starts))


def _words(text: str) -> list[str]:
    """The last may go on, unless something follows it."""
    words = phrase(text[: LONGEST_TEXT + 1]).split()
    if len(text) > LONGEST_TEXT or len(words) > MOST_WORDS:
        raise SearchError(f"words may have at most {MOST_WORDS} words, of {LONGEST_TEXT} characters in all")
    if not words:
        raise SearchError(f"words has no letter or digit to search for: {shown(text)}")
    return [*words[:-1], words[-1] + UNFINISHED * text[-1].isalnum()]


def has_text(words: Sql, texts: Sequence[str], backend: Backend) -> Sql:
    return or_(*(backend.holds_text(words, f" {wanted} ") for wanted in _phrases(texts)))


def _phrases(texts: Sequence[str]) -> list[str]:
    if len(texts) > MOST_TEXTS or max(map(len, texts)) > LONGEST_TEXT:
        raise SearchError(f"q may have at most {MOST_TEXTS} terms of {LONGEST_TEXT} characters")
    phrases = [words for text in texts if (words := phrase(text))]
    if not phrases:
        raise SearchError(f"q has no letter or digit to search for: {shown(','.join(texts))}")
    return phrases
