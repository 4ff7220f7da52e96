"""The Python that opens one asset of an item in xarray, as `ds`, from what the item alone says."""

from dataclasses import replace
from typing import Any

from harvester.catalog.documents import Json
from harvester.web.assets import Asset
from harvester.web.places import Place
from harvester.web.script import Code, Script, call, literal

# With any of these notes, xarray would refuse the times or, worse, read them unlike the catalog.
_TIME_NOTES = frozenset(
    {"time-undecodable", "time-values-invalid", "calendar-months", "calendar-assumed", "units-assumed"}
)
_NUMPY_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CFTIME_CALENDARS = ("julian", "noleap", "365_day", "all_leap", "366_day", "360_day")
_NAMING = "dimension_names"
"""Zarr reads a store with this fault, and only xarray refuses it."""
_NUMPY_YEARS = ("1678", "2262")


def snippet(item: Json, key: str) -> str | None:
    """None for an asset that is no data, or that `obstacle` says cannot be opened."""
    script, asset = Script(), Asset.of(item, key)
    return str(script) if write_opening(script, asset) else None


def obstacle(item: Json, key: str) -> str | None:
    """Why no snippet can open a dataset."""
    fault = item["assets"][key].get("harvester:zarr_fault")
    return (
        f"zarr-python refuses this store, and so does xarray: {fault}."
        if fault and _NAMING not in fault
        else None
    )


def write_opening(script: Script, asset: Asset) -> bool:
    """Adds the lines that open the asset as `ds`. False if there are none."""
    opener = _OPENERS.get(asset.properties.get("harvester:format", ""))
    fault = asset.fields.get("harvester:zarr_fault")
    if (
        opener is None
        or "data" not in asset.fields.get("roles", ["data"])
        or (fault and _NAMING not in fault)
    ):
        return False
    script.use("xarray as xr")
    if "reference-refused" in asset.notes:
        script.remark("Read the notes first: xarray may follow or run what the harvester refused to.")
    opener(script, asset)
    for lender, names in asset.lenders() if opener is not _grib and not asset.lacks_dimension_names else ():
        script.remark("Some coordinates lie in another group or file.")
        script.lines.append("data = ds")
        opener(script, _beside(script, lender, asset))
        script.lines.append(
            f"ds = data.assign_coords({{name: ds[name].variable for name in {literal(names)}}})"
        )
    return True


def _beside(script: Script, lender: Asset, asset: Asset) -> Asset:
    """Where the asset's path is a variable, the lender's follows from that."""
    if not asset.place.variable:
        return lender
    own, other = (replace(one.place, variable="").path for one in (asset, lender))
    shared = len(other) if own.startswith(f"{other}/") else len(own.rpartition("/")[0])
    script.lines.append(f"other = path.removesuffix({literal(own[shared:])}) + {literal(other[shared:])}")
    return replace(lender, place=replace(lender.place, variable="other"))


def _grib(script: Script, asset: Asset) -> None:
    script.use("cfgrib")
    path = asset.place.path
    if not asset.place.is_local or asset.compression:
        script.imports |= {"pathlib", "tempfile"}
        script.remark("ecCodes reads only plain, local files.")
        content = _content(script, asset)
        script.lines += [
            'copy = pathlib.Path(tempfile.mkdtemp(), "copy.grib")',
            f"copy.write_bytes({content})",
        ]
        path = Code("str(copy)")
    script.remark("Fields on other kinds of level, or other grids, are in the further datasets.")
    script.assign("datasets", "cfgrib.open_datasets", path, backend_kwargs={"indexpath": ""})
    script.lines.append("ds = datasets[0]")


def _content(script: Script, asset: Asset) -> Code:
    asset.place.filesystem(script)
    if not asset.compression:
        return script.assign("content", "fs.cat_file", asset.place.path)
    module = "gzip" if asset.compression == "gzip" else "bz2"
    script.imports.add(module)
    return script.assign("content", f"{module}.decompress", call("fs.cat_file", asset.place.path))


