"""What an export has put into another STAC API, so that it sends only changes and removes only its own."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, select

from harvester.catalog.backends import backend_of
from harvester.catalog.database import insert
from harvester.catalog.documents import storable
from harvester.catalog.export_tables import pushed
from harvester.catalog.export_versions import item_versions

ITSELF = ""
"""In place of an item's id, for its collection."""
_row = pushed.c


class Pushed(NamedTuple):
    version: str | None
    """That the server took or refused. None until it has answered."""
    is_ours: bool = True
    refusal: str | None = None


def pushed_collections(connection: Connection, export: int) -> dict[str, Pushed]:
    wanted = select(_row.collection, _row.version, _row.is_ours, _row.refusal)
    rows = connection.execute(wanted.where(_row.export == export, _row.item == ITSELF))
    return {id: Pushed(*state) for id, *state in rows}


def differences(connection: Connection, export: int, collection: str) -> Iterator[tuple[str, str | None]]:
    """Each item that the server lacks in its present version, with that; or with None, if it is gone."""
    own = select(_row.item, _row.version).where(
        _row.export == export, _row.collection == collection, _row.item > ITSELF
    )
    with connection.execute(own.order_by(_row.item), execution_options={"yield_per": 2000}) as rows:
        theirs = next(rows, None)
        for id, version in item_versions(connection, collection):
            while theirs and theirs.item < id:
                yield theirs.item, None
                theirs = next(rows, None)
            is_known = theirs is not None and theirs.item == id
            if not (theirs and is_known and theirs.version == version):
                yield id, version
            theirs = next(rows, None) if is_known else theirs
        while theirs:
            yield theirs.item, None
            theirs = next(rows, None)


def record(connection: Connection, export: int, collection: str, states: Mapping[str, Pushed]) -> None:
    if states:
        statement = insert(connection, pushed)
        changes = {name: statement.excluded[name] for name in Pushed._fields}
        place = {"export": export, "collection": collection}
        rows = [storable(place | {"item": id} | state._asdict()) for id, state in states.items()]
        connection.execute(
            statement.on_conflict_do_update(index_elements=list(pushed.primary_key), set_=changes), rows
        )


def forget(connection: Connection, export: int, collection: str, ids: Sequence[str] | None = None) -> None:
    """Without `ids`, the collection and all its items."""
    these = [] if ids is None else [backend_of(connection).one_of(_row.item, ids)]
    connection.execute(delete(pushed).where(_row.export == export, _row.collection == collection, *these))
