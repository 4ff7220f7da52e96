"""What passes between a crawl and its workers. It can be pickled, and is light to import."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from harvester import identity
from harvester.discovery import Candidate
from harvester.memo import lazy
from harvester.storage import Location, Usage

DESCRIBER_VERSION = 1
"""Raise it whenever the same data would give another item, so that every dataset is described again."""


@dataclass(frozen=True)
class Recipe:
    """A source, and those of its settings that shape its items."""

    source_id: str
    location: Location
    collection: Mapping[str, Any] = field(default_factory=dict)
    path: str | None = None
    attributes: tuple[str, ...] = ()
    assumed_crs: str | None = None
    assumed_calendar: str | None = None
    public_href: str | None = None
    public_endpoint: str | None = None
    allow_references: tuple[str, ...] = field(default=(), repr=False)
    plain_zarr_type: bool = False

    @lazy
    def digest(self) -> str:
        location = self.location
        published = [location.options.get(name) for name in ("anon", "requester_pays", "account_name")]
        allowed = [Location.parse(prefix).url for prefix in self.allow_references]
        facts = DESCRIBER_VERSION, self, location.public_endpoint, list(map(bool, published)), allowed
        return hashlib.blake2b(ascii(facts).encode(), digest_size=12).hexdigest()

    def item_path(self, candidate: Candidate) -> str:
        return candidate.path or self.location.name

    def item_id(self, candidate: Candidate) -> str:
        return identity.item_id(self.source_id, self.item_path(candidate))


class Task(NamedTuple):
    candidate: Candidate
    full: bool = False
    """Trust the arrays over consolidated metadata."""
    watched: Mapping[str, str | None] | None = None
    """If these versions still hold, nothing has changed."""
    region: str | None = None


class Described(NamedTuple):
    item: dict[str, Any]
    collection_fields: dict[str, Any]
    version: str
    watched: dict[str, str | None]
    half_written: str | None


class Failed(NamedTuple):
    code: str
    message: str


class Unchanged(NamedTuple):
    pass


class Ignored(NamedTuple):
    """A zip or JSON file that holds no dataset."""


Outcome = Described | Failed | Unchanged | Ignored


class Result(NamedTuple):
    outcome: Outcome
    usage: Usage | None = None
