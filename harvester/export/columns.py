"""Finds the Arrow type that fits every value seen in one place, falling back on JSON text."""

from typing import Any

import orjson
import pyarrow as pa

_MOST_FIELDS = 200
_SCALARS = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
# Keyed by each dataset's own names, or deeply nested: as structs they would need thousands of columns.
_ALWAYS_JSON = frozenset({"cube:dimensions", "cube:variables", "proj:projjson", "harvester:coordinate_sets"})


class Column:
    """`observe` every value first; then ask for the `type`, and `convert` each value to it."""

    def __init__(self, name: str = "", *, nests: bool = False) -> None:
        """`nests` makes structs even of what is keyed by each dataset's own names."""
        self._is_json, self._nests = name in _ALWAYS_JSON and not (nests and name.startswith("cube:")), nests
        self._seen: type | None = None
        self._fields: dict[str, Column] = {}
        self._members: Column | None = None

    def observe(self, value: Any) -> None:
        if value is None or self._is_json:
            return
        seen = float if type(value) is int and not -(2**63) <= value < 2**63 else type(value)
        if {self._seen, seen} == {int, float}:
            seen = float
        elif self._seen not in (None, seen):
            self._is_json = True
        self._seen = seen
        if isinstance(value, dict):
            for name, member in value.items():
                if name not in self._fields:
                    self._fields[name] = Column(name, nests=self._nests)
                self._fields[name].observe(member)
            self._is_json |= len(self._fields) > _MOST_FIELDS and not self._nests
        elif isinstance(value, list):
            self._members = self._members or Column()
            for member in value:
                self._members.observe(member)

    def type(self, *, stored: bool = False) -> pa.DataType:
        """`stored` gives plain strings in place of JSON, which Arrow cannot build inside a struct."""
        if self._holds_json():
            return pa.string() if stored else pa.json_()
        if self._members:
            return pa.list_(self._members.type(stored=stored))
        if self._fields:
            return pa.struct({name: field.type(stored=stored) for name, field in self._fields.items()})
        return _SCALARS[self._seen or str]

    def convert(self, value: Any) -> Any:
        if value is None:
            return None
        if self._holds_json():
            return orjson.dumps(value).decode()
        if self._members:
            return [self._members.convert(member) for member in value]
        if self._fields:
            return {name: self._fields[name].convert(member) for name, member in value.items()}
        return float(value) if self._seen is float else value

    def _holds_json(self) -> bool:
        return self._is_json or (self._seen is dict and not self._fields)  # Parquet has no empty struct
