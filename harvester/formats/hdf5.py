"""NetCDF-4, and the plain HDF5 that it is built on."""

import re
from dataclasses import dataclass, field
from typing import Any

import h5py
import numpy as np

from harvester import limits
from harvester.errors import DatasetError
from harvester.formats.attributes import decoded_text, plain
from harvester.formats.byte_ranges import FileBytes, truncated
from harvester.formats.hdf5_file import H5PY_ERRORS, Hdf5File
from harvester.formats.hdf5_values import Hdf5Reader
from harvester.formats.model import Array, Dataset, Group, MadeUpNames
from harvester.notes import Notes

_INTERNAL = frozenset(
    {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "DIMENSION_LABELS"}
    | {"_Netcdf4Coordinates", "_Netcdf4Dimid", "_NCProperties", "_nc3_strict"}
)
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_RENAMED = "_nc4_non_coord_"


@dataclass
class _Object:
    """What one group's or dataset's header says."""

    identity: Any
    attrs: dict[str, Any]
    members: list[bytes] | None = None
    shape: tuple[int, ...] = ()
    dtype: Any = None
    chunks: tuple[int, ...] | None = None
    unlimited: tuple[bool, ...] = ()
    scales: list[Any] = field(default_factory=list)
    """The identity of each dimension's scale, or None."""
    internal: dict[str, Any] = field(default_factory=dict)

    @property
    def is_scale(self) -> bool:
        return self.internal.get("CLASS") == "DIMENSION_SCALE" and bool(self.shape)


def open_hdf5(file: FileBytes, notes: Notes) -> Dataset:
    hdf5, survey = Hdf5File(file), _Survey(notes)
    try:
        hdf5.run(lambda opened: survey.resume(opened, hdf5))
    except BaseException as error:
        hdf5.close()
        if not isinstance(error, H5PY_ERRORS):
            raise
        file.verify()
        if needed := re.search(r"truncated file.*stored_eof = (\d+)", str(error)):
            raise truncated(file.size, int(needed[1])) from error
        raise DatasetError(f"the HDF5 structure is corrupt: {error}") from error
    objects = survey.objects
    is_netcdf = "_NCProperties" in objects[b""].internal or any(found.is_scale for found in objects.values())
    format_name, media_type = (
        ("netcdf4", "application/netcdf") if is_netcdf else ("hdf5", "application/x-hdf5")
    )
    dataset = Dataset(_Tree(objects, hdf5).group(b"", ""), format_name, media_type)
    dataset.closing.callback(hdf5.close)
    return dataset


class _Survey:
    """Reads every header. It can be cut off at any read, and goes on where it was."""

    def __init__(self, notes: Notes) -> None:
        self.objects: dict[bytes, _Object] = {}
        self._notes, self._waiting, self._groups_seen = notes, [b""], set[Any]()
        self._attribute_bytes = 0

    def resume(self, opened: h5py.File, hdf5: Hdf5File) -> None:
        while self._waiting:
            path = self._waiting[-1]
            try:
                found = self._read(opened[path or b"/"])
            except H5PY_ERRORS as error:
                hdf5.checkpoint()
                if not path:
                    raise
                self._notes.add("array-unreadable", f"{decoded_text(path[1:])}: {error}")
                found = None
            hdf5.checkpoint()
            self._waiting.pop()
            if found is None or found.identity in self._groups_seen:  # hard links can form a circle
                continue
            self.objects[path] = found
            self._attribute_bytes += sum(
                len(value) for value in found.attrs.values() if isinstance(value, str)
            )
            if found.members is not None:
                self._groups_seen.add(found.identity)
                self._waiting += [path + b"/" + name for name in reversed(found.members)]
            limits.enforce(self._attribute_bytes, limits.METADATA_BYTES, "the metadata's size")
            limits.enforce(path.count(b"/"), limits.GROUP_DEPTH, "the nesting of groups")
            limits.enforce(len(self.objects) + len(self._waiting), limits.NODES, "the number of nodes")

    def _read(self, node: Any) -> _Object | None:
        if not isinstance(node, h5py.Group | h5py.Dataset):
            return None  # a named type
        found, attributes = _Object(_identity(node.id), {}), node.attrs
        for name in attributes:
            if name == "DIMENSION_LIST":
                references = [scales[0] if len(scales) else None for scales in attributes[name]]
                found.scales = [ref and _identity(h5py.h5r.dereference(ref, node.id)) for ref in references]
            elif name != "REFERENCE_LIST" and (value := _attribute(attributes, name)) is not None:
                (found.internal if name in _INTERNAL else found.attrs)[plain(name)] = value
        if isinstance(node, h5py.Group):
            limits.enforce(len(node), limits.NODES, "the number of nodes")
            # Soft links only repeat an object, and external ones would open other files.
            links = node.id.links
            found.members = [name for name in node.id if links.get_info(name).type == h5py.h5l.TYPE_HARD]
        elif node.shape is not None:
            found.shape, found.dtype, found.chunks = node.shape, node.dtype, node.chunks
            found.unlimited = tuple(size is None for size in node.maxshape)
        return found if found.members is not None or found.dtype is not None else None


