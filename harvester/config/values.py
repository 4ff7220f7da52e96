"""The kinds of value that settings take, as people write them."""

import re
from collections.abc import Callable
from datetime import timedelta
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator

from harvester.config.cron import checked_cron
from harvester.patterns import checked_glob

_SPELLINGS = {
    0.001: "ms msec msecs millisecond milliseconds",
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    86400: "d day days",
    604800: "w wk wks week weeks",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_NEXT_SMALLER = {604800: 86400, 86400: 3600, 3600: 60}
_PERIODS = {"hourly": "1h", "daily": "1d", "nightly": "1d", "weekly": "1w"}
_NUMBER = r"\d+(?:\.\d+)?|\.\d+"
_DURATION_PART = rf"({_NUMBER})\s*([a-z]+|$)(?:,?\s+and\s+|,?\s*)"
_ISO_DURATION = re.compile(r"p((?:\d+[wd])*)(?:t((?:[\d.]+[hms])+))?")
_MONTHS = re.compile(r"^\d+\s*M$|(?i:month|\dmo|year|\dy)")
_SIZE = re.compile(rf"({_NUMBER})\s*(?:([kmgt])(?:i?b?|(?:ilo|ega|iga|era|[ei]bi)bytes?)|b|bytes)?", re.I)
_SMALLEST_SIZE = 128 << 20


def _duration(value: Any) -> timedelta:
    text = f"{value.total_seconds():f}" if isinstance(value, timedelta) else str(value).strip()
    if _MONTHS.search(text):
        raise ValueError(
            "months and years have no fixed length: write days (30d) or minutes (1m), or use cron"
        )
    text = _in_units(text.lower())
    parts = re.findall(_DURATION_PART, text) if re.fullmatch(f"(?:{_DURATION_PART})+", text) else []
    if not parts or any(word and word not in _SECONDS for _, word in parts):
        is_cron = len(text.split()) == 5 and "*" in text
        raise ValueError(
            "write a duration such as 30s, 15m, 1h or 7d" + ("; this belongs in cron" if is_cron else "")
        )
    seconds, unit = 0.0, 1.0
    for amount, word in parts:
        unit = _SECONDS[word] if word else _NEXT_SMALLER.get(int(unit), 1)  # 1h30 is 90 minutes
        seconds += float(amount) * unit
    if not 0 < seconds < 1e10:
        raise ValueError("a duration must be above zero, and below three centuries")
    return timedelta(seconds=seconds)


def _in_units(text: str) -> str:
    """Rewrites `@daily`, `every hour`, `PT15M` and `01:30:00` as amounts with units."""
    text = re.sub(r"^every\s+", "", text.removeprefix("@"))
    if text in _SECONDS and len(text) > 2:
        return f"1{text}"
    if iso := _ISO_DURATION.fullmatch(text):
        return iso[1] + (iso[2] or "")
    return _PERIODS.get(text) or re.sub(r"^(\d+):(\d\d):(\d\d)$", r"\1h\2m\3s", text)


def spelled_duration(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    unit = next((unit for unit in ("d", "h", "m") if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:g}{unit}"


def _size(value: Any) -> int:
    found = _SIZE.fullmatch(str(value).strip())
    size = int(float(found[1]) * 1024 ** "bkmgt".index((found[2] or "b").lower())) if found else 0
    if size < _SMALLEST_SIZE:
        raise ValueError("write a size of at least 128MB, such as 512MB or 2GB")
    return size


def _web_url(url: str) -> str:
    url = url.strip()
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write a URL that starts with http:// or https://")
    return parts.scheme + url[len(parts.scheme) :].rstrip("/")


def _address(text: str) -> str:
    """A URL or a path, without the line break that a file or a variable may have added."""
    text = text.strip() if "://" in text else text.strip("\r\n")
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("it holds a tab or a line break; write a Windows path in 'single quotes'")
    return text


def _token(text: str) -> str:
    if not re.fullmatch(r"[!-~]+", text := text.strip()):
        raise ValueError(
            "a token is made of ASCII letters, digits and signs, with no space, and is not empty"
        )
    return text


def checked_id(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}", name):
        raise ValueError("an id has up to 128 letters, digits, dots, dashes and underscores")
    return name


def as_list(value: Any) -> Any:
    """A list of one may be written without its brackets."""
    return [value] if isinstance(value, str | dict) else value


def _split_at_commas(value: Any) -> Any:
    if isinstance(value, str):
        return [word.strip() for word in value.split(",") if word.strip()] or as_list(value or [])
    return value


def _tokens(value: Any) -> Any:
    # An empty text is a variable that someone forgot to fill, and must not leave the API open.
    return _split_at_commas(value) or as_list(value)


def _globs(value: Any) -> Any:
    if isinstance(value, str) and "," in re.sub(r"\{.*\}|\[.*\]", "", value):
        raise ValueError('write several globs as a list, ["a", "b"], and one that holds a comma as ["a,b"]')
    return [glob for glob in as_list(value) if glob != ""] if isinstance(value, str | list) else value


def spelled(**synonyms: str) -> BeforeValidator:
    """For a choice among words, which may be typed in any case, or as one of the synonyms."""

    def choice(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        word = re.sub(r"[ _]", "-", value.strip().lower())
        return synonyms.get(word, word)

    return BeforeValidator(choice)


def _stripped(check: Callable[[str], str] = str) -> AfterValidator:
    return AfterValidator(lambda text: check(text.strip()))


Duration = Annotated[timedelta, BeforeValidator(_duration)]
Size = Annotated[int, BeforeValidator(_size)]
WebUrl = Annotated[str, AfterValidator(_web_url)]
Address = Annotated[str, AfterValidator(_address)]
Cron = Annotated[str, AfterValidator(checked_cron)]
Id = Annotated[str, _stripped(checked_id)]
Word = Annotated[str, _stripped()]
Token = Annotated[str, AfterValidator(_token)]
Tokens = Annotated[list[Token], BeforeValidator(_tokens)]
Words = Annotated[list[str], BeforeValidator(_split_at_commas)]
Addresses = Annotated[list[Address], BeforeValidator(as_list)]
Globs = Annotated[list[Annotated[str, AfterValidator(checked_glob)]], BeforeValidator(_globs)]
