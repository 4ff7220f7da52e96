"""A collection's own `cube:dimensions` and `cube:variables`, where its items agree on a cube."""

from typing import Any

from harvester.catalog.agreement import Agreement
from harvester.catalog.documents import Json
from harvester.catalog.facts import dimensions_of
from harvester.catalog.instants import to_text
from harvester.catalog.series_slots import time_values_of
from harvester.catalog.series_summary import SeriesTimes

_VARIES: Json = {"type": "other", "extent": [None, None], "description": "It differs from item to item."}


def cube_of(
    agreed: Agreement, variables: dict[str, Json], span: tuple[int, int], times: SeriesTimes | None
) -> Json:
    """Items of different series must agree on every dimension but time."""
    sample = agreed.sample
    stated = dimensions_of(sample)
    dimensions = {name: one for name, one in stated.items() if ("dimension", name) in agreed.facts}
    others = {name for name, one in stated.items() if one.get("type") != "temporal"}
    if not (variables and (times or (others and dimensions.keys() == others))):
        return {}
    time_name = str(sample.get("harvester:time_dimension") or "time")
    used = {name for variable in variables.values() for name in _names(variable.get("dimensions"))}
    if not times and used - stated.keys():
        return {}
    dimensions |= dict.fromkeys(sorted(used - dimensions.keys()), _VARIES)
    if sample.get("harvester:time_source") != "modified":
        dimensions[time_name] = _time(agreed, span, times)
    along = [time_name] if times else []
    return {
        "cube:dimensions": dimensions,
        "cube:variables": {
            name: variable | {"dimensions": own if time_name in own else along + own}
            for name, variable in variables.items()
            for own in [_names(variable.get("dimensions"))]
        },
    }


def _names(dimensions: Any) -> list[str]:
    return list(map(str, dimensions)) if isinstance(dimensions, list) else []


def _time(agreed: Agreement, span: tuple[int, int], times: SeriesTimes | None) -> Json:
    extent = (times.first, times.last) if times and time_values_of(agreed.sample) else span
    calendar = agreed.value("harvester:calendar")
    return {
        "type": "temporal",
        "extent": list(map(to_text, extent)),
        "step": times.step if times else agreed.step(),
        **({"harvester:calendar": calendar} if calendar not in (None, "standard") else {}),
    }
