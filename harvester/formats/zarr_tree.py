"""Builds the tree of groups and arrays from a Zarr hierarchy's metadata, consolidated or not."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from harvester import limits
from harvester.discovery import looks_like_zarr_node
from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.documents import as_dict, parse_json
from harvester.formats.keys import Keys, Members
from harvester.formats.model import Array, Dataset, Group, MadeUpNames
from harvester.formats.zarr_faults import first_fault
from harvester.formats.zarr_metadata import parse_v2, parse_v3
from harvester.formats.zarr_reader import WatchfulReader
from harvester.formats.zarr_values import ZarrReader
from harvester.storage import join

Documents = dict[str, Any]
"""Parsed metadata by key, such as `tas/.zarray` or `tas/zarr.json`."""

_V2_NAMES = (".zarray", ".zgroup", ".zattrs")
_BATCH = 256
_LARGE_DOCUMENT = limits.MIB


class Hierarchy:
    """A Zarr hierarchy's metadata.

    `files` and `folders` are what the listing of the root said; `folders` is None if they are unknown.
    `foreign` are paths under the root that are no part of the store.
    """

    def __init__(
        self,
        keys: Keys,
        access: Access,
        files: Iterable[str],
        folders: Sequence[str] | None,
        foreign: Iterable[str] = (),
    ) -> None:
        self.keys, self._access, self._foreign = keys, access, set(foreign)
        self._files, self._folders = set(files), folders
        self._bytes_left = limits.METADATA_BYTES
        self._nodes_left = limits.NODES
        self.version = 3 if "zarr.json" in self._files else 2
        self.walked = False
        """Whether the arrays' own metadata was read, rather than a consolidated copy."""
        self.root_documents = self._read_root()

    def open(self, name: str) -> Dataset:
        documents, consolidated = self._documents()
        root = _build(documents, self.keys, self._access, name)
        media_type = f"application/vnd.zarr; version={self.version}"
        return Dataset(
            root,
            f"zarr-v{self.version}",
            media_type,
            self.version,
            consolidated,
            is_one_array=_is_array(documents, ""),
            zarr_fault=first_fault(documents) if self.version == 3 else None,
        )

    def _read_root(self) -> Documents:
        if self.version == 3:
            return self._read(["zarr.json"], vital=True)
        if ".zmetadata" in self._files:
            return self._read([".zmetadata"], vital=True)
        if not self._files & {".zgroup", ".zarray"}:
            raise DatasetError("the store has no .zgroup or zarr.json at its root; it may be half written")
        return {}

    def _documents(self) -> tuple[Documents, bool]:
        copy = self._consolidated()
        members = {key.partition("/")[0] for key in copy or ()} | self._foreign
        newcomers = [name for name in self._folders or () if name not in members and not name.startswith(".")]
        if copy and self._access.trust_consolidated and not newcomers:
            return copy, True
        own = self._walk(copy or {})
        if copy and not any("/" in key or key == ".zarray" for key in own):
            return copy, True  # the copy is all that was published
        self.walked = True
        if copy and (stale := _first_difference(copy, own)):
            self._access.notes.add(
                "stale-consolidated-metadata", f"the consolidated copy of {stale} is stale"
            )
            return own, False
        return own, bool(copy)

    def _consolidated(self) -> Documents | None:
        if self.version == 2:
            if ".zmetadata" not in self.root_documents:
                return None
            copy = as_dict(self.root_documents[".zmetadata"].get("metadata"))
            if not copy:
                raise DatasetError(".zmetadata holds no metadata")
            return {key.lstrip("/"): _unwrapped(value) for key, value in copy.items()}
        root = self.root_documents["zarr.json"]
        if root.get("node_type") not in ("array", "group"):
            raise DatasetError("zarr.json describes neither a group nor an array")
        documents: Documents = {}
        waiting = [("", root)]
        for path, node in waiting:  # members are listed flat, or each in its parent
            documents[join(path, "zarr.json")] = node
            members = as_dict(as_dict(as_dict(node).get("consolidated_metadata")).get("metadata"))
            waiting.extend((join(path, name.strip("/")), member) for name, member in members.items())
            limits.enforce(len(waiting), limits.NODES, "the number of nodes")
        return documents if len(documents) > 1 else None

    def _walk(self, copy: Documents) -> Documents:
        """Each node's own metadata, a level at a time. Without listings, `copy` names the members."""
        if self.version == 3:
            documents = {"zarr.json": self.root_documents["zarr.json"]}
        else:
            documents = self._read([name for name in _V2_NAMES if name in self._files], vital=True)
        level = [] if _is_array(documents, "") else self._children("", copy)
        for _ in range(limits.GROUP_DEPTH):
            self._nodes_left -= len(level)
            limits.enforce(limits.NODES - self._nodes_left, limits.NODES, "the number of nodes")
            names = ("zarr.json",) if self.version == 3 else (".zarray", ".zattrs")
            documents |= self._read([f"{path}/{name}" for path in level for name in names])
            others = [path for path in level if not _is_array(documents, path)]
            if self.version == 2:
                documents |= self._read([f"{path}/.zgroup" for path in others])
            groups = [path for path in others if documents.get(f"{path}/.zgroup") is not None]
            groups += [path for path in others if documents.get(f"{path}/zarr.json") is not None]
            for path in sorted(set(others) - set(groups)):
                self._check_for_orphans(path)
            level = [child for path in groups for child in self._children(path, copy)]
            if not level:
                return {key: document for key, document in documents.items() if document is not None}
        raise limits.exceeded(limits.GROUP_DEPTH, "the nesting of groups")

    def _children(self, path: str, copy: Documents) -> list[str]:
        known = Members((), self._folders) if not path and self._folders is not None else None
        members = known or self.keys.members(path)
        if members is None and not copy:
            raise DatasetError("the store cannot be listed, and has no consolidated metadata", "unsupported")
        nodes = {key.rpartition("/")[0] for key in copy}
        children = [join(path, name) for name in members.folders if name] if members else []
        children = children or [node for node in nodes if node and node.rpartition("/")[0] == path]
        return sorted(set(children) - self._foreign)

    def _check_for_orphans(self, path: str) -> None:
        members = self.keys.members(path, first_page=True)
        if members and looks_like_zarr_node(*members):
            self._access.note_damage(f"{path} has no valid metadata")

    def _read(self, keys: list[str], *, vital: bool = False) -> Documents:
        documents: Documents = {}
        for first in range(0, len(keys), _BATCH):
            batch = keys[first : first + _BATCH]
            # Many are fetched at once, so a large one is fetched again, alone.
            limit = limits.METADATA_BYTES if len(batch) == 1 else _LARGE_DOCUMENT
            for key, data in zip(batch, self.keys.fetch(batch, limit), strict=True):
                if data is not None and len(data) > limit == _LARGE_DOCUMENT:
                    [data] = self.keys.fetch([key], limits.METADATA_BYTES)
                if data is not None:
                    documents[key] = self._parse(key, data, vital)
                elif vital:
                    raise DatasetError(f"{key} has gone; the store may be being written")
        return documents

    def _parse(self, key: str, data: bytes, vital: bool) -> Any:
        self._bytes_left -= len(data)
        limits.enforce(limits.METADATA_BYTES - self._bytes_left, limits.METADATA_BYTES, "the metadata's size")
        try:
            return as_dict(parse_json(data, key))
        except ValueError as error:
            cause = f"{key} is {'not valid JSON' if data.strip() else 'empty'}; it may be half written"
            if vital:
                raise DatasetError(cause) from error
            self._access.note_damage(cause)
            return None


