"""`harvester:coordinate_sets`: each variable's coordinates as a `cs` object, from any convention."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import orjson

from harvester.conventions.context import fits
from harvester.coordinates import (
    Axis,
    Coordinates,
    CoordinateSet,
    Crs,
    Geolocation,
    Layout,
    Offsets,
    Standing,
    Timing,
)
from harvester.coordinates.model import Abbreviation, tidy
from harvester.formats import Array
from harvester.identity import slug
from harvester.stac.cs_coordinates import auxiliary_object, coordinates_object, reference

Json = dict[str, Any]

_LONGEST_NAME = 48
_WGS84 = {"proj:code": "EPSG:4326"}


def published_sets(
    data: Mapping[Array, CoordinateSet], unplaced: Collection[Coordinates], used: Collection[Geolocation]
) -> tuple[dict[str, Json], dict[Array, str]]:
    """The objects by name, and each variable's name. Variables whose objects are equal share one."""
    objects: dict[str, Json] = {}
    by_content: dict[bytes, str] = {}
    by_set: dict[CoordinateSet, str] = {}
    for array in sorted(data, key=lambda array: array.path):
        if (one := data[array]) not in by_set:
            written = _cs_object(array, one, unplaced, used)
            content = orjson.dumps(written)
            if content not in by_content:
                by_content[content] = _free_name(one, objects)
                objects[by_content[content]] = written
            by_set[one] = by_content[content]
    return objects, {array: by_set[one] for array, one in data.items()}


def _free_name(one: CoordinateSet, taken: Collection[str]) -> str:
    stem = slug("_".join(axis.name for axis in one.axes))[:_LONGEST_NAME].strip("_.-") or "scalar"
    names = (stem if number == 1 else f"{stem}_{number}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _cs_object(
    array: Array, one: CoordinateSet, unplaced: Collection[Coordinates], used: Collection[Geolocation]
) -> Json:
    crs = one.crs if one.crs and one.crs.y not in unplaced else None
    # Arrays that merely agree with the axes, or that proved to be fill, do not place the values.
    believed = [pair for pair in one.geolocations if pair in used]
    geolocation = next(
        iter(believed or [pair for pair in one.geolocations if not pair.is_second_opinion]), None
    )
    axes = _axes(array, one, crs)
    written = {axis.name: _axis_object(axis, crs, one.auxiliary) for axis in axes}
    horizontal = [axis.name for axis in axes if axis.abbreviation in ("X", "Y")]
    attributes: Json = {}
    place: Json = {"id": crs.system.proj_fields} if crs else {}
    if crs and crs.x and any(crs.shear):
        corner = crs.x.numbers[0], crs.y.numbers[0]
        terms = (crs.x.step or 0, crs.shear[0], corner[0], crs.shear[1], crs.y.step or 0, corner[1])
        attributes["harvester:transform"] = [tidy(term) for term in terms]
    if geolocation:
        is_expressible = all(part.parent and fits(part, array) for part in (geolocation.x, geolocation.y))
        along = [dim for dim in geolocation.x.dims if dim in written and not _is_time(dim, axes)]
        if is_expressible and (horizontal := list(dict.fromkeys(horizontal + along)) or list(written)[:1]):
            place["geolocation"] = _geolocation_object(geolocation)
        if about := _about_positions(geolocation, is_stated="geolocation" in place):
            attributes["harvester:positions"] = about
    if one.timing and not _is_plain(one.timing, axes):
        attributes["harvester:valid_time"] = _about_time(one.timing)
    members = [{"axes": [written.pop(name) for name in horizontal], **place}] if horizontal else []
    members += [{"axes": [axis]} for axis in written.values()]
    return {"crs": members, **({"attributes": attributes} if attributes else {})}


def _is_time(name: str, axes: list[Axis]) -> bool:
    return any(axis.name == name and axis.abbreviation == "T" for axis in axes)


