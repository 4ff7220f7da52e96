"""Collections: their configured fields, and documents that follow their items."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import orjson
from sqlalchemy import Connection, delete, func, select, update

from harvester.catalog import instants
from harvester.catalog.agreement import Agreement
from harvester.catalog.backends import backend_of
from harvester.catalog.boxes import WORLD, Box
from harvester.catalog.collection_cubes import cube_of
from harvester.catalog.collection_wording import wording_of
from harvester.catalog.database import insert
from harvester.catalog.documents import Json, serialise, storable
from harvester.catalog.facts import ONE_INSTANT
from harvester.catalog.queryables import digest_properties
from harvester.catalog.series_slots import series_key
from harvester.catalog.series_summary import SeriesTimes, series_times_of
from harvester.catalog.summaries import CollectionSummary, Property
from harvester.catalog.tables import collection_settings, collections, items
from harvester.catalog.values import Kind
from harvester.catalog.words import is_searched, searchable

CATALOG_SIZE = select(func.sum(collections.c.item_count))
CONFIGURABLE = ("title", "description", "license", "keywords", "providers")
_DATACUBE = "https://stac-extensions.github.io/datacube/v2.3.0/schema.json"
_LICENSE = re.compile(r"[\w.+-]+", re.ASCII)


def configure_collection(connection: Connection, id: str, fields: Mapping[str, Any]) -> None:
    """Replace what is configured for a collection. It shows only while it has items."""
    given = storable({name: fields[name] for name in CONFIGURABLE if fields.get(name)})
    if given == _configured(connection, id):
        return
    lock_collections(connection, {id})
    connection.execute(delete(collection_settings).where(collection_settings.c.collection == id))
    if given:
        encoded = orjson.dumps(given).decode()
        connection.execute(collection_settings.insert().values(collection=id, fields=encoded))
    _refresh(connection, id)


def refresh_collections(connection: Connection) -> None:
    """Bring up to date each collection whose items changed, and drop those that have none left.

    One that another crawl is writing to is left to that crawl.
    """
    stale = select(collections.c.id).where(collections.c.stale).with_for_update(skip_locked=True)
    for id in connection.scalars(stale).all():
        _refresh(connection, id)


def lock_collections(connection: Connection, ids: set[str], item_keys: Sequence[int] = ()) -> None:
    """Takes these collections, and those of these items, in an order that cannot deadlock."""
    backend = backend_of(connection)
    if not backend.writes_side_by_side:
        return
    if item_keys:
        ids = ids.union(
            connection.scalars(select(items.c.collection).where(backend.one_of(items.c.key, item_keys)))
        )
    if rows := [{"id": id, "item_count": 0, "stale": True} for id in sorted(ids)]:
        upsert = insert(connection, collections).on_conflict_do_update(
            index_elements=["id"], set_={"stale": True}
        )
        connection.execute(upsert, rows)


def note_changes(connection: Connection, growth: Mapping[str, int]) -> None:
    """Mark collections as stale, given the change in each one's number of items. New ones are made whole."""
    for id, change in growth.items():
        upsert = (
            insert(connection, collections)
            .values(id=id, item_count=change, stale=True)
            .on_conflict_do_update(
                index_elements=["id"], set_={"item_count": collections.c.item_count + change, "stale": True}
            )
        )
        if connection.scalar(upsert.returning(collections.c.starts)) is None:
            _refresh(connection, id)


def read_collection(connection: Connection, id: str) -> str | None:
    """The stored JSON of a collection."""
    document: str | None = connection.scalar(select(collections.c.document).where(collections.c.id == id))
    return document


def titles_of(connection: Connection, ids: Sequence[str]) -> dict[str, str]:
    backend = backend_of(connection)
    titles = select(collections.c.id, backend.value_at(collections.c.document, ["title"]))
    found = connection.execute(titles.where(backend.one_of(collections.c.id, ids)))
    return {id: title[1:] for id, title in found if title}


def count_all_items(connection: Connection) -> int:
    return int(connection.scalar(CATALOG_SIZE) or 0)


def has_collection(connection: Connection, id: str) -> bool:
    return connection.scalar(select(collections.c.id).where(collections.c.id == id)) is not None


