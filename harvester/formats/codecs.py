"""The codecs that may run on a stranger's bytes, each bounded in what it can expand to."""

import bz2
import inspect
import lzma
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numcodecs
import numpy as np
from isal import isal_zlib

from harvester import limits
from harvester.formats.model import UnreadableError

Step = Callable[[Any], Any]

_STREAMS: dict[str, Callable[[], Any]] = {
    "zlib": isal_zlib.decompressobj,
    "gzip": partial(isal_zlib.decompressobj, 31),
    "bz2": bz2.BZ2Decompressor,
    "lzma": lzma.LZMADecompressor,
}
_FILTERS = frozenset(
    {"adler32", "astype", "bitround", "categorize", "crc32", "crc32c", "delta", "fixedscaleoffset"}
    | {"fletcher32", "jenkins_lookup3", "json2", "packbits", "pcodec", "quantize", "zfpy"}
)
_OBJECT_CODECS = ("vlen-utf8", "vlen-bytes")
_LARGEST_ELEMENT = 1 << 16
PICKLE_REFUSED = "the pickle codec would run code from the dataset"


def decoder(name: str, config: Mapping[str, Any], itemsize: int, count: int) -> Step:
    """Undoes one codec for a chunk of `count` values. Keys that the codec does not know are ignored."""
    if name in _STREAMS:
        return partial(_inflate, _STREAMS[name])
    if name in _DECLARED_SIZE:
        return partial(_decompress, numcodecs.get_codec({"id": name}), _DECLARED_SIZE[name], count * itemsize)
    if name == "shuffle":
        return partial(unshuffle, size=min(int(config.get("elementsize") or 0) or itemsize, _LARGEST_ELEMENT))
    if name in _OBJECT_CODECS:
        return partial(_decode_objects, numcodecs.get_codec({"id": name}), count)
    if name == "pickle":
        raise UnreadableError(PICKLE_REFUSED, "reference-refused")
    if name not in _FILTERS or name not in numcodecs.registry.codec_registry:
        raise UnreadableError(f"the codec {name!r} is not supported")
    kind = numcodecs.registry.codec_registry[name]
    known = inspect.signature(kind.__init__).parameters
    step: Step = kind(**{key: value for key, value in config.items() if key in known}).decode
    return step


def is_known(name: str) -> bool:
    return name in {*_STREAMS, *_DECLARED_SIZE, *_FILTERS, *_OBJECT_CODECS, "shuffle", "pickle"}


def unshuffle(data: Any, size: int) -> Any:
    shuffled = as_bytes(data)
    values, whole = np.empty_like(shuffled), shuffled.size - shuffled.size % size
    for position, plane in enumerate(shuffled[:whole].reshape(size, -1)):  # far quicker than transposing
        values[position:whole:size] = plane
    values[whole:] = shuffled[whole:]  # HDF5 leaves the last bytes of a checksum as they are
    return values


def as_bytes(data: Any) -> Any:
    return data.reshape(-1).view(np.uint8) if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)


def _inflate(start: Callable[[], Any], data: Any) -> bytes:
    stream = start()
    expanded: bytes = stream.decompress(data, limits.CHUNK_BYTES + 1)
    limits.enforce(len(expanded), limits.CHUNK_BYTES, "the size of a decoded chunk")
    if not stream.eof:
        raise ValueError("the compressed stream is cut short")
    return expanded


def _decompress(codec: Any, declared_size: Callable[[bytes], int | None], expected: int, data: Any) -> Any:
    header = bytes(as_bytes(data)[:18])
    size = declared_size(header)
    if size is None:  # a streamed frame: only the buffer bounds it
        return codec.decode(data, np.empty(expected, np.uint8))
    limits.enforce(size, limits.CHUNK_BYTES, "the size of a decoded chunk")
    if codec.codec_id == "blosc" and int.from_bytes(header[12:16], "little") > len(as_bytes(data)):
        raise ValueError("the compressed stream is cut short")  # Blosc would read past its end
    return codec.decode(data)


def _zstd_size(header: bytes) -> int | None:
    if len(header) < 6 or header[:4] != b"\x28\xb5\x2f\xfd":
        raise ValueError("it is no Zstandard frame")
    flags = header[4]
    single_segment = flags >> 5 & 1
    width = (single_segment, 2, 4, 8)[flags >> 6]
    start = 6 - single_segment + (0, 1, 2, 4)[flags & 3]
    return int.from_bytes(header[start : start + width], "little") if width else None


def _blosc_size(header: bytes) -> int:
    if len(header) < 16 or header[0] > 5:
        raise ValueError("it is no Blosc frame")
    return int.from_bytes(header[4:8], "little")


_DECLARED_SIZE: dict[str, Callable[[bytes], int | None]] = {
    "blosc": _blosc_size,
    "lz4": lambda header: int.from_bytes(header[:4], "little"),
    "zstd": _zstd_size,
}


def _decode_objects(codec: Any, count: int, data: Any) -> Any:
    if int.from_bytes(bytes(as_bytes(data)[:4]), "little") != count:
        raise ValueError("it holds the wrong number of strings")
    return codec.decode(data)
