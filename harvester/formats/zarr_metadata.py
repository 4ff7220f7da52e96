"""One array's Zarr metadata, v2 or v3, parsed tolerantly into one form."""

import base64
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from harvester import limits
from harvester.formats.documents import as_dict, as_list, as_text

Codec = tuple[str, dict[str, Any]]

_TIME_UNITS = {
    "Y": "years",
    "M": "months",
    "W": "weeks",
    "D": "days",
    "h": "hours",
    "m": "minutes",
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
}
_PLAIN_TYPE = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)|complex(64|128)")
_TYPE_STRING = re.compile(r"[<>|=]?[biufcmMSUOV]\d{0,9}(\[\d*\w{1,2}\])?")
_OPAQUE = np.dtype("V1")


@dataclass(frozen=True)
class ArrayMetadata:
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    """Dates and durations are given as their integers, with `units` in the attributes."""
    fill: Any
    """What an absent chunk holds."""
    missing: float | None
    codecs: tuple[Codec, ...]
    """In the order in which they were applied."""
    order: str
    key_prefix: str
    separator: str
    dims: tuple[str, ...] | None
    attrs: dict[str, Any]
    v3: dict[str, Any] | None

    def key(self, index: tuple[int, ...]) -> str:
        parts = [self.key_prefix, *map(str, index)] if self.key_prefix else list(map(str, index))
        return self.separator.join(parts) or "0"

    @property
    def inner_chunks(self) -> tuple[int, ...]:
        """What is decoded at a time: the chunks inside a shard, where there are shards."""
        for name, config in self.codecs:
            if name == "sharding_indexed":
                return _sizes(config.get("chunk_shape"), "shard's chunk shape", 1, len(self.shape))
        return self.chunks


def parse_v2(document: Any, attrs: dict[str, Any]) -> ArrayMetadata:
    """Raises ValueError, with the cause, for metadata that describes no array."""
    document = as_dict(document)
    shape = _sizes(document.get("shape"), "shape", 0)
    dtype, attrs = _without_time_type(_numpy_type(document.get("dtype")), attrs)
    codecs = [*as_list(document.get("filters")), document.get("compressor")]
    fill = _fill(document.get("fill_value"), dtype)
    declared = document.get("fill_value") is not None and dtype.kind in "iuf"
    return ArrayMetadata(
        shape=shape,
        chunks=_chunks(document.get("chunks"), shape),
        dtype=dtype,
        fill=fill,
        missing=fill.item() if declared else None,
        codecs=tuple((as_text(as_dict(codec).get("id")), as_dict(codec)) for codec in codecs if codec),
        order="F" if document.get("order") == "F" else "C",
        key_prefix="",
        separator="/" if document.get("dimension_separator") == "/" else ".",
        dims=_dims(shape, attrs.get("_ARRAY_DIMENSIONS"), _nczarr_dims(attrs), _nczarr_dims(document)),
        attrs=attrs,
        v3=None,
    )


def parse_v3(document: dict[str, Any]) -> ArrayMetadata:
    shape = _sizes(document.get("shape"), "shape", 0)
    codecs = tuple(map(named, as_list(document.get("codecs"))))
    dtype = _v3_type(*named(document.get("data_type")))
    if any(name == "bytes" and config.get("endian") == "big" for name, config in codecs):
        dtype = dtype.newbyteorder(">")
    dtype, attrs = _without_time_type(dtype, as_dict(document.get("attributes")))
    grid, grid_config = named(document.get("chunk_grid"))
    encoding, encoding_config = named(document.get("chunk_key_encoding"))
    separator = encoding_config.get("separator")
    regular = grid == "regular" or "chunk_shape" in grid_config
    return ArrayMetadata(
        shape=shape,
        chunks=_chunks(grid_config.get("chunk_shape") if regular else list(shape), shape),
        dtype=dtype,
        fill=_fill(document.get("fill_value"), dtype),
        missing=None,
        # An irregular grid is listed with the codecs, so that reading it takes the general path.
        codecs=codecs if regular else ((f"{grid} chunk grid", {}), *codecs),
        order="C",
        key_prefix="" if encoding == "v2" else "c",
        separator=separator if separator in (".", "/") else "." if encoding == "v2" else "/",
        dims=_dims(shape, document.get("dimension_names"), attrs.get("_ARRAY_DIMENSIONS")),
        attrs=attrs,
        v3=document,
    )


