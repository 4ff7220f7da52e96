"""KNMI's HDF5 for radar volumes and images, with its `overview` and `geographic` groups."""

from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import Candidate, Convention, Strength, Subject, defined_system
from harvester.conventions.pairing import Positions
from harvester.conventions.radar import FULL_CIRCLE, beams
from harvester.conventions.spelled_times import stated_times
from harvester.coordinates import ReferenceSystem, Timing, Transform
from harvester.formats import Dataset
from harvester.formats.documents import as_list
from harvester.formats.model import Node, resolve_path

_RULE = "KNMI's attributes"


def _applies(dataset: Dataset) -> bool:
    overview = dataset.root.groups.get("overview")
    return bool(overview and overview.text("product_datetime_start"))


def _group(subject: Subject, path: str) -> Node:
    return resolve_path(subject.array.group.root, path) or Node(path, {})


def _positions(subject: Subject) -> Iterator[Positions]:
    scan, site = subject.array.group, as_list(_group(subject, "radar1").attr("radar_location"))
    bins, kilometres = scan.number("scan_number_range"), scan.number("scan_range_bin")
    if bins and kilometres and len(site) == 2:
        yield beams(
            site[0], site[1], FULL_CIRCLE, 1000 * bins * kilometres, scan.number("scan_elevation") or 0
        )


def _definition(subject: Subject) -> str:
    stated = _group(subject, "geographic/map_projection").text("projection_proj4_params")
    # Some leave the plus off their last term.
    return " ".join(f"+{term.lstrip('+')}" for term in stated.split()) if "proj=" in stated else ""


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    if definition := _definition(subject):
        yield defined_system(Strength.DERIVED, _RULE, definition)


def _transforms(subject: Subject) -> Iterator[Candidate[Transform]]:
    grid, (rows, columns) = _group(subject, "geographic"), subject.array.shape[-2:]
    corners = as_list(grid.attr("geo_product_corners"))
    is_image = (grid.number("geo_number_rows"), grid.number("geo_number_columns")) == (rows, columns)
    if is_image and rows and columns and len(corners) == 8 and (definition := _definition(subject)):
        x, y = ReferenceSystem.parse(definition).from_lon_lat(corners[::2], corners[1::2])
        if transform := Transform.of(
            [np.ptp(x).item() / columns, 0, x.min().item(), 0, -np.ptp(y).item() / rows, y.max().item()]
        ):
            yield Candidate(Strength.DERIVED, _RULE, lambda: transform)


def _times(subject: Subject) -> Iterator[Candidate[Timing]]:
    overview = _group(subject, "overview")
    yield stated_times(
        [overview.text(f"product_datetime_{end}").replace(";", " ") for end in ("start", "end")], _RULE
    )


CONVENTION = Convention(
    "knmi",
    _applies,
    secondary=lambda context: [array for array in context.arrays if array.name == "color_palette"],
    positions=_positions,
    transforms=_transforms,
    systems=_systems,
    times=_times,
)
