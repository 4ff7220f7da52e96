"""The usual one-off script: xarray and xstac on 32 threads. It prints an item for each dataset.

baseline.py BUCKET/PREFIX ENDPOINT [MOST]
"""

import json
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pystac
import s3fs
import xarray as xr
import xstac


def datasets_under(files: s3fs.S3FileSystem, prefix: str, pool: ThreadPoolExecutor) -> list[str]:
    datasets, folders = [], [prefix]
    while folders:
        paths = [path for listing in pool.map(files.ls, folders) for path in listing]
        datasets += [path for path in paths if path.endswith((".zarr", ".nc"))]
        folders = [path for path in paths if not path.endswith((".zarr", ".nc"))]
    return datasets


def item_of(files: s3fs.S3FileSystem, path: str) -> str:
    if path.endswith(".zarr"):
        cube = xr.open_zarr(
            f"s3://{path}", storage_options=files.storage_options, chunks=None, decode_coords="all"
        )
    else:
        cube = xr.open_dataset(
            files.open(path, block_size=4 << 20, cache_type="blockcache"), decode_coords="all"
        )
    item = pystac.Item(path.replace("/", "_"), None, None, datetime.now(UTC), {})
    item.add_asset("data", pystac.Asset(f"s3://{path}"))
    x, y, system = ("rlon", "rlat", None) if "rlon" in cube.dims else ("lon", "lat", 4326)
    names = {"temporal_dimension": "time", "x_dimension": x, "y_dimension": y}
    item = xstac.xarray_to_stac(cube, item, reference_system=system, validate=False, **names)
    return json.dumps(item.to_dict(include_self_link=False), default=str)


def main(prefix: str, endpoint: str, most: str = "1000000") -> None:
    warnings.simplefilter("ignore")
    files = s3fs.S3FileSystem(anon=True, endpoint_url=endpoint, config_kwargs={"max_pool_connections": 128})
    with ThreadPoolExecutor(32) as pool:
        paths = datasets_under(files, prefix, pool)[: int(most)]
        for item in pool.map(lambda path: item_of(files, path), paths):
            print(item, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
