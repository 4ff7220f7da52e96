"""Every setting, with its type and default."""

import os
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from harvester import patterns
from harvester.config.values import Cron, Duration, Size, Texts, WebUrl, checked_id

_ITEM_FIELDS = frozenset(
    {"id", "type", "collection", "geometry", "bbox", "links", "assets", "properties", "stac_version"}
    | {"stac_extensions", "datetime", "start_datetime", "end_datetime", "created", "updated", "title"}
    | {"description", "keywords", "license", "providers", "instruments", "gsd", "bands", "roles", "nodata"}
    | {"data_type", "statistics"}
)
_ITEM_PREFIXES = ("harvester:", "cube:", "proj:", "storage:", "zarr:", "file:")
_MOST_DEFAULT_WORKERS = 8

Id = Annotated[str, AfterValidator(checked_id)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Provider(Section):
    name: str = Field(min_length=1)
    description: str | None = None
    roles: list[Literal["licensor", "producer", "processor", "host"]] | None = None
    url: WebUrl | None = None


class CollectionSettings(Section):
    id: str | None = None
    title: str | None = None
    description: str | None = Field(default=None, min_length=1)
    license: str | None = None
    keywords: list[str] | None = None
    providers: list[Provider] | None = None

    @model_validator(mode="before")
    @classmethod
    def _id_alone(cls, value: Any) -> Any:
        return {"id": value} if isinstance(value, str) else value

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


class SourceDefaults(Section):
    """What may be set for one source, or at the top for all of them."""

    every: Duration = timedelta(minutes=15)
    full_every: Duration = timedelta(days=7)
    collection: CollectionSettings = Field(default_factory=CollectionSettings)
    public_endpoint: WebUrl | None = None
    plain_zarr_type: bool = False
    allow_references: Texts = Field(default_factory=list, repr=False)
    allow_mass_removal: bool = False


class SourceSettings(SourceDefaults):
    url: str = Field(repr=False)
    id: Id | None = None
    cron: Cron | None = None
    storage: dict[str, Any] = Field(default_factory=dict, repr=False)
    include: Texts = Field(default_factory=list)
    exclude: Texts = Field(default_factory=list)
    path: str | None = None
    attributes: Texts = Field(default_factory=list)
    assume: Assume = Field(default_factory=Assume)
    public_href: str | None = Field(None, repr=False)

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
            if name not in (*captures, *self.attributes):
                raise ValueError(
                    f"the collection uses {{{name}}}, which neither path nor attributes provides"
                )
        return self


def _refuse_item_fields(names: list[str]) -> None:
    for name in names:
        if name in _ITEM_FIELDS or name.startswith(_ITEM_PREFIXES):
            raise ValueError(f"{name} would overwrite a field of the item")


class ExportSettings(Section):
    dest: str = Field(repr=False)
    format: Literal["ndjson", "static", "geoparquet"] = "ndjson"
    storage: dict[str, Any] = Field(default_factory=dict, repr=False)


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


class Settings(SourceDefaults):
    db: str = Field("sqlite:///harvester.db", repr=False)
    title: str = "harvester"
    description: str = "Data cubes, catalogued by harvester."
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    public_url: WebUrl | None = None
    trust_forwarded_headers: bool = False
    cors_origins: Texts = Field(default_factory=lambda: ["*"])
    query_timeout: Duration = timedelta(seconds=30)
    server_processes: int = Field(1, ge=1, le=256)
    workers: int = Field(default_factory=_default_workers, ge=1, le=1024)
    dask: str | None = Field(None, repr=False)
    dataset_timeout: Duration = timedelta(minutes=10)
    dataset_memory: Size = 1 << 30
    request_timeout: Duration = timedelta(seconds=20)
    history: int = Field(100, ge=1)
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    source: str | None = Field(None, repr=False)
    source_id: Id | None = None
    anon: bool = False
    endpoint_url: WebUrl | None = Field(None, repr=False)
    sources: list[SourceSettings] = Field(default_factory=list)
    exports: list[ExportSettings] = Field(default_factory=list)
