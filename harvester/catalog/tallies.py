"""The former name of `counts`."""

from harvester.catalog.counts import DURATION

__all__ = ["DURATION"]
