"""Icechunk repositories, read at the tip of their main branch."""

import asyncio
import os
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

T = TypeVar("T")


def open_icechunk(candidate: Candidate, access: Access) -> Dataset:
    os.environ.setdefault("ICECHUNK_NO_LOGS", "1")  # it would log to standard output
    icechunk = import_extra("icechunk", extra="icechunk", purpose="an Icechunk repository")
    location = access.storage.location.child(candidate.path)
    try:
        # No virtual chunk container is authorised: a repository names their endpoints itself.
        repository = icechunk.Repository.open(_storage(icechunk, location, access.storage.region))
        keys = _SessionKeys(repository.readonly_session("main").store, icechunk.IcechunkError)
    except icechunk.IcechunkError as error:
        raise _failure(error) from error
    members = keys.members("")
    if "zarr.json" not in members.files:
        raise DatasetError("the repository's main branch holds nothing yet", "empty")
    dataset = Hierarchy(keys, access, *members).open(location.name)
    dataset.format, dataset.media_type = "icechunk", "application/vnd.zarr+icechunk"
    return dataset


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


def _failure(error: Exception) -> Exception:
    cause = redact(" ".join(str(error).partition("context:")[0].split()).strip("x× ")[:200])  # noqa: RUF001
    if "virtual" in cause.lower():
        return DatasetError("a coordinate lies in a virtual chunk, outside the repository", "refused")
    if any(sign in cause.lower() for sign in ("object store", "dispatch", "timeout", "service error")):
        return StorageError(f"Icechunk: {cause}")
    return DatasetError(f"the Icechunk repository cannot be read: {cause}")


class _SessionKeys(Keys):
    def __init__(self, store: Any, error_type: type[Exception]) -> None:
        super().__init__()
        self._store, self._error_type = store, error_type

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

        return (
            [None if found is None else found.to_bytes() for found in self._run(together())] if keys else []
        )

    def _run(self, work: Coroutine[Any, Any, T]) -> T:
        try:
            with ThreadPoolExecutor(1) as elsewhere:  # a notebook's thread has an event loop already
                return elsewhere.submit(asyncio.run, work).result()
        except self._error_type as error:
            raise _failure(error) from error
