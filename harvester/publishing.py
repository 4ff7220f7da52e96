"""Writes the configured exports after crawls that changed something."""

import logging
import threading

from harvester.catalog.database import Database
from harvester.config import Settings
from harvester.crawl.crawler import Report
from harvester.errors import HarvesterError
from harvester.redaction import without_credentials

log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._turn = threading.Lock()
        self._owed = True
        """A failed export is owed, and so is one at the start: the last process may have died first."""

    def after_crawl(self, report: Report) -> None:
        with self._turn:
            if report.changed or self._owed:
                self._owed = not self.publish()

    def publish(self) -> bool:
        """Whether every export was written."""
        settings, written = self._settings, True
        for export in settings.exports:
            from harvester.export import export_catalog  # slow to import

            dest = without_credentials(export.dest)
            try:
                about = {"title": settings.title, "description": settings.description}
                count = export_catalog(
                    self._database, export.dest, export.format, storage_options=export.storage, **about
                )
                log.info("exported %d items to %s", count, dest, extra={"action": "exported", "dest": dest})
            except HarvesterError as error:
                log.error("%s", error, extra={"action": "export_failed", "dest": dest})
                written = False
        return written
