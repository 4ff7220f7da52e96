"""The CF conventions, and COARDS before them. Most files follow them in part, whatever they declare."""

import re

from harvester.conventions.convention import Convention
from harvester.conventions.standards import cf_axes, cf_positions, cf_times, grid_mapping
from harvester.formats import Dataset

_DECLARATIONS = {"cf": re.compile(r"\bCF-?\s?\d|^CF$", re.I), "coards": re.compile("COARDS", re.I)}


def _listed_as(dataset: Dataset) -> list[str]:
    declared = " ".join(map(dataset.root.text, ("Conventions", "Metadata_Conventions"))).strip()
    return [name for name, pattern in _DECLARATIONS.items() if pattern.search(declared)]


CONVENTION = Convention(
    "cf",
    secondary=cf_axes.secondary_arrays,
    positions=cf_positions.positions,
    systems=grid_mapping.systems,
    times=cf_times.times,
    listed_as=_listed_as,
)
