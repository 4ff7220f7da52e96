"""Patterns over a dataset's path: what to include, and which parts to capture."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from functools import lru_cache

import bracex

Parts = tuple[str, ...]

_BARE_SUFFIX = re.compile(r"\.(nc[345]?|cdf|h5|hdf5?|he5|zarr|zip|json|gri?b2?|gz|tmp|bak)", re.I)
_REGULAR_EXPRESSION = re.compile(r"^\^|^[^$]+\$$|[*+]\\\.|\\d[+{]|^\.\*.+\.\*$|\(.*\|.*\)")
_PART = re.compile(r"\{([^{}:]*)(?::([^{}]*))?\}|\*\*/?|\*|\?|[{}]|[^{}*?]+")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
_DATE_FIELDS = {"Y": r"\d{4}", "j": r"\d{3}", "b": "[A-Za-z]{3}", **dict.fromkeys("ymdHMS", r"\d\d")}


@dataclass(frozen=True)
class Selection:
    """Which paths a source's `include` and `exclude` globs let through.

    `*` stays in a folder and `**` crosses folders. A glob with no slash matches a name at any depth, and one
    that matches a folder matches all that is in it.
    """

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()

    def wants(self, path: str, is_folder: bool) -> bool:
        """Whether the dataset is selected or, for a folder, whether anything in it may be."""
        steps = path.split("/")
        if any(_reach(parts, steps)[0] for glob in self.exclude for parts in readings(glob)):
            return False
        reaches = (_reach(parts, steps) for glob in self.include for parts in readings(glob))
        return not self.include or any(matched or (is_folder and open_) for matched, open_ in reaches)

    def names(self, path: str) -> bool:
        """Whether an `include` glob picks this file out by its name, and not just with all of its folder."""
        steps = path.split("/")
        return any(
            parts[-1].strip("*") and fnmatchcase(steps[-1], parts[-1]) and _reach(parts, steps)[0]
            for glob in self.include
            for parts in readings(glob)
        )


@lru_cache(maxsize=4096)
def readings(glob: str) -> tuple[Parts, ...]:
    """The plain globs that a typed one stands for, split by folder. Raises ValueError if it is malformed.

    A key may hold braces, backslashes and outer spaces, so the glob is also read as it stands.
    """
    tidy = glob.strip().replace("\\", "/").replace("[^", "[!")
    try:
        meant = bracex.expand(re.sub(r"\s*,\s*(?=[^{}]*\})", ",", tidy))
    except bracex.ExpansionLimitException:
        raise ValueError("its braces stand for more than 1,000 globs: use * or [0-9]") from None
    meant = [f"*{one}" if _BARE_SUFFIX.fullmatch(one) else one for one in meant]
    return tuple(dict.fromkeys(_split(one) for one in (glob, *meant) if one))


def _split(glob: str) -> Parts:
    parts: list[str] = []
    for part in glob.split("/"):
        if part.startswith("**") and part.strip("*"):  # `**.nc`
            parts += ["**", f"*{part.lstrip('*')}"]
        elif part not in ("", "."):
            parts.append(part)
    is_anchored = "/" in glob.rstrip("/") or glob.startswith("./")
    return tuple(parts) if is_anchored and parts else ("**", *parts)


def _reach(parts: Parts, steps: Sequence[str]) -> tuple[bool, bool]:
    """Whether the glob matches the path or a folder above it; and whether it could match below it."""
    places = {0}
    for step in (None, *steps):
        if step is not None:
            staying = {place for place in places if parts[place] == "**"}
            places = staying | {place + 1 for place in places if fnmatchcase(step, parts[place])}
        for place in range(len(parts)):
            if place in places and parts[place] == "**":
                places.add(place + 1)
        if len(parts) in places:
            return True, True
    return False, bool(places)


def checked_glob(glob: str) -> str:
    """Raises ValueError for what would match nothing, and was plainly meant to match something."""
    if glob.startswith("!"):
        raise ValueError(f"{glob!r}: a leading ! does not negate; use include and exclude")
    if _REGULAR_EXPRESSION.search(glob):
        raise ValueError(f"{glob!r} looks like a regular expression: write a glob such as *.nc or old/**")
    outside_brackets = re.sub(r"\[[^]]+\]", "", glob)
    if outside_brackets.count("{") != outside_brackets.count("}"):
        raise ValueError(f"{glob!r} has an unmatched brace: write [{{] or [}}] for one in a name")
    if any(".." in parts for parts in readings(glob)):
        raise ValueError(f"{glob!r} leaves the source: a glob starts at the source's own folder")
    return glob


class PathPattern:
    """Captures parts of a path: `{model}/**/{name}_{datetime:%Y%m}.nc`. Raises ValueError if malformed."""

    def __init__(self, pattern: str) -> None:
        self.names: list[str] = []
        self._date_format = ""
        parts = []
        for found in _PART.finditer(pattern.removeprefix("./").strip("/")):
            if found[0] in "{}":
                raise ValueError("it has an unmatched brace")
            if found[1] is None:
                parts.append(_WILDCARDS.get(found[0]) or re.escape(found[0]))
            else:
                parts.append(self._capture(found[1], found[2]))
        self._regex = re.compile("".join(parts), re.S)

    def _capture(self, name: str, date_format: str | None) -> str:
        if not _NAME.fullmatch(name):
            raise ValueError(f"{{{name}}} is no name for a capture: use letters, digits and _")
        if name in self.names:
            return f"(?P={name})"
        self.names.append(name)
        if date_format is None:
            return rf"(?P<{name}>\d[\d:.TZ_-]*)" if name == "datetime" else f"(?P<{name}>[^/]+?)"
        fields = re.findall("%(.?)", date_format)
        if name != "datetime" or not set(fields) <= _DATE_FIELDS.keys() or len(set(fields)) < len(fields):
            raise ValueError(
                "only {datetime} takes a format, with each of %Y %y %m %b %d %j %H %M %S at most once"
            )
        self._date_format = date_format
        return f"(?P<{name}>{re.sub('%(.)', lambda field: _DATE_FIELDS[field[1]], re.escape(date_format))})"

    def captures(self, path: str) -> dict[str, str] | None:
        """A `datetime` with a format comes back as ISO 8601, as precise as the format was."""
        found = self._regex.fullmatch(path)
        if not found or not self._date_format:
            return found.groupdict() if found else None
        try:
            moment = datetime.strptime(found["datetime"], self._date_format).replace(tzinfo=UTC)
        except ValueError:
            return None
        precisions = (("%H", 19), ("%d", 10), ("%j", 10), ("%m", 7), ("%b", 7))
        length = next((length for field, length in precisions if field in self._date_format), 4)
        return found.groupdict() | {"datetime": moment.isoformat()[:length]}


def template_names(template: str) -> list[str]:
    return re.findall(r"\{([^{}]+)\}", template)


def filled(template: str, values: dict[str, str]) -> str:
    """The template with each `{name}` replaced, and nothing else. Raises KeyError for an unknown name."""
    return re.sub(r"\{([^{}]+)\}", lambda found: values[found[1]], template)


def words_of_pattern(pattern: str) -> list[list[str]]:
    """The words of each folder and of the name in a series' pattern, without its times and suffixes."""
    parts = []
    for part in pattern.split("/"):
        part = re.sub(
            r"\.(nc\d?|cdf|h5|he5|hdf5?|gri?b\d?|zarr|zip|json|levels)(?=\.|$)", "", part, flags=re.I
        )
        part = re.sub(r"(?<![a-z])(?:[a-z]{1,2}|\w+=)?\*(?:[a-z](?![a-z0-9]))?", " ", part, flags=re.I)
        words = re.findall(r"[^\W_]+(?:\.\d+(?![^\W_]))*", part)
        parts.append(list(dict.fromkeys(words)))
    return parts
