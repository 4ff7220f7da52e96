"""NASA's GPM and TRMM products, whose global attributes are `name=value;` lines in `FileHeader`."""

import re

from harvester.conventions.convention import Convention, unlisted
from harvester.conventions.restating import add_attributes
from harvester.formats import Dataset
from harvester.notes import Notes


def _restate(dataset: Dataset, notes: Notes) -> None:
    lines = re.findall(r"^(\w+)=([^;\n]*)", dataset.root.text("FileHeader"), re.M)
    add_attributes(dataset.root, dict(lines))


CONVENTION = Convention(
    "gpm", lambda dataset: bool(dataset.root.text("FileHeader")), _restate, listed_as=unlisted
)