def _identity(object_id: Any) -> Any:
    return h5py.h5g.get_objinfo(object_id).objno


def _attribute(attributes: Any, name: str) -> Any:
    try:
        return plain(attributes[name])
    except H5PY_ERRORS:  # a type that NumPy lacks
        return None


class _Tree:
    def __init__(self, objects: dict[bytes, _Object], hdf5: Hdf5File) -> None:
        self._objects, self._hdf5 = objects, hdf5
        scales = {path: found for path, found in objects.items() if found.is_scale}
        self._names = {
            found.identity: decoded_text(path.rpartition(b"/")[2]) for path, found in scales.items()
        }
        self._by_number = {
            str(found.internal.get("_Netcdf4Dimid")): found.identity for found in scales.values()
        }
        self._made_up = MadeUpNames(len(scales))
        self._longest: dict[Any, int] = {}
        for found in objects.values():
            for scale, size in zip(self._scales(found), found.shape, strict=True):
                self._longest[scale] = max(size, self._longest.get(scale, 0))

    def group(self, path: bytes, name: str) -> Group:
        group = Group(name, self._objects[path].attrs)
        members = [
            (path + b"/" + member, decoded_text(member)) for member in self._objects[path].members or ()
        ]
        members = [member for member in members if member[0] in self._objects]
        # NetCDF numbers its made-up dimensions in this order.
        nodes: list[Array | Group] = [
            self.group(*m) for m in members if self._objects[m[0]].members is not None
        ]
        for member, member_name in members:
            found = self._objects[member]
            if found.members is None and not str(found.internal.get("NAME")).startswith(_BARE_DIMENSION):
                nodes.append(self._array(member, member_name.removeprefix(_RENAMED), found))
        for node in sorted(nodes, key=lambda node: node.name):
            group.add(node)
        return group

    def _scales(self, found: _Object) -> list[Any]:
        scales = found.scales
        if found.is_scale:  # a scale cannot have scales, so NetCDF lists its dimensions by number
            numbers = np.ravel(found.internal.get("_Netcdf4Coordinates", []))[1:]
            scales = [found.identity, *(self._by_number.get(str(number)) for number in numbers)]
        scales = [scale if scale in self._names else None for scale in scales]
        return (scales + [None] * len(found.shape))[: len(found.shape)]

    def _array(self, path: bytes, name: str, found: _Object) -> Array:
        scales = self._scales(found)
        # NetCDF pads a variable that is shorter than its unlimited dimension.
        shape = tuple(
            self._longest[scale] if scale and unlimited else size
            for scale, size, unlimited in zip(scales, found.shape, found.unlimited, strict=True)
        )
        dims = [self._names.get(scale, "") for scale in scales]
        for labels in (found.attrs.get("DimensionNames"), found.internal.get("DIMENSION_LABELS")):
            labels = labels.split(",") if isinstance(labels, str) else labels
            if isinstance(labels, list) and len(labels) == len(dims):
                dims = [dim or str(label or "").strip() for dim, label in zip(dims, labels, strict=True)]
        unnamed = [size for dim, size in zip(dims, shape, strict=True) if not dim]
        made_up = iter(self._made_up.of(decoded_text(path.rpartition(b"/")[0]), unnamed))
        dtype = (
            found.dtype if found.dtype.kind != "O" or h5py.check_string_dtype(found.dtype) else np.dtype("V1")
        )
        return Array(
            name,
            found.attrs,
            dims=tuple(dim or next(made_up) for dim in dims),
            shape=shape,
            dtype=dtype,
            reader=Hdf5Reader(self._hdf5, path, shape, dtype, found.chunks),
            chunks=found.chunks,
            named_dims=not unnamed,
        )
