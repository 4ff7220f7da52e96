"""Icechunk repositories, read at the tip of their main branch."""

import asyncio
import os
import re
from collections.abc import Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from harvester.discovery import Candidate
from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.keys import Keys, Members
from harvester.formats.model import Dataset
from harvester.formats.zarr_tree import Hierarchy
from harvester.imports import import_extra
from harvester.redaction import redact
from harvester.storage import Location, StorageError
from harvester.storage.protocol import Read, join

T = TypeVar("T")
_VERSION_AT = 36  # after the magic bytes and the writer's name
_CLIMBS = re.compile(r"(^|[/\\]|%2f|%5c)(\.|%2e){2}([/\\]|%2f|%5c|$)", re.IGNORECASE)


def open_icechunk(candidate: Candidate, access: Access) -> Dataset:
    os.environ.setdefault("ICECHUNK_NO_LOGS", "1")  # it would log to standard output
    icechunk = import_extra("icechunk", extra="icechunk", purpose="an Icechunk repository")
    location = access.storage.location.child(candidate.path)
    try:
        keys = _SessionKeys(icechunk, _storage(icechunk, location, access.storage.region), access)
        members = keys.members("")
        if "zarr.json" not in members.files:
            raise DatasetError("the repository's main branch holds nothing yet", "empty")
    except DatasetError as error:
        if (version := _format_version(candidate, access)) > icechunk.spec_version():
            message = f"the repository has format {version}, which is too new for the installed Icechunk"
            raise DatasetError(message, "unsupported") from error
        raise
    dataset = Hierarchy(keys, access, *members).open(location.name)
    dataset.format, dataset.media_type = "icechunk", "application/vnd.zarr+icechunk"
    return dataset


def _format_version(candidate: Candidate, access: Access) -> int:
    """From a file's header, since the library takes a later format for an absent or empty repository."""
    names = ["repo"]
    if "repo" not in candidate.files:
        page = access.storage.list_page(join(candidate.path, "snapshots/"))
        names = [f"snapshots/{entry.name}" for entry in page.files[:3]]
    heads = access.storage.read([Read(join(candidate.path, name), 0, _VERSION_AT + 1) for name in names])
    whole = (head.data for head in heads if head and len(head.data) > _VERSION_AT)
    return max((head[_VERSION_AT] for head in whole if head.startswith(b"ICE")), default=0)


def _storage(icechunk: Any, location: Location, region: str | None) -> Any:
    options, prefix = location.options, location.path
    if location.scheme == "file":
        return icechunk.local_filesystem_storage(f"/{prefix}")
    if location.scheme == "s3":
        from harvester.storage.s3_access import current_identity

        identity = current_identity(location, region)
        key, secret, token = identity.credentials[:3] if identity.credentials else (None, None, None)
        return icechunk.s3_storage(
            bucket=location.host,
            prefix=prefix,
            region=identity.region,
            endpoint_url=identity.endpoint,
            allow_http=True,
            force_path_style=not identity.is_variant,
            anonymous=key is None or None,
            access_key_id=key,
            secret_access_key=secret,
            session_token=token,
            requester_pays=bool(options.get("requester_pays")),
        )
    if location.scheme == "gs":
        anonymous = bool(options.get("anon")) or options.get("token") == "anon"
        who: dict[str, Any] = {"anonymous": True} if anonymous else {"from_env": True}
        return icechunk.gcs_storage(bucket=location.host, prefix=prefix, **who)
    if location.scheme == "az" and "account_name" in options:
        who = {"access_key": options.get("account_key"), "sas_token": options.get("sas_token")}
        return icechunk.azure_storage(
            account=options["account_name"], container=location.host, prefix=prefix, **who
        )
    raise DatasetError(f"Icechunk cannot be read over {location.scheme}:// with these options", "unsupported")


