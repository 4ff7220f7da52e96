"""The affine transform that places a raster."""

import math
from typing import Any, NamedTuple

from harvester.formats.documents import as_list
from harvester.formats.model import as_number


class Transform(NamedTuple):
    """x = a·column + b·row + c and y = d·column + e·row + f, at the first cell's centre."""

    a: float
    b: float
    c: float
    d: float
    e: float
    f: float

    @classmethod
    def of(cls, numbers: Any, *, from_corner: bool = True) -> "Transform | None":
        values = [as_number(value) for value in as_list(numbers)[:6]]
        known = [value for value in values if value is not None and math.isfinite(value)]
        if len(known) < 6 or known[0] * known[4] == known[1] * known[3] or known == [1, 0, 0, 0, 1, 0]:
            return None  # the identity is what writers store when they know nothing
        a, b, c, d, e, f = known
        return cls(a, b, c + (a + b) / 2, d, e, f + (d + e) / 2) if from_corner else cls(*known)
