"""What a dataset says about itself as a whole: ACDD attributes, their cousins, and embedded STAC."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from harvester.coordinates import TimeScale
from harvester.coordinates.dates import Spelled, parse_date
from harvester.formats import Array, Dataset
from harvester.formats.documents import as_dict, as_list
from harvester.formats.model import Node, as_number

# Each end is a date, with maybe a time of day in an attribute of its own.
_COVERAGE = (
    (("time_coverage_start",), ("time_coverage_end",)),
    (("time_coverage_start",), ("time_coverage_stop",)),
    (("time_coverage_begin",), ("time_coverage_end",)),
    (("start_datetime",), ("end_datetime",)),
    (("RangeBeginningDate", "RangeBeginningTime"), ("RangeEndingDate", "RangeEndingTime")),
    (("BeginDate", "BeginTime"), ("EndDate", "EndTime")),
    (("start_date", "start_time"), ("stop_date", "stop_time")),
    (("start_date", "start_time"), ("end_date", "end_time")),
    (("start_time",), ("stop_time",)),
    (("start_time",), ("end_time",)),
    (("StartGranuleDateTime",), ("StopGranuleDateTime",)),
    (("RangeBeginningDateTime",), ("RangeEndingDateTime",)),
    (("StartUTC",), ("EndUTC",)),
    (("sensing_start",), ("sensing_stop",)),
    (("first_meas_time",), ("last_meas_time",)),
    (("datetime",), ("datetime",)),
    (("time_coverage_start",), ("time_coverage_start",)),
)
_COVERAGE_NAMES = {name.lower() for ends in _COVERAGE for names in ends for name in names}
_DURATION = re.compile(
    r"P(?:(\d{1,4})Y)?(?:(\d{1,4})M)?(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,9})(?:\.\d*)?S)?)?"
)
_SIDES = (
    ("geospatial_lon_min", "geospatial_lat_min", "geospatial_lon_max", "geospatial_lat_max"),
    ("westernmost_longitude", "southernmost_latitude", "easternmost_longitude", "northernmost_latitude"),
    (
        "WestBoundingCoordinate",
        "SouthBoundingCoordinate",
        "EastBoundingCoordinate",
        "NorthBoundingCoordinate",
    ),
    *((f"{site}longitude", f"{site}latitude") * 2 for site in ("site_", "station_")),
)
_PROVIDERS = (
    ("creator_name", "creator_url", "producer"),
    ("institution", "", "producer"),
    ("publisher_name", "publisher_url", "host"),
)
_SPDX = (
    (r"by[- ]?nc[- ]?sa[-/ ]4|noncommercial[- ]sharealike 4", "CC-BY-NC-SA-4.0"),
    (r"by[- ]?nc[-/ ]4|attribution[- ]noncommercial 4", "CC-BY-NC-4.0"),
    (r"by[- ]?sa[-/ ]4|attribution[- ]sharealike 4", "CC-BY-SA-4.0"),
    (r"(cc[- ]?|licenses/)by[-/ ]4|commons attribution 4", "CC-BY-4.0"),
    (r"\bcc0\b|publicdomain/zero", "CC0-1.0"),
)
_SPDX_ID = re.compile(r"MIT|[A-Za-z][\w-]*-\d(\.\d)?(-[A-Za-z]+)?")
_MOST_KEYWORDS = 50
_LONGEST_TEXT = 4000


class Coverage(NamedTuple):
    start: Spelled
    end: Spelled
    names: str


def _after(start: Spelled, duration: str) -> Spelled | None:
    """The end of an ISO 8601 duration."""
    found = _DURATION.fullmatch(duration)
    if not found or not any(found.groups()):
        return None
    years, months, days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    elapsed = start.seconds + days * 86400 + hours * 3600 + minutes * 60 + seconds
    try:
        day = TimeScale("proleptic_gregorian", start.day, months=1).date(12 * years + months)
    except ValueError:
        return None
    return Spelled(day, elapsed, "clock")


class GlobalAttributes(Node):
    """The attributes that speak for the whole dataset, wherever its writer put them."""

    @classmethod
    def of(cls, dataset: Dataset, principal: Node | None) -> "GlobalAttributes":
        root = dataset.root
        merged: dict[str, Any] = {}
        for node in (root, *(principal.lineage() if principal else ())):
            own = node.attrs if node is root or not isinstance(node, Array) else {}
            prefixed = {k.partition("#")[2]: v for k, v in node.attrs.items() if k.startswith("NC_GLOBAL#")}
            merged = own | prefixed | merged
        embedded = as_dict(as_dict(merged.get("stac_discovery")).get("properties"))
        header = merged.get("FileHeader")  # NASA's precipitation products: `name=value;` lines
        lines = dict(re.findall(r"^(\w+)=([^;\n]*)", header, re.M)) if isinstance(header, str) else {}
        of_array = {
            k: v for k, v in (principal.attrs if principal else {}).items() if k in ("start_time", "end_time")
        }
        # HDF5 products keep their coverage in groups that hold attributes alone.
        aside = [group.attrs for group in root.walk() if not group.arrays]
        dates = {
            name: value for attrs in aside for name, value in attrs.items() if name.lower() in _COVERAGE_NAMES
        }
        return cls("", dates | of_array | lines | embedded | merged)

    def coverage(self) -> Coverage | None:
        for first, last in _COVERAGE:
            start, end = (self._moment(names) for names in (first, last))
            if start and first == last == ("time_coverage_start",):
                end = _after(start, self.text("time_coverage_duration")) or end
            if start and end and start.day <= end.day:
                return Coverage(start, end, " and ".join(dict.fromkeys((first[0], last[0]))))
        return None

    def _moment(self, names: tuple[str, ...]) -> Spelled | None:
        texts = [str(value).strip() for name in names if (value := self.attr(name)) is not None]
        return (parse_date(" ".join(texts)) or parse_date(texts[0])) if self.attr(names[0]) else None

    def boxes(self) -> Iterator[tuple[float, float, float, float]]:
        """West, south, east and north, where they are possible and not merely left at zero."""
        stated = [[self.attr(name) for name in names] for names in _SIDES]
        if len(embedded := as_list(as_dict(self.attr("stac_discovery")).get("bbox"))) == 4:
            first, south, second, north = (as_number(side) or 0 for side in embedded)
            narrower = (second - first) % 360 <= 180  # EOPF gives east first
            stated.insert(0, [first, south, second, north] if narrower else [second, south, first, north])
        for sides in stated:
            west, south, east, north = (math.nan if (n := as_number(side)) is None else n for side in sides)
            if (
                -90 <= south <= north <= 90
                and max(abs(west), abs(east)) <= 360
                and math.isfinite(west + east)
                and any((west, south, east, north))
            ):
                yield west, south, east if east >= west else east + 360, north

    def common_metadata(self) -> dict[str, Any]:
        """STAC's `title`, `description`, `keywords`, `license` and `providers`."""
        stated = self.attr("keywords")
        words = re.split(r"[,;\n]", stated) if isinstance(stated, str) else as_list(stated)
        keywords = [word.strip()[:200] for word in words if isinstance(word, str) and word.strip()]
        providers: dict[str, dict[str, Any]] = {}
        for name_key, url_key, role in _PROVIDERS:
            if name := self.text(name_key)[:300]:
                provider = providers.setdefault(name, {"name": name, "roles": []})
                provider["roles"] += [role] * (role not in provider["roles"])
                if url_key and re.fullmatch(r"https?://[!-~]{1,500}", url := self.text(url_key)):
                    provider.setdefault("url", url)
        fields = {
            "title": self.text("title")[:300],
            "description": next(filter(None, map(self.text, ("summary", "description", "abstract"))), "")[
                :_LONGEST_TEXT
            ],
            "keywords": list(dict.fromkeys(keywords))[:_MOST_KEYWORDS],
            "providers": list(providers.values()),
            **self._license(),
        }
        return {name: value for name, value in fields.items() if value}

    def _license(self) -> dict[str, str]:
        """STAC takes an SPDX identifier alone, so any other wording is kept beside it."""
        text = (self.text("license") or self.text("licence"))[:_LONGEST_TEXT]
        known = next((name for pattern, name in _SPDX if re.search(pattern, text, re.I)), None)
        identifier = known or (
            text if _SPDX_ID.fullmatch(text[:60]) and len(text) <= 60 else text and "other"
        )
        return {"license": identifier, "harvester:license_text": text if text != identifier else ""}
