"""Longitude and latitude boxes that may cross the antimeridian."""

from typing import NamedTuple


class Box(NamedTuple):
    """West is greater than east across the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    def halves(self) -> list["Box"]:
        """The box itself, or its part on each side of the antimeridian."""
        if self.west <= self.east:
            return [self]
        return [self._replace(east=180.0), self._replace(west=-180.0)]


WORLD = Box(-180.0, -90.0, 180.0, 90.0)
