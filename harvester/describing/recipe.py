"""The settings that shape a source's items. They can be pickled, and are light to import."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harvester import identity
from harvester.discovery import Candidate
from harvester.memo import lazy
from harvester.storage import Location

DESCRIBER_VERSION = 2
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
        """Changes when the source's items would. It is made of values, so renaming code leaves it alone."""
        location = self.location
        facts = [
            DESCRIBER_VERSION,
            self.source_id,
            location.url,
            location.public_endpoint,
            [bool(location.options.get(name)) for name in ("anon", "requester_pays", "account_name")],
            dict(self.collection),
            self.path,
            self.attributes,
            self.assumed_crs,
            self.assumed_calendar,
            self.public_href,
            self.public_endpoint,
            [Location.parse(prefix).url for prefix in self.allow_references],
            self.plain_zarr_type,
        ]
        return hashlib.blake2b(json.dumps(facts, sort_keys=True).encode(), digest_size=12).hexdigest()

    def item_path(self, candidate: Candidate) -> str:
        return candidate.path or self.location.name

    def item_id(self, candidate: Candidate) -> str:
        return identity.item_id(self.source_id, self.item_path(candidate))
