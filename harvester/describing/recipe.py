"""The settings that shape a source's items. They can be pickled, and are light to import."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harvester import identity
from harvester.discovery import Candidate
from harvester.memo import lazy
from harvester.patterns import Selection
from harvester.plugins import installed_versions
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
    patches: tuple[Mapping[str, Any], ...] = ()
    """Each has `match` (a list of globs), `attributes` and `variables`, or some of them."""

    @lazy
    def digest(self) -> str:
        """Changes when any of the source's items would."""
        return _digest_of([self._unpatched_digest, self.patches]) if self.patches else self._unpatched_digest

    def digest_for(self, path: str) -> str:
        """Changes when the item at this path would: patches that do not match it leave it alone."""
        changes = [
            (one.get("attributes") or {}, one.get("variables") or {}) for one in self.patches_for(path)
        ]
        return _digest_of([self._unpatched_digest, changes]) if changes else self._unpatched_digest

    def patches_matching(self, path: str) -> list[int]:
        """The indices of the patches that apply to the dataset at this path under the source."""
        path = path or self.location.name
        return [index for index, selection in enumerate(self._selections) if selection.wants(path, False)]

    def patches_for(self, path: str) -> list[Mapping[str, Any]]:
        return [self.patches[index] for index in self.patches_matching(path)]

    @lazy
    def _selections(self) -> list[Selection]:
        globs = (patch.get("match") or () for patch in self.patches)
        return [Selection([one] if isinstance(one, str) else one) for one in globs]

    @lazy
    def _unpatched_digest(self) -> str:
        """Made of values alone, so that renaming code leaves it as it is."""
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
            installed_versions(),
        ]
        return _digest_of(facts)

    def item_path(self, candidate: Candidate) -> str:
        return candidate.path or self.location.name

    def item_id(self, candidate: Candidate) -> str:
        return identity.item_id(self.source_id, self.item_path(candidate))


def _digest_of(facts: object) -> str:
    return hashlib.blake2b(json.dumps(facts, sort_keys=True).encode(), digest_size=12).hexdigest()
