"""Typed settings, read from the command line, the environment and a TOML file, in that order."""

from harvester.config.loading import load_settings
from harvester.config.settings import ExportSettings, Settings, SourceSettings

__all__ = ["ExportSettings", "Settings", "SourceSettings", "load_settings"]
