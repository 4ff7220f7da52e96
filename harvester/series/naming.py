"""A series' pattern and id. Ids end up in links, so the same dataset must always get the same one."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from harvester.identity import slug
from harvester.patterns import words_of_pattern
from harvester.series.masking import masked
from harvester.series.times import Times

_STANDING = re.compile(r"[-_.](?:(preliminary|prelim|provisional)|final)(?![a-z])(?=[^/]*$)", re.IGNORECASE)
_COMPRESSION = re.compile(r"\.(gz|bz2)$", re.IGNORECASE)
_MOST_WORDS = 55
"""Characters. With its digest, an id then fits a collection's."""
_ENOUGH_WORDS = 18


@dataclass(frozen=True)
class Series:
    id: str
    pattern: str
    """The path, with a star for each number that says when."""
    is_provisional: bool
    has_lead: bool


def series_of(path: str, times: Times, layout: object, variables: Sequence[str]) -> Series:
    """`layout` is what all files of a product have alike, such as their grid's size.

    Products gain and lose variables, so these count only where the name leaves a doubt.
    """
    standing = _STANDING.search(path)
    found = masked(_COMPRESSION.sub("", _STANDING.sub("", path)), times)
    parts = words_of_pattern(found.pattern)
    is_doubtful = found.has_stray_date or not any(map(str.isalpha, "".join(parts[-1])))
    facts = ascii((found.pattern, layout, sorted(variables) if is_doubtful else None))
    digest = hashlib.sha256(facts.encode()).hexdigest()[:8]
    return Series(
        f"{_readable(parts)}-{digest}", found.pattern, bool(standing and standing[1]), found.has_lead
    )


def _readable(parts: list[list[str]]) -> str:
    """The name's words, after those of as many folders as fit where it is short."""
    words = parts[-1]
    for part in reversed(parts[:-1]) if len("-".join(words)) < _ENOUGH_WORDS else ():
        longer = [word for word in part if word not in words] + words
        if words and len("-".join(longer)) > _MOST_WORDS:
            break
        words = longer
    text = slug("-".join(words))
    if len(text) > _MOST_WORDS:
        text = text[: _MOST_WORDS + 1].rpartition("-")[0] or text[:_MOST_WORDS]
    return text.strip("-.") or "series"
