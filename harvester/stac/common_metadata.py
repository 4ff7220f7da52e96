"""STAC's title, description, keywords, providers and licence, from a dataset's ACDD attributes."""

import re
from typing import Any

from harvester.formats.documents import as_list
from harvester.formats.model import Node
from harvester.stac.licences import spdx_identifier

Json = dict[str, Any]

_PROVIDERS = (
    ("creator_name", "creator_url", "producer"),
    ("institution", "", "producer"),
    ("publisher_name", "publisher_url", "host"),
)
"""The attribute with the name, that with the URL, and the provider's role."""
_MOST_KEYWORDS = 50
_LONGEST_KEYWORD = 200
_LONGEST_NAME = 300
_LONGEST_TEXT = 4000


def common_metadata(attributes: Node) -> Json:
    fields = {
        "title": attributes.text("title")[:_LONGEST_NAME],
        "description": first_text(attributes, "summary", "description", "abstract")[:_LONGEST_TEXT],
        "keywords": _keywords(attributes),
        "providers": _providers(attributes),
        **_license(attributes),
    }
    return {name: value for name, value in fields.items() if value}


def first_text(attributes: Node, *names: str) -> str:
    """The text of the first of these attributes that has any."""
    return next(filter(None, map(attributes.text, names)), "")


def _keywords(attributes: Node) -> list[str]:
    stated = attributes.attr("keywords")
    words = re.split(r"[,;\n]", stated) if isinstance(stated, str) else as_list(stated)
    keywords = [word.strip()[:_LONGEST_KEYWORD] for word in words if isinstance(word, str) and word.strip()]
    return list(dict.fromkeys(keywords))[:_MOST_KEYWORDS]


def _providers(attributes: Node) -> list[Json]:
    providers: dict[str, Json] = {}
    for name_key, url_key, role in _PROVIDERS:
        if name := attributes.text(name_key)[:_LONGEST_NAME]:
            provider = providers.setdefault(name, {"name": name, "roles": []})
            if role not in provider["roles"]:
                provider["roles"].append(role)
            if url_key and re.fullmatch(r"https?://[!-~]{1,500}", url := attributes.text(url_key)):
                provider.setdefault("url", url)
    return list(providers.values())


def _license(attributes: Node) -> dict[str, str]:
    """STAC takes an SPDX identifier alone, so any other wording is kept beside it."""
    text = first_text(attributes, "license", "licence")
    if not text:
        return {}
    identifier = spdx_identifier(text) if len(text) <= _LONGEST_TEXT else "other"
    return {
        "license": identifier,
        "harvester:license_text": text[:_LONGEST_TEXT] if text != identifier else "",
    }
