"""The Python that opens one asset of an item in xarray, as `ds`, from what the item alone says."""

from dataclasses import dataclass, replace
from typing import Any

from harvester.catalog.documents import Json
from harvester.web.places import Place
from harvester.web.script import Code, Script, call, literal

# With any of these notes, xarray would refuse the times or, worse, read them unlike the catalog.
_TIME_NOTES = frozenset({"time-undecodable", "time-values-invalid", "calendar-months", "calendar-assumed"})
_NUMPY_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CFTIME_CALENDARS = ("julian", "noleap", "365_day", "all_leap", "366_day", "360_day")
_NUMPY_YEARS = ("1678", "2262")


@dataclass(frozen=True)
class _Asset:
    item: Json
    fields: Json
    place: Place

    @property
    def properties(self) -> Json:
        properties: Json = self.item["properties"]
        return properties

    @property
    def group(self) -> str | None:
        return self.fields.get("harvester:group")

    @property
    def variables(self) -> Json:
        holder = self.fields if "cube:variables" in self.fields else self.properties
        variables: Json = holder.get("cube:variables", {})
        return variables

    @property
    def lacks_dimension_names(self) -> bool:
        names = (name for variable in self.variables.values() for name in variable.get("dimensions", ()))
        return any(name.startswith("phony_dim_") for name in names)

    @property
    def notes(self) -> set[str]:
        return {note["code"] for note in self.properties.get("harvester:notes", ())}


def snippet(item: Json, key: str) -> str | None:
    """None for an asset in a format that the harvester does not write items for."""
    fields, properties = item["assets"][key], item["properties"]
    opener = _OPENERS.get(properties.get("harvester:format"))
    if opener is None:
        return None
    scheme = properties.get("storage:schemes", {}).get(next(iter(fields.get("storage:refs", ())), ""), {})
    script = Script()
    script.use("xarray as xr")
    asset = _Asset(item, fields, Place(fields["href"], scheme))
    if "reference-refused" in asset.notes:
        script.remark("Read the notes first: xarray may follow or run what the harvester refused to.")
    opener(script, asset)
    return str(script)


def _netcdf3(script: Script, asset: _Asset) -> None:
    script.packages.add("netCDF4")
    source = asset.place.path
    if not asset.place.is_local:
        asset.place.filesystem(script)
        script.remark("xarray cannot read remote NetCDF-3 in parts, so this fetches the whole file.")
        source = script.assign("content", "fs.cat_file", source)
    _open_dataset(script, asset, source, engine="netcdf4")


def _hdf5(script: Script, asset: _Asset) -> None:
    if asset.place.is_local:
        script.packages.add("netCDF4")
        return _open_dataset(script, asset, asset.place.path, engine="netcdf4", group=asset.group)
    script.packages |= {"h5netcdf", "h5py"}
    asset.place.filesystem(script)
    file = script.assign("file", "fs.open", asset.place.path)
    made_up = "sort" if asset.lacks_dimension_names else None
    return _open_dataset(script, asset, file, engine="h5netcdf", group=asset.group, phony_dims=made_up)


def _zarr(script: Script, asset: _Asset) -> None:
    place, group = asset.place, asset.group
    is_consolidated = asset.fields.get("zarr:consolidated", False)
    consolidated = is_consolidated and "stale-consolidated-metadata" not in asset.notes
    if "file:size" in asset.fields:
        return _open_zarr(script, asset, _zipped_store(script, asset), consolidated=False)
    if place.href.endswith(".levels"):
        level = _linked_level(script, place)
        options = place.options(script) or None
        return _open_zarr(script, asset, level, group=group, consolidated=False, storage_options=options)
    root = next((link["href"] for link in asset.item["links"] if link["rel"] == "store"), place.href)
    if place.protocol in ("http", "https") and place.href.startswith(f"{root}/"):
        # A web server may list no folders, and only the root can have consolidated metadata.
        place, group, consolidated = replace(place, href=root), place.href.removeprefix(f"{root}/"), None
    store, options = place.path, place.options(script) or None
    # fsspec would take the first for a chain of URLs, and zarr-python the others for parts of a URL.
    if "::" in store or (place.is_local and set(store) & set("#?;")):
        store, options = _explicit_store(script, place), None
    return _open_zarr(script, asset, store, group=group, consolidated=consolidated, storage_options=options)


def _explicit_store(script: Script, place: Place) -> Code:
    script.use("zarr")
    if place.is_local:
        return script.assign("store", "zarr.storage.LocalStore", place.path, read_only=True)
    filesystem = place.filesystem(script, asynchronous=True)
    path = place.href if place.protocol in ("http", "https") else place.href.partition("://")[2]
    return script.assign("store", "zarr.storage.FsspecStore", filesystem, path=path, read_only=True)


