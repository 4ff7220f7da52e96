"""The command line. Each command imports what it needs as it runs, so `--help` answers at once."""

import os
import sys

from harvester.errors import HarvesterError
from harvester.imports import serialise_imports


def main() -> None:
    import typer

    from harvester.cli.commands import app

    serialise_imports()
    try:
        status = app(prog_name="harvester", standalone_mode=False, args=sys.argv[1:] or ["--help"])
        sys.stdout.flush()
    except HarvesterError as error:
        status = _refused(str(error), error.exit_status)
    except typer.TyperException as error:
        status = _refused(" ".join(error.format_message().split()), 2)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status)


def _refused(message: str, status: int) -> int:
    import logging

    from harvester.logs import configure_logging

    if not logging.getLogger().handlers:
        configure_logging(os.environ.get("HARVESTER_LOG_FORMAT", "text"), "error", timestamps=False)
    logging.getLogger("harvester").error("%s", message, extra={"action": "refused"})
    return status
