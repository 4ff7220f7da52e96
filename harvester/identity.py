"""Ids end up in other people's links and scripts. Nothing here may ever give another answer."""

import hashlib
import re
import unicodedata

_LONGEST_SOURCE_SLUG = 40
_LONGEST_ITEM_SLUG = 96


def source_id(name: str, url: str, endpoint: str | None) -> str:
    return f"{slug(name)[:_LONGEST_SOURCE_SLUG].strip('-.') or 'source'}-{_digest(url, endpoint or '')[:8]}"


def item_id(source: str, path: str) -> str:
    """A long path keeps its end, which tells more."""
    return f"{slug(path)[-_LONGEST_ITEM_SLUG:].strip('-.') or 'item'}-{_digest(source, path)[:12]}"


def slug(text: str) -> str:
    plain = "".join(part for part in unicodedata.normalize("NFKD", text) if not unicodedata.combining(part))
    return re.sub(r"[^A-Za-z0-9._]+", "-", plain).strip("-.")


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="backslashreplace")).hexdigest()
