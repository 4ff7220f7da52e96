"""Reads the names in a folder from a web server's index page."""

import re
from html import unescape
from html.parser import HTMLParser
from urllib.parse import unquote, urljoin, urlsplit

from harvester.storage.protocol import Entry, NoListingError, Page

_FOLDER_PATH = re.compile(r"(.*/)(index\.html?)?|")


def read_index(text: str, asked: str, reached: str) -> Page:
    """`reached` is where any redirects led. A page that is no index must not pass for an empty folder."""
    source, target = urlsplit(asked), urlsplit(reached)
    folder = _FOLDER_PATH.fullmatch(target.path)
    if not folder or unquote(target.query) not in ("", unquote(source.query)):
        raise NoListingError("the server offers no listing (it redirects to a page that is no folder's)")
    links = _Links(f"{target.scheme}://{target.netloc}{folder[1] or '/'}")
    links.feed(text)
    # The index of an empty folder names it. A notice of maintenance, or a page made by a script, does not.
    own_name = unquote(source.path).rstrip("/").rpartition("/")[2]
    if not links.names and f"{own_name or 'index of'}".lower() not in unquote(unescape(text)).lower():
        raise NoListingError("the server offers no listing (its page links to nothing in the folder)")
    files = [Entry(name, 0, "", None) for name in links.names if not name.endswith("/")]
    return Page(files, [name[:-1] for name in links.names if name.endswith("/")], hides_names=True)


class _Links(HTMLParser):
    """Gathers the links to a folder's own children."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url, self._folder = url, _decoded(url)
        self.names: dict[str, None] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        href = dict(attrs).get("href") if tag == "a" else None
        if not href or "?" in href or "#" in href:
            return
        try:
            target = _decoded(urljoin(self._url, href))
        except ValueError:  # a link that is no URL
            return
        name = target[len(self._folder) :]
        if target.startswith(self._folder) and name.strip("./") and "/" not in name[:-1]:
            self.names[name] = None


def _decoded(url: str) -> str:
    """Servers differ in which characters they encode, and behind a proxy they mistake their own scheme."""
    return unquote(url.partition("://")[2], errors="surrogateescape")
