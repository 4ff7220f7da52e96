"""The commands, their options and their help. What they do is in `actions`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harvester import __version__
from harvester.cli import options as o

if TYPE_CHECKING:
    from harvester.cli.actions import Call

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  harvester {line}" for line in lines)


def _call(context: typer.Context, *, crawls: bool = False) -> "Call":
    """The command's options, gathered with the settings from the environment and the file."""
    if crawls and not context.params.get("dask"):
        from harvester.crawl.launcher import warm_up

        warm_up()  # the workers' imports run beside this process's own
    from harvester.cli.actions import Call

    return Call(context.params, timestamps=context.info_name in ("run", "serve", "demo"))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"harvester {__version__}")
        raise typer.Exit


@app.callback(epilog=_examples("demo", "run s3://bucket/prefix --anon --every 1h", "inspect data/tas.zarr"))
def harvester(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Keeps a searchable STAC catalog of the Zarr stores and NetCDF files in a bucket."""


@app.command(epilog=_examples("demo", "demo --port 8080 --folder /tmp/samples"))
def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Option(help="Where the samples and their catalog go.")] = Path(
        "harvester-demo"
    ),
    every: o.Every = None,
    workers: o.Workers = None,
    host: o.Host = None,
    port: o.Port = None,
    db: o.Db = None,
    config: o.Config = None,
    log_format: o.LogFormat = None,
) -> None:
    """Write a few sample datasets, then crawl and serve them."""
    _call(context, crawls=True).demo(folder)


@app.command(
    epilog=_examples("run s3://bucket/prefix --anon --every 1h", "run --config harvester.toml --host 0.0.0.0")
)
def run(
    context: typer.Context,
    urls: o.Sources = None,
    every: o.Every = None,
    anon: o.Anon = None,
    endpoint_url: o.EndpointUrl = None,
    source_id: o.SourceId = None,
    collection: o.Collection = None,
    allow_references: o.AllowReferences = None,
    allow_mass_removal: o.AllowMassRemoval = None,
    workers: o.Workers = None,
    dask: o.Dask = None,
    host: o.Host = None,
    port: o.Port = None,
    server_processes: o.ServerProcesses = None,
    db: o.Db = None,
    config: o.Config = None,
    log_format: o.LogFormat = None,
) -> None:
    """Crawl on a schedule, and serve the STAC API and the pages."""
    _call(context, crawls=True).run(urls or [])


@app.command(
    epilog=_examples("harvest ./data", "harvest s3://bucket --endpoint-url http://localhost:9000 --json")
)
def harvest(
    context: typer.Context,
    urls: o.Sources = None,
    full: Annotated[bool, typer.Option("--full", help="Re-check all that each item was built from.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if a dataset failed.")] = False,
    json: o.Json = False,
    anon: o.Anon = None,
    endpoint_url: o.EndpointUrl = None,
    source_id: o.SourceId = None,
    collection: o.Collection = None,
    allow_references: o.AllowReferences = None,
    allow_mass_removal: o.AllowMassRemoval = None,
    workers: o.Workers = None,
    dask: o.Dask = None,
    db: o.Db = None,
    config: o.Config = None,
    log_format: o.LogFormat = None,
) -> int:
    """Crawl once, and bring the catalog up to date."""
    return _call(context, crawls=True).harvest(urls or [], full=full, strict=strict, as_json=json)


@app.command(
    epilog=_examples("serve", "serve --db postgresql://reader@replica/harvester --server-processes 4")
)
def serve(
    context: typer.Context,
    host: o.Host = None,
    port: o.Port = None,
    server_processes: o.ServerProcesses = None,
    db: o.Db = None,
    config: o.Config = None,
    log_format: o.LogFormat = None,
) -> None:
    """Serve the STAC API and the pages, without crawling."""
    _call(context).serve()


@app.command(epilog=_examples("inspect data/tas.zarr", "inspect s3://bucket/swath.nc --anon --json"))
def inspect(
    context: typer.Context,
    url: Annotated[str, typer.Argument(metavar="SOURCE", help="One dataset's path or URL.")],
    json: Annotated[bool, typer.Option("--json", help="Print the STAC item.")] = False,
    anon: o.Anon = None,
    endpoint_url: o.EndpointUrl = None,
    source_id: o.SourceId = None,
    allow_references: o.AllowReferences = None,
    config: o.Config = None,
) -> None:
    """Show one dataset's coordinates and extents, and why."""
    _call(context).inspect(url, as_json=json)


@app.command(epilog=_examples("status", "status --json"))
def status(context: typer.Context, json: o.Json = False, db: o.Db = None, config: o.Config = None) -> None:
    """Show each source's last and next crawl, and its counts."""
    _call(context).status(as_json=json)


@app.command(epilog=_examples("problems", "problems --code no-time", "problems --json"))
def problems(
    context: typer.Context,
    code: Annotated[str | None, typer.Option(help="List every dataset with this code.")] = None,
    json: o.Json = False,
    source_id: Annotated[str | None, typer.Option(metavar="ID", help="Only this source's.")] = None,
    db: o.Db = None,
    config: o.Config = None,
) -> None:
    """List what failed or was assumed, and what would mend it."""
    _call(context).problems(source_id, code, as_json=json)


@app.command(epilog=_examples("forget cmip6", "forget s3://bucket/old --yes"))
def forget(
    context: typer.Context,
    url: Annotated[str, typer.Argument(metavar="SOURCE", help="The source's id or URL.")],
    yes: Annotated[bool, typer.Option("--yes", help="On a terminal, do not ask first.")] = False,
    anon: Annotated[bool | None, typer.Option("--anon", hidden=True)] = None,
    endpoint_url: o.EndpointUrl = None,
    db: o.Db = None,
    config: o.Config = None,
) -> int:
    """Remove a source and its items from the catalog."""
    return _call(context).forget(url, ask=not yes)


@app.command(epilog=_examples("export - > items.ndjson", "export s3://bucket/catalog --format static"))
def export(
    context: typer.Context,
    dest: Annotated[
        str,
        typer.Argument(
            metavar="DEST", help="A folder, a bucket's prefix or a STAC API; - is standard output."
        ),
    ],
    format: Annotated[
        str, typer.Option(help="ndjson, static, geoparquet, stac-geoparquet, intake-esm or stac-api.")
    ] = "ndjson",
    header: Annotated[
        list[str] | None, typer.Option(help="For stac-api, as 'Name: value'.", show_default=False)
    ] = None,
    anon: o.Anon = None,
    endpoint_url: o.EndpointUrl = None,
    db: o.Db = None,
    config: o.Config = None,
) -> None:
    """Write the catalog as files, or into another STAC API."""
    _call(context).export(dest, format, header or ())


@app.command(epilog=_examples("load backup --db postgresql://harvester@db/harvester"))
def load(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="An NDJSON export.")],
    anon: o.Anon = None,
    endpoint_url: o.EndpointUrl = None,
    db: o.Db = None,
    config: o.Config = None,
) -> None:
    """Add an NDJSON export to the catalog, as from a backup."""
    _call(context).load(folder)


@app.command(epilog=_examples("migrate --db postgresql://harvester@db/harvester"))
def migrate(context: typer.Context, db: o.Db = None, config: o.Config = None) -> None:
    """Create or upgrade the database."""
    _call(context).migrate()
