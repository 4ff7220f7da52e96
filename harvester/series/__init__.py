"""Which datasets are one product: those whose paths differ only in time."""

from harvester.series.naming import Series, series_of
from harvester.series.times import Times

__all__ = ["Series", "Times", "series_of"]
