"""Satpy, which stores its grid as YAML in the attribute `area`."""

import re
from collections.abc import Iterator

from harvester.conventions.convention import (
    Candidate,
    Convention,
    Strength,
    Subject,
    defined_system,
    unlisted,
)
from harvester.coordinates import ReferenceSystem
from harvester.formats import Dataset
from harvester.formats.documents import as_dict

_PARAMETER = re.compile(r"[\w.+-]{1,40}")
_LONGEST_AREA = 10_000


def _applies(dataset: Dataset) -> bool:
    nodes = (*dataset.root.walk(), *dataset.root.all_arrays())
    return any("area" in node.attrs and "projection:" in node.text("area") for node in nodes)


def _systems(subject: Subject) -> Iterator[Candidate[ReferenceSystem]]:
    for node in subject.array.lineage():
        if definition := _projection_in(node.text("area")):
            yield defined_system(
                Strength.HINTED, f"the area definition of {node.path or 'the root'}", definition
            )


def _projection_in(text: str) -> str | None:
    """Only plain scalars are read."""
    if "projection:" not in text or len(text) > _LONGEST_AREA:
        return None
    import yaml

    try:
        areas = as_dict(yaml.load(text, yaml.BaseLoader))
    except (yaml.YAMLError, RecursionError):
        return None
    projection = as_dict(as_dict(next(iter(areas.values()), None)).get("projection"))
    plain = {key: value for key, value in projection.items() if isinstance(value, str)}
    if "EPSG" in plain:
        return f"EPSG:{plain['EPSG']}"
    terms = [f"+{k}" if v == "null" else f"+{k}={v}" for k, v in plain.items() if _PARAMETER.fullmatch(k + v)]
    return " ".join(terms) or None


CONVENTION = Convention("satpy", _applies, systems=_systems, listed_as=unlisted)
