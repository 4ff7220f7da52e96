"""Every setting, with its type and default."""

import math
import os
import re
from datetime import date, time, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from harvester import patterns
from harvester.config.values import (
    Address,
    Addresses,
    Cron,
    Duration,
    Globs,
    Id,
    Size,
    Token,
    Tokens,
    WebUrl,
    Word,
    Words,
    as_list,
    checked_id,
    spelled,
)
from harvester.errors import UsageError
from harvester.redaction import remember_secrets
from harvester.storage import Location
from harvester.storage.options import checked_headers, checked_options

_ITEM_FIELDS = frozenset(
    {"id", "type", "collection", "geometry", "bbox", "links", "assets", "properties", "stac_version"}
    | {"stac_extensions", "datetime", "start_datetime", "end_datetime", "created", "updated", "title"}
    | {"description", "keywords", "license", "providers", "instruments", "gsd", "bands", "roles", "nodata"}
    | {"data_type", "statistics"}
)
_ITEM_PREFIXES = ("harvester:", "cube:", "proj:", "storage:", "zarr:", "file:")
_MOST_DEFAULT_WORKERS = 8

Role = Annotated[Literal["licensor", "producer", "processor", "host"], spelled()]
ExportFormat = Annotated[
    Literal["ndjson", "static", "geoparquet", "stac-geoparquet", "stac-api", "intake-esm"],
    spelled(jsonl="ndjson", parquet="geoparquet"),
]
LogLevel = Annotated[Literal["debug", "info", "warning", "error"], spelled(warn="warning", critical="error")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)


class Provider(Section):
    name: str = Field(min_length=1)
    description: str | None = None
    roles: Annotated[list[Role], BeforeValidator(as_list)] | None = None
    url: WebUrl | None = None


class CollectionSettings(Section):
    id: Word | None = None
    title: str | None = None
    description: str | None = Field(default=None, min_length=1)
    license: Word | None = None
    keywords: Words | None = None
    providers: Annotated[list[Provider], BeforeValidator(as_list)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _id_alone(cls, value: Any) -> Any:
        return {"id": value} if isinstance(value, str | int) else value

    @field_validator("id")
    @classmethod
    def _usable_id(cls, template: str) -> str:
        checked_id(patterns.filled(template, dict.fromkeys(patterns.template_names(template), "x")))
        return template

    @field_validator("license")
    @classmethod
    def _spdx(cls, name: str) -> str:
        if not name or not all(
            letter.isascii() and (letter.isalnum() or letter in "-.+_") for letter in name
        ):
            raise ValueError("write an SPDX identifier such as CC-BY-4.0, or 'other'")
        return name


class Assume(Section):
    crs: str | None = None
    calendar: str | None = None

    @field_validator("crs", mode="before")
    @classmethod
    def _known_crs(cls, definition: Any) -> str:
        from harvester.coordinates import ReferenceSystem  # slow to import, and seldom needed here

        ReferenceSystem.parse(definition)
        return str(definition)

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str) -> str:
        from harvester.coordinates.time_scale import calendar_named

        return calendar_named(name)


class Patch(Section):
    """Attributes to set on the datasets that match, before they are read. False removes one."""

    match: Globs = Field(default_factory=list)
    attributes: dict[str, Any] = Field(default_factory=dict)
    variables: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @field_validator("attributes", "variables")
    @classmethod
    def _as_json(cls, value: Any) -> Any:
        """TOML has dates, NaN and infinities, which are stored as the text that Zarr would hold."""
        if isinstance(value, dict):
            return {name: cls._as_json(member) for name, member in value.items()}
        if isinstance(value, list):
            return [cls._as_json(member) for member in value]
        if isinstance(value, float) and not math.isfinite(value):
            return {"inf": "Infinity", "-inf": "-Infinity"}.get(str(value), "NaN")
        return value.isoformat() if isinstance(value, date | time) else value

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.attributes or any(self.variables.values())):
            raise ValueError("a patch needs attributes or variables")
        return self


class EventSettings(Section):
    """The queue that a source's bucket notifies."""

    sqs: WebUrl
    endpoint_url: WebUrl | None = Field(None, repr=False)
    profile: Word | None = None


class _Stored(Section):
    """What a source and an export share: options for the storage that their address names."""

    @model_validator(mode="before")
    @classmethod
    def _options_beside_storage(cls, fields: Any) -> Any:
        """`anon` and `endpoint_url` are also flags and top-level keys, so they are taken here too."""
        if not isinstance(fields, dict) or not isinstance(storage := fields.get("storage", {}), dict):
            return fields
        beside = {name: fields[name] for name in ("anon", "endpoint_url") if name in fields}
        if twice := beside.keys() & storage.keys():
            raise ValueError(f"{min(twice)} is given twice: keep the one in storage")
        others = {name: value for name, value in fields.items() if name not in beside}
        return others | {"storage": storage | beside} if beside else fields

    @field_validator("storage", check_fields=False)
    @classmethod
    def _usable_options(cls, options: dict[str, Any], about: ValidationInfo) -> dict[str, Any]:
        try:
            scheme = Location.parse(about.data.get("url") or about.data.get("dest") or "").scheme
        except UsageError:  # it is reported when the address is used
            return options
        return checked_options(scheme, options)


