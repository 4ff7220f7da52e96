"""JSON Schemas of the properties that a collection, or the whole catalog, can be filtered by."""

from collections.abc import Iterable
from typing import Any

import orjson
from sqlalchemy import Connection, select

from harvester.catalog.documents import Json
from harvester.catalog.summaries import LONGEST_ENUMERATION, MOST_VARIABLES, Property
from harvester.catalog.tables import collections
from harvester.catalog.values import Kind, encode

_TIMESTAMP = {"type": "string", "format": "date-time"}
_OF_EVERY_ITEM: dict[str, Json] = {
    "id": {"title": "Item id", "type": "string"},
    "collection": {"title": "Collection id", "type": "string"},
    "geometry": {"title": "Footprint", "format": "geometry-any"},
    "datetime": {"title": "Any time from start to end", **_TIMESTAMP},
    "start_datetime": {"title": "Start", **_TIMESTAMP},
    "end_datetime": {"title": "End", **_TIMESTAMP},
    "created": {"title": "First catalogued", **_TIMESTAMP},
    "updated": {"title": "Last changed in the catalog", **_TIMESTAMP},
}


def digest_properties(properties: Iterable[Property]) -> str:
    """What `read_queryables` needs to know of one collection, as JSON."""
    return orjson.dumps(
        {
            held.name: [
                sorted(kind.name.lower() for kind in held.kinds if kind != Kind.TIMESTAMP),
                held.choices,
                held.limits,
            ]
            for held in properties
        }
    ).decode()


def read_queryables(connection: Connection, collection: str | None = None) -> dict[str, Json] | None:
    """The schema of each property, by name. None if there is no such collection."""
    statement = select(collections.c.id, collections.c.queryables).order_by(collections.c.id)
    if collection is not None:
        statement = statement.where(collections.c.id == collection)
    rows = connection.execute(statement).all()
    if collection is not None and not rows:
        return None
    digests: dict[str, list[Any]] = {}
    for _, stored in rows:
        for name, digest in orjson.loads(stored).items():
            digests.setdefault(name, []).append(digest)
    schemas = dict(_OF_EVERY_ITEM)
    if 0 < len(rows) <= LONGEST_ENUMERATION:
        schemas["collection"] = schemas["collection"] | {"enum": [id for id, _ in rows]}
    for name in sorted(digests):
        schemas[f"properties.{name}" if name in schemas else name] = _schema(name, digests[name])
    return schemas


def _schema(name: str, digests: list[Any]) -> Json:
    all_types, all_choices, all_limits = zip(*digests, strict=True)
    types = sorted({type for types in all_types for type in types})
    schema: Json = {"title": name, "type": types[0] if len(types) == 1 else types}
    if limits := [limit for limits in all_limits for limit in limits or ()]:
        schema |= {"minimum": min(limits), "maximum": max(limits)}
    if None not in all_choices and any(all_choices):
        distinct = {encode(choice): choice for choices in all_choices for choice in choices}
        choices = [distinct[encoded] for encoded in sorted(distinct)]
        if types == ["array"] and len(choices) <= MOST_VARIABLES:
            schema["items"] = {"enum": choices}
        elif "array" not in types and len(choices) <= LONGEST_ENUMERATION:
            schema["enum"] = choices
    return schema
