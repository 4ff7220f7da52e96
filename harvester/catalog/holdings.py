"""The former name of `summaries`."""

from harvester.catalog.summaries import LONGEST_ENUMERATION, MOST_VARIABLES, Property, facet_counts

__all__ = ["LONGEST_ENUMERATION", "MOST_VARIABLES", "Property", "facet_counts"]
