"""Chooses, by cost, how to read an array whose steps lie apart: a time axis written a step at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from harvester import limits

if TYPE_CHECKING:
    from harvester.formats.byte_ranges import FileBytes
    from harvester.formats.model import Array

MANY_PIECES = 64
"""Up to this many are all read, together."""
_SAMPLING_REQUESTS = 44
_REQUEST_BYTES = 256 * 1024
"""Fetching this much costs about what one more request does."""
_LARGE_FILE = 100_000_000
"""Such a file's data is never fetched to save requests."""
_HELD_WHOLE = 4 * limits.MIB
_GOLDEN_RATIO = 0.6180339887


@dataclass
class Scatter(ABC):
    """How an array lies in storage, along its first dimension."""

    pieces: int
    steps_a_piece: int
    requests_a_piece: int
    is_local: bool
    file: FileBytes | None = None

    @abstractmethod
    def read_steps(self, spans: Sequence[slice]) -> NDArray[Any] | None:
        """The values of a few spans. None if other pieces are known to be missing."""


class Scattering(ABC):
    """A reader whose arrays may lie in many pieces."""

    @abstractmethod
    def scatter(self) -> Scatter | None: ...


def scatter_of(array: Array) -> Scatter | None:
    """None unless it lies in many pieces."""
    scatter = array.reader.scatter() if array.shape and isinstance(array.reader, Scattering) else None
    return scatter if scatter and scatter.pieces > MANY_PIECES else None


def sample(array: Array) -> tuple[NDArray[np.int64], NDArray[Any]] | None:
    """Positions along an axis, both ends among them, and their stored values. None to read it whole."""
    if array.whole is None and array.sampled:
        return array.sampled
    scatter = scatter_of(array) if array.whole is None and len(array.shape) == 1 else None
    if scatter is None or scatter.is_local:
        return None
    if (file := scatter.file) and file.size <= _HELD_WHOLE:
        file.load([(0, file.size)])
        return None
    steps, size = scatter.steps_a_piece, array.size
    chosen = _spread(
        scatter.pieces, min(_SAMPLING_REQUESTS // scatter.requests_a_piece, 8 + scatter.pieces // 40)
    )
    spans = [slice(piece * steps, min(size, (piece + 1) * steps)) for piece in chosen]
    values = scatter.read_steps(spans)
    if file and file.size < _LARGE_FILE:
        file.longest_gap = _REQUEST_BYTES  # in case all must be read after all
    if values is not None:
        array.sampled = np.concatenate([np.arange(span.start, span.stop) for span in spans]), values
    return array.sampled


def _spread(pieces: int, count: int) -> list[int]:
    """Two at each end, and the rest at uneven distances, which no rhythm in the data can hide between."""
    between = np.arange(count - 4)
    places = (between + (between + 1) * _GOLDEN_RATIO % 1) / between.size
    return sorted({0, 1, pieces - 2, pieces - 1, *(places * pieces).astype(int).tolist()})