def _zipped_store(script: Script, asset: _Asset) -> Code:
    asset.place.filesystem(script)
    file = script.assign("file", "fs.open", asset.place.path)
    script.assign("archive", "fsspec.filesystem", "zip", fo=file)
    return script.assign("store", "archive.get_mapper", asset.group or "")


def _linked_level(script: Script, place: Place) -> Code:
    script.imports.add("posixpath")
    place.filesystem(script)
    script.remark("The pyramid's finest level lies elsewhere, where its 0.link says.")
    prefix, separator, path = place.path.rpartition("://")
    script.lines += [
        f"pyramid = {literal(path)}",
        f'store = fs.cat_file({literal(f"{place.path}/0.link")}).decode("utf-8-sig").strip()',
        'if "://" not in store:',
        '    start = pyramid if store.startswith("..") else posixpath.dirname(pyramid)',
        f"    store = {f'{literal(prefix + separator)} + ' if prefix else ''}"
        "posixpath.normpath(posixpath.join(start, store))",
    ]
    return Code("store")


def _icechunk(script: Script, asset: _Asset) -> None:
    script.use("icechunk")
    script.assign("repository", "icechunk.Repository.open", asset.place.icechunk_storage(script))
    script.assign("session", "repository.readonly_session", "main")
    _open_zarr(script, asset, Code("session.store"), group=asset.group, consolidated=False)


def _kerchunk(script: Script, asset: _Asset) -> None:
    place = asset.place
    script.packages |= {"kerchunk", "fastparquet"} if "parquet" in asset.fields["type"] else {"kerchunk"}
    reach: Json = {"remote_protocol": place.protocol}
    if options := place.options(script):
        reach |= {"remote_options": options | {"asynchronous": True}, "target_options": options}
    _open_dataset(script, asset, place.path, engine="kerchunk", group=asset.group, storage_options=reach)


def _open_zarr(script: Script, asset: _Asset, store: str, **options: Any) -> None:
    script.packages.add("zarr")
    is_one_array = asset.fields.get("zarr:node_type") == "array"
    if is_one_array or asset.lacks_dimension_names:
        return _assemble(script, asset, store, is_one_array, options)
    if "cs" in asset.properties.get("harvester:conventions", ()):
        script.remark("xarray does not read the cs convention: those coordinates stay in the attributes.")
    return _open_dataset(script, asset, store, engine="zarr", **options)


def _assemble(script: Script, asset: _Asset, store: str, is_one_array: bool, options: Json) -> None:
    script.use("dask.array")
    script.use("zarr")
    cause = "a store that is one array" if is_one_array else "arrays without dimension names"
    script.remark(f"xarray cannot open {cause}, so these are the raw values, not decoded.")
    where = {"path": options.get("group"), "storage_options": options.get("storage_options")}
    script.assign("node", "zarr.open", store, mode="r", **where)
    script.assign("ds", "xr.Dataset")
    for name, variable in asset.variables.items():
        if not name.startswith("/"):  # which lies in another group
            values = call("dask.array.from_zarr", Code("node" if is_one_array else f"node[{literal(name)}]"))
            script.lines.append(f"ds[{literal(name)}] = {literal(variable['dimensions'])}, {values}")


def _open_dataset(script: Script, asset: _Asset, source: str, **options: Any) -> None:
    decoding = _time_decoding(script, asset)
    script.assign("ds", "xr.open_dataset", source, **options, decode_times=decoding)


def _time_decoding(script: Script, asset: _Asset) -> Code | bool | None:
    calendar = asset.properties.get("harvester:calendar", "standard")
    if asset.notes & _TIME_NOTES or calendar not in (*_NUMPY_CALENDARS, *_CFTIME_CALENDARS):
        script.remark("Times stay numbers, as xarray would refuse or misread them. The item has the dates.")
        return False
    start, end = (asset.properties.get(f"{side}_datetime", "2000") for side in ("start", "end"))
    if calendar in _NUMPY_CALENDARS and _NUMPY_YEARS[0] <= start and end < _NUMPY_YEARS[1]:
        return None
    script.packages.add("cftime")
    return call("xr.coders.CFDatetimeCoder", use_cftime=True)


_OPENERS = {
    "netcdf3": _netcdf3,
    "netcdf4": _hdf5,
    "hdf5": _hdf5,
    "zarr-v2": _zarr,
    "zarr-v3": _zarr,
    "icechunk": _icechunk,
    "kerchunk": _kerchunk,
}
