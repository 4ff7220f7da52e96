"""Opens a single file in the format that its first bytes show."""

import re
from contextlib import ExitStack

from harvester.discovery import Candidate
from harvester.discovery.names import promises_dataset
from harvester.errors import DatasetError
from harvester.formats.access import Access
from harvester.formats.byte_ranges import BLOCK, FETCHED_WHOLE, FileBytes
from harvester.formats.compressed import MEDIA_TYPES, unpacked
from harvester.formats.kerchunk import open_json_references
from harvester.formats.model import Dataset, NotADatasetError
from harvester.formats.netcdf3 import open_netcdf3
from harvester.formats.siblings import Siblings
from harvester.formats.signatures import HDF5_SIGNATURE, HEAD_BYTES, format_of, may_be_dataset
from harvester.formats.zarr_zip import open_zip
from harvester.storage import NotFoundError
from harvester.storage.protocol import DANGLING

_OTHER_CONTENT = (
    (rb"\x0e\x03\x13\x01", "HDF4, which is not supported", "unsupported"),
    (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02", "NASA's Common Data Format, which is not NetCDF", "unsupported"),
    (rb"GRIB.{0,20}$", "cut short in its first GRIB message", "truncated"),
    (rb"GRIB", "GRIB with a corrupt header, or of an edition other than 1 and 2", "damaged"),
    (rb"II[*+]\x00|MM\x00[*+]", "a TIFF image, not NetCDF", "mislabelled"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data itself", "mislabelled"),
    (rb"\s*<", "HTML or XML, such as a saved error page", "mislabelled"),
    (rb"\x00{8}", "blank where its header should be, so it may be half written", "damaged"),
    (rb"[\t\r\n -~]{16}|[\t\r\n -~]{4,}$", "text, not NetCDF", "mislabelled"),
)


def open_file(candidate: Candidate, access: Access) -> Dataset:
    name = access.storage.location.child(candidate.path).name.lower()
    may_be_other = not promises_dataset(name)
    if candidate.entry.version == DANGLING:
        raise NotFoundError("the symbolic link leads nowhere")
    file = FileBytes(access.storage, candidate.path, candidate.entry)
    if not file.size:
        raise NotADatasetError if may_be_other else DatasetError("the file is empty", "empty")
    if access.storage.location.scheme != "file" and (
        not may_be_other or format_of(file.read(0, HEAD_BYTES)) in ("netcdf3", "hdf5")
    ):
        file.load([(0, file.size if file.size <= FETCHED_WHOLE else 4 * BLOCK)])
    dataset = _open_by_content(file, access, name, may_be_other)
    dataset.size, dataset.verify = file.size, file.verify
    dataset.closing.callback(file.forget_blocks)
    if dataset.format in ("netcdf3", "netcdf4", "hdf5"):
        dataset.siblings = Siblings(dataset, candidate.path, access, open_file)
    return dataset


def _open_by_content(file: FileBytes, access: Access, name: str, may_be_other: bool) -> Dataset:
    head = file.read(0, HEAD_BYTES)
    found = format_of(head)
    if found == "netcdf3":
        return open_netcdf3(file)
    if found == "zip":
        return open_zip(file, access, name, may_be_other)
    if found == "hdf5":
        from harvester.formats.hdf5 import open_hdf5  # h5py is slow to import

        return open_hdf5(file, access.notes)
    if found == "grib":
        from harvester.formats.grib import open_grib

        return open_grib(file, access)
    if found in MEDIA_TYPES and (may_be_dataset(head) or not may_be_other):
        return _open_compressed(file, access, found, may_be_other)
    if found == "references":
        return open_json_references(file, access)
    if may_be_other or name.endswith(".json"):
        raise NotADatasetError
    for signature, content, code in _OTHER_CONTENT:
        if re.match(signature, head, re.DOTALL):
            raise DatasetError(f"the file is {content}", code)
    if HDF5_SIGNATURE.startswith(head) or b"CDF".startswith(head):
        raise DatasetError(f"the file is cut short after {file.size} bytes", "truncated")
    raise DatasetError("the file is neither NetCDF, HDF5, GRIB nor a zipped Zarr store", "mislabelled")


def _open_compressed(file: FileBytes, access: Access, compression: str, may_be_other: bool) -> Dataset:
    with ExitStack() as cleanup:
        try:
            content = cleanup.enter_context(unpacked(file, compression))
        except NotADatasetError:
            if may_be_other:
                raise
            raise DatasetError("the file unpacks to neither NetCDF, HDF5 nor GRIB", "mislabelled") from None
        dataset = _open_by_content(content, access, "", may_be_other=False)
        cleanup.enter_context(dataset.closing)
        dataset.closing = cleanup.pop_all()
    dataset.compression, dataset.media_type = compression, MEDIA_TYPES[compression]
    return dataset
