"""What opening one dataset may reach, and what it leaves behind for the fingerprint."""

import posixpath
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from harvester.errors import UsageError
from harvester.formats.model import UnreadableError
from harvester.notes import Notes
from harvester.redaction import redact
from harvester.storage import Location, Storage, open_storage


@dataclass
class Access:
    storage: Storage
    allowed: Sequence[str] = ()
    """Prefixes outside the source that references may lead to."""
    trust_consolidated: bool = True
    connect: Callable[[Location], Storage] = open_storage
    """Opens an allowed prefix. Whoever passes it closes what it opens."""
    notes: Notes = field(default_factory=Notes)
    watched: dict[str, str | None] = field(default_factory=dict)
    """Versions of what an ordinary crawl re-checks: see `describing.fingerprint`."""
    half_written: str | None = None
    """Set where part of the dataset was unreadable in a way that a writer at work would explain."""
    absent_chunk: str | None = None
    """The key of a chunk that was read and is not stored, be that lawful or not."""
    has_holes: bool = False
    """Whether chunks are unwritten anywhere but at the end of a time axis, which may be laid out ahead."""
    watch_closely: bool = False
    """Whether the store has just changed, so that its writer may yet replace anything that was read."""

    def note_damage(self, message: str) -> None:
        self.notes.add("array-unreadable", message)
        self.half_written = self.half_written or message

    def follow(self, reference: str, folder: str) -> tuple[Storage, str]:
        """Where a URL, or a path relative to `folder`, leads. Raises unless that is allowed."""
        source = self.storage.location
        try:
            if "://" in reference or (reference.startswith("/") and source.scheme == "file"):
                target = Location.parse(reference)
            else:
                joined = posixpath.join(source.path, folder, reference)
                target = replace(source, path=posixpath.normpath(joined).strip("/"))
        except (UsageError, ValueError) as error:
            raise UnreadableError("a reference is no valid URL", "reference-broken") from error
        if "\0" not in target.path:
            if (path := source.path_to(target)) is not None:
                return self.storage, path
            for prefix in map(Location.parse, self.allowed):
                if (path := prefix.path_to(target)) is not None:
                    return self.connect(self._with_credentials(prefix)), path
        raise UnreadableError(redact(f"the reference to {reference} leaves the source"), "reference-refused")

    def reachable(self) -> list[Location]:
        """The source, and the prefixes that it allows."""
        return [self.storage.location, *(self._with_credentials(Location.parse(one)) for one in self.allowed)]

    def _with_credentials(self, prefix: Location) -> Location:
        """An object store's credentials serve its other buckets too; a web server's stay with its host."""
        source = self.storage.location
        shares = prefix.scheme == source.scheme and (
            prefix.host == source.host or "http" not in prefix.scheme
        )
        options = {**source.options, **prefix.options} if shares else prefix.options
        return replace(prefix, options=options, request_timeout=source.request_timeout)
