"""Patterns over a dataset's path: what to include, and which parts to capture."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase

_PART = re.compile(r"\{([^{}:]*)(?::([^{}]*))?\}|\*\*/?|\*|\?|[{}]|[^{}*?]+")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
_DATE_FIELDS = {"Y": r"\d{4}", "j": r"\d{3}", "b": "[A-Za-z]{3}", **dict.fromkeys("ymdHMS", r"\d\d")}


@dataclass(frozen=True)
class Selection:
    """Globs in which `*` stays in a folder and `**` crosses them. One with no slash matches a name."""

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()

    def wants(self, path: str, is_folder: bool) -> bool:
        """A pattern that matches a folder matches all that is in it."""
        steps = path.split("/")
        if any(_reach(pattern, steps)[0] for pattern in self.exclude):
            return False
        reaches = (_reach(pattern, steps) for pattern in self.include)
        return not self.include or any(matched or (is_folder and open_) for matched, open_ in reaches)


def _reach(pattern: str, steps: Sequence[str]) -> tuple[bool, bool]:
    """Whether the pattern matches the path or a folder above it; and whether it could match below it."""
    parts = pattern.strip("/").split("/") if "/" in pattern.rstrip("/") else ["**", pattern.rstrip("/")]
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


class PathPattern:
    """Such as `{model}/**/{variable}_{datetime:%Y%m}.nc`. Raises ValueError if it is malformed."""

    def __init__(self, pattern: str) -> None:
        self.names: list[str] = []
        self._date_format = ""
        parts = []
        for found in _PART.finditer(pattern.strip("/")):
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
    """Raises KeyError for a name without a value. Unlike `str.format`, it does nothing else."""
    return re.sub(r"\{([^{}]+)\}", lambda found: values[found[1]], template)
