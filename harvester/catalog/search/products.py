"""A search's matches gathered by series, one row for each product."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import func, select

from harvester.catalog.search.tallies import Tally, undated_among, value_by_item
from harvester.catalog.tables import item_values, items, value_counts
from harvester.catalog.values import field_of

MOST_PRODUCTS = 1000
"""Of collections too large to go through, only the series with most items are listed."""
_SERIES = field_of("harvester:series")


@dataclass
class Product:
    """The matches of one series, and the key of one of them."""

    series: str
    count: int
    starts: int
    ends: int
    example: int
    is_dated: bool


def products_of(tally: Tally) -> list[Product]:
    """Items with no series, as an earlier release stored them, come under the empty name."""
    rows = tally.rows
    series, undated = (
        value_by_item(tally.connection, "harvester:series", rows.examples),
        tally.undated_examples,
    )
    starts, ends = np.full(len(rows.examples), 2**62), np.full(len(rows.examples), -(2**62))
    np.minimum.at(starts, rows.profiles, rows.starts)
    np.maximum.at(ends, rows.profiles, rows.ends)
    found: dict[str, Product] = {}
    for key, start, end in zip(rows.examples, starts.tolist(), ends.tolist(), strict=True):
        name = series.get(key, "s")[1:]
        product = found.setdefault(name, Product(name, 0, start, end, key, key not in undated))
        product.count += rows.weights[key]
        product.starts, product.ends = min(product.starts, start), max(product.ends, end)
    return list(found.values())


def largest_products(tally: Tally) -> list[Product]:
    """For whole collections, from the counts and the two ends of each series in the index."""
    counted, held = value_counts.c, item_values.c
    rows = select(counted.value).where(counted.field == _SERIES, *tally.only(counted.collection))
    largest = rows.order_by(counted.item_count.desc(), counted.value).limit(MOST_PRODUCTS)
    names = list(dict.fromkeys(tally.connection.scalars(largest)))
    sizes = rows.add_columns(func.sum(counted.item_count).label("size")).group_by(counted.value)
    if len(names) == MOST_PRODUCTS:  # each is then all but certain to lie in one collection
        sizes = largest.add_columns(counted.item_count.label("size"))
    series = sizes.subquery().c

    def outermost(column: Any, *, is_latest: bool) -> Any:
        within = select(items.c.key).where(items.c.key == held.item, *tally.only(items.c.collection + ""))
        own = select(column).where(held.field == _SERIES, held.value == series.value)
        own = own.where(within.scalar_subquery().is_not(None)) if tally.within else own
        order = (part.desc() if is_latest else part for part in (held.starts, held.ends, held.item))
        return own.order_by(*order).limit(1).scalar_subquery()

    ends = (
        outermost(held.starts, is_latest=False),
        *(outermost(c, is_latest=True) for c in (held.ends, held.item)),
    )
    found = tally.connection.execute(select(series.value, series.size, *ends)).all()
    undated = undated_among(tally.connection, [row[-1] for row in found])
    return [
        Product(name[1:], int(size), start, end, key, key not in undated)
        for name, size, start, end, key in found
    ]