def named(extension: Any) -> Codec:
    """A v3 extension point, which is a name or `{name, configuration}`."""
    if isinstance(extension, str):
        return extension, {}
    return as_text(as_dict(extension).get("name")), as_dict(as_dict(extension).get("configuration"))


def _sizes(value: Any, what: str, least: int, length: int | None = None) -> tuple[int, ...]:
    if type(value) is int:  # R unboxes a vector of one
        value = [value]
    if not isinstance(value, list) or length not in (None, len(value)) or len(value) > limits.DIMENSIONS:
        raise ValueError(f"its {what} is missing, or has the wrong length")
    if not all(
        type(size) in (int, float) and least <= size < 1 << 53 and size == int(size) for size in value
    ):
        raise ValueError(f"its {what} is not a list of whole numbers")
    return tuple(map(int, value))


def _chunks(value: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    chunks = _sizes(value, "chunk shape", 0, len(shape)) if shape else ()
    if any(size and not chunk for size, chunk in zip(shape, chunks, strict=True)):
        raise ValueError("its chunks are empty")
    return tuple(max(chunk, 1) for chunk in chunks)


def _dims(shape: tuple[int, ...], *spellings: Any) -> tuple[str, ...] | None:
    for names in spellings:
        names = [names] if isinstance(names, str) else as_list(names)
        if len(names) == len(shape) and all(isinstance(name, str) and name.strip("/") for name in names):
            return tuple(name.rstrip("/").rpartition("/")[2] for name in names)
    return None


def _nczarr_dims(holder: dict[str, Any]) -> Any:
    extension = as_dict(holder.get("_nczarr_array") or holder.get("_NCZARR_ARRAY"))
    if extension.get("scalar") or extension.get("storage") == "scalar":
        return ["_scalar_"]
    return extension.get("dimension_references") or extension.get("dimrefs")


def _numpy_type(spelling: Any) -> np.dtype[Any]:
    if isinstance(spelling, list):
        return _OPAQUE  # a record
    try:
        if isinstance(spelling, str) and (
            _TYPE_STRING.fullmatch(spelling) or _PLAIN_TYPE.fullmatch(spelling)
        ):
            return np.dtype(spelling)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("its data type is not one that Zarr defines")


def _v3_type(name: str, config: dict[str, Any]) -> np.dtype[Any]:
    length = config.get("length_bytes")
    if name in ("string", "variable_length_utf8", "variable_length_bytes", "bytes"):
        return np.dtype("O")
    if name == "fixed_length_utf32" and type(length) is int:
        return _numpy_type(f"<U{length // 4}")
    if name == "null_terminated_bytes" and type(length) is int:
        return _numpy_type(f"S{length}")
    if name in ("numpy.datetime64", "numpy.timedelta64"):
        kind = "M" if "date" in name else "m"
        return _numpy_type(f"<{kind}8[{config.get('scale_factor', 1)}{config.get('unit')}]".replace("μ", "u"))
    return _numpy_type(name) if _PLAIN_TYPE.fullmatch(name) or _TYPE_STRING.fullmatch(name) else _OPAQUE


def _without_time_type(dtype: np.dtype[Any], attrs: dict[str, Any]) -> tuple[np.dtype[Any], dict[str, Any]]:
    if dtype.kind not in "Mm":
        return dtype, attrs
    code, multiple = np.datetime_data(dtype)
    unit = _TIME_UNITS.get(code, code)
    stated: dict[str, Any] = {"units": unit} | ({"scale_factor": multiple} if multiple != 1 else {})
    if dtype.kind == "M":
        stated |= {"units": f"{unit} since 1970-01-01", "calendar": "proleptic_gregorian"}
    return np.dtype(f"{dtype.str[0]}i8"), attrs | stated


def _fill(value: Any, dtype: np.dtype[Any]) -> Any:
    if dtype.kind not in "iuf":
        return "" if dtype.kind in "UO" else b"" if dtype.kind in "SV" else 0
    try:
        if value == "NaT":
            value = np.iinfo(dtype).min
        elif isinstance(value, str) and value.startswith("0x"):
            return np.frombuffer(bytes.fromhex(value[2:]), dtype.newbyteorder(">"))[0]
        elif isinstance(value, str) and value.endswith("="):
            return np.frombuffer(base64.b64decode(value), dtype.newbyteorder("<"))[0]
        with np.errstate(over="ignore"):
            return dtype.type(value if type(value) is int else float(value or 0))
    except (TypeError, ValueError, OverflowError, IndexError):
        return dtype.type(0)
