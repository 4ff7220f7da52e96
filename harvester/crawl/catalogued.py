"""Answers a walk's questions from the catalog."""

from collections.abc import Sequence
from functools import partial

from harvester.catalog import crawl_datasets
from harvester.crawl.claims import Patience
from harvester.describing.recipe import Recipe
from harvester.discovery import Candidate, Catalogued

_BATCH = 1000


class CataloguedSource(Catalogued):
    """What the catalog knows of one source. A full crawl takes no store for unchanged."""

    def __init__(self, catalog: Patience, recipe: Recipe, *, full: bool) -> None:
        self._catalog, self._recipe, self._full = catalog, recipe, full

    def holds(self, path: str) -> bool:
        item_id = self._recipe.item_id(Candidate(path, "zarr", {}))
        return self._catalog.read(partial(crawl_datasets.has_item_with_data, id=item_id))

    def is_unchanged(self, candidate: Candidate) -> bool:
        states = [] if self._full else self._states([candidate])
        return any(state.version == candidate.version for state in states)

    def has_dataset(self, candidates: Sequence[Candidate]) -> bool:
        """Whether any of them is known to be a dataset."""
        batches = (candidates[first : first + _BATCH] for first in range(0, len(candidates), _BATCH))
        return any(state.state != "ignored" for batch in batches for state in self._states(batch))

    def _states(self, candidates: Sequence[Candidate]) -> list[crawl_datasets.DatasetState]:
        ids = [self._recipe.item_id(candidate) for candidate in candidates]
        return list(self._catalog.read(partial(crawl_datasets.read_states, ids=ids)).values())