class SourceDefaults(Section):
    """What may be set for one source, or at the top for all of them."""

    every: Duration = timedelta(minutes=15)
    full_every: Duration = timedelta(days=7)
    collection: CollectionSettings = Field(default_factory=CollectionSettings)
    public_endpoint: WebUrl | None = None
    plain_zarr_type: bool = False
    allow_references: Addresses = Field(default_factory=list, repr=False)
    allow_mass_removal: bool = False


class SourceSettings(SourceDefaults, _Stored):
    url: Address = Field(repr=False)
    id: Id | None = None
    cron: Cron | None = None
    storage: dict[str, Any] = Field(default_factory=dict, repr=False)
    include: Globs = Field(default_factory=list)
    exclude: Globs = Field(default_factory=list)
    path: str | None = None
    attributes: Words = Field(default_factory=list)
    assume: Assume = Field(default_factory=Assume)
    public_href: Address | None = Field(None, repr=False)
    patches: Annotated[list[Patch], BeforeValidator(as_list)] = Field(default_factory=list)
    events: EventSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _url_alone(cls, value: Any) -> Any:
        return {"url": value} if isinstance(value, str) else value

    @field_validator("path")
    @classmethod
    def _usable_captures(cls, pattern: str) -> str:
        _refuse_item_fields([name for name in patterns.PathPattern(pattern).names if name != "datetime"])
        return pattern

    @field_validator("attributes")
    @classmethod
    def _usable_attributes(cls, names: list[str]) -> list[str]:
        _refuse_item_fields(names)
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cron and "every" in self.model_fields_set:
            raise ValueError("give either every or cron, not both")
        captures = set(patterns.PathPattern(self.path or "").names) - {"datetime"}
        if both := captures & set(self.attributes):
            raise ValueError(f"{min(both)} is both a capture and a copied attribute")
        templates = (self.collection.id, self.collection.title, self.collection.description)
        for name in patterns.template_names(" ".join(filter(None, templates))):
            if name not in ("series", *captures, *self.attributes):
                raise ValueError(
                    f"the collection uses {{{name}}}, which neither path nor attributes provides"
                )
        return self


def _refuse_item_fields(names: list[str]) -> None:
    for name in names:
        if name in _ITEM_FIELDS or name.startswith(_ITEM_PREFIXES):
            raise ValueError(f"{name} would overwrite a field of the item")


class ExportSettings(_Stored):
    dest: Address = Field(repr=False)
    format: ExportFormat = "ndjson"
    storage: dict[str, Any] = Field(default_factory=dict, repr=False)
    headers: dict[str, str] = Field(default_factory=dict, repr=False)

    @field_validator("headers")
    @classmethod
    def _sendable(cls, headers: dict[str, str]) -> dict[str, str]:
        headers = checked_headers(headers)
        remember_secrets(headers)
        return headers

    @model_validator(mode="after")
    def _headers_are_sent(self) -> Self:
        if self.headers and self.format != "stac-api":
            raise ValueError('headers are sent only with the format "stac-api"')
        return self


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


def _origins(urls: list[str]) -> list[str]:
    """As a browser sends them: in lower case, and with no slash at the end."""
    if any(url not in ("*", "null") and not re.fullmatch(r"[\w+-]+://[^/*]+/?", url) for url in urls):
        raise ValueError("write * or origins such as https://example.org, with no path and no wildcard")
    return [url.lower().rstrip("/") for url in urls]


class Settings(SourceDefaults):
    db: Address = Field("sqlite:///harvester.db", repr=False)
    title: str = "harvester"
    description: str = "Data cubes, catalogued by harvester."
    host: Word = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    public_url: WebUrl | None = None
    trust_forwarded_headers: bool = False
    cors_origins: Annotated[Words, AfterValidator(_origins)] = Field(default_factory=lambda: ["*"])
    api_tokens: Tokens = Field(default_factory=list, repr=False)
    public_status: bool = True
    events_token: Token | None = Field(None, repr=False)
    query_timeout: Duration = timedelta(seconds=30)
    server_processes: int = Field(1, ge=1, le=256)
    workers: int = Field(default_factory=_default_workers, ge=1, le=1024)
    dask: Word | None = Field(None, repr=False)
    dataset_timeout: Duration = timedelta(minutes=10)
    dataset_memory: Size = 1 << 30
    request_timeout: Duration = timedelta(seconds=20)
    history: int = Field(100, ge=1)
    log_format: Annotated[Literal["text", "json"], spelled(plain="text")] = "text"
    log_level: LogLevel = "info"
    source: Address | None = Field(None, repr=False)
    source_id: Id | None = None
    anon: bool = False
    endpoint_url: WebUrl | None = Field(None, repr=False)
    sources: Annotated[list[SourceSettings], BeforeValidator(as_list)] = Field(default_factory=list)
    exports: Annotated[list[ExportSettings], BeforeValidator(as_list)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _remember_tokens(self) -> Self:
        remember_secrets([*self.api_tokens, self.events_token], secret=True)
        return self
