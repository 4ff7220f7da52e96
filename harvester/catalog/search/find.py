"""Answers a search. Give these a connection from `Database.search`."""

from collections.abc import Iterator

from sqlalchemy import Connection, or_, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Backend
from harvester.catalog.search.comparisons import compare
from harvester.catalog.search.conditions import Condition
from harvester.catalog.search.filters import FilterCompiler
from harvester.catalog.search.names import Names
from harvester.catalog.search.operands import ItemSpan, Literal, NameColumn
from harvester.catalog.search.order import resolve_order
from harvester.catalog.search.paging import read_page
from harvester.catalog.search.query import query_filters
from harvester.catalog.search.request import Found, Page, Search
from harvester.catalog.search.spatial import meets_box, relate_footprint
from harvester.catalog.search.texts import has_text, item_has_text
from harvester.catalog.search.tokens import read_token, write_token
from harvester.catalog.tables import collections, item_documents, items

_DOCUMENT = select(item_documents.c.document).where(item_documents.c.item == items.c.key).scalar_subquery()
_FOUND = select(items.c.key, items.c.id, items.c.collection, _DOCUMENT)


def find_items(connection: Connection, search: Search) -> Page:
    backend, names = backend_of(connection), Names(connection)
    conditions = [part for condition in _conditions(search, names, backend) for part in condition.conjuncts()]
    order = resolve_order(search.order, names)
    keys, token = read_page(connection, conditions, order, search.limit, search.token)
    if not keys:
        return Page([], None)
    rows = connection.execute(_FOUND.where(backend.one_of(items.c.key, keys))).all()
    found = {row[0]: Found(*row[1:]) for row in rows}
    return Page([found[key] for key in keys], token)


def find_collections(connection: Connection, search: Search) -> Page:
    """By their extents and their text, in the order of their ids."""
    row = collections.c
    statement = select(row.id, row.document).order_by(row.id).limit(search.limit + 1)
    if search.area:
        statement = statement.where(or_(*(meets_box("collections", box) for box in search.area.boxes)))
    if search.span:
        statement = statement.where(row.ends >= search.span[0], row.starts <= search.span[1])
    if search.texts:
        statement = statement.where(has_text(row.words, search.texts, backend_of(connection)))
    if search.token:
        statement = statement.where(row.id > read_token(search.token, [str])[0])
    found = [Found(id, id, document) for id, document in connection.execute(statement)]
    page = found[: search.limit]
    return Page(page, write_token([page[-1].id]) if len(found) > len(page) else None)


def _conditions(search: Search, names: Names, backend: Backend) -> Iterator[Condition]:
    """The cheapest tests come first."""
    if search.span:
        yield compare(ItemSpan.start, "<=", Literal.at(search.span[1]), backend)
        yield compare(ItemSpan.end, ">=", Literal.at(search.span[0]), backend)
    if search.collections:
        yield NameColumn("collection").is_one_of(search.collections, backend)
    if search.ids:
        yield NameColumn("id").is_one_of(search.ids, backend)
    if search.area:
        yield relate_footprint("s_intersects", search.area, backend)
    compiler = FilterCompiler(names, backend)
    if search.filter is not None:
        yield compiler.compile(search.filter)
    if search.query is not None:
        yield from map(compiler.compile, query_filters(search.query, names))
    if search.texts:
        yield item_has_text(search.texts, backend)
