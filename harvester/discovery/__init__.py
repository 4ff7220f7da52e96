"""Walks a prefix and yields the places that may be datasets, without entering them."""

from harvester.discovery.findings import Candidate, Catalogued, Family, Finding, PassedOver, Unlisted
from harvester.discovery.names import ZARR_MARKERS, looks_like_zarr_node
from harvester.discovery.walk import candidate_at, discover, outermost_store

__all__ = [
    "ZARR_MARKERS",
    "Candidate",
    "Catalogued",
    "Family",
    "Finding",
    "PassedOver",
    "Unlisted",
    "candidate_at",
    "discover",
    "looks_like_zarr_node",
    "outermost_store",
]
