"""ecCodes, which is optional and serves one thread at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from harvester.errors import DatasetError
from harvester.imports import import_extra

_turn = threading.RLock()


@cache
def eccodes() -> Any:
    import_module("pyproj")  # loaded after ecCodes' own copies of its libraries, it crashes at exit
    return import_extra("eccodes", extra="grib", purpose="a GRIB file")


class Message:
    """The keys of one open message."""

    def __init__(self, handle: int) -> None:
        self._handle = handle

    def number(self, key: str) -> float:
        return float(eccodes().codes_get_double(self._handle, key))

    def whole(self, key: str) -> int:
        return int(eccodes().codes_get_long(self._handle, key))

    def text(self, key: str) -> str:
        """Empty where ecCodes' tables have no word for it."""
        found = eccodes().codes_get_string(self._handle, key) if self.has(key) else ""
        return "" if found in ("unknown", "~") else str(found)

    def numbers(self, key: str) -> Any:
        return eccodes().codes_get_double_array(self._handle, key)

    def has(self, key: str) -> bool:
        library = eccodes()
        return bool(library.codes_is_defined(self._handle, key))


@contextmanager
def opened(content: bytes) -> Iterator[Message]:
    library = eccodes()
    with _turn:
        handle = None
        try:
            handle = library.codes_new_from_message(content)
            yield Message(handle)
        except library.CodesInternalError as error:
            raise DatasetError(f"a GRIB message is corrupt: {error}") from error
        finally:
            if handle is not None:
                library.codes_release(handle)
