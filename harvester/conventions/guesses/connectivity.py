"""A mesh's tables of neighbours, where no attribute marks them as such."""

from harvester.conventions import labels, vocabulary
from harvester.conventions.convention import Convention, unlisted
from harvester.formats import Array


def _is_table(array: Array) -> bool:
    """Named like `cellsOnEdge` or `vertex_of_cell`, or described like "nodes surrounding element"."""
    if array.dtype.kind not in "iu" or len(array.shape) != 2:
        return False
    parts = labels.words(array.name)
    if len(parts) == 3 and parts[1] in ("on", "of"):
        return all(labels.has_word(part, vocabulary.MESH_PARTS) for part in parts[::2])
    description = array.text("long_name")
    is_about_neighbours = labels.has_word(description, vocabulary.CONNECTIVITY_WORDS)
    return is_about_neighbours and labels.has_word(description, vocabulary.MESH_PARTS)


CONVENTION = Convention(
    "connectivity", secondary=lambda context: filter(_is_table, context.arrays), listed_as=unlisted
)
