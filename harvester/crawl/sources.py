"""Works out which sources are meant, from the command line, the configuration and the catalog."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from harvester import identity
from harvester.config import Settings, SourceSettings
from harvester.config.settings import SourceDefaults
from harvester.describing.recipe import Recipe
from harvester.errors import UsageError
from harvester.patterns import Selection
from harvester.redaction import redact, without_credentials
from harvester.storage import Location


@dataclass(frozen=True)
class Source:
    id: str
    location: Location
    settings: SourceSettings
    part: str = ""
    """The path under it to crawl, where not all of it is meant."""

    @cached_property
    def recipe(self) -> Recipe:
        settings = self.settings
        return Recipe(
            source_id=self.id,
            location=self.location,
            collection=settings.collection.model_dump(exclude_none=True),
            path=settings.path,
            attributes=tuple(settings.attributes),
            assumed_crs=settings.assume.crs,
            assumed_calendar=settings.assume.calendar,
            public_href=settings.public_href and Location.parse(settings.public_href).url,
            public_endpoint=settings.public_endpoint and without_credentials(settings.public_endpoint),
            allow_references=tuple(settings.allow_references),
            plain_zarr_type=settings.plain_zarr_type,
            patches=tuple(
                patch.model_dump() | {"match": list(map(self._relative, patch.match))}
                for patch in settings.patches
            ),
        )

    @cached_property
    def selection(self) -> Selection:
        settings = self.settings
        return Selection(
            list(map(self._relative, settings.include)), list(map(self._relative, settings.exclude))
        )

    def _relative(self, glob: str) -> str:
        """The glob from the source's own folder on, where it was written as a whole URL or path."""
        root = self.location
        if "://" in glob:
            scheme, _, rest = glob.partition("://")
            for start in (root.url.partition("://")[2], f"{root.host}/{root.path}".rstrip("/")):
                if Location.parse(f"{scheme}://host").scheme == root.scheme and rest.startswith(f"{start}/"):
                    return rest.removeprefix(start)
            raise UsageError(redact(f"the glob {glob} lies outside its source, {root.url}"))
        if root.scheme == "file" and root.path and os.path.expanduser(glob).startswith(f"/{root.path}/"):
            return os.path.expanduser(glob).removeprefix(f"/{root.path}")
        return glob

    def is_configured_as(self, other: "Source") -> bool:
        return self == other and self.location.options == other.location.options

    @property
    def settings_digest(self) -> str:
        settings = self.settings
        facts = ascii((self.recipe.digest, settings.include, settings.exclude, settings.allow_mass_removal))
        return hashlib.blake2b(facts.encode(), digest_size=12).hexdigest()

    @property
    def storable_settings(self) -> dict[str, Any]:
        """What shapes its items, for a later crawl of a part of it. No credential is among them."""
        shaping = {
            "collection",
            "path",
            "attributes",
            "assume",
            "include",
            "exclude",
            "plain_zarr_type",
            "patches",
        }
        stored = self.settings.model_dump(include=shaping, exclude_defaults=True, exclude_none=True)
        stored |= {"public_href": self.recipe.public_href, "public_endpoint": self.recipe.public_endpoint}
        stored["allow_references"] = [Location.parse(prefix).url for prefix in self.settings.allow_references]
        stored["storage"] = {
            name: True for name in ("anon", "requester_pays") if self.location.options.get(name)
        }
        return {name: value for name, value in stored.items() if value}


@dataclass(frozen=True)
class Known:
    """A source that the catalog remembers."""

    id: str
    url: str
    endpoint: str | None
    settings: Mapping[str, Any]


def choose_sources(
    urls: Sequence[str], settings: Settings, flags: Mapping[str, Any], known: Sequence[Known] = ()
) -> list[Source]:
    """`flags` are the settings given on the command line, which override a configured source's own."""
    chooser = _Chooser(settings, {name for name, value in flags.items() if value is not None})
    configured = [chooser.source(one.model_dump(exclude_unset=True)) for one in settings.sources]
    urls = list(urls) or ([settings.source] if settings.source else [])
    if settings.source_id and len(urls) != 1:
        raise UsageError("a source id names one source: give exactly one SOURCE with it")
    chosen = [chooser.named(url, configured, known) for url in urls] or configured
    for index, source in enumerate(chosen):
        _ = source.selection  # refuses a wrong glob now
        if any((source.id, source.part) == (other.id, other.part) for other in chosen[:index]):
            raise UsageError(f"the source {source.id} is given twice")
    return chosen


class _Chooser:
    def __init__(self, settings: Settings, flags: set[str]) -> None:
        self._settings, self._flags = settings, flags

    def source(self, stated: Mapping[str, Any]) -> Source:
        settings, flags = self._settings, self._flags
        shared = settings.model_dump(include=set(SourceDefaults.model_fields), exclude_unset=True)
        fields = shared | dict(stated) | {name: value for name, value in shared.items() if name in flags}
        if fields.get("cron"):
            fields.pop("cron" if "every" in flags else "every", None)
        if "allow_references" in flags:
            fields["allow_references"] = [*stated.get("allow_references", ()), *shared["allow_references"]]
        try:
            source = SourceSettings.model_validate(fields)
        except ValueError as error:
            raise UsageError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None  # type: ignore[attr-defined]
        options = dict(source.storage)
        scheme = Location.parse(source.url).scheme
        if settings.anon and scheme in ("s3", "gs", "az") and ("anon" in flags or "anon" not in options):
            options["anon"] = True
        if (
            settings.endpoint_url
            and scheme == "s3"
            and ("endpoint_url" in flags or "endpoint_url" not in options)
        ):
            options["endpoint_url"] = settings.endpoint_url
        location = replace(
            Location.parse(source.url, options), request_timeout=settings.request_timeout.total_seconds()
        )
        return Source(
            source.id or identity.source_id(location.name, location.url, location.public_endpoint),
            location,
            source,
        )

    def named(self, url: str, configured: Sequence[Source], known: Sequence[Known]) -> Source:
        """The source with that id; else the narrowest known one that holds the URL; else a new one."""
        wanted_id = self._settings.source_id
        if by_id := next((source for source in configured if source.id == url), None):
            return by_id
        alone = self.source({"url": url, **({"id": wanted_id} if wanted_id else {})})
        endpoint = alone.location.public_endpoint
        any_endpoint = "endpoint_url" not in alone.location.options
        holders = [one for one in configured if any_endpoint or one.location.public_endpoint == endpoint]
        for stored in known:
            # A source with no name of its own takes its settings from each call that names all of it.
            is_same = stored.url == alone.location.url and stored.id == alone.id
            if (
                stored.endpoint == endpoint
                and not is_same
                and Location.parse(stored.url).path_to(alone.location) is not None
            ):
                options = {**stored.settings.get("storage", {}), **alone.location.options}
                holders.append(
                    self.source({**stored.settings, "url": stored.url, "id": stored.id, "storage": options})
                )
            elif is_same and stored.endpoint == endpoint:
                holders.append(alone)
        parts = [
            replace(source, part=part)
            for source in holders
            if (part := source.location.path_to(alone.location)) is not None
            and wanted_id in (None, source.id)
        ]
        return min(parts, key=lambda source: len(source.part), default=alone)
