"""The names and words by which coordinates are known, as tables to read and extend.

A name is compared in lower case. Its words are split at underscores, digits and changes of case.
"""

from itertools import product
from typing import Literal

from harvester.coordinates.model import Abbreviation

Frame = Literal["geographic", "rotated", "projected", "unknown"]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _joined(*choices: str) -> frozenset[str]:
    """Every word that is made of one part from each list. A dash stands for nothing."""
    return frozenset("".join(parts).replace("-", "") for parts in product(*map(str.split, choices)))


# Positions

STANDARD_NAMES: dict[str, tuple[Abbreviation, Frame]] = {
    "longitude": ("X", "geographic"),
    "latitude": ("Y", "geographic"),
    "geographic_longitude": ("X", "geographic"),
    "geographic_latitude": ("Y", "geographic"),
    "grid_longitude": ("X", "rotated"),
    "grid_latitude": ("Y", "rotated"),
    "projection_x_coordinate": ("X", "projected"),
    "projection_y_coordinate": ("Y", "projected"),
    "projection_x_angular_coordinate": ("X", "projected"),
    "projection_y_angular_coordinate": ("Y", "projected"),
}
AXIS_TYPES = {
    "lon": "longitude",
    "lat": "latitude",
    "geox": "projection_x_coordinate",
    "geoy": "projection_y_coordinate",
}
"""The standard name that each of netcdf-java's `_CoordinateAxisType` values stands for."""

_GRID_PREFIXES, _GRID_SUFFIXES = "- x c t u v g s geo nav", "- s c u v t q"
LATITUDE_WORDS = _joined(_GRID_PREFIXES, "lat latitude", _GRID_SUFFIXES) | _joined("gphi", "t u v f")
LONGITUDE_WORDS = (
    _joined(_GRID_PREFIXES, "lon lng longitude", _GRID_SUFFIXES)
    | _joined("x t u", "long")
    | _joined("glam", "t u v f")
)
ROTATED_NAMES: dict[str, Abbreviation] = {
    **dict.fromkeys(_words("rlon srlon grid_longitude"), "X"),
    **dict.fromkeys(_words("rlat srlat grid_latitude"), "Y"),
}
COMPASS_NAMES: dict[str, Abbreviation] = {
    **dict.fromkeys(_words("easting eastings"), "X"),
    **dict.fromkeys(_words("northing northings"), "Y"),
}
PLANAR_ENDINGS = _words("c grid dim coord coordinate")
"""What may follow `x` or `y` directly in an axis's name. After an underscore, any one word may."""
GRID_WORDS = _words("grid geo nav t u v c rho 2 d")
"""Words that say no more of a position than which grid it is on."""
CORNER_WORDS = _words("bnd bnds bound bounds vertices")
NOT_A_POSITION = CORNER_WORDS | _words(
    "error err uncertainty std sigma qc flag delta step res resolution spacing index weight weights offset"
)
DIRECTION_WORDS = _words("direction directions heading bearing azimuth course dir wdir angle")
STAND_IN_WORDS = _words(
    "tp tie sat satellite sc spacecraft subpoint subsatellite nadir "
    "sun solar subsolar moon lunar pole release"
)
"""A position with one of these in its name is not the data's own."""
STAND_IN_PHRASES = (
    "subsatellite",
    "sub satellite",
    "subsolar",
    "sub solar",
    "tie point",
    "tiepoint",
    "spacecraft",
    "release",
)

OUTLINE_WORDS = _words("contour contours polygon outline")
"""Each row of a position with one of these in its name is a ring."""
SITE_PREFIXES = ("site_", "station_", "inlet_", "platform_", "instrument_", "radar_", "sensor_", "")
"""Of the global attributes that give a site's `latitude` and `longitude`, the most telling first."""

# Lists of positions, by a word in their dimension's name, which may be plural or start with an n

STATION_WORDS = _words("station stn sta site location buoy gauge report")
TRAJECTORY_WORDS = _words("traj trajectory trajectories particle drifter storm")
NODE_WORDS = _words("node nod vert vertex vertices")
CELL_WORDS = _words("cell col ele elem element face edge rgrid pixel gridpoint gridsize gridcell")
CELL_NAMES = _words("values grid_size grid_point grid_points")
MESH_PARTS = NODE_WORDS | _words("cell element face edge")
CONNECTIVITY_WORDS = _words("surrounding connectivity neighbor neighbors neighbour neighbours adjacent")

# Groups

SUPPORT_WORDS = _words(
    "support metadata ancillary auxiliary calibration quality conditions diagnostics orbit attitude ephemeris"
)
"""A group with one of these in its path holds what the product was made with, and not the product."""

# Height

VERTICAL_NAMES = _words(
    "z lev plev level levels height altitude alt isobaric pressure_level air_pressure model_level_number"
) | _joined("depth", "- t u v w")
VERTICAL_BEGINNINGS = ("height_above_", "depth_below_")
PARAMETRIC_BEGINNINGS = ("atmosphere_", "ocean_")
"""Of the standard names of parametric levels, which also hold `coordinate`."""

# Time

TIME_WORDS = _words("time times t date dates datetime juld timestamp xtime utc")
NOT_WHEN_OBSERVED = _words("created creation written update processing epoch history calib")
STAND_IN_TIME_WORDS = _words("base orbit attitude ephemeris calibration equator added received processed")
"""A time with one of these in its path is not the data's own."""
COUNTERPART_WORDS = {
    "start": ("end", "stop"),
    "begin": ("end",),
    "end": ("start", "begin"),
    "stop": ("start",),
}
LEAD_WORDS = _words("lead leadtime forecast fcst horizon tau")
"""A duration with one of these in its name or description is a forecast's lead."""
NOT_A_LEAD = _words("wave age lag window accumulation duration frequency return")
REFERENCE_TIME_NAMES = _words("init") | _joined(
    "- forecast_",
    "ref reference init initial initialisation initialization analysis issue",
    "- _",
    "time date",
    "- _hours",
)
LEAD_NAMES = _words("step lead leadtime lead_time prediction_timedelta ftime fhour") | _joined(
    "forecast_", "period time hour step"
)
PIXEL_TIME_NAMES = _joined("pixel delta scan scanline obs observation acquisition", "_time")
