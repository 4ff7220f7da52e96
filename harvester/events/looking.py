"""Looks in the bucket at what a hint names."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from harvester.catalog.hints import Hint
from harvester.crawl.catalogued import CataloguedSource
from harvester.crawl.claims import Patience
from harvester.crawl.sources import Source
from harvester.discovery import Candidate, Family, Unlisted, discover, outermost_store
from harvester.events.keys import catalogued_holder, may_lie_in_store
from harvester.storage import Storage, StorageError

_MOST_IN_A_FOLDER = 1000


@dataclass
class Look:
    hint: Hint
    store: str | None = None
    """The store that the path lies in, which is to be checked in its place."""
    candidates: list[Candidate] = field(default_factory=list)
    unlisted: list[Unlisted] = field(default_factory=list)
    needs_crawl: bool = False


def look_at(hint: Hint, source: Source, storage: Storage, catalog: Patience) -> Look:
    look, path, selection = Look(hint), hint.path, source.selection
    catalogued = CataloguedSource(catalog, source.recipe, full=False)
    holder = catalog.read(partial(catalogued_holder, source=source, key=path))
    try:
        if holder is None and may_lie_in_store(path):
            holder = outermost_store(storage, path.rpartition("/")[0], catalogued)
    except StorageError as error:
        return Look(hint, unlisted=[Unlisted(path, str(error))])
    if holder is not None and holder != path:
        return Look(hint, store=holder)
    with closing(
        discover(storage, path, wanted=selection.wants, named=selection.names, catalogued=catalogued)
    ) as walk:
        for found in walk:
            match found:
                case Candidate() if not found.path or selection.wants(found.path, False):
                    look.candidates.append(found)
                case Family():
                    look.candidates += found.members
                case Unlisted():
                    look.unlisted.append(found)
            if len(look.candidates) > _MOST_IN_A_FOLDER:
                return Look(hint, needs_crawl=True)
    return look
