"""HEALPix grids, whose cells are numbered and have no stored positions."""

from collections.abc import Iterator

import numpy as np

from harvester.conventions.convention import Convention, Strength, Subject, unlisted
from harvester.conventions.pairing import Positions, offered
from harvester.conventions.restating import computed
from harvester.coordinates import Geolocation, Layout

_FINEST_LEVEL = 29
_RULE = "every pixel of a HEALPix sphere"


def _positions(subject: Subject) -> Iterator[Positions]:
    """A dimension with every pixel of its level covers the globe, in whichever order."""
    mapping = subject.mapping
    if not mapping or mapping.text("grid_mapping_name").lower() != "healpix":
        return
    level = mapping.number("refinement_level")
    is_level = level is not None and 0 <= level <= _FINEST_LEVEL
    side = 2 ** (level or 0) if is_level else mapping.number("healpix_nside")
    if side and 12 * side * side in subject.array.shape:
        lon, lat = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-85.0, 90, 10))
        pair = computed("pixel longitude", lon), computed("pixel latitude", lat)
        yield offered(Strength.DERIVED, _RULE, [Geolocation(*pair, Layout.GRID, _RULE)])


CONVENTION = Convention("healpix", positions=_positions, listed_as=unlisted)
