"""What passes between a crawl and its workers. It can be pickled, and is light to import."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from harvester.discovery import Candidate
from harvester.storage import Usage


class Task(NamedTuple):
    candidate: Candidate
    full: bool = False
    """Trust the arrays over consolidated metadata."""
    watched: Mapping[str, str | None] | None = None
    """If these versions still hold, nothing has changed."""
    region: str | None = None
    watch_closely: bool = False
    """If it has to be described, watch all that is read: a writer may be at work."""


class Described(NamedTuple):
    item: dict[str, Any]
    collection_fields: dict[str, Any]
    version: str
    watched: dict[str, str | None]
    half_written: str | None
    """What is unreadable or inconsistent, in a way that a writer at work would explain."""
    absent_chunk: str | None = None
    has_holes: bool = False
    is_settled: bool = True
    """Whether its metadata is known to be all there, as in a file or a consolidated store."""


class Failed(NamedTuple):
    code: str
    message: str
    is_transient: bool = False
    """Whether storage was busy or out of reach, which soon passes."""
    watched: Mapping[str, str | None] | None = None
    """Versions whose change is a reason to try again."""


class Unchanged(NamedTuple):
    """All that is watched of the dataset is as it was."""


class Ignored(NamedTuple):
    """A file whose name promises no dataset, and that holds none."""


Outcome = Described | Failed | Unchanged | Ignored


class Result(NamedTuple):
    outcome: Outcome
    usage: Usage | None = None
