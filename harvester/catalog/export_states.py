"""Each export's state: what it last wrote, its last error, and which process is writing it."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, or_, select, update

from harvester.catalog.database import insert
from harvester.catalog.documents import storable
from harvester.catalog.export_tables import exports, pushed

_REFUSALS_SHOWN = 10


class ExportState(NamedTuple):
    key: int
    dest: str
    format: str
    configured: bool
    version: str | None
    written: datetime | None
    error: str | None
    failures: int


def read_states(connection: Connection) -> dict[int, ExportState]:
    wanted = select(*(exports.c[name] for name in ExportState._fields))
    rows = connection.execute(wanted.order_by(exports.c.dest, exports.c.format))
    return {row.key: ExportState(*row) for row in rows}


def failed_exports(connection: Connection) -> list[dict[str, str]]:
    """The `dest`, `format` and `error` of each configured export whose last try failed."""
    return [
        {"dest": state.dest, "format": state.format, "error": state.error}
        for state in read_states(connection).values()
        if state.configured and state.error
    ]


def refused_items(connection: Connection) -> list[dict[str, Any]]:
    """For each configured STAC API that refuses items: its `dest`, their `count`, and some `examples`."""
    return [
        {"dest": state.dest, "count": count, "examples": refusals(connection, state.key, _REFUSALS_SHOWN)}
        for state in read_states(connection).values()
        if state.configured and (count := count_refusals(connection, state.key))
    ]


def count_refusals(connection: Connection, key: int) -> int:
    refused = select(func.count()).where(pushed.c.export == key, pushed.c.refusal.is_not(None))
    return connection.scalar(refused) or 0


def refusals(connection: Connection, key: int, most: int) -> list[dict[str, str]]:
    row = pushed.c
    wanted = select(row.collection, row.item, row.refusal).where(row.export == key, row.refusal.is_not(None))
    found = connection.execute(wanted.order_by(row.collection, row.item).limit(most))
    return [{"collection": collection, "id": id, "error": error} for collection, id, error in found]


def register(connection: Connection, key: int, dest: str, format: str) -> None:
    row = storable({"key": key, "dest": dest, "format": format, "configured": False, "failures": 0})
    connection.execute(insert(connection, exports).values(row).on_conflict_do_nothing())


def set_configured(connection: Connection, keys: Collection[int]) -> None:
    """Only these exports are reported from now on. The others keep their state, in case they come back."""
    connection.execute(update(exports).values(configured=exports.c.key.in_(keys)))


def take_lease(connection: Connection, key: int, holder: str, now: datetime, until: datetime) -> bool:
    """Take or renew the sole right to write an export. False if another process has it."""
    row = exports.c
    is_free = or_(row.leased_to.is_(None), row.leased_to == holder, row.lease_expires < now)
    taking = update(exports).where(row.key == key, is_free).values(leased_to=holder, lease_expires=until)
    return connection.execute(taking).rowcount == 1


def release_lease(connection: Connection, key: int, holder: str) -> None:
    held = update(exports).where(exports.c.key == key, exports.c.leased_to == holder)
    connection.execute(held.values(leased_to=None, lease_expires=None))


def record_start(connection: Connection, key: int) -> None:
    """From now until a success, nothing is known of what the destination holds."""
    connection.execute(update(exports).where(exports.c.key == key).values(version=None))


def record_success(connection: Connection, key: int, version: str, now: datetime) -> None:
    this = update(exports).where(exports.c.key == key)
    connection.execute(this.values(version=version, written=now, error=None))


def record_failure(connection: Connection, key: int, error: str) -> None:
    this = update(exports).where(exports.c.key == key)
    connection.execute(this.values(**storable({"error": error}), failures=exports.c.failures + 1))
