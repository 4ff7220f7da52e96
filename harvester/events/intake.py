"""Turns events into hints in the catalog, where they outlive the process."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from harvester import limits
from harvester.catalog import event_counts, hints
from harvester.catalog.database import Database
from harvester.catalog.documents import is_storable
from harvester.crawl.sources import Source
from harvester.events.keys import hints_for
from harvester.events.messages import Event

_LONGEST_KEY = 1024
"""Bytes, as in S3."""


class Intake:
    """Safe among threads. `sources` may be replaced at any time."""

    def __init__(
        self, database: Database, sources: Sequence[Source], wake: Callable[[], None] = lambda: None
    ) -> None:
        self.sources, self._database, self._wake = sources, database, wake

    def accept(self, events: Sequence[Event], unreadable: int = 0) -> Counter[str]:
        """Returns once they are stored, with how many were `accepted`, and how many lay `outside`."""
        outcome, received = Counter(accepted=0, outside=0), Counter[str]()
        found: dict[str, list[hints.Hint]] = defaultdict(list)
        with self._database.read() as connection:
            for event in events:
                keys = list(self._keys(event))
                outcome["accepted" if keys else "outside"] += 1
                received.update({source.id for source, _ in keys})
                for source, key in keys:
                    found[source.id] += hints_for(connection, source, key, names_dataset=event.names_dataset)
        with self._database.write() as connection:
            refused = {"outside": outcome["outside"], "unreadable": unreadable}
            event_counts.count(connection, event_counts.NO_SOURCE, refused)
            for source_id, number in received.items():
                event_counts.count(connection, source_id, {"received": number})
                hints.add(connection, source_id, found[source_id])
        self._wake()
        return outcome

    def _keys(self, event: Event) -> Iterator[tuple[Source, str]]:
        """A place counts only inside a source, so no event has anything else fetched."""
        if any(".." in place.path.split("/") for place in event.places):
            return
        for place in event.places:
            for source in self.sources:
                if source.location.child(source.part).path_to(place) is not None:
                    key = source.location.path_to(place) or ""
                    if _is_plain(key):
                        yield source, key


def _is_plain(key: str) -> bool:
    steps = key.split("/")
    is_bounded = is_storable(key) and len(key.encode()) <= _LONGEST_KEY and len(steps) <= limits.FOLDER_DEPTH
    return is_bounded and (not key or not {"", "."}.intersection(steps))
