"""GRIB 1 and 2, read from the messages' headers alone."""

from harvester.formats.access import Access
from harvester.formats.byte_ranges import FileBytes
from harvester.formats.grib.fields import field_of
from harvester.formats.grib.index import read_index
from harvester.formats.grib.library import eccodes
from harvester.formats.grib.messages import headers
from harvester.formats.grib.tree import tree_of
from harvester.formats.model import Companion, Dataset


def open_grib(file: FileBytes, access: Access) -> Dataset:
    eccodes()  # fails before anything is fetched, if the extra is missing
    index = read_index(file, access.notes) if file.storage is access.storage else None
    fields = [field_of(header) for header in headers(file, index.offsets if index else ())]
    edition = max(field.edition for field in fields)
    media_type = "application/wmo-GRIB2" if edition == 2 else "application/wmo-GRIB"
    dataset = Dataset(tree_of(fields), f"grib{edition}", media_type)
    if index:
        dataset.companions["index"] = Companion(index.name, index.media_type, "index")
    return dataset
