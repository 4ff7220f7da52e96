"""Words for a mistake in the settings: where it stands, and what was probably meant."""

import difflib
import re
import tomllib
import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from harvester.config.settings import Settings, SourceSettings
from harvester.storage.options import is_option

_SYNTAX_HINTS = {
    "[\u2018\u2019\u201c\u201d]": "replace the typographic quotes with plain ones",
    "[\u00a0\u200b\u202f\ufeff]": "the line holds an invisible character, such as a no-break space",
    r'"[^"]*\\': "write a Windows path in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "write true or false, in lower case",
    r"^\s*[\w-]+:(\s|$)": "this is TOML: write key = value",
    r"""=\s*\[?\s*([^\s\d"'\[{tf]|\d+\s*[A-Za-z])""": 'put text in "quotes"',
    r"\{[^}]*$": "a { table } must stand on one line",
}
_SYNONYMS = {
    **dict.fromkeys(("interval", "period", "schedule", "refresh"), "every"),
    **dict.fromkeys(("database", "database_url", "db_url"), "db"),
    **dict.fromkeys(("bucket", "uri", "prefix", "folder"), "url"),
    **dict.fromkeys(("storage_options", "options"), "storage"),
    **dict.fromkeys(("url", "path", "destination"), "dest"),
    "ignore": "exclude",
    "name": "id",
    "queue": "sqs",
}


def syntax_hint(error: tomllib.TOMLDecodeError, text: str) -> str:
    """What to do about the line that TOML refuses. The line is not quoted, as it may hold a secret."""
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    return next((f"; {hint}" for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line)), "")


def cause_of(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "extra_forbidden":
        return _unknown_key(str(problem["loc"][-1]), _model_at(problem["loc"][:-1]))
    if problem["loc"] == ("source",) and problem["type"] == "string_type":
        return "write one URL; for a table, did you mean sources?"
    if problem["type"] == "missing":
        return "this key is required"
    message: str = problem["msg"].removeprefix("Value error, ")
    return message[0].lower() + message[1:] if message[1].islower() else message


def _unknown_key(name: str, model: type[BaseModel]) -> str:
    known = list(model.model_fields)
    if "storage" in known and is_option(name):
        return f"this key belongs in storage = {{ {name} = ... }}"
    if model is Settings and name in SourceSettings.model_fields:
        return "this key belongs under [[sources]]"
    if model is not Settings and name in Settings.model_fields:
        return "this key belongs at the top of the file, above the first [table]"
    if "storage" in known:
        known += ["anon", "endpoint_url"]
    meant = _SYNONYMS.get(name)
    if hint := f"; did you mean {meant}?" if meant in known else suggestion(name.lower(), known):
        return f"unknown key{hint}"
    return "unknown key; " + (
        f"write one of {', '.join(known)}" if len(known) < 8 else "see the manual's list"
    )


def suggestion(name: str, known: list[str]) -> str:
    return "".join(f"; did you mean {nearest}?" for nearest in difflib.get_close_matches(name, known, 1))


def _model_at(path: tuple[Any, ...]) -> type[BaseModel]:
    model: Any = Settings
    for step in path:
        if isinstance(step, str):
            model = model.model_fields[step].annotation
            while not (isinstance(model, type) and issubclass(model, BaseModel)):
                model = typing.get_args(model)[0]
    return typing.cast(type[BaseModel], model)


def dotted(path: tuple[Any, ...]) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")


def line_of(path: tuple[Any, ...], text: str) -> str:
    """The setting's line. tomllib keeps none, so each step of the path is looked for after the one before."""
    position = None
    for step, following in zip(path, (*path[1:], None), strict=True):
        if isinstance(step, str):
            key = re.compile(rf"^[^#\n]*?(?<![\w-])[\"']?{re.escape(step)}[\"']?\s*[=\].]", re.M)
            start = text.rfind("\n", 0, position or 0) + 1
            found = [match.start() for match in key.finditer(text, start)]
            index = following if isinstance(following, int) and following < len(found) else 0
            position = found[index] if found else position
    return "" if position is None else f", line {text.count(chr(10), 0, position) + 1}"
