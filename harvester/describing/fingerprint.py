"""What an ordinary crawl re-checks, beyond the listing in which it finds a dataset."""

from collections.abc import Iterable

from harvester.conventions import Cubes
from harvester.formats import Access, Array, Dataset
from harvester.formats.keys import folder_version, list_folder
from harvester.storage import Storage

Versions = dict[str, str | None]
"""By path, with a closing slash for a folder. None is an object that does not exist."""


def watched_versions(dataset: Dataset, cubes: Cubes, access: Access) -> Versions:
    """An append shows in a dimension's coordinate array or, where it has none, in the data's own shape."""
    if dataset.watch:
        arrays: list[Array | None] = []
        times: list[Array | None] = []
        for coordinate_set, array in {one: array for array, one in cubes.data.items()}.items():
            axes = [axis for axis in coordinate_set.axes if axis.name in array.dims]
            arrays += [(axis.coordinates and axis.coordinates[0].array) or array for axis in axes]
            arrays += [part for one in coordinate_set.geolocations[:1] for part in (one.x, one.y)]
            times += [coordinate_set.timing.time.array] if coordinate_set.timing else []
        dataset.watch(dict.fromkeys(filter(None, arrays + times)), dict.fromkeys(filter(None, times)))
    unversioned = [path for path, version in access.watched.items() if version == ""]  # not every read says
    return access.watched | current_versions(access.storage, unversioned)


def current_versions(storage: Storage, paths: Iterable[str]) -> Versions:
    folders, objects = list[str](), list[str]()
    for path in paths:
        (folders if path.endswith("/") else objects).append(path)
    entries = zip(objects, storage.stat(objects), strict=True)
    pages = ((path, list_folder(storage, path[:-1])) for path in folders)
    return {path: entry and entry.version for path, entry in entries} | {
        path: page and folder_version(page) for path, page in pages
    }
