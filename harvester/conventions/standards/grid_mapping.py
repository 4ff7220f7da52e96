"""CF grid mappings (chapter 5.6 and appendix F)."""

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from harvester.conventions.context import Context, names_in
from harvester.conventions.convention import Candidate, Strength, Subject, defined_system
from harvester.coordinates import CrsError, ReferenceSystem, units
from harvester.formats import Array, Group
from harvester.formats.model import as_number

_NUMBERS = (
    *("azimuth_of_central_line", "earth_radius", "false_easting", "false_northing", "inverse_flattening"),
    *("grid_north_pole_latitude", "grid_north_pole_longitude", "north_pole_grid_longitude"),
    *("latitude_of_projection_origin", "longitude_of_central_meridian", "longitude_of_prime_meridian"),
    *("longitude_of_projection_origin", "perspective_point_height", "scale_factor_at_central_meridian"),
    *("scale_factor_at_projection_origin", "semi_major_axis", "semi_minor_axis", "standard_parallel"),
    *("straight_vertical_longitude_from_pole", "towgs84"),
    *("standard_parallel_1", "standard_parallel_2", "utm_zone_number"),
    *("grid_south_pole_latitude", "grid_south_pole_longitude", "grid_south_pole_angle"),
)
_WORDS = ("sweep_angle_axis", "fixed_angle_axis", "horizontal_datum_name", "reference_ellipsoid_name")
_FIGURES = ("earth_radius", "semi_major_axis", "horizontal_datum_name", "reference_ellipsoid_name")
_MERIDIANS = ("longitude_of_central_meridian", "straight_vertical_longitude_from_pole")
_SYNONYMS = {
    "semi_major_axis": ("semimajor_radius", "semimajor_axis"),
    "semi_minor_axis": ("semiminor_radius", "semiminor_axis"),
    "standard_parallel": ("standard_parallels", "latitude_of_true_scale"),
    "longitude_of_central_meridian": ("longitude_of_projection_origin",),
    "longitude_of_projection_origin": ("longitude_of_central_meridian",),
    "straight_vertical_longitude_from_pole": ("longitude_of_projection_origin",),
    "scale_factor_at_central_meridian": ("scale_factor_at_projection_origin",),
    "scale_factor_at_projection_origin": ("scale_factor_at_central_meridian",),
}
_PROJECTION_SYNONYMS = {
    "lambert_conformal": "lambert_conformal_conic",
    "albers_equal_area": "albers_conical_equal_area",
    "rotated_pole": "rotated_latitude_longitude",
    "rotated_latlon_grib": "rotated_latitude_longitude",
    "latlon": "latitude_longitude",
}
_LARGEST_DATUM_SHIFT = 2000
"""Metres."""
_FULL_HINT = re.compile(r"epsg:\d+$|\+proj=.*\+(a|R|ellps|datum)=", re.I)
_DEFINITIONS = ("crs_wkt", "spatial_ref", "esri_pe_string", "wkt")


def mapping_of(array: Array, axes: list[str], context: Context) -> Array | None:
    """The mapping that the array names for these coordinates, else the one that its group has."""
    names = names_in(array.attr("grid_mapping") or array.group.attr("grid_mapping"))
    # The extended form is `mapping: coordinate coordinate other: ...`.
    starts = [index for index, name in enumerate(names) if name.endswith(":")]
    ours = [
        max(s for s in starts if s < i) for i, n in enumerate(names) if n in axes and starts and starts[0] < i
    ]
    name = names[(ours or starts or [0])[0]].rstrip(":") if names else ""
    if name and (mapping := context.find(array, name)):
        return mapping
    if name:
        context.notes.add("reference-broken", f"the grid mapping {name} does not exist")
    for group in array.group.lineage():
        members = group.arrays.values() if isinstance(group, Group) else ()
        mappings = [other for other in members if other.size <= 1 and _is_mapping(other)]
        if len(mappings) == 1 or (mappings := [other for other in mappings if other.name == "crs"]):
            return mappings[0]
    return None


def _is_mapping(array: Array) -> bool:
    return array.name in ("crs", "spatial_ref") or any(
        key in array.attrs for key in ("grid_mapping_name", *_DEFINITIONS)
    )


def definitions_of(mapping: Array) -> list[Any]:
    return list(dict.fromkeys(text for name in _DEFINITIONS if (text := mapping.text(name))))


