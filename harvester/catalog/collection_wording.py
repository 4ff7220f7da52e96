"""Titles and descriptions of series and collections, from their items' titles, variables and paths."""

import re
from collections.abc import Mapping

from harvester.catalog.agreement import Agreement
from harvester.catalog.documents import Json
from harvester.catalog.words import phrase
from harvester.patterns import words_of_pattern

_LONGEST_TITLE = 200
_MOST_NAMED = 3
_MARKUP = re.compile(r"[\\`*\[\]<>&#|]|(?<![^\W_])_|_(?![^\W_])")


def wording_of(id: str, agreed: Agreement, variables: Mapping[str, Json], series: str | None) -> Json:
    """`series` is the one that all the items belong to, if any."""
    sample, title = agreed.sample, id
    if id == sample.get("harvester:source"):
        title = re.sub(r"(?<=.)-[0-9a-f]{8}$", "", id)  # a source with no id of its own
    pattern, said = str(sample.get("harvester:series_pattern", "")), agreed.facts.get(("description",))
    own = f"The datasets of {_as_text(title)}."
    if series:
        title = series_title(agreed.title(), variables, pattern) if series in id else title
        frequency = agreed.value("harvester:frequency")
        what = _as_text(_meanings(variables, 12) or "Data") + (
            f", {_as_text(str(frequency))}," if frequency else ""
        )
        own = f"{what[0].upper()}{what[1:]} from {_as_text(pattern)}"
    fields = {
        "title": title,
        "description": f"{said}\n\n{own}"
        if series and isinstance(said, str)
        else said
        if isinstance(said, str)
        else own,
        "keywords": agreed.members("keywords"),
        "providers": agreed.facts.get(("providers",)),
    }
    return {name: value for name, value in fields.items() if value}


def series_title(shared_title: str, variables: Mapping[str, Json], pattern: str) -> str:
    """Neighbours often share a title, so the path's words follow: the name's, then the nearest folders'."""
    head = (shared_title or _meanings(variables, _MOST_NAMED))[: _LONGEST_TITLE // 2]
    seen, parts = set(phrase(head).split()), []
    for words in reversed(words_of_pattern(pattern)):
        new = [word for word in words if not seen.issuperset(phrase(word).split()) or len(word) == 1]
        seen.update(phrase(" ".join(word for word in new if word[0].isalpha())).split())
        parts.append(" ".join(new))
    name, folders = parts[0], list[str]()
    for folder in filter(None, parts[1:]):
        if len(head) + len(name) + sum(map(len, folders)) + len(folder) < _LONGEST_TITLE:
            folders.insert(0, folder)
    place = f"({'/'.join(folders)})" if folders else ""
    return " ".join(filter(None, (f"{head}:" if head and name else head, name, place))) or pattern


def _meanings(variables: Mapping[str, Json], most: int) -> str:
    meanings = list(
        dict.fromkeys(
            str(one.get("description") or str(one.get("cf:standard_name") or "").replace("_", " ") or name)
            for name, one in variables.items()
        )
    )
    more = f" and {len(meanings) - most} more" if len(meanings) > most else ""
    return ", ".join(meanings[:most]) + more


def _as_text(text: str) -> str:
    """STAC's descriptions are Markdown."""
    return _MARKUP.sub(r"\\\g<0>", text)
