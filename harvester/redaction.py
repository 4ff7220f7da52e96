"""Keeps credentials out of everything that is stored, logged or shown."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote, urlsplit, urlunsplit

MASK = "***"
_SECRET_NAME = re.compile(
    r"key$|key_id|secret|token|passw|credential|^sig$|signature|^auth$|authorization|cookie|connection_string",
    re.I,
)
# A password may hold a slash that nobody encoded. Digits and a slash are a port and a path.
_USER_INFO = re.compile(r"(?<=://)(?:[^/\s:@\[]*:(?!\d*/)[^\s@]*)?[^/\s]*@")
_URL_QUERY = re.compile(r"(://[^\s?'\"]*\?)[^\s'\")]+")
_AROUND_SECRET = re.compile(r"^\s*((Bearer|Basic|Token) )?|\s+$", re.I)
_SHORTEST_SECRET = 6  # masking every "a" or "test" would garble messages and protect nothing
_secrets: set[str] = set()


def remember_secrets(options: Any, *, secret: bool = False) -> None:
    """Note the secret values in URLs and nested options, so that `redact` masks them anywhere."""
    if isinstance(options, Mapping):
        for name, value in options.items():
            remember_secrets(value, secret=secret or bool(_SECRET_NAME.search(str(name))))
    elif isinstance(options, list | tuple):
        for value in options:
            remember_secrets(value, secret=secret)
    elif isinstance(options, str):
        if secret and len(options) >= _SHORTEST_SECRET:
            _secrets.update({options, quote(options, safe=""), unquote(options)})
            if (bare := _AROUND_SECRET.sub("", options)) != options:
                remember_secrets(bare, secret=True)
        elif user_info := _USER_INFO.search(options):
            remember_secrets(user_info[0][:-1].partition(":")[2], secret=True)


def redact(text: str) -> str:
    """`text` without known secrets, and without the user part and query of any URL in it."""
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, MASK)
    return _URL_QUERY.sub(rf"\g<1>{MASK}", _USER_INFO.sub(f"{MASK}@", text))


def without_credentials(url: str) -> str:
    """The URL as it may be published. Only in http(s) does `?` start a query; in a key it is a letter."""
    scheme, separator, rest = url.partition("://")
    scheme = scheme.lower()
    if not separator or scheme == "file":
        return url
    if scheme in ("http", "https"):
        parts = urlsplit(url)
        return urlunsplit((scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))
    host, slash, path = rest.partition("/")
    if scheme in ("abfs", "abfss") and ":" not in host:
        return url  # container@account is an address
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
