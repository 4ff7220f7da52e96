"""A searchable STAC catalog of the Zarr stores and NetCDF files in a bucket."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from harvester.errors import HarvesterError

if TYPE_CHECKING:
    import pystac

__all__ = ["HarvesterError", "__version__", "describe"]
__version__ = "0.2.0"


def describe(url: str, **storage_options: Any) -> pystac.Item:
    """The STAC item of the dataset at `url`, with no database involved.

    `storage_options` are fsspec's. Raises `HarvesterError` when the dataset cannot be read.
    """
    from harvester.inspection import describe_url  # late, so that `import harvester` stays instant

    return describe_url(url, storage_options)