def _virtual_access(icechunk: Any, access: Access) -> tuple[Any, dict[str, Any]]:
    """A configuration whose containers are the places that references may lead to, and their credentials."""
    config, credentials = icechunk.RepositoryConfig.default(), {}
    for place in access.reachable():
        prefix = f"file:///{place.path}" if place.scheme == "file" else place.url
        prefix, who = prefix.rstrip("/") + "/", None
        if place.scheme == "file":
            store = icechunk.local_filesystem_store(f"/{place.path}")
        elif place.scheme == "s3":
            from harvester.storage.s3_access import current_identity

            identity = current_identity(place, access.storage.region)
            store = icechunk.s3_store(
                region=identity.region,
                endpoint_url=identity.endpoint,
                allow_http=True,
                force_path_style=not identity.is_variant,
            )
            key, secret, token = identity.credentials[:3] if identity.credentials else (None, None, None)
            who = icechunk.s3_credentials(key, secret, token, anonymous=key is None or None)
        elif place.scheme == "gs":
            is_anonymous = bool(place.options.get("anon")) or place.options.get("token") == "anon"
            store, who = icechunk.gcs_store(), icechunk.gcs_credentials(anonymous=is_anonymous or None)
        elif place.scheme in ("http", "https"):
            store = icechunk.http_store()
        else:
            continue
        config.set_virtual_chunk_container(icechunk.VirtualChunkContainer(prefix, store))
        credentials[prefix] = who
    return config, icechunk.containers_credentials(credentials)


def _failure(error: Exception) -> Exception:
    cause = redact(" ".join(str(error).partition("context:")[0].split()).strip("x× ")[:200])  # noqa: RUF001
    if "virtual" in cause.lower():
        return DatasetError("a coordinate lies in a virtual chunk, outside the source", "refused")
    if re.search(r"spec.?version|format version|upgrade the icechunk", cause, re.IGNORECASE):
        return DatasetError(f"the repository is too new for the installed Icechunk: {cause}", "unsupported")
    if any(sign in cause.lower() for sign in ("object store", "dispatch", "timeout", "service error")):
        return StorageError(f"Icechunk: {cause}")
    return DatasetError(f"the Icechunk repository cannot be read: {cause}")


class _SessionKeys(Keys):
    def __init__(self, icechunk: Any, storage: Any, access: Access) -> None:
        super().__init__()
        self._icechunk, self._storage, self._access = icechunk, storage, access
        self._follows_references = False
        self._open({"branch": "main"})

    def _open(self, version: dict[str, str], **options: Any) -> None:
        try:
            self._session = self._icechunk.Repository.open(self._storage, **options).readonly_session(
                **version
            )
        except self._icechunk.IcechunkError as error:
            raise _failure(error) from error
        self._store = self._session.store

    def _follow_references(self) -> None:
        """Only to the source and what it allows, and with its endpoints: a repository names its own."""
        self._follows_references = True
        if any(_CLIMBS.search(url) for url in self._session.all_virtual_chunk_locations()):
            raise DatasetError("a virtual chunk's URL climbs out of its folder", "refused")
        config, credentials = _virtual_access(self._icechunk, self._access)
        version = {"snapshot_id": self._session.snapshot_id}
        self._open(version, config=config, authorize_virtual_chunk_access=credentials)

    def members(self, path: str, *, first_page: bool = False) -> Members:
        async def names() -> list[str]:
            return [name async for name in self._store.list_dir(path)]

        found = self._run(names())
        return Members(
            [name for name in found if name == "zarr.json"], [n for n in found if n != "zarr.json"]
        )

    def fetch(self, keys: Sequence[Any], limit: int) -> list[bytes | None]:
        from zarr.core.buffer import default_buffer_prototype

        async def together() -> list[Any]:
            return await asyncio.gather(*(self._store.get(key, default_buffer_prototype()) for key in keys))

        try:
            found = self._run(together()) if keys else []
        except DatasetError as error:
            if error.code != "refused" or self._follows_references:
                raise
            self._follow_references()
            found = self._run(together())
        return [None if buffer is None else buffer.to_bytes() for buffer in found]

    def _run(self, work: Coroutine[Any, Any, T]) -> T:
        try:
            with ThreadPoolExecutor(1) as elsewhere:  # a notebook's thread has an event loop already
                return elsewhere.submit(asyncio.run, work).result()
        except self._icechunk.IcechunkError as error:
            raise _failure(error) from error
