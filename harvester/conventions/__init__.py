"""Turns each array's metadata into a coordinate set, whichever convention it is spelled in.

A convention from another package needs only what is named here.
"""

from harvester.conventions.context import Assumptions
from harvester.conventions.convention import Candidate, Convention, Strength, Subject, UnfitError
from harvester.conventions.resolution import Cubes, resolve
from harvester.conventions.restating import add_attributes, set_attributes

__all__ = [
    "Assumptions",
    "Candidate",
    "Convention",
    "Cubes",
    "Strength",
    "Subject",
    "UnfitError",
    "add_attributes",
    "resolve",
    "set_attributes",
]
