"""Finds out where and when an open dataset is."""

from datetime import datetime

from harvester.conventions import Assumptions, resolve
from harvester.conventions.standards.acdd import GlobalAttributes
from harvester.describing.patches import apply_patches
from harvester.describing.place import locate
from harvester.describing.recipe import Recipe
from harvester.describing.span import time_span
from harvester.describing.stated_place import cross_examine_place, place_from_attributes
from harvester.describing.stated_time import Witnesses
from harvester.formats import Dataset
from harvester.formats.model import prefetch
from harvester.notes import Notes
from harvester.stac.items import Findings, principal_array


def measure(
    dataset: Dataset, recipe: Recipe, path: str, date_in_path: str, modified: datetime | None, notes: Notes
) -> tuple[Findings, GlobalAttributes]:
    """`path` is the dataset's under its source, and `date_in_path` what `{datetime}` captured of it."""
    apply_patches(dataset.root, recipe.patches_for(path), notes)
    cubes = resolve(dataset, notes, Assumptions(recipe.assumed_crs, recipe.assumed_calendar))
    sets = list(dict.fromkeys(cubes.data.values()))
    prefetch(array for one in sets for array in one.arrays_to_read())
    attributes = GlobalAttributes.of(dataset, principal_array(cubes))
    where = locate(sets, notes)
    if where.footprint:
        cross_examine_place(where.footprint, attributes, notes)
    footprint = where.footprint or place_from_attributes(attributes, cubes, notes)
    span = time_span(sets, Witnesses.of(attributes, path, date_in_path, modified), notes)
    return Findings(dataset, cubes, footprint, where.contradicted, where.used, span), attributes
