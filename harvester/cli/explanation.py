"""What `harvester inspect` shows: each array's coordinate set, the extents, and the rule behind each."""

from collections import defaultdict
from collections.abc import Iterator

import shapely

from harvester.cli.terminal import field, say
from harvester.coordinates import Axis, CoordinateSet, Regular
from harvester.describing.describer import Description
from harvester.describing.patch_templates import patch_lines
from harvester.formats import Array
from harvester.notes import NOTES

_MOST_NAMES = 12


def show_description(description: Description) -> None:
    item, findings = description.described.item, description.findings
    properties, span, footprint = item["properties"], findings.span, findings.footprint
    say(properties.get("title") or properties["harvester:path"], bold=True)
    field("href", item["assets"]["data"]["href"])
    field("format", ", ".join([properties["harvester:format"], *properties["harvester:conventions"]]))
    if footprint:
        sides = ", ".join(f"{name} {side:.6g}" for name, side in zip("WSEN", footprint.bbox, strict=True))
        vertices = shapely.get_num_coordinates(footprint.shape)
        field("footprint", f"{footprint.shape.geom_type} of {vertices} vertices: {sides}")
    else:
        field("footprint", "none")
    ends = f"{span.start.isoformat()} to {span.end.isoformat()}"
    field("time", f"{ends} ({span.calendar} calendar, from {span.source.value})")
    sharing: dict[CoordinateSet, list[Array]] = defaultdict(list)
    for array, coordinate_set in findings.cubes.data.items():
        sharing[coordinate_set].append(array)
    for coordinate_set, arrays in sharing.items():
        say()
        say(_listed([array.path for array in arrays if array.name]) or "the coordinates alone", bold=True)
        for name, value in _parts(coordinate_set):
            field(name, value)
    if properties["harvester:notes"]:
        say()
        say("Notes", bold=True)
    for note in properties["harvester:notes"]:
        say(f"  {note['code']}: {note['message']}", fg="yellow")
        say(f"    To mend: {NOTES[note['code']].mend}", dim=True)
        for line in patch_lines(note["code"], properties["harvester:path"]):
            say(f"      {line}", dim=True)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _parts(coordinate_set: CoordinateSet) -> Iterator[tuple[str, str]]:
    for axis in coordinate_set.axes:
        yield f"axis {axis.abbreviation}", f"{axis.name} ({axis.size}): {_values(axis)}"
    crs, timing = coordinate_set.crs, coordinate_set.timing
    yield "crs", f"{crs.system.label}  [{crs.rule}]" if crs else "none for the axes"
    for geolocation in coordinate_set.geolocations:
        arrays = " and ".join(array.path or array.name for array in (geolocation.x, geolocation.y))
        system = f" in {geolocation.system.label}" if geolocation.system else ""
        yield "located by", f"{arrays}{system}, as {geolocation.layout.value}  [{geolocation.rule}]"
    pixels = f", with {timing.pixels.name} for each pixel" if timing and timing.pixels else ""
    yield "valid time", f"{timing.time.name}{pixels}  [{timing.rule}]" if timing else "none"
    for question, rule, reason in coordinate_set.passed_over:
        yield "passed over", f"for the {question}, {rule}: {reason}"
    if coordinate_set.secondary:
        yield "secondary", _listed([array.path for array in coordinate_set.secondary])


def _values(axis: Axis) -> str:
    if not axis.coordinates:
        return "indices"
    first = axis.coordinates[0]
    shown = "labels" if first.is_text else "no values"
    if first.extent:
        ends = [f"{end:.10g}" for end in first.extent]
        try:
            ends = [first.date(end).isoformat() for end in first.extent]
        except ValueError:
            ends[-1] += f" {first.unit}".rstrip()
        shown = ends[-1] if first.size == 1 else " to ".join(ends)
    origin = (
        first.array.path
        if first.array
        else "a start and a step"
        if isinstance(first.values, Regular)
        else "a list"
    )
    return f"{shown}{', with bounds' * bool(first.boundaries)}, from {origin}  [{first.rule}]"
