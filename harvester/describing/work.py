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
