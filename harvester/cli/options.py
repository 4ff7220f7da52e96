"""The options that commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, about: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=about, metavar=metavar, show_default=False)


Sources = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SOURCE]...",
        help="A folder or a URL (s3://, gs://, az://, https://), or a configured source's id. "
        "With none, the configuration's sources.",
        show_default=False,
    ),
]
Db = Annotated[str | None, _option("--db", "The catalog's database. Default: sqlite:///harvester.db", "URL")]
Config = Annotated[Path | None, _option("--config", "Default: harvester.toml, if it is there.", "FILE")]
Json = Annotated[bool, _option("--json", "Print JSON.")]
LogFormat = Annotated[str | None, _option("--log-format", "text or json.", "FORMAT")]

Anon = Annotated[bool | None, _option("--anon", "Use no credentials, as for a public bucket.")]
EndpointUrl = Annotated[str | None, _option("--endpoint-url", "An S3 server other than AWS.", "URL")]
SourceId = Annotated[
    str | None, _option("--source-id", "Names the source, so that its items' ids survive a move.", "ID")
]
Collection = Annotated[
    str | None,
    _option("--collection", "{series} gives one for each product. Default: the source's id.", "ID"),
]
AllowReferences = Annotated[
    list[str] | None,
    _option("--allow-references", "A prefix outside the source that references may lead to.", "URL"),
]
AllowMassRemoval = Annotated[
    bool | None, _option("--allow-mass-removal", "Believe a listing that is empty, or lacks most items.")
]
Workers = Annotated[int | None, _option("--workers", "Worker processes. Default: one a core, up to 8.", "N")]
Dask = Annotated[str | None, _option("--dask", "Describe datasets on this Dask cluster.", "ADDRESS")]
Every = Annotated[str | None, _option("--every", "The time between crawls. Default: 15m.", "DURATION")]

Host = Annotated[str | None, _option("--host", "Default: 127.0.0.1.", "HOST")]
Port = Annotated[int | None, _option("--port", "Default: 8000. 0 picks a free one.", "PORT")]
ServerProcesses = Annotated[int | None, _option("--server-processes", "Default: 1.", "N")]
