"""Reads the settings, and says where a wrong one stands."""

import codecs
import difflib
import os
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from harvester.config.settings import Settings
from harvester.errors import UsageError
from harvester.redaction import remember_secrets

DEFAULT_FILE = Path("harvester.toml")
_PREFIX = "HARVESTER_"
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
# Kubernetes sets these for every service whose name starts with "harvester".
_SERVICE_LINK = re.compile(r"_SERVICE_(HOST|PORT)|_PORT_\d+_|_PORT=(tcp|udp)://")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_settings(file: Path | None, options: Mapping[str, Any]) -> Settings:
    """`options` come from the command line; those that are None were not given."""
    file = file or (Path(named) if (named := os.environ.get(f"{_PREFIX}CONFIG")) else None)
    file = file or (DEFAULT_FILE if DEFAULT_FILE.exists() else None)
    text = _read_text(file) if file else ""
    try:
        stated = _expanded(tomllib.loads(text), file)
    except tomllib.TOMLDecodeError as error:
        hint = (
            "; write a Windows path in 'single quotes'"
            if re.search("escape|hex value", str(error), re.I)
            else ""
        )
        raise UsageError(f"{file}: {error}{hint}") from None
    environment = _from_environment({found[2] for found in _VARIABLE.finditer(text)})
    given = {name: value for name, value in options.items() if value is not None}
    merged = stated | environment | given
    remember_secrets(merged)
    try:
        return Settings.model_validate(merged)
    except ValidationError as error:
        problems = error.errors(include_input=False, include_url=False)
        problem = next((one for one in problems if one["type"] == "extra_forbidden"), problems[0])
        path, top = problem["loc"], str(problem["loc"][0])
        if top in given:
            place = f"--{top.replace('_', '-')}"
        elif top in environment:
            place = f"{_PREFIX}{_dotted((top.upper(), *path[1:]))}"
        else:
            place = f"{file}{_line_of(path, text)}: {_dotted(path)}"
        raise UsageError(f"{place}: {_cause(problem)}") from None


def _read_text(file: Path) -> str:
    try:
        data = file.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read {file}: {(error.strerror or '').lower()}") from None
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return re.sub(r"\r+\n?", "\n", data.decode(encoding)).removesuffix("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{file}, line {line}: the text is not UTF-8; save the file as UTF-8") from None


def _expanded(value: Any, file: Path | None) -> Any:
    """`${NAME}` reads the environment, and `$${NAME}` stands for itself."""

    def variable(found: re.Match[str]) -> str:
        if found[1]:
            return found[0][1:]
        if found[2] not in os.environ:
            raise UsageError(f"{file}: the environment variable {found[2]} is not set")
        remember_secrets({found[2]: os.environ[found[2]]})
        return os.environ[found[2]]

    if isinstance(value, dict):
        return {key: _expanded(member, file) for key, member in value.items()}
    if isinstance(value, list):
        return [_expanded(member, file) for member in value]
    return _VARIABLE.sub(variable, value) if isinstance(value, str) else value


def _from_environment(used_in_file: set[str]) -> dict[str, Any]:
    known = [f"{_PREFIX}{name.upper()}" for name in (*Settings.model_fields, "config")]
    links = {name for name, value in os.environ.items() if _SERVICE_LINK.search(f"{name}={value}")}
    for name in os.environ.keys() - {*known, *used_in_file, *links}:
        if name.startswith(_PREFIX):
            raise UsageError(f"{name}: unknown setting{_suggestion(name, known)}")
    try:
        values = _Environment(
            typing.cast(type[BaseSettings], Settings), env_prefix=_PREFIX, env_ignore_empty=True
        )()
    except SettingsError as error:
        raise UsageError(f"a {_PREFIX} variable is not valid JSON: {error}") from None
    return {name: value for name, value in values.items() if f"{_PREFIX}{name.upper()}" not in links}


class _Environment(EnvSettingsSource):
    """Lists and tables are JSON, and a list of one or a collection's id may be plain text."""

    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        is_json = value.lstrip().startswith(("[", '{"', "{ "))
        return super().decode_complex_value(field_name, field, value) if is_json else value


def _cause(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "extra_forbidden":
        return f"unknown key{_suggestion(str(problem['loc'][-1]), _keys_at(problem['loc'][:-1]))}"
    if problem["type"] == "missing":
        return "this key is required"
    message: str = problem["msg"].removeprefix("Value error, ")
    return message[0].lower() + message[1:] if message[1].islower() else message


def _suggestion(name: str, known: list[str]) -> str:
    return "".join(f"; did you mean {nearest}?" for nearest in difflib.get_close_matches(name, known, 1, 0))


def _keys_at(path: tuple[Any, ...]) -> list[str]:
    model: Any = Settings
    for step in path:
        if isinstance(step, str):
            model = model.model_fields[step].annotation
            while not (isinstance(model, type) and issubclass(model, BaseModel)):
                model = typing.get_args(model)[0]
    return list(model.model_fields)


def _dotted(path: tuple[Any, ...]) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")


def _line_of(path: tuple[Any, ...], text: str) -> str:
    """tomllib keeps no positions, so each step of the path is looked for after the one before."""
    position = None
    for step, following in zip(path, (*path[1:], None), strict=True):
        if isinstance(step, str):
            key = re.compile(rf"^[^#\n]*?(?<![\w-])[\"']?{re.escape(step)}[\"']?\s*[=\].]", re.M)
            start = text.rfind("\n", 0, position or 0) + 1
            found = [match.start() for match in key.finditer(text, start)]
            index = following if isinstance(following, int) and following < len(found) else 0
            position = found[index] if found else position
    return "" if position is None else f", line {text.count(chr(10), 0, position) + 1}"