def stream_collections(connection: Connection) -> Iterator[tuple[str, str]]:
    """The id and JSON of each collection that has items, true to them even if it is not yet refreshed."""
    listed = select(collections.c.id, collections.c.stale, collections.c.item_count)
    for id, stale, size in connection.execute(listed.order_by(collections.c.id)).all():
        if size:
            stored = None if stale else read_collection(connection, id)
            yield id, stored or _derive(connection, id, size)["document"]


def _configured(connection: Connection, id: str) -> Json:
    stored = select(collection_settings.c.fields).where(collection_settings.c.collection == id)
    fields: Json = orjson.loads(connection.scalar(stored) or "{}")
    return fields


def _refresh(connection: Connection, id: str) -> None:
    this = collections.c.id == id
    if size := connection.scalar(select(collections.c.item_count).where(this)):
        connection.execute(update(collections).where(this), _derive(connection, id, size) | {"stale": False})
    else:
        connection.execute(delete(collections).where(this))


def _derive(connection: Connection, id: str, size: int) -> dict[str, Any]:
    """The columns of `collections` that follow from the counts and the settings."""
    summary = CollectionSummary(connection, id)
    span, box = summary.span(), summary.box()
    properties, variables = summary.properties(), summary.variables()
    configured, agreed = _configured(connection, id), Agreement(connection, id, size)
    series = name if isinstance(name := agreed.value("harvester:series"), str) else None
    times = _times(connection, id, series, agreed) if series else None
    edges = [span[0], *(edge for gap in times.gaps for edge in gap), span[1]] if times and times.gaps else []
    intervals = [span, *zip(edges[::2], edges[1::2], strict=True)]
    document: Json = {
        "type": "Collection",
        "stac_version": "1.1.0",
        "stac_extensions": [_DATACUBE] if variables else [],
        "id": id,
        "itemType": "feature",
        **wording_of(id, agreed, variables, series),
        "license": _shared_license(properties, size),
        **{name: configured[name] for name in CONFIGURABLE if name in configured},
        "extent": {
            # STAC demands a box even where no item has a location. Search does not use that one.
            "spatial": {"bbox": [list(box or WORLD)]},
            "temporal": {"interval": [list(map(instants.to_text, interval)) for interval in intervals]},
        },
        **cube_of(agreed, variables, span, times),
        "summaries": {held.name: listed for held in properties if (listed := _summary(held))},
    }
    if variables:
        document["item_assets"] = {"data": {"roles": ["data"], "cube:variables": variables}}
    return {
        "starts": span[0],
        "ends": span[1],
        **(box._asdict() if box else dict.fromkeys(Box._fields)),
        "words": searchable(_texts(document, configured, variables)),
        "queryables": digest_properties(properties),
        "document": serialise(document),
    }


def _times(connection: Connection, id: str, series: str, agreed: Agreement) -> SeriesTimes | None:
    return series_times_of(
        connection,
        id,
        series_key(id, series),
        agreed.step(),
        are_instants=agreed.facts.get(("step",)) == ONE_INSTANT,
        is_gregorian=agreed.sample.get("harvester:calendar") not in ("noleap", "365_day", "360_day"),
    )


def _shared_license(properties: list[Property], size: int) -> str:
    for held in properties:
        if held.name == "license" and held.kinds == {Kind.STRING: size}:
            names = held.choices or []
            if len(names) == 1 and _LICENSE.fullmatch(names[0]):
                return str(names[0])
    return "other"


def _summary(held: Property) -> Any:
    if held.limits and set(held.kinds) == {Kind.NUMBER}:
        return {"minimum": held.limits[0], "maximum": held.limits[1]}
    return held.choices


def _texts(document: Json, configured: Json, variables: dict[str, Json]) -> Iterator[Any]:
    yield from (document["id"], document["title"], configured.get("description"))
    yield from configured.get("keywords", ())
    for name, values in document["summaries"].items():
        yield from values if is_searched(name) and isinstance(values, list) else ()
    for name, variable in variables.items():
        yield from (name, variable.get("cf:standard_name"), variable.get("description"))
