"""What an ordinary crawl re-checks, beyond the listing in which it finds a dataset."""

from collections.abc import Collection

from harvester.conventions import Cubes
from harvester.formats import Access, Array, Dataset
from harvester.formats.keys import ALL_CHUNKS, chunks_version, folder_version, list_folder
from harvester.storage import Storage

Versions = dict[str, str | None]
"""By path, which ends in a slash for a group's members and in `/*` for a folder's chunks. None is absence."""


def watched_versions(dataset: Dataset, cubes: Cubes, access: Access) -> Versions:
    """An append shows in a dimension's coordinate array or, where it has none, in the data's own shape."""
    if dataset.watch:
        arrays: list[Array | None] = []
        times: list[Array | None] = []
        for coordinate_set, array in {one: array for array, one in cubes.data.items()}.items():
            axes = [axis for axis in coordinate_set.axes if axis.name in array.dims]
            arrays += [(axis.coordinates and axis.coordinates[0].array) or array for axis in axes]
            arrays += [part for one in coordinate_set.geolocations[:1] for part in (one.x, one.y)]
            if timing := coordinate_set.timing:
                arrays.append(timing.time.array)
                times.append(timing.time.array)
                bounds = timing.time.boundaries
                times += [bounds] if isinstance(bounds, Array) else []
        dataset.watch(dict.fromkeys(filter(None, arrays)), dict.fromkeys(filter(None, times)))
    unversioned = [path for path, version in access.watched.items() if version == ""]  # not every read says
    return access.watched | current_versions(access.storage, unversioned)


def current_versions(storage: Storage, paths: Collection[str]) -> Versions:
    objects = [path for path in paths if not path.endswith(("/", ALL_CHUNKS))]
    entries = storage.survey(objects)
    others = [path for path in objects if path not in entries]
    entries |= zip(others, storage.stat(others), strict=True)
    versions = {path: entry and entry.version for path, entry in entries.items()}
    for path in paths:
        if path not in versions:
            page = list_folder(storage, path.rpartition("/")[0])
            versions[path] = page and (folder_version if path.endswith("/") else chunks_version)(page)
    return versions