def system_of(
    mapping: Array, metres_per_unit: float, extents: tuple[Any, Any] | None, context: Context | None
) -> ReferenceSystem:
    """From its attributes. `extents` are the axes', in metres. Without `context`, no notes are made."""
    parameters = _parameters(mapping)

    def note(code: str, message: str) -> None:
        if context:
            context.notes.add(code, f"{mapping.path}: {message}")

    for name in ("earth_radius", "semi_major_axis", "semi_minor_axis"):
        if isinstance(radius := parameters.get(name), float) and 6000 < radius < 7000:
            parameters[name] = radius * 1000
            note("units-assumed", f"{name} was read as kilometres")
    if "semi_major_axis" in parameters and not (
        parameters.get("semi_minor_axis") or parameters.get("inverse_flattening")
    ):
        parameters["earth_radius"] = parameters.pop("semi_major_axis")
    system = ReferenceSystem.from_cf(parameters)
    if not system.is_angular and not parameters.keys() & set(_FIGURES):
        note("ellipsoid-assumed", "it names no figure of the Earth; WGS 84 was assumed")
    if not system.is_angular and not parameters.keys() & set(_MERIDIANS):
        note("crs-invalid", "it names no central meridian; 0° was assumed")
    origin = {name: parameters.get(name, 0) * metres_per_unit for name in ("false_easting", "false_northing")}
    if metres_per_unit == 1 or system.is_angular or not any(origin.values()):
        return system
    in_axis_unit = ReferenceSystem.from_cf(parameters | origin)
    if extents is None or _is_plausible(in_axis_unit, *extents) or not _is_plausible(system, *extents):
        return in_axis_unit
    note(
        "units-assumed",
        "its false origin was read as metres, since in the axes' unit the grid is off the Earth",
    )
    return system


def _parameters(mapping: Array) -> dict[str, Any]:
    """Numbers and plain words alone, so that nothing else from the file reaches PROJ."""
    name = re.sub(r"\W+", "_", mapping.text("grid_mapping_name").lower())
    parameters: dict[str, Any] = {"grid_mapping_name": _PROJECTION_SYNONYMS.get(name, name)}
    for key in _NUMBERS:
        spellings = (mapping.attr(spelling) for spelling in (key, *_SYNONYMS.get(key, ())))
        stated: Any = next((value for value in spellings if value is not None), [])
        entries = stated.replace(",", " ").split() if isinstance(stated, str) else stated
        numbers = [as_number(entry) for entry in (entries if isinstance(entries, list) else [entries])[:7]]
        if numbers and all(number is not None and math.isfinite(number) for number in numbers):
            parameters[key] = (
                numbers if len(numbers) > 1 and key in ("standard_parallel", "towgs84") else numbers[0]
            )
    for key in _WORDS:
        if re.fullmatch(r"[\w ()/.-]{1,80}", word := mapping.text(key)) and not re.search(
            "unknown|undefined", word, re.I
        ):
            parameters[key] = word
    if name == "geostationary" and not parameters.keys() & {"sweep_angle_axis", "fixed_angle_axis"}:
        raise CrsError("it lacks 'sweep_angle_axis'")
    if mend := _MENDS.get(parameters["grid_mapping_name"]):
        mend(parameters)
    return parameters


def _name_both_parallels(parameters: dict[str, Any]) -> None:
    """Given one parallel, pyproj moves Lambert's origin onto it, and puts Albers's second on the equator."""
    numbered = [
        parameters[key] for key in ("standard_parallel_1", "standard_parallel_2") if key in parameters
    ]
    stated = parameters.get("standard_parallel", numbered)
    parallels = stated if isinstance(stated, list) else [stated]
    if len(parallels) == 1:
        is_lambert = parameters["grid_mapping_name"] == "lambert_conformal_conic"
        on_origin = parameters.get("latitude_of_projection_origin", parallels[0]) == parallels[0]
        parameters["standard_parallel"] = parallels[0] if is_lambert and on_origin else parallels * 2
    elif parallels:
        parameters["standard_parallel"] = parallels


def _spell_out_zone(parameters: dict[str, Any]) -> None:
    """As netCDF-Java writes UTM, with a negative zone in the south."""
    if zone := parameters.get("utm_zone_number"):
        parameters.update(
            grid_mapping_name="transverse_mercator",
            longitude_of_central_meridian=6 * abs(zone) - 183,
            scale_factor_at_central_meridian=0.9996,
        )
        parameters.setdefault("false_easting", 5e5)
        parameters.setdefault("false_northing", 1e7 * (zone < 0))


