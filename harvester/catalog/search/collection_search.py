"""Finds collections by their extents, their text and their fields."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, Text, func, literal_column, not_, or_, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Backend, Sql
from harvester.catalog.documents import is_storable
from harvester.catalog.search.conditions import Condition
from harvester.catalog.search.filters import FilterCompiler
from harvester.catalog.search.names import Names
from harvester.catalog.search.operands import ItemSpan, NameColumn, NestedProperty, Operand
from harvester.catalog.search.order import MOST_SORT_FIELDS, SortKey, comes_after
from harvester.catalog.search.request import Area, Found, Page, Search, SearchError, shown
from harvester.catalog.search.spatial import meets_box
from harvester.catalog.search.texts import has_text, has_words
from harvester.catalog.search.tokens import read_token, write_token
from harvester.catalog.tables import collections
from harvester.catalog.values import INDEXED_LENGTH, Kind

# Under this name, the conditions that were made for items fit: the columns that they use are the same.
_COLLECTIONS = collections.alias("items")
_row = _COLLECTIONS.c
_DOCUMENT: Sql = literal_column("items.document", Text)
_OWN_FIELDS = frozenset(
    {"title", "description", "license", "keywords", "providers", "extent", "summaries", "item_assets"}
    | {"cube:dimensions", "cube:variables", "stac_extensions", "stac_version", "type"}
)
_TIMES = {"datetime": ItemSpan(), "start_datetime": ItemSpan.start, "end_datetime": ItemSpan.end}
_SORTED_COLUMNS = {"id": "id", "datetime": "starts", "start_datetime": "starts", "end_datetime": "ends"}
_SORTED_FIELDS = ("title", "description", "license")


class _Summarised(NestedProperty):
    """A property of the items. A collection equals a value if its summary lists that."""

    def among(self, kind: Kind, choices: Sequence[str], backend: Backend) -> Condition:
        return self.has_member_among(choices, backend)


class _CollectionNames(Names):
    def resolve(self, name: object) -> Operand:
        if not (isinstance(name, str) and name and is_storable(name) and name.count(".") < 10):
            raise SearchError(f"{shown(name)} is not a property name")
        if name in _TIMES or name == "id":
            return _TIMES.get(name) or NameColumn(name)
        backend, path = backend_of(self._connection), name.split(".")
        if path[0] in _OWN_FIELDS:
            return NestedProperty(name, path, backend, _DOCUMENT)
        return _Summarised(name, ["summaries", name], backend, _DOCUMENT)

    def relate_footprint(self, op: str, area: Area) -> Condition:
        if op not in ("s_intersects", "s_disjoint"):
            raise SearchError("a collection has only a box, which takes S_INTERSECTS or S_DISJOINT")
        meets = or_(*(meets_box("items", box) for box in area.boxes))
        return Condition(test=meets if op == "s_intersects" else not_(meets))


def find_collections(connection: Connection, search: Search) -> Page:
    """In the order of their ids, unless another is asked for."""
    tests = list(_tests(connection, search))
    order, values = _order(search, backend_of(connection))
    statement = select(_row.id, _row.document, *(value.label(None) for value in values)).where(*tests)
    if search.token:
        position = read_token(search.token, [str if key.is_text() else int for key in order])
        statement = statement.where(comes_after(order, values, position))
    ordered = (value.desc() if key.descending else value for key, value in zip(order, values, strict=True))
    rows = connection.execute(statement.order_by(*ordered).limit(search.limit + 1)).all()
    page = rows[: search.limit]
    token = write_token(list(page[-1][2:])) if len(rows) > len(page) else None
    counting = select(func.count()).select_from(_COLLECTIONS).where(*tests)
    matched = connection.scalar(counting) if token or search.token else len(page)
    return Page([Found(row[0], row[0], row[1]) for row in page], token, matched)


def _tests(connection: Connection, search: Search) -> Iterator[Sql]:
    backend, names = backend_of(connection), _CollectionNames(connection)
    if search.ids:
        yield backend.one_of(_row.id, search.ids)
    if search.area:
        yield names.relate_footprint("s_intersects", search.area).test
    if search.span:
        yield from (_row.ends >= search.span[0], _row.starts <= search.span[1])
    if search.texts:
        yield has_text(_row.words, search.texts, backend)
    if search.words:
        yield has_words(_row.words, search.words, backend)
    if search.filter is not None:
        yield FilterCompiler(names, backend).compile(search.filter).test


def _order(search: Search, backend: Backend) -> tuple[list[SortKey], list[Any]]:
    if len(search.order) > MOST_SORT_FIELDS:
        raise SearchError(f"sortby may have at most {MOST_SORT_FIELDS} fields")
    order, values = [], list[Any]()
    for name, descending in (*search.order, ("id", False)):
        column = _SORTED_COLUMNS.get(name)
        if not column and name not in _SORTED_FIELDS:
            known = ", ".join((*_SORTED_COLUMNS, *_SORTED_FIELDS))
            raise SearchError(f"cannot sort collections by {shown(name)}: choose from {known}")
        order.append(SortKey(descending, column))
        text = func.substr(backend.value_at(_DOCUMENT, [name]), 1, INDEXED_LENGTH, type_=Text)
        values.append(_row[column] if column else text)
        if column == "id":
            break
    return order, values
