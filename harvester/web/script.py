"""Writes a short Python script, into which a stranger's text can only go as a literal."""

from dataclasses import dataclass, field
from typing import Any

_LINE_LENGTH = 84


class Code(str):
    """Our own source text. Any other string is data, and gets quoted."""


def literal(value: Any) -> str:
    if isinstance(value, Code):
        return value
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(key)}: {literal(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(literal, value)) + "]"
    text = repr(value)  # which also escapes whatever is invisible, or would end a line
    return f'"{text[1:-1]}"' if isinstance(value, str) and '"' not in value else text


def call(function: str, *positional: Any, **named: Any) -> Code:
    return Code(f"{function}({', '.join(_arguments(positional, named))})")


def _arguments(positional: tuple[Any, ...], named: dict[str, Any]) -> list[str]:
    """Named ones that are None are left out."""
    keywords = [f"{name}={literal(value)}" for name, value in named.items() if value is not None]
    return [*map(literal, positional), *keywords]


@dataclass
class Script:
    packages: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    lines: list[str] = field(default_factory=list)

    def use(self, module: str) -> None:
        self.imports.add(module)
        self.packages.add(module.split()[0].partition(".")[0])

    def remark(self, text: str) -> None:
        self.lines.append(f"# {text}")

    def assign(self, variable: str, function: str, /, *positional: Any, **named: Any) -> Code:
        line = f"{variable} = {call(function, *positional, **named)}"
        if len(line) > _LINE_LENGTH:
            arguments = "".join(f"    {argument},\n" for argument in _arguments(positional, named))
            line = f"{variable} = {function}(\n{arguments})"
        self.lines.append(line)
        return Code(variable)

    def __str__(self) -> str:
        install = f"# pip install {' '.join(sorted(self.packages, key=str.lower))}"
        return "\n".join([install, *(f"import {module}" for module in sorted(self.imports)), "", *self.lines])