def _netcdf3(script: Script, asset: Asset) -> None:
    script.packages.add("netCDF4")
    source = asset.place.path
    if not asset.place.is_local or asset.compression:
        script.remark("xarray cannot read this file in parts, so all of it is fetched.")
        source = _content(script, asset)
    _open_dataset(script, asset, source, engine="netcdf4", group=asset.group)


def _hdf5(script: Script, asset: Asset) -> None:
    if asset.compression:
        return _netcdf3(script, asset)
    if asset.place.is_local:
        script.packages.add("netCDF4")
        return _open_dataset(script, asset, asset.place.path, engine="netcdf4", group=asset.group)
    script.packages |= {"h5netcdf", "h5py"}
    asset.place.filesystem(script)
    file = script.assign("file", "fs.open", asset.place.path)
    made_up = "sort" if asset.lacks_dimension_names else None
    return _open_dataset(script, asset, file, engine="h5netcdf", group=asset.group, phony_dims=made_up)


def _zarr(script: Script, asset: Asset) -> None:
    place, group = asset.place, asset.group
    is_consolidated = asset.fields.get("zarr:consolidated", False)
    consolidated = is_consolidated and "stale-consolidated-metadata" not in asset.notes
    if "file:size" in asset.fields:
        return _open_zarr(script, asset, _zipped_store(script, asset), consolidated=False)
    if place.href.endswith(".levels"):
        level = _linked_level(script, place)
        options = place.options(script) or None
        return _open_zarr(script, asset, level, group=group, consolidated=False, storage_options=options)
    root = asset.store
    if place.protocol in ("http", "https") and not place.variable and place.href.startswith(f"{root}/"):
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


def _zipped_store(script: Script, asset: Asset) -> Code:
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


def _icechunk(script: Script, asset: Asset) -> None:
    script.use("icechunk")
    script.remark("If it has virtual chunks, name their places in authorize_virtual_chunk_access.")
    script.assign("repository", "icechunk.Repository.open", asset.place.icechunk_storage(script))
    script.assign("session", "repository.readonly_session", "main")
    _open_zarr(script, asset, Code("session.store"), group=asset.group, consolidated=False)


def _kerchunk(script: Script, asset: Asset) -> None:
    place = asset.place
    script.packages |= {"kerchunk", "fastparquet"} if "parquet" in asset.fields["type"] else {"kerchunk"}
    reach: Json = {"remote_protocol": place.protocol}
    if options := place.options(script):
        reach |= {"remote_options": options | {"asynchronous": True}, "target_options": options}
    _open_dataset(script, asset, place.path, engine="kerchunk", group=asset.group, storage_options=reach)


def _open_zarr(script: Script, asset: Asset, store: str, **options: Any) -> None:
    script.packages.add("zarr")
    is_one_array = asset.fields.get("zarr:node_type") == "array"
    if is_one_array or asset.lacks_dimension_names or "harvester:zarr_fault" in asset.fields:
        return _assemble(script, asset, store, is_one_array, options)
    if "cs" in asset.properties.get("harvester:conventions", ()):
        script.remark("xarray does not read the cs convention: those coordinates stay in the attributes.")
    return _open_dataset(script, asset, store, engine="zarr", **options)


def _assemble(script: Script, asset: Asset, store: str, is_one_array: bool, options: Json) -> None:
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


def _open_dataset(script: Script, asset: Asset, source: str, **options: Any) -> None:
    decoding = _time_decoding(script, asset)
    chunks: Json | None = {} if asset.place.variable else None  # so that joining files reads no values
    script.assign("ds", "xr.open_dataset", source, **options, decode_times=decoding, chunks=chunks)


def _time_decoding(script: Script, asset: Asset) -> Code | bool | None:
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
    "grib1": _grib,
    "grib2": _grib,
    "icechunk": _icechunk,
    "kerchunk": _kerchunk,
}
