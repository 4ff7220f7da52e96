"""Spatial relations between an item's footprint and an area. Unknown for an item without a location."""

import shapely
from sqlalchemy import Table, and_, case, or_, select

from harvester.catalog.backends.base import Backend, Sql
from harvester.catalog.boxes import Box
from harvester.catalog.search.conditions import ITEM_KEY, Condition, negation
from harvester.catalog.search.request import Area
from harvester.catalog.tables import item_footprints, items

# Each relation, and what it is called with its arguments swapped.
SPATIAL_OPERATORS = {
    "s_contains": "s_within",
    "s_within": "s_contains",
    **{
        f"s_{relation}": f"s_{relation}"
        for relation in ("crosses", "disjoint", "equals", "intersects", "overlaps", "touches")
    },
}
_SHAPE = select(item_footprints.c.shape).where(item_footprints.c.item == ITEM_KEY).scalar_subquery()


def relate_footprint(op: str, area: Area, backend: Backend) -> Condition:
    if op == "s_disjoint":
        return negation(relate_footprint("s_intersects", area, backend))
    test = backend.relates(op.removeprefix("s_"), _SHAPE, shapely.to_wkb(area.shape, byte_order=1))
    if op == "s_intersects" and area.fills_boxes:
        # Most items are decided by their boxes, without reading their footprints.
        test = or_(items.c.fills_box, *map(_lies_in, area.boxes), test)
    near = or_(*(meets_box(items, box) for box in area.boxes))
    return Condition(test=and_(near, test), boxes=area.boxes)


def meets_box(table: Table, box: Box) -> Sql:
    """Whether a row's box, which may cross the antimeridian, meets one that does not."""
    row = table.c
    from_west, from_east = row.west <= box.east, row.east >= box.west
    in_longitude = case((row.west <= row.east, from_west & from_east), else_=from_west | from_east)
    return and_(row.south <= box.north, row.north >= box.south, in_longitude)


def _lies_in(box: Box) -> Sql:
    row = items.c
    return and_(
        row.west <= row.east,
        row.west >= box.west,
        row.east <= box.east,
        row.south >= box.south,
        row.north <= box.north,
    )
