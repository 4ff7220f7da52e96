"""What the items of a collection may agree on, beyond plain values. Each fact is counted by its digest."""

import hashlib
from typing import Any

import orjson

from harvester.catalog.documents import Json
from harvester.catalog.values import field_of

FACT = field_of("fact", "extent")
ONE_INSTANT = "one instant"


def facts_of(properties: Json) -> dict[tuple[str, ...], Any]:
    facts: dict[tuple[str, ...], Any] = {
        (name,): properties[name] for name in ("description", "providers") if properties.get(name)
    }
    for name, dimension in dimensions_of(properties).items():
        if dimension.get("type") != "temporal":
            facts["dimension", name] = dimension
    time = time_dimension_of(properties)
    extent = time.get("extent") or [properties.get("start_datetime"), properties.get("end_datetime")]
    if step := time.get("step") or (ONE_INSTANT if not time or extent[:1] == extent[1:] else None):
        facts["step",] = step
    return facts


def digest_of(name: tuple[str, ...], fact: Any) -> str:
    return hashlib.blake2b(orjson.dumps([name, fact]), digest_size=8).hexdigest()


def dimensions_of(properties: Json) -> dict[str, Json]:
    stated = properties.get("cube:dimensions")
    return (
        {name: one for name, one in stated.items() if isinstance(one, dict)}
        if isinstance(stated, dict)
        else {}
    )


def time_dimension_of(properties: Json) -> Json:
    return dimensions_of(properties).get(str(properties.get("harvester:time_dimension")), {})