def _axes(array: Array, one: CoordinateSet, crs: Crs | None) -> list[Axis]:
    """The set's axes with those that hold a lone position or time, each abbreviation once."""
    axes = {axis.name: axis for axis in reversed(one.axes)}
    axes = {axis.name: axes[axis.name] for axis in one.axes}
    owners: dict[Abbreviation, str] = {}
    roles: list[tuple[Abbreviation, Coordinates | None]] = [("X", crs.x), ("Y", crs.y)] if crs else []
    for letter, own in [*roles, ("T", one.timing.time if one.timing else None)]:
        if own is None or (letter != "T" and crs and any(crs.shear)):
            continue
        holder = next((axis for axis in axes.values() if own in axis.coordinates), None)
        dims = own.array.sizes if own.array else {own.name: own.size}
        holder = holder or next((axis for axis in axes.values() if dims == {axis.name: axis.size}), None)
        if holder is None and own.size == 1 and own.name not in axes:
            holder = Axis(own.name, 1)
        if holder:
            owners[letter] = holder.name
            sets = tuple(dict.fromkeys((own, *holder.coordinates)))
            axes[holder.name] = replace(holder, abbreviation=letter, coordinates=sets)
    for name, axis in axes.items():
        if axis.abbreviation == "X" and crs and crs.x is None and axis.coordinates:  # a mean round the globe
            whole = replace(axis.coordinates[0], boundaries=Offsets(-180, 180))
            axes[name] = axis = replace(axis, coordinates=(whole,))
        if axis.abbreviation and owners.setdefault(axis.abbreviation, name) != name:
            axes[name] = replace(axis, abbreviation="")
    return list(axes.values())


def _axis_object(axis: Axis, crs: Crs | None, auxiliary: Collection[Array]) -> Json:
    sets = {one.name: coordinates_object(one, axis.abbreviation, crs) for one in reversed(axis.coordinates)}
    listed = [sets.pop(one.name) for one in axis.coordinates if one.name in sets]
    listed += [auxiliary_object(one) for one in auxiliary if one.sizes == {axis.name: axis.size}]
    fields = {
        "name": axis.name,
        "abbreviation": axis.abbreviation,
        "coordinates": [one for one in listed if "values" in one],
        "attributes": {"harvester:derived": derived}
        if (derived := [one for one in listed if "values" not in one])
        else {},
    }
    return {name: value for name, value in fields.items() if value}


def _geolocation_object(geolocation: Geolocation) -> Json:
    system = geolocation.system
    kind = "planar" if system and not system.is_lon_lat else "geodetic"
    arrays = {"x": reference(geolocation.x), "y": reference(geolocation.y)}
    return {kind: arrays | {"crs": system.proj_fields if system else _WGS84}}


def _about_positions(geolocation: Geolocation, *, is_stated: bool) -> Json:
    """What `cs` cannot say of them: how they hang together, their unit, or that they are computed."""
    about: Json = {}
    if geolocation.layout is not Layout.GRID or not is_stated:
        about["layout"] = geolocation.layout.name.lower()
    if geolocation.standing is not Standing.CELLS:
        about["standing"] = geolocation.standing.name.lower()
    if geolocation.scale != 1:
        about["scale"] = geolocation.scale
    if not is_stated:
        about |= (
            _geolocation_object(geolocation) if geolocation.x.parent else {"computed_from": geolocation.rule}
        )
    return about


def _is_plain(timing: Timing, axes: list[Axis]) -> bool:
    """Whether the T axis says all that there is to say, and no other axis could be taken for it."""
    times = [one for axis in axes for one in axis.coordinates if one.time]
    has_more = timing.lead or timing.pixels or timing.counterpart or timing.is_stand_in
    return times == [timing.time] and not has_more


def _about_time(timing: Timing) -> Json:
    parts = {
        "time": timing.time,
        "lead": timing.lead,
        "pixels": timing.pixels,
        "counterpart": timing.counterpart,
    }
    about: Json = {
        role: coordinates_object(one, "T", None, is_axis=False) for role, one in parts.items() if one
    }
    return about | ({"stand_in": True} if timing.is_stand_in else {})
