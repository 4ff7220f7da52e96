"""The format-neutral tree: a dataset of groups and arrays whose values are read on demand."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from harvester import limits
from harvester.memo import lazy

if TYPE_CHECKING:
    from harvester.formats.siblings import Siblings

Region = tuple[slice, ...]
"""One slice for each dimension, with explicit ends and no step."""

_PREFETCH_BYTES = 4 * limits.MIB
_PREFETCH_PIECES = 64


class NotADatasetError(Exception):
    """A zip or JSON file that holds something else, and is no failure."""


class UnreadableError(Exception):
    """One array cannot be read, which costs that array alone. `code` is a note's code."""

    def __init__(self, message: str, code: str = "array-unreadable") -> None:
        super().__init__(message)
        self.code = code


class CorruptChunkError(UnreadableError):
    """A stored chunk does not decode, perhaps because it is still being written."""


class Pieces(ABC):
    """Bytes by key. Pieces asked for ahead of time arrive together, and are kept until they are used."""

    def __init__(self) -> None:
        self._ahead: dict[Hashable, bytes | None] = {}

    @abstractmethod
    def fetch(self, keys: Sequence[Any], limit: int) -> list[bytes | None]:
        """None for a piece that is absent. One that is too long may be cut a byte past `limit`."""

    def prefetch(self, keys: Sequence[Any]) -> None:
        if missing := [key for key in keys if key not in self._ahead]:
            self._ahead.update(zip(missing, self.fetch(missing, limits.CHUNK_BYTES), strict=True))

    def get(self, keys: Sequence[Any]) -> list[bytes | None]:
        self.prefetch(keys)
        pieces = [self._ahead[key] for key in keys]
        for key in keys:
            self._ahead.pop(key, None)
        return pieces


class Reader(Protocol):
    def read(self, region: Region) -> NDArray[Any]:
        """Stored values, neither unpacked nor masked."""

    def pieces(self) -> tuple[Pieces, Sequence[Any]] | None:
        """What a whole read would fetch, if that can be told without decoding anything."""


@dataclass(eq=False)
class Node:
    name: str
    attrs: dict[str, Any]
    parent: Group | None = field(default=None, repr=False, kw_only=True)
    document: Any = field(default=None, repr=False, kw_only=True)
    """The node's whole `zarr.json`, which `cs` references point into."""

    @lazy
    def path(self) -> str:
        return f"{self.parent.path}/{self.name}".lstrip("/") if self.parent else ""

    @lazy
    def _folded(self) -> dict[str, Any]:
        return {name.lower(): value for name, value in reversed(self.attrs.items())}

    def attr(self, name: str) -> Any:
        """An attribute, in any letter case."""
        return self.attrs[name] if name in self.attrs else self._folded.get(name.lower())

    def text(self, name: str) -> str:
        value = self.attrs.get(name) or self._folded.get(name.lower())
        return value.strip("\0 \t\r\n") if type(value) is str else ""

    def number(self, name: str) -> float | None:
        return as_number(self.attr(name))

    def lineage(self) -> Iterator[Node]:
        """The node itself, then each group above it."""
        node: Node | None = self
        while node:
            yield node
            node = node.parent


