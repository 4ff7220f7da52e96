"""Answers a search. Give these a connection from `Database.search`."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from harvester.catalog.backends import backend_of
from harvester.catalog.backends.base import Backend
from harvester.catalog.search.comparisons import compare
from harvester.catalog.search.conditions import Condition
from harvester.catalog.search.counting import IN_PASSING, WHEN_ASKED, count_matches
from harvester.catalog.search.filters import FilterCompiler
from harvester.catalog.search.gauge import Gauge
from harvester.catalog.search.names import Names
from harvester.catalog.search.operands import ItemSpan, Literal, NameColumn
from harvester.catalog.search.order import resolve_order
from harvester.catalog.search.paging import read_page
from harvester.catalog.search.query import query_filters
from harvester.catalog.search.request import Found, Page, Search
from harvester.catalog.search.spatial import relate_footprint
from harvester.catalog.search.texts import item_has_text, item_has_words
from harvester.catalog.tables import item_documents, items

_DOCUMENT = select(item_documents.c.document).where(item_documents.c.item == items.c.key).scalar_subquery()
_FOUND = select(items.c.key, items.c.id, items.c.collection, _DOCUMENT)


def find_items(connection: Connection, search: Search) -> Page:
    backend, names = backend_of(connection), Names(connection)
    conditions = conditions_of(search, names, backend)
    order = resolve_order(search.order, names)
    gauge = Gauge(connection, IN_PASSING)
    keys, token = read_page(gauge, conditions, order, search.limit, search.token)
    if token or search.token:
        matched = count_matches(gauge, conditions, WHEN_ASKED if search.limit == 1 else IN_PASSING)
    else:
        matched = len(keys)
    rows = connection.execute(_FOUND.where(backend.one_of(items.c.key, keys))).all() if keys else ()
    found = {row[0]: Found(*row[1:]) for row in rows}
    return Page([found[key] for key in keys], token, matched)


def conditions_of(search: Search, names: Names, backend: Backend) -> list[Condition]:
    return [part for condition in _conditions(search, names, backend) for part in condition.conjuncts()]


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
        yield names.sized(item_has_text(search.texts, backend))
    if search.words:
        yield names.sized(item_has_words(search.words, backend))
