"""What the search page shows of a search: its total, facets, histogram and products."""

from collections import Counter
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from sqlalchemy import Connection

from harvester.catalog.collection_wording import series_title
from harvester.catalog.collections import titles_of
from harvester.catalog.documents import Json
from harvester.catalog.instants import to_text, within_years
from harvester.catalog.item_rows import stored_items
from harvester.catalog.search.histograms import coverage, kept_coverage
from harvester.catalog.search.products import MOST_PRODUCTS, Product, largest_products, products_of
from harvester.catalog.search.request import OverBudgetError, Search
from harvester.catalog.search.tallies import Tally, facet_names
from harvester.catalog.values import decode

Sort = Literal["newest", "oldest", "largest", "name"]
PRODUCTS_A_PAGE = 20
_BUDGET = 60_000
_KEPT_COUNTS_FROM = 10_000
_MOST_FACETS, _MOST_VALUES = 20, 500
_FIRST_FACETS = {
    "harvester:standard_names": "Quantity",
    "harvester:frequency": "Frequency",
    "cmip6:source_id": "Model",
    "cmip6:experiment_id": "Experiment",
    "harvester:variables": "Variable",
    "cmip6:variant_label": "Member",
    "platform": "Platform",
    "instruments": "Instrument",
    "processing:level": "Processing level",
    "cordex:domain_id": "Domain",
}
_LAST_FACETS = {
    "cmip6:mip_era": "Project",
    "cmip6:institution_id": "Institution",
    "cmip6:table_id": "Table",
    "harvester:format": "Format",
    "harvester:calendar": "Calendar",
    "license": "Licence",
}
_ORDERS: dict[str, Any] = {
    "newest": lambda product: -product.ends,
    "oldest": lambda product: product.starts,
    "largest": lambda product: -product.count,
    "name": lambda product: product.series.lower(),
}


def results_of(connection: Connection, search: Search, sort: Sort, offset: int) -> Json:
    """What is past the budget is left out, and `refusal` says why. The page then lists plain items."""
    tally, found = Tally(connection, search, _BUDGET), dict[str, Any]()
    try:
        if tally.within is not None and tally.total() > _KEPT_COUNTS_FROM:
            _from_kept_counts(tally, found, sort, offset)
        else:
            _from_matches(tally, found, sort, offset)
    except OverBudgetError as error:
        found["refusal"] = str(error)
        with suppress(OverBudgetError):
            found["total"] = tally.total()
    return found


def has_one_series(connection: Connection, search: Search) -> bool:
    try:
        return (
            len(Tally(connection, search, _BUDGET).by_values(["harvester:series"])["harvester:series"]) == 1
        )
    except OverBudgetError:
        return False


def _from_kept_counts(tally: Tally, found: Json, sort: Sort, offset: int) -> None:
    labels, products = _labels(tally), largest_products(tally)
    counts = {name: values for name in labels if (values := tally.kept_counts(name))}
    found |= {"total": tally.total(), "histogram": kept_coverage(tally)._asdict()}
    found["facets"] = _facets(tally, labels, counts)
    is_cut = len(products) == MOST_PRODUCTS
    if is_cut or sum(product.count for product in products) == found["total"]:
        found |= _page(tally.connection, products, sort, offset) | {"is_cut": is_cut}


def _from_matches(tally: Tally, found: Json, sort: Sort, offset: int) -> None:
    rows, labels = tally.rows, _labels(tally)
    found |= {"total": tally.total(), "histogram": coverage(rows.starts, rows.ends)._asdict()}
    found["facets"] = _facets(tally, labels, tally.by_values(list(labels)))
    products = products_of(tally)
    if undated := tally.undated_examples:
        is_dated = ~np.array([key in undated for key in rows.examples])[rows.profiles]
        found["histogram"] = coverage(rows.starts[is_dated], rows.ends[is_dated])._asdict()
    if all(product.series for product in products):
        found |= _page(tally.connection, products, sort, offset)


def _labels(tally: Tally) -> dict[str, str]:
    """The useful facets first. A name with no prefix is a capture or a copied attribute."""
    names = facet_names(tally.connection, tally.within or ())
    own = {name: name for name in names if ":" not in name and name not in ("keywords", "deprecated")}
    known = _FIRST_FACETS | _LAST_FACETS
    ordered = {name: name for name in own if name not in known} | known
    return dict([(name, label) for name, label in ordered.items() if name in names][:_MOST_FACETS])


def _facets(tally: Tally, labels: dict[str, str], counts: dict[str, Counter[str]]) -> list[Json]:
    facets = [
        {
            "name": name,
            "label": label,
            "values": [[decode(value), n] for value, n in _commonest(counts[name])],
        }
        for name, label in labels.items()
        if counts.get(name)
    ]
    sizes = _commonest(tally.by_collection())
    titles = titles_of(tally.connection, [id for id, _ in sizes])
    return [
        *facets,
        {
            "name": "collection",
            "label": "Collection",
            "values": [[*size, titles.get(size[0])] for size in sizes],
        },
    ]


def _commonest(counts: Counter[str]) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))[:_MOST_VALUES]


def _page(connection: Connection, products: list[Product], sort: Sort, offset: int) -> Json:
    is_by_time = sort in ("newest", "oldest")
    products.sort(key=lambda one: (is_by_time and not one.is_dated, _ORDERS[sort](one), one.series))
    page = products[offset : offset + PRODUCTS_A_PAGE]
    examples = {
        row.key: item for row, item in stored_items(connection, [product.example for product in page])
    }
    return {"product_count": len(products), "products": [_row(one, examples[one.example]) for one in page]}


def _row(product: Product, item: Json) -> Json:
    properties = item["properties"]
    variables = {
        name: variable
        for name, variable in properties.get("cube:variables", {}).items()
        if variable.get("type") == "data"
    }
    pattern = properties.get("harvester:series_pattern", "")
    return {
        "series": product.series,
        "title": series_title(properties.get("title", ""), variables, pattern),
        "own_title": properties.get("title"),
        "pattern": pattern,
        "notes": len(properties.get("harvester:notes", ())) if product.count == 1 else 0,
        "count": product.count,
        "start": to_text(within_years(product.starts)),
        "end": to_text(within_years(product.ends)),
        "is_dated": product.is_dated,
        **{name: properties.get(f"harvester:{name}") for name in ("frequency", "format", "calendar")},
        "variables": properties.get("harvester:variables", [])[:50],
        "example": {name: item.get(name) for name in ("id", "collection", "geometry", "bbox")},
    }
