"""Logs on standard error, as text or as one JSON object a line, with no credential in either."""

import json
import logging
import re
import sys
import time
from datetime import UTC, datetime

from harvester.redaction import redact

_STANDARD_FIELDS = frozenset(vars(logging.makeLogRecord({}))) | {"message", "asctime", "color_message"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Text from a stranger's file must not move the cursor, colour the terminal or forge a line."""
    return _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], str(text))


class _Text(logging.Formatter):
    def __init__(self, timestamps: bool) -> None:
        super().__init__(datefmt="%Y-%m-%dT%H:%M:%SZ")
        self._timestamps, self.converter = timestamps, time.gmtime

    def format(self, record: logging.LogRecord) -> str:
        line = f"{record.levelname.lower()}: {printable(record.getMessage())}"
        line = f"{self.formatTime(record, self.datefmt)} {line}" if self._timestamps else line
        trace = self.formatException(record.exc_info).splitlines() if record.exc_info else []
        return redact("\n".join([line, *map(printable, trace)]))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS},
            **({"exception": self.formatException(record.exc_info)} if record.exc_info else {}),
        }
        return json.dumps(
            {
                name: value if isinstance(value, int | float) else redact(str(value))
                for name, value in fields.items()
            }
        )


class _StandardError(logging.Handler):
    """Looks the stream up for each line, since a progress bar replaces it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(f"{self.format(record)}\n")
        except Exception:
            self.handleError(record)


def configure_logging(log_format: str, level: str, *, timestamps: bool) -> None:
    """`level` is the harvester's own. Libraries stay at warnings: their debug logs hold signed requests."""
    handler = _StandardError()
    handler.setFormatter(_Json() if log_format == "json" else _Text(timestamps))
    logging.basicConfig(
        handlers=[handler],
        level=max(logging.WARNING, logging.getLevelNamesMapping()[level.upper()]),
        force=True,
    )
    logging.getLogger("harvester").setLevel(level.upper())
    logging.captureWarnings(True)
