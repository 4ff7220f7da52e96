"""The stable codes for what had to be assumed, and for why a dataset failed."""

from typing import NamedTuple


class Code(NamedTuple):
    meaning: str
    mend: str


NOTES = {
    "array-unreadable": Code(
        "An array's metadata or values could not be read, so the item does without it.",
        "Write the array again, with standard codecs.",
    ),
    "stale-consolidated-metadata": Code(
        "The consolidated metadata differs from the arrays' own, which were used.",
        "Consolidate the store's metadata again.",
    ),
    "chunks-absent": Code(
        "Chunks of a coordinate are not stored, so the extent may be incomplete.",
        "Let the writer finish.",
    ),
    "reference-refused": Code(
        "A reference leads out of the source, or a codec or CRS would run code or open a file.",
        "Keep the target inside the source, or list its prefix in `allow_references`.",
    ),
    "reference-broken": Code(
        "A coordinate, bounds, grid mapping or `cs` reference names nothing usable.",
        "Add the missing array, or drop the attribute that names it.",
    ),
    "convention-failed": Code(
        "An installed convention raised an error, and was left out.",
        "Report it to the makers of the package that is named, or uninstall it.",
    ),
    "lengths-differ": Code(
        "A coordinate's length is not that of the dimension in an array beside it, so it was not used there.",
        "Let the writer finish appending, or resize the arrays to match.",
    ),
    "dimensions-differ": Code(
        "Variables share a dimension's name and not its coordinates, so `cube:dimensions` fits only some.",
        "Nothing: each variable's `harvester:coordinate_set` is right. Or name the dimensions apart.",
    ),
    "no-data-variables": Code(
        "The dataset holds no values besides coordinates.",
        "Check the job that wrote it, or exclude it.",
    ),
    "no-location": Code(
        "Nothing says where the data is, so the item has no geometry.",
        "Add latitude and longitude, or x and y with a grid mapping.",
    ),
    "coordinates-by-name": Code(
        "Latitude and longitude were recognised by their names or by plain degrees alone.",
        "Give them the units `degrees_north` and `degrees_east`, or in `cs` a CRS `id`.",
    ),
    "coordinates-from-sibling": Code(
        "The file names coordinates that it lacks, which were taken from the one file beside it that fits.",
        "Give both files the same `product_name`, or copy the coordinates in.",
    ),
    "coordinates-invalid": Code(
        "Some or all positions are impossible, undeclared fill or plain indices, and were left out.",
        "Declare `_FillValue`, or write real coordinates.",
    ),
    "coordinates-ignored": Code(
        "Other positions, such as tie points or a platform's, stand beside those used, and were left out.",
        "Name the right ones in each variable's `coordinates` attribute.",
    ),
    "location-contradicted": Code(
        "Two statements of the location disagree. The message says which was believed.",
        "Correct or remove the wrong one.",
    ),
    "location-from-attributes": Code(
        "The footprint comes from summary attributes, which are often those of a larger product.",
        "Add coordinates.",
    ),
    "zonal-mean": Code(
        "The data has latitudes and no longitudes, and was taken to circle the globe.",
        "Add a longitude with bounds.",
    ),
    "layout-assumed": Code(
        "A list of positions was taken for stations, a track or a mesh from its shape alone.",
        "Set the global attribute `featureType`, or follow UGRID.",
    ),
    "crs-unknown": Code(
        "The horizontal axes have no usable reference system.",
        "Add a grid mapping with `crs_wkt`, or set `assume.crs` for the source.",
    ),
    "crs-invalid": Code(
        "A stated reference system could not be understood or used.",
        "Write it as WKT that PROJ accepts.",
    ),
    "crs-from-hint": Code(
        "The reference system comes from an attribute that no convention defines.",
        "Add a grid mapping with `crs_wkt`, and name it in `grid_mapping`.",
    ),
    "crs-assumed": Code(
        "The reference system comes from the source's `assume.crs` setting.",
        "Add a grid mapping with `crs_wkt`.",
    ),
    "ellipsoid-assumed": Code(
        "The projection names no figure of the Earth, so WGS 84 was used.",
        "Add `earth_radius`, the semi-axes or `crs_wkt` to the grid mapping.",
    ),
    "units-assumed": Code(
        "An axis's or a false origin's unit is missing or impossible, and another was used.",
        "Correct the `units` attribute, and give a false origin in the axes' unit.",
    ),
    "bounds-ignored": Code(
        "Cell bounds do not enclose their values, and were left out.",
        "Write the bounds again, or remove them.",
    ),
    "time-undecodable": Code(
        "A time coordinate has no usable unit, epoch, calendar or values.",
        "Give it units such as `days since 1970-01-01`, and a CF calendar.",
    ),
    "time-values-invalid": Code(
        "Some time values are undeclared fill, and were left out.",
        "Declare `_FillValue`, or write the missing values.",
    ),
    "time-axis-unfilled": Code(
        "The time axis is laid out ahead, and the span is the part that the attributes say holds data.",
        "Nothing, while the writer keeps those attributes up to date.",
    ),
    "time-implausible": Code(
        "The span is far from any plausible date or length.",
        "Check the time coordinate's `units`, and declare its `_FillValue`.",
    ),
    "calendar-months": Code(
        "Time is counted in months or years, which were read as those of the calendar.",
        "Count in days.",
    ),
    "calendar-assumed": Code(
        "The calendar comes from the source's `assume.calendar` setting, or the stated one is no calendar.",
        "Give the time coordinate a `calendar` attribute that CF defines.",
    ),
    "date-moved": Code(
        "A date does not exist in the Gregorian years 1 to 9999, and the span was moved to one that does.",
        "Nothing: `harvester:native_start` and `harvester:native_end` keep the true dates.",
    ),
    "forecast-assumed": Code(
        "A time was taken for a forecast's reference time, or a reference time has no lead.",
        "Add a valid time with the standard name `time`.",
    ),
    "time-contradicted": Code(
        "Attributes, the file's name or climatology bounds disagree with the span. The message says how.",
        "Correct the wrong one, such as `time_coverage_start` and `time_coverage_end`.",
    ),
    "time-repeated": Code(
        "Another dataset of the same series holds some of the same times.",
        "Remove or exclude the older one, or give the two their own folders.",
    ),
    "time-from-attributes": Code(
        "The time span comes from coverage attributes or embedded STAC.",
        "Add a time coordinate.",
    ),
    "time-from-path": Code(
        "The time span comes from the `{datetime}` capture of the path, or from a date in the file's name.",
        "Add a time coordinate.",
    ),
    "no-time": Code(
        "Nothing says when the data is from, so the object's modification time stands in.",
        "Add a time coordinate or coverage attributes, or capture `{datetime}` from the path.",
    ),
    "path-unmatched": Code(
        "The path does not fit the source's `path` pattern, so the item has no captures.",
        "Widen the pattern, or exclude the dataset.",
    ),
    "patched": Code(
        "The source's `patches` changed attributes, so the item says more than the file does.",
        "Nothing, or write the same attributes into the file.",
    ),
}

