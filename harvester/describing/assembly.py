"""Makes the item of an open dataset, from its measurements and its source's settings."""

from functools import cache
from typing import Any, NamedTuple

from harvester.describing.customising import ItemCustomiser
from harvester.describing.measuring import measure
from harvester.describing.membership import membership
from harvester.describing.recipe import Recipe
from harvester.describing.time_values import usable_times
from harvester.describing.work import Task
from harvester.formats import Dataset
from harvester.notes import Notes
from harvester.stac.common_metadata import common_metadata
from harvester.stac.datacube import CubeWriter
from harvester.stac.facets import facets
from harvester.stac.items import Findings, build_item


class Assembled(NamedTuple):
    item: dict[str, Any]
    """Whole but for its notes, to which the caller may still add."""
    collection_fields: dict[str, Any]
    findings: Findings


class ItemAssembler:
    """Makes one source's items. Safe among threads."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._customiser = ItemCustomiser(recipe)

    def assemble(self, dataset: Dataset, task: Task, notes: Notes) -> Assembled:
        recipe, customiser, candidate = self._recipe, self._customiser, task.candidate
        path = recipe.item_path(candidate)
        captures = customiser.captures(path, notes)
        date_in_path = captures.pop("datetime", "")
        findings, attributes = measure(dataset, recipe, path, date_in_path, candidate.modified, notes)
        own = captures | customiser.copied(attributes)
        origin = {"harvester:source": recipe.source_id, "harvester:path": path}
        writer = CubeWriter(findings.unplaced, cache(lambda times: usable_times(times, notes)), notes)
        properties = common_metadata(attributes) | facets(attributes) | own | origin
        item = build_item(recipe.item_id(candidate), findings, customiser.address(task), writer, properties)
        item["properties"] |= membership(findings, attributes, path, item["properties"])
        series = {"series": item["properties"]["harvester:series"]}
        item["collection"], collection_fields = customiser.collection(series | own, notes)
        return Assembled(item, collection_fields, findings)
