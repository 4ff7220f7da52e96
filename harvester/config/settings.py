"""Every setting, with its type and default."""

from datetime import timedelta
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class SourceSettings(Section):
    url: str


class ExportSettings(Section):
    dest: str
    format: Literal["ndjson", "static", "geoparquet"] = "ndjson"
    storage: dict[str, Any] = Field(default_factory=dict, repr=False)


class Settings(Section):
    db: str = Field("sqlite:///harvester.db", repr=False)
    title: str = "harvester"
    description: str = "Data cubes, catalogued by harvester."
    host: str = "127.0.0.1"
    port: int = 8000
    public_url: str | None = None
    trust_forwarded_headers: bool = False
    cors_origins: list[str] = ["*"]
    query_timeout: timedelta = timedelta(seconds=30)
    server_processes: int = 1
    exports: list[ExportSettings] = []
    sources: list[SourceSettings] = []
