"""Spatial relations between an item's footprint and an area. Unknown for an item without a location."""

import shapely
from sqlalchemy import and_, or_, select

from harvester.catalog.backends.base import Backend, Sql, with_numbers
from harvester.catalog.boxes import Box
from harvester.catalog.search.conditions import ITEM_KEY, Condition, negation
from harvester.catalog.search.request import Area, SearchError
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
_MEETS = (
    "{0}.south <= :north AND {0}.north >= :south AND CASE WHEN {0}.west <= {0}.east "
    "THEN {0}.west <= :east AND {0}.east >= :west ELSE {0}.west <= :east OR {0}.east >= :west END"
)
_MAY_LIE_IN = (
    ":west <= items.west AND items.east <= :east AND :south <= items.south AND items.north <= :north"
)
_LIES_IN = f"{_MAY_LIE_IN} AND items.west <= items.east"
_SHAPE = select(item_footprints.c.shape).where(item_footprints.c.item == ITEM_KEY).scalar_subquery()


def relate_footprint(op: str, area: Area, backend: Backend) -> Condition:
    if op == "s_disjoint":
        return negation(relate_footprint("s_intersects", area, backend))
    if op != "s_intersects" and area.shape.geom_type == "GeometryCollection":
        # GEOS before 3.13, which many PostGIS servers have, gets these wrong.
        raise SearchError("a geometry that mixes points, lines and areas needs S_INTERSECTS or S_DISJOINT")
    test = backend.relates(op.removeprefix("s_"), _SHAPE, shapely.to_wkb(area.shape, byte_order=1))
    if op == "s_intersects" and area.fills_boxes:
        # Most items are decided by their boxes, without reading their footprints.
        test = or_(items.c.fills_box, *(with_numbers(_LIES_IN, **box._asdict()) for box in area.boxes), test)
    elif op in ("s_within", "s_equals"):
        test = and_(with_numbers(_MAY_LIE_IN, **Box(*area.shape.bounds)._asdict()), test)
    near = or_(*(meets_box("items", box) for box in area.boxes))
    return Condition(test=and_(near, test), boxes=area.boxes)


def meets_box(table: str, box: Box) -> Sql:
    """Whether a row's box, which may cross the antimeridian, meets one that does not."""
    return with_numbers(_MEETS.format(table), **box._asdict())
