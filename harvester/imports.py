"""Imports that many threads may make at once, and imports of optional dependencies."""

import importlib
import os
import threading
from functools import cache
from types import ModuleType
from typing import Any

from harvester.errors import BrokenExtraError, MissingExtraError

_turn = threading.RLock()
_LONGEST_WAIT_SECONDS = 30


@cache
def serialise_imports() -> None:
    """Makes this process's threads import one at a time, from now on.

    Python locks each module apart. Two threads that enter one cycle of imports from different ends, as
    zarr's and icechunk's do, then see half-made modules. Libraries import late too, so the lock is taken
    in the one function that every first import passes through.
    """
    machinery: Any = importlib._bootstrap
    find_and_load = machinery._find_and_load

    def in_turn(*arguments: Any) -> Any:
        # A module may wait for a thread that imports. That thread goes ahead in the end.
        turn = _turn
        is_ours = turn.acquire(timeout=_LONGEST_WAIT_SECONDS)
        try:
            return find_and_load(*arguments)
        finally:
            if is_ours:
                turn.release()

    machinery._find_and_load = in_turn
    os.register_at_fork(after_in_child=_renew_lock)


def _renew_lock() -> None:
    global _turn
    _turn = threading.RLock()


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Raises `MissingExtraError` if the module is not installed, and `BrokenExtraError` if it fails."""
    try:
        return importlib.import_module(module)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise MissingExtraError(extra, purpose) from error
        raise BrokenExtraError(extra, purpose, error) from error