def _name_north_pole(parameters: dict[str, Any]) -> None:
    """GRIB names a rotated grid's southern pole."""
    lon, lat = parameters.get("grid_south_pole_longitude"), parameters.get("grid_south_pole_latitude")
    if lon is not None and lat is not None and not parameters.get("grid_south_pole_angle"):
        parameters.setdefault("grid_north_pole_longitude", lon % 360 - 180)
        parameters.setdefault("grid_north_pole_latitude", -lat)


def _reconcile_pole(parameters: dict[str, Any]) -> None:
    """PROJ takes the pole from the standard parallel's sign, which southern grids sometimes leave out."""
    parallel, pole = parameters.get("standard_parallel"), parameters.get("latitude_of_projection_origin")
    if isinstance(parallel, float) and pole:
        parameters["standard_parallel"] = math.copysign(parallel, pole)


_MENDS = {
    "lambert_conformal_conic": _name_both_parallels,
    "albers_conical_equal_area": _name_both_parallels,
    "universal_transverse_mercator": _spell_out_zone,
    "rotated_latitude_longitude": _name_north_pole,
    "polar_stereographic": _reconcile_pole,
}


def _is_plausible(system: ReferenceSystem, x: tuple[float, float], y: tuple[float, float]) -> bool:
    """Whether the grid's middle is on the Earth, and a metre there is roughly a metre."""
    middle_x, middle_y = sum(x) / 2, sum(y) / 2
    lon, lat = system.to_lon_lat([middle_x, middle_x], [middle_y, middle_y + 1000])
    metres = 111_000 * np.hypot((lon[1] - lon[0]) * np.cos(np.radians(lat[0])), lat[1] - lat[0])
    back_x, back_y = system.from_lon_lat(lon[0], lat[0])
    return bool(100 < metres < 10_000 and np.hypot(back_x - middle_x, back_y - middle_y) < 1000)


def systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    if mapping := subject.mapping:
        for definition in definitions_of(mapping):
            yield defined_system(Strength.STATED, "the grid mapping's WKT", definition)
        if mapping.text("grid_mapping_name"):
            build = partial(_from_attributes, subject, mapping, subject.context)
            strength = Strength.INFERRED if _has_fuller_hint(mapping) else Strength.DERIVED
            yield Candidate(strength, "the grid mapping's attributes", build)


def _has_fuller_hint(mapping: Array) -> bool:
    """Whether its parameters leave out the Earth's figure, which a code or PROJ string beside them has."""
    is_lacking = all(mapping.attr(name) is None for name in _FIGURES)
    is_projected = not re.search("lat.*lon", mapping.text("grid_mapping_name"))
    texts = (value for value in mapping.attrs.values() if isinstance(value, str))
    return is_lacking and is_projected and any(_FULL_HINT.match(text) for text in texts)


def contradicts_attributes(system: ReferenceSystem, subject: Subject) -> bool:
    """Whether a definition, such as WKT, puts the grid elsewhere than the grid mapping's attributes do."""
    mapping, x, y = subject.mapping, subject.x, subject.y
    if not (mapping and mapping.text("grid_mapping_name")):
        return False
    try:
        other = _from_attributes(subject, mapping, None)
    except CrsError:
        return False
    if other.is_angular or system.is_angular or not (x and x.extent and y and y.extent):
        return other.is_lon_lat != system.is_lon_lat
    if system.unit_size != 1:  # its false origin may be in the system's own unit
        return False
    metres = units.metres_in(y.unit) or 1
    east, north = np.multiply(x.extent, metres), np.multiply(y.extent, metres)
    theirs = other.from_lon_lat(*system.to_lon_lat(east, north))
    return bool((np.hypot(theirs[0] - east, theirs[1] - north) > _LARGEST_DATUM_SHIFT).any())


def _from_attributes(subject: Subject, mapping: Array, context: Context | None) -> ReferenceSystem:
    metres = (subject.x and units.metres_in(subject.x.unit)) or 1
    extents = [np.multiply(one.extent, metres) for one in (subject.x, subject.y) if one and one.extent]
    both = (extents[0], extents[1]) if len(extents) == 2 else None
    return system_of(mapping, metres, both, context)
