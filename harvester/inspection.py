"""Describes one dataset in this process, with no database."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import pystac

from harvester import identity
from harvester.describing.describer import Describer, Description
from harvester.describing.recipe import Recipe
from harvester.describing.work import Task
from harvester.discovery import candidate_at
from harvester.errors import HarvesterError
from harvester.formats import NotADatasetError
from harvester.storage import Location


def inspect(recipe: Recipe, part: str = "") -> Description:
    url = recipe.location.child(part).url
    with closing(Describer(recipe)) as describer:
        candidate = candidate_at(describer.storage, part)
        if candidate is None:
            raise HarvesterError(
                f"no dataset is at {url}; to catalog a folder of them, use 'harvester harvest'"
            )
        try:
            return describer.describe(Task(candidate, region=describer.storage.region))
        except NotADatasetError:
            raise HarvesterError(f"{url} holds no dataset in a known format") from None


def standalone(description: Description) -> dict[str, Any]:
    """The item as it is valid outside a catalog, where it can belong to no collection."""
    return {name: value for name, value in description.described.item.items() if name != "collection"}


def describe_url(url: str, storage_options: Mapping[str, Any]) -> pystac.Item:
    location = Location.parse(str(url), storage_options)
    recipe = Recipe(identity.source_id(location.name, location.url, location.public_endpoint), location)
    document = standalone(inspect(recipe))
    item = pystac.Item.from_dict(document, migrate=False)
    for key, asset in item.assets.items():
        asset.href = document["assets"][key]["href"]  # pystac turns backslashes into slashes
    return item
