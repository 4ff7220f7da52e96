"""Progress, summaries and reports for people. Text from datasets is shown as text, never as markup."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import typer

from harvester.crawl.crawler import Report, summary_of, summary_of_passed_over
from harvester.crawl.walking import Progress
from harvester.describing.patch_templates import patch_lines
from harvester.logs import printable

Json = Mapping[str, Any]


def say(text: object = "", **style: Any) -> None:
    """Styles are dropped where the output is no terminal."""
    typer.secho(printable(text), **style)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def field(name: str, value: object, indent: int = 2) -> None:
    typer.echo(f"{' ' * indent}{typer.style(printable(name).ljust(12), dim=True)} {printable(value)}")


def print_json_list(members: Iterable[Json]) -> None:
    """One member a line, without holding them all."""
    separator = "["
    for member in members:
        sys.stdout.write(f"{separator}\n{json.dumps(member)}")
        separator = ","
    sys.stdout.write("[]\n" if separator == "[" else "\n]\n")


@contextmanager
def progress_bar(source_id: str, log_format: str) -> Iterator[Progress]:
    if not sys.stderr.isatty() or log_format == "json":
        yield lambda done, counts, listed: None
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(20),
        rich.TextColumn("{task.fields[counts]}"),
    )
    with rich.Progress(
        *columns, rich.TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bar:
        task, started = bar.add_task(source_id[:24], total=None, counts="listing"), time.monotonic()

        def update(done: int, counts: Mapping[str, int], listed: bool) -> None:
            rate = done / max(time.monotonic() - started, 0.1)
            found = f"{counts['found']:,}{'' if listed else '+'}"
            shown = f"{done:,}/{found}, {counts['failed']:,} failed, {rate:,.0f}/s"
            bar.update(task, completed=done, total=counts["found"] if listed else None, counts=shown)

        yield update


def show_harvest(reports: Sequence[Report], database_option: str) -> None:
    for report in reports:
        if report.counts["found"] or report.state == "complete":
            state = "" if report.state == "complete" else f" ({report.state})"
            say(f"{report.source_id}: {summary_of(report.counts)}, in {report.seconds:.1f} s{state}")
        if report.passed_over:
            say(f"  passed over, as no datasets: {summary_of_passed_over(report.passed_over)}")
    if any(report.counts["failed"] or report.counts["noted"] for report in reports):
        say(f"To see what failed or was assumed:  harvester problems{database_option}")
    if any(report.counts[name] for report in reports for name in ("added", "updated", "unchanged")):
        say(f"To search and browse the catalog:   harvester serve{database_option}")
    elif any(report.state == "complete" and not report.counts["found"] for report in reports):
        say("No Zarr store or NetCDF file was found. Check the path, and the include and exclude patterns.")


def show_status(sources: Sequence[Json], failed_exports: Sequence[Json], database_option: str) -> None:
    if not sources:
        say("No source has been crawled yet. Start with:  harvester harvest SOURCE")
    for source in sources:
        say(source["id"], bold=True)
        field("url", source["url"])
        field(
            "items",
            f"{source['items']:,}" + (f", and {source['failed']:,} failing" if source["failed"] else ""),
        )
        if running := source["running"]:
            field("running", f"since {_when(running['started'])}: {summary_of(running)}")
        if last := source["last_crawl"]:
            field("last crawl", f"{_when(last['started'])}, {'full, ' * last['full']}{last['state']}")
            field("", summary_of(last))
            if last["passed_over"]:
                field("passed over", summary_of_passed_over(last["passed_over"]))
            for error in last["errors"]:
                field("problem", error)
        if events := source["events"]:
            field(
                "events", ", ".join(f"{events[name]:,} {name}" for name in ("received", "waiting", "refused"))
            )
        upcoming = source["next_crawl"] and f"{_when(source['next_crawl'])}, {source['schedule']}"
        field("next crawl", upcoming or "none is scheduled")
        say()
    for export in failed_exports:
        say(f"The export to {export['dest']} failed: {export['error']}", fg="red")
    for refused in sources[0]["refused_items"] if sources else ():
        say(f"{refused['dest']} refuses {counted(refused['count'], 'item')}, such as:", fg="yellow")
        for example in refused["examples"]:
            say(f"  {example['id']}: {example['error']}")
    if any(source["failed"] for source in sources):
        say(f"To see what fails:  harvester problems{database_option}")


def _when(text: str) -> str:
    moment = datetime.fromisoformat(text)
    seconds = (moment - datetime.now(UTC)).total_seconds()
    size, unit = next(
        (pair for pair in ((86400, "d"), (3600, "h"), (60, "min")) if abs(seconds) >= 2 * pair[0]), (1, "s")
    )
    amount = f"{abs(seconds) / size:.0f} {unit}"
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC ({f'in {amount}' if seconds > 0 else f'{amount} ago'})"


def show_problems(groups: Sequence[Json]) -> None:
    if not groups:
        say("No dataset has failed, and nothing had to be assumed.")
    for group in groups:
        is_failure, count = group["kind"] == "failure", group["count"]
        heading = f"{group['code']}: {counted(count, 'dataset')} {'failed' if is_failure else 'noted'}"
        say(heading, bold=True, fg="red" if is_failure else "yellow")
        say(f"  {group['meaning']}")
        say(f"  To mend: {group['mend']}")
        shown = 0
        for problem in group["examples"]:
            say(f"    {problem['source']}  {problem['path']}")
            say(f"      {problem['message']}", dim=True)
            if not shown:
                for line in patch_lines(group["code"], problem["path"]):
                    say(f"      {line}", dim=True)
            shown += 1
        if count > shown:
            say(f"    and {count - shown:,} more; --code {group['code']} lists them all")
        say()
