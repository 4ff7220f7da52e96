"""What a walk finds, and what it may ask the catalog."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from harvester.storage import Entry

Kind = Literal["file", "zarr", "levels", "icechunk"]


@dataclass(frozen=True)
class Candidate:
    """A file or folder that may be a dataset, with what the listing said, so that nobody asks again."""

    path: str
    kind: Kind
    files: dict[str, Entry]
    """A file's own entry and its index's, or the metadata objects at a folder's root."""
    folders: tuple[str, ...] | None = ()
    """None where they were not all listed."""
    foreign: tuple[str, ...] = ()
    """Paths within a store that are no part of it, and are datasets or folders of their own."""

    @property
    def entry(self) -> Entry:
        return next(iter(self.files.values()))

    @property
    def modified(self) -> datetime | None:
        return max((entry.modified for entry in self.files.values() if entry.modified), default=None)

    @property
    def version(self) -> str:
        """A store that is written again may get the same metadata, so the time of writing counts too."""
        written = self.kind != "file" and self.modified and self.modified.timestamp()
        versions = sorted((name, entry.version) for name, entry in self.files.items())
        state = versions, sorted(self.folders or ()), sorted(self.foreign), written
        return hashlib.blake2b(ascii(state).encode(), digest_size=12).hexdigest()


@dataclass(frozen=True)
class Unlisted:
    """A prefix whose content is unknown, so that nothing under it may be removed."""

    prefix: str
    cause: str


@dataclass(frozen=True)
class Family:
    """Many files of one folder whose names follow one pattern, and do not say what they hold."""

    members: list[Candidate]


@dataclass(frozen=True)
class PassedOver:
    """How many files of each suffix were left unread."""

    suffixes: Counter[str]


Finding = Candidate | Unlisted | Family | PassedOver


class Catalogued:
    """What the catalog knows of a source. This one knows nothing, as before a first crawl."""

    def holds(self, path: str) -> bool:
        """Whether the dataset at this path has an item with data."""
        return False

    def is_unchanged(self, candidate: Candidate) -> bool:
        """Whether this very listing of a store was described before."""
        return False
