"""The lines of a patch to start from, for each note that a patch can mend. It is light to import."""

import json
import re

_DEGREES = ('variables.LON = { units = "degrees_east" }', 'variables.LAT = { units = "degrees_north" }')
_SYSTEM = ('variables."*" = { "proj:code" = "EPSG:CODE" }',)
_TIME_UNITS = ('variables.TIME = { units = "days since YYYY-MM-DD", calendar = "standard" }',)
_COVERAGE = ('attributes = { time_coverage_start = "YYYY-MM-DD", time_coverage_end = "YYYY-MM-DD" }',)
_TEMPLATES = {
    "no-location": _DEGREES,
    "coordinates-by-name": _DEGREES,
    "location-from-attributes": _DEGREES,
    "coordinates-invalid": tuple(f"variables.{name} = {{ _FillValue = -999 }}" for name in ("LON", "LAT")),
    "coordinates-ignored": ('variables.DATA = { coordinates = "LON LAT" }',),
    "location-contradicted": ("variables.VARIABLE = { WRONG_ATTRIBUTE = false }",),
    "reference-broken": ("variables.VARIABLE = { WRONG_ATTRIBUTE = false }",),
    "bounds-ignored": ("variables.COORDINATE = { bounds = false }",),
    "layout-assumed": ('attributes = { featureType = "timeSeries" }  # or "point", "trajectory"',),
    "crs-unknown": _SYSTEM,
    "crs-invalid": _SYSTEM,
    "crs-from-hint": _SYSTEM,
    "ellipsoid-assumed": ("variables.MAPPING = { earth_radius = 6371229 }",),
    "units-assumed": ('variables.COORDINATE = { units = "UNIT" }',),
    "time-undecodable": _TIME_UNITS,
    "time-implausible": _TIME_UNITS,
    "time-values-invalid": ("variables.TIME = { _FillValue = -999 }",),
    "calendar-assumed": ('variables.TIME = { calendar = "standard" }',),
    "forecast-assumed": (
        'variables.TIME = { standard_name = "forecast_reference_time" }',
        'variables.LEAD = { standard_name = "forecast_period", units = "hours" }',
    ),
    "time-contradicted": _COVERAGE,
    "time-from-path": _COVERAGE,
    "no-time": _COVERAGE,
}


def patch_lines(code: str, path: str) -> list[str]:
    """TOML for the dataset at `path` under its source, with capitals to fill in. None if no patch helps."""
    if code not in _TEMPLATES:
        return []
    glob = re.sub(r"[*?\[{}]", r"[\g<0>]", path)
    quoted = json.dumps(glob, ensure_ascii=False).replace("\x7f", "\\u007f")
    return ["[[sources.patches]]", f"match = {quoted}", *_TEMPLATES[code]]
