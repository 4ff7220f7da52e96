"""Reads the settings, and says where a wrong one stands."""

import codecs
import os
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsError

from harvester.config.mistakes import cause_of, dotted, line_of, suggestion, syntax_hint
from harvester.config.settings import Settings
from harvester.errors import UsageError
from harvester.redaction import remember_secrets

DEFAULT_FILE = Path("harvester.toml")
_PREFIX = "HARVESTER_"
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)(?::-([^{}]*))?\}")
# Kubernetes sets these for every service whose name starts with "harvester".
_SERVICE_LINK = re.compile(r"_SERVICE_(HOST|PORT)|_PORT_\d+_|_PORT=(tcp|udp)://")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_settings(file: Path | None, options: Mapping[str, Any]) -> Settings:
    """The checked settings. `options` come from the command line; those that are None were not given."""
    _strip_credentials_in_environment()
    file = file or (Path(named) if (named := os.environ.get(f"{_PREFIX}CONFIG")) else None)
    file = file or (DEFAULT_FILE if DEFAULT_FILE.exists() else None)
    text = _read_text(file) if file else ""
    try:
        stated = _expanded(tomllib.loads(text), file)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{file}: {error}{syntax_hint(error, text)}") from None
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
            place = f"{_PREFIX}{dotted((top.upper(), *path[1:]))}"
        else:
            place = f"{file}{line_of(path, text)}: {dotted(path)}"
        raise UsageError(f"{place}: {cause_of(problem)}") from None


def _strip_credentials_in_environment() -> None:
    """A secret that was mounted from a file often ends in a line break, which no header can carry."""
    for name, value in os.environ.items():
        if name.startswith(("AWS_", "AZURE_", "FSSPEC_S3_")) and value != value.strip():
            os.environ[name] = value.strip()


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
    """`${NAME}` and `${NAME:-default}` read the environment, and `$${NAME}` stands for itself."""

    def variable(found: re.Match[str]) -> str:
        if found[1]:
            return found[0][1:]
        if found[3] is not None and not os.environ.get(found[2]):
            return found[3]
        if found[2] not in os.environ:
            raise UsageError(f"{file}: the environment variable {found[2]} is not set")
        text = os.environ[found[2]].strip("\r\n")
        remember_secrets({found[2]: text})
        return text

    if isinstance(value, dict):
        return {key: _expanded(member, file) for key, member in value.items()}
    if isinstance(value, list):
        return [_expanded(member, file) for member in value]
    if isinstance(value, str) and value.startswith("$") and value[1:] in os.environ:
        raise UsageError(f"{file}: write ${{{value[1:]}}}, with braces, to read that variable")
    return _VARIABLE.sub(variable, value) if isinstance(value, str) else value


def _from_environment(used_in_file: set[str]) -> dict[str, Any]:
    known = [f"{_PREFIX}{name.upper()}" for name in (*Settings.model_fields, "config")]
    links = {name for name, value in os.environ.items() if _SERVICE_LINK.search(f"{name}={value}")}
    for name in os.environ.keys() - {*known, *used_in_file, *links}:
        if name.startswith(_PREFIX):
            raise UsageError(f"{name}: unknown setting{suggestion(name, known)}")
    try:
        values = _Environment(
            typing.cast(type[BaseSettings], Settings), env_prefix=_PREFIX, env_ignore_empty=True
        )()
    except SettingsError as error:
        raise UsageError(f"a {_PREFIX} variable is not valid JSON: {error}") from None
    return {name: value for name, value in values.items() if f"{_PREFIX}{name.upper()}" not in links}


def _unquoted(value: str) -> str:
    """Docker's `--env-file` keeps the quotes that a shell would take off."""
    value = value.strip()
    quoted = re.fullmatch(r"\"([^\"]*)\"|'([^']*)'", value)
    return quoted[1] or quoted[2] or "" if quoted else value


class _Environment(EnvSettingsSource):
    """Lists and tables are JSON, and a list of one or a collection's id may be plain text."""

    def prepare_field_value(self, field_name: str, field: Any, value: Any, value_is_complex: bool) -> Any:
        return super().prepare_field_value(field_name, field, value and _unquoted(value), value_is_complex)

    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        is_json = value.lstrip().startswith(("[", '{"', "{ "))
        return super().decode_complex_value(field_name, field, value) if is_json else value
