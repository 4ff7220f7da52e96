"""Turns each array's metadata into a coordinate set, whichever convention it is spelled in."""

from harvester.conventions.context import Assumptions
from harvester.conventions.resolution import Cubes, resolve

__all__ = ["Assumptions", "Cubes", "resolve"]
