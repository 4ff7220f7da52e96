"""NetCDF-3: the classic, 64-bit offset and 64-bit data formats (CDF-1, CDF-2 and CDF-5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.attributes import decoded_text, plain
from harvester.formats.byte_ranges import BLOCK, FileBytes, truncated
from harvester.formats.contiguous import Contiguous
from harvester.formats.model import Array, Dataset, Group

T = TypeVar("T")

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), start=1))
_DIMENSION_LIST, _VARIABLE_LIST, _ATTRIBUTE_LIST = 10, 11, 12


@dataclass
class _Variable:
    name: str
    dimension_ids: list[int]
    attrs: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int


def open_netcdf3(file: FileBytes) -> Dataset:
    header = _Header(file)
    records = header.count()
    dimensions = header.listed(_DIMENSION_LIST, lambda: (header.name(), header.count()))
    root = Group("", header.attributes())
    variables = header.listed(_VARIABLE_LIST, header.variable)
    if any(index >= len(dimensions) for variable in variables for index in variable.dimension_ids):
        raise _corrupt("a variable uses a dimension that does not exist")
    shapes = [[dimensions[index][1] for index in variable.dimension_ids] for variable in variables]
    if any(0 in shape[1:] for shape in shapes):
        raise _corrupt("the unlimited dimension is not a variable's first")
    by_record = [
        (v, math.prod(shape[1:]) * v.dtype.itemsize)
        for v, shape in zip(variables, shapes, strict=True)
        if 0 in shape
    ]
    # Records are padded to four bytes, unless they hold one variable alone.
    record_bytes = sum(size if len(by_record) == 1 else -(-size // 4) * 4 for _, size in by_record)
    if by_record and records == header.streaming:
        records = max(0, file.size - min(variable.offset for variable, _ in by_record)) // record_bytes
    for variable, stated in sorted(zip(variables, shapes, strict=True), key=lambda pair: pair[0].name):
        shape = tuple(size or records for size in stated)
        stride = record_bytes if 0 in stated else None
        end = variable.offset + math.prod(filter(None, stated)) * variable.dtype.itemsize
        end += (records - 1) * (stride or 0)
        if all(shape) and end > file.size:
            raise truncated(file.size, end)
        dims = tuple(dimensions[index][0] for index in variable.dimension_ids)
        reader = Contiguous(file, variable.offset, shape, variable.dtype, stride)
        root.add(Array(variable.name, variable.attrs, dims, shape, variable.dtype, reader))
    return Dataset(root, "netcdf3", "application/netcdf")


def _corrupt(cause: str) -> DatasetError:
    return DatasetError(f"the NetCDF header is corrupt: {cause}")


class _Header:
    """A cursor over the header, which fetches further blocks as it needs them."""

    def __init__(self, file: FileBytes) -> None:
        self._file, self._data, self._position = file, b"", 0
        self._values_left = limits.METADATA_VALUES
        version = self._take(4)[3]
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        self.streaming = (1 << 8 * self._count_bytes) - 1

    def count(self) -> int:
        return int.from_bytes(self._take(self._count_bytes))

    def name(self) -> str:
        return decoded_text(self._take(self.count()))

    def listed(self, tag: int, entry: Callable[[], T]) -> list[T]:
        found, count = int.from_bytes(self._take(4)), self.count()
        if found != tag and (found or count):
            raise _corrupt("a list has the wrong tag")
        limits.enforce(count, limits.NODES, "the number of dimensions, variables or attributes")
        return [entry() for _ in range(count)]

    def attributes(self) -> dict[str, Any]:
        return dict(self.listed(_ATTRIBUTE_LIST, self._attribute))

    def variable(self) -> _Variable:
        name, rank = self.name(), self.count()
        limits.enforce(rank, limits.DIMENSIONS, "the number of a variable's dimensions")
        dimension_ids, attrs, dtype = [self.count() for _ in range(rank)], self.attributes(), self._type()
        self.count()  # the variable's size, which overflows for large ones
        return _Variable(name, dimension_ids, attrs, dtype, int.from_bytes(self._take(self._offset_bytes)))

    def _attribute(self) -> tuple[str, Any]:
        name, dtype, count = self.name(), self._type(), self.count()
        data = self._take(count * dtype.itemsize)
        self._values_left -= 1 if dtype == "S1" else count + 1
        if self._values_left < 0:
            raise limits.exceeded(limits.METADATA_VALUES, "the number of attribute values")
        return name, decoded_text(data) if dtype == "S1" else plain(np.frombuffer(data, dtype))

    def _type(self) -> np.dtype[Any]:
        code = int.from_bytes(self._take(4))
        if code not in _TYPES:
            raise _corrupt(f"{code} is no data type")
        return np.dtype(_TYPES[code])

    def _take(self, length: int) -> bytes:
        start, end = self._position, self._position + length
        if end > len(self._data):
            if end > self._file.size:
                raise truncated(self._file.size, end)
            limits.enforce(end, limits.METADATA_BYTES, "the header's size")
            self._data = self._file.read(0, max(end, 2 * len(self._data), BLOCK))
        self._position = -(-end // 4) * 4
        return self._data[start:end]