def _unwrapped(document: Any) -> Any:
    try:
        return (
            parse_json(document.encode(errors="replace"), ".zmetadata")
            if isinstance(document, str)
            else document
        )
    except ValueError:
        return None


def _is_array(documents: Documents, path: str) -> bool:
    v3 = as_dict(documents.get(join(path, "zarr.json")))
    return v3.get("node_type") == "array" or documents.get(join(path, ".zarray")) is not None


def _first_difference(copy: Documents, own: Documents) -> str | None:
    """The first key whose meaning differs. Writers respell codecs and defaults as they consolidate."""

    def meaning(key: str, documents: Documents) -> str:
        document = as_dict(documents.get(key))
        if not key.endswith(".zattrs"):
            document = {
                name: document.get(name) or None for name in ("shape", "attributes", "dimension_names")
            }
        return json.dumps(document, sort_keys=True)

    keys = sorted(key for key in {*copy, *own} if key.endswith((".zarray", ".zattrs", "zarr.json")))
    return next((key for key in keys if meaning(key, copy) != meaning(key, own)), None)


def _build(documents: Documents, keys: Keys, access: Access, name: str) -> Group:
    paths = sorted({key.rpartition("/")[0] for key in documents if key.endswith((*_V2_NAMES, "zarr.json"))})
    limits.enforce(len(paths), limits.NODES, "the number of nodes")
    groups, made_up = {"": Group("", {})}, MadeUpNames()

    def group_at(path: str) -> Group:
        if path not in groups:
            parent, _, own_name = path.rpartition("/")
            group_at(parent).add(groups.setdefault(path, Group(own_name, {})))
        return groups[path]

    for path in paths:
        limits.enforce(path.count("/") + 1, limits.GROUP_DEPTH, "the nesting of groups")
        if {".", ".."} & set(path.split("/")) or "\0" in path:
            access.notes.add("reference-refused", f"the node {path!r} would lie outside its store")
            continue
        v3 = as_dict(documents.get(join(path, "zarr.json")))
        attrs = as_dict(v3.get("attributes") if v3 else documents.get(join(path, ".zattrs")))
        if not _is_array(documents, path):
            group_at(path).attrs, group_at(path).document = attrs, v3 or {"attributes": attrs}
            continue
        try:
            metadata = parse_v3(v3) if v3 else parse_v2(documents[join(path, ".zarray")], attrs)
            chunks = metadata.inner_chunks
        except ValueError as error:
            if not path:
                raise DatasetError(f"the array cannot be read: {error}") from error
            access.notes.add("array-unreadable", f"{path}: {error}")
            continue
        parent, _, own_name = path.rpartition("/")
        scalar = metadata.dims == ("_scalar_",) and metadata.shape == (1,)
        array = Array(
            own_name or name,
            metadata.attrs,
            dims=() if scalar else metadata.dims or made_up.of(parent, metadata.shape),
            shape=() if scalar else metadata.shape,
            dtype=metadata.dtype,
            reader=WatchfulReader(ZarrReader(keys, path, metadata), access, scalar),
            chunks=() if scalar else chunks,
            fill=metadata.missing,
            named_dims=metadata.dims is not None,
            document=v3 or {"attributes": attrs},
        )
        group_at(parent).add(array)
        if not path:  # a store that is one array has no other attributes
            groups[""].attrs = attrs
    return groups[""]