@dataclass(eq=False)
class Array(Node):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    reader: Reader = field(repr=False)
    chunks: tuple[int, ...] | None = None
    fill: float | None = None
    """A missing value that the format declares, besides those in the attributes."""
    named_dims: bool = True
    """False where the dimensions' names were made up, so that only lengths can match them."""
    content_id: str = ""
    """If set, arrays with the same one hold the same values, so that these need not be read to be known."""
    uri: str = ""
    """The file that it was borrowed from, relative to the dataset's folder."""
    whole: NDArray[Any] | None = field(default=None, repr=False)
    prefetched: bool = field(default=False, repr=False)
    sampled: tuple[NDArray[np.int64], NDArray[Any]] | None = field(default=None, repr=False)

    @property
    def group(self) -> Group:
        if self.parent is None:
            raise LookupError(f"{self.name} belongs to no group")
        return self.parent

    @lazy
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    @property
    def is_text(self) -> bool:
        return self.dtype.kind in "SUOT"

    @lazy
    def sizes(self) -> dict[str, int]:
        """The dimensions that values lie along: for characters, all but the strings' length."""
        pairs = list(zip(self.dims, self.shape, strict=True))
        return dict(pairs[:-1] if self.dtype == "S1" else pairs)

    @lazy
    def chunk_count(self) -> int:
        chunks = self.chunks or self.shape
        return math.prod(-(-size // max(chunk, 1)) for size, chunk in zip(self.shape, chunks, strict=True))

    def read(self, region: Region | None = None) -> NDArray[Any]:
        if self.whole is not None:
            return self.whole if region is None else cut(self.whole, region)
        spans = region if region is not None else tuple(slice(0, size) for size in self.shape)
        shape = [span.stop - span.start for span in spans]
        count = math.prod(shape)
        limits.enforce(count, limits.AXIS_VALUES, f"the number of values to hold from {self.path}")
        limits.enforce(count * self.dtype.itemsize, limits.CHUNK_BYTES, f"the size of {self.path}")
        try:
            values = self.reader.read(spans) if all(shape) else np.empty(shape, self.dtype)
        except UnreadableError as error:
            raise UnreadableError(f"{self.path}: {error}", error.code) from error
        if values.shape == self.shape and values.nbytes <= _PREFETCH_BYTES:
            self.whole = values
        return values


@dataclass(eq=False)
class Group(Node):
    arrays: dict[str, Array] = field(default_factory=dict, repr=False)
    groups: dict[str, Group] = field(default_factory=dict, repr=False)
    uri: str = ""
    """For the root of another store, the reference that led there."""

    def add(self, node: Array | Group) -> None:
        node.parent = self
        if isinstance(node, Array):
            self.arrays[node.name] = node
        else:
            self.groups[node.name] = node

    def walk(self) -> Iterator[Group]:
        yield self
        for group in self.groups.values():
            yield from group.walk()

    def all_arrays(self) -> Iterator[Array]:
        for group in self.walk():
            yield from group.arrays.values()

    @property
    def root(self) -> Group:
        return self.parent.root if self.parent else self


class Companion(NamedTuple):
    """A file beside a dataset that helps to read it."""

    name: str
    media_type: str
    role: str


@dataclass(eq=False)
class Dataset:
    root: Group
    format: str
    media_type: str
    zarr_format: int | None = None
    consolidated: bool = False
    inner: str = ""
    """The root's path within the candidate: a pyramid's finest level, or the folder in a zip."""
    groups_have_urls: bool = False
    is_one_array: bool = False
    size: int | None = None
    compression: str = ""
    """Of a file that is compressed as a whole."""
    companions: dict[str, Companion] = field(default_factory=dict)
    """By asset key."""
    siblings: Siblings | None = None
    pyramids: list[Group] = field(default_factory=list)
    """The groups that list levels of resolution."""
    zarr_fault: str | None = None
    """A breach of Zarr that was forgiven here, and that other readers refuse."""
    follow: Callable[[str], Group] | None = None
    """Opens the store that a reference's `uri` names, if the source's rules allow it."""
    watch: Callable[[Iterable[Array], Iterable[Array]], None] | None = None
    """Takes the arrays that show an append, and those of them that hold times, for the fingerprint."""
    sidecars: dict[str, Callable[[], bytes]] = field(default_factory=dict)
    """Readers of the files at a store's root that are no part of Zarr, by name."""
    verify: Callable[[], None] | None = None
    """Raises `ChangedError` if what was read did not all come from one version."""
    closing: ExitStack = field(default_factory=ExitStack)


@dataclass
class _InMemory:
    values: NDArray[Any]

    def read(self, region: Region) -> NDArray[Any]:
        return cut(self.values, region)

    def pieces(self) -> None:
        return None


def in_memory(name: str, attrs: dict[str, Any], dims: tuple[str, ...], values: NDArray[Any]) -> Array:
    return Array(name, attrs, dims, values.shape, values.dtype, _InMemory(values), whole=values)


def cut(values: NDArray[Any], region: Region) -> NDArray[Any]:
    """A view of the region, which is an array even where there are no dimensions."""
    return values[region] if region else values


def resolve_path(start: Node, path: str) -> Node | None:
    """The node that a Unix-like path leads to. None if there is none, or it climbs above the root."""
    node: Node | None = list(start.lineage())[-1] if path.startswith("/") else start
    for step in path.split("/"):
        if step == "..":
            node = node and node.parent
        elif step not in ("", "."):
            node = node.arrays.get(step) or node.groups.get(step) if isinstance(node, Group) else None
    return node


def prefetch(arrays: Iterable[Array]) -> None:
    """Issues the reads of several small arrays together."""
    wanted: dict[Pieces, list[Any]] = defaultdict(list)
    budget = 4 * _PREFETCH_BYTES
    for array in dict.fromkeys(arrays):
        size = max(array.size, math.prod(array.chunks or ())) * array.dtype.itemsize
        if (
            array.whole is None
            and not array.prefetched
            and array.size
            and size <= min(budget, _PREFETCH_BYTES)
        ):
            try:
                plan = array.reader.pieces() if array.chunk_count <= _PREFETCH_PIECES else None
            except UnreadableError:
                continue  # said when the array is really read
            if plan:
                wanted[plan[0]].extend(plan[1])
                budget -= size
                array.prefetched = True
    for source, keys in wanted.items():
        source.prefetch(keys)


def as_number(value: Any) -> float | None:
    """A number, also from a one-element list or from text."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


class MadeUpNames:
    """Names for dimensions that have none, as the NetCDF library gives them: one for each length."""

    def __init__(self, first: int = 0) -> None:
        self._first = first
        self._names: dict[tuple[str, int, int], str] = {}

    def of(self, group: str, shape: Sequence[int]) -> tuple[str, ...]:
        keys = [(group, size, shape[:index].count(size)) for index, size in enumerate(shape)]
        return tuple(
            self._names.setdefault(key, f"phony_dim_{self._first + len(self._names)}") for key in keys
        )