FAILURES = {
    "empty": Code("The file has no bytes.", "Upload it again, or delete it."),
    "truncated": Code("The file ends before its header says that it does.", "Upload it again."),
    "damaged": Code("The metadata is half written or corrupt.", "Let the writer finish, or write it again."),
    "mislabelled": Code("The content is not what the name says.", "Replace, rename or exclude it."),
    "unsupported": Code(
        "The format is known, and is not one that can be read in place.",
        "Convert it to NetCDF or Zarr, or exclude it.",
    ),
    "missing-extra": Code("Reading it needs an optional dependency.", "Install the extra that is named."),
    "broken-extra": Code(
        "An optional dependency is installed, and cannot be imported.",
        "Install the extra that is named again.",
    ),
    "limit-exceeded": Code("It is past one of the stated limits.", "Split or rechunk it, or exclude it."),
    "refused": Code(
        "It can only be read by following a reference out of the source, or by running code from it.",
        "Keep the target inside the source, or list its prefix in `allow_references`.",
    ),
    "storage": Code(
        "A request for it failed, also after retries.",
        "Check the storage and its permissions. It is tried again by itself.",
    ),
    "timeout": Code("Describing it took too long.", "Raise `dataset_timeout`, or exclude it."),
    "out-of-memory": Code("Describing it took too much memory.", "Raise `dataset_memory`, or exclude it."),
    "crashed": Code("Reading it crashed the worker process.", "Write it again, or exclude it."),
    "internal": Code("The harvester has a fault.", "Report it, with the output of `harvester inspect`."),
}

_MOST_OF_A_CODE = 5
_LONGEST_MESSAGE = 400


class Notes:
    """What one dataset's item must say out loud, in the order in which it came up."""

    def __init__(self) -> None:
        self._messages: dict[str, list[str]] = {}

    def add(self, code: str, message: str) -> None:
        if code not in NOTES:
            raise KeyError(code)
        messages, message = self._messages.setdefault(code, []), message[:_LONGEST_MESSAGE]
        if message not in messages and len(messages) < _MOST_OF_A_CODE:
            messages.append(message)

    def extend(self, other: "Notes") -> None:
        for note in other.as_list():
            self.add(note["code"], note["message"])

    def __contains__(self, code: str) -> bool:
        return code in self._messages

    def as_list(self) -> list[dict[str, str]]:
        return [{"code": code, "message": text} for code, texts in self._messages.items() for text in texts]
