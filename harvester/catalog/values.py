"""How a property of any type becomes text that both databases compare and sort alike.

An encoded value is one letter for its kind, then text whose order is the value's order.
"""

import hashlib
import struct
from enum import StrEnum
from functools import lru_cache
from typing import Any

from harvester.catalog.instants import DAWN

INDEXED_LENGTH = 200  # characters; PostgreSQL refuses a long index entry
_SIGN_BIT, _ALL_BITS = 1 << 63, (1 << 64) - 1


class Kind(StrEnum):
    ARRAY = "a"
    BOOLEAN = "b"
    NUMBER = "n"
    OBJECT = "o"
    STRING = "s"
    TIMESTAMP = "t"  # a string that is also a date or a timestamp


SCALAR_KINDS = frozenset({Kind.BOOLEAN, Kind.NUMBER, Kind.STRING})


def encode(value: object) -> str:
    """Lists and objects are only marked as present. Numbers are compared as 64-bit floats."""
    if isinstance(value, str):
        return "s" + value
    if isinstance(value, bool):
        return "b1" if value else "b0"
    if isinstance(value, int | float):
        bits = int.from_bytes(struct.pack(">d", value + 0.0))  # adding zero turns -0.0 into 0.0
        return f"n{bits ^ (_ALL_BITS if bits & _SIGN_BIT else _SIGN_BIT):016x}"
    return "a" if isinstance(value, list) else "o"


def encode_instant(instant: int) -> str:
    return f"t{instant - DAWN:018d}"


def decode(encoded: str) -> Any:
    """The string, number or boolean that `encode` was given."""
    kind, text = encoded[0], encoded[1:]
    if kind == Kind.NUMBER:
        bits = int(text, 16)
        (number,) = struct.unpack(">d", (bits ^ (_SIGN_BIT if bits & _SIGN_BIT else _ALL_BITS)).to_bytes(8))
        return int(number) if number.is_integer() and abs(number) <= 2**53 else number
    return text == "1" if kind == Kind.BOOLEAN else text


def fold_case(text: str) -> str:
    """Unicode case folding, in steps that PostgreSQL can take too."""
    return text.upper().lower().replace("ς", "\N{GREEK SMALL LETTER SIGMA}")


def short_hash(content: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), signed=True)


@lru_cache(maxsize=4096)
def field_of(name: str, part: str = "value") -> int:
    """The number under which a property is indexed: a hash, so that nobody has to look it up.

    `part` is "value" for the property itself, "members" for what a list holds, "instant" for the time that a
    string spells, and "extent" for the counts of a collection's edges.
    """
    return short_hash(f"{part}:{name}".encode())
