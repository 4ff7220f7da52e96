"""Where clients reach a dataset, and what they need to open it."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pystac

from harvester.formats import Dataset, Group
from harvester.formats.model import Companion
from harvester.storage import Location, join

Json = dict[str, Any]

_AWS_PLATFORM = "https://{bucket}.s3.{region}.amazonaws.com"
_AZURE_PLATFORM = "https://{account}.blob.core.windows.net"
_AWS_BUCKET = re.compile(r"[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]")
_SCHEME = "data"


@dataclass(frozen=True)
class Address:
    """A dataset as the public sees it. No credential is ever taken from the location."""

    location: Location
    endpoint: str | None
    region: str | None
    plain_zarr_type: bool

    def schemes(self) -> Json:
        """The storage extension's `storage:schemes`, or nothing where the URL says it all."""
        location = self.location
        if location.scheme == "az" and (account := location.options.get("account_name")):
            scheme: Json = {"type": "ms-azure", "platform": _AZURE_PLATFORM, "account": str(account)}
        elif location.scheme == "s3":
            scheme = (
                {"type": "custom-s3", "platform": self.endpoint}
                if self.endpoint
                else {"type": "aws-s3", "platform": _AWS_PLATFORM}
            )
            if self.endpoint or _AWS_BUCKET.fullmatch(location.host):
                scheme["bucket"] = location.host
            if self.region and re.fullmatch("[a-z0-9-]+", self.region):
                scheme["region"] = self.region
            if location.options.get("requester_pays"):
                scheme["requester_pays"] = True
        else:
            return {}
        return {_SCHEME: scheme | {"harvester:anonymous": bool(location.options.get("anon"))}}

    def asset(self, dataset: Dataset, group: Group) -> pystac.Asset:
        inside = join(dataset.inner, group.path) if dataset.groups_have_urls or dataset.size else group.path
        fields: Json = self._references()
        if inside and not dataset.groups_have_urls:
            fields["harvester:group"] = inside
        if dataset.size is not None:
            fields["file:size"] = dataset.size
        if dataset.compression:
            fields["harvester:compression"] = dataset.compression
        if dataset.zarr_format:
            fields |= {
                "zarr:zarr_format": dataset.zarr_format,
                "zarr:node_type": "array" if dataset.is_one_array else "group",
                # xarray looks for consolidated metadata at the href, and a group has none of its own.
                "zarr:consolidated": dataset.consolidated and not (group.path and dataset.groups_have_urls),
            }
            if fault := dataset.zarr_fault:
                fields["harvester:zarr_fault"] = fault
        if self.plain_zarr_type and dataset.format.startswith("zarr") and self.location.scheme == "s3":
            endpoint = {"endpoint_url": self.endpoint} if self.endpoint else {}
            fields["xarray:storage_options"] = {"anon": bool(self.location.options.get("anon")), **endpoint}
        href = self.location.child(inside if dataset.groups_have_urls else "").url
        roles = ["data", "references", "virtual"] if dataset.format == "kerchunk" else ["data"]
        asset = pystac.Asset(href, media_type=self._media_type(dataset), roles=roles, extra_fields=fields)
        asset.href = href  # pystac takes a backslash for a Windows path's, and in a key it is a letter
        return asset

    def pyramid(self, dataset: Dataset, group: Group) -> Json:
        """For clients that choose a level themselves. The data assets are the finest."""
        href, media_type = self.location.child(join(dataset.inner, group.path)).url, dataset.media_type
        return {
            "href": href,
            "type": f"{media_type}; profile=multiscales",
            **self._references(),
            "roles": ["overview"],
        }

    def companion(self, companion: Companion) -> Json:
        folder = replace(self.location, path=self.location.path.rpartition("/")[0])
        href = folder.child(companion.name).url
        return {"href": href, "type": companion.media_type, **self._references(), "roles": [companion.role]}

    def store_link(self, dataset: Dataset) -> Json:
        href = self.location.child(dataset.inner if dataset.groups_have_urls else "").url
        return {"rel": "store", "href": href, "type": self._media_type(dataset), **self._references()}

    def _references(self) -> Json:
        return {"storage:refs": [_SCHEME]} if self.schemes() else {}

    def _media_type(self, dataset: Dataset) -> str:
        return dataset.media_type.partition(";")[0] if self.plain_zarr_type else dataset.media_type
