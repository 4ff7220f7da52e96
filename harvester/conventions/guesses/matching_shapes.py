"""Positions that share no dimension with the data, and match it by their lengths alone."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from harvester.conventions import labels
from harvester.conventions.context import distance, fits
from harvester.conventions.convention import Convention, Strength, Subject, unlisted
from harvester.conventions.layouts import layout_of
from harvester.conventions.pairing import (
    MOST_PAIRED,
    Positions,
    frame_of,
    geolocation_from,
    offered,
    pairs_among,
)
from harvester.coordinates import Geolocation, Layout
from harvester.formats import Array


def _positions(subject: Subject) -> Iterator[Positions]:
    if subject.context.positions and not any(axis.abbreviation in ("X", "Y") for axis in subject.axes):
        yield from _of_the_same_shape(subject)
        yield from _on_the_vertices(subject)
        yield from _of_the_same_length(subject)


def _guess(subject: Subject, pair: Sequence[Array], layout: Layout, rule: str, verdict: str) -> Positions:
    def geolocations() -> Iterator[Geolocation]:
        x, y = pair
        subject.context.notes.add("layout-assumed", f"{x.name} and {y.name} {verdict}")
        yield from geolocation_from(x, y, layout, rule, subject)

    return offered(Strength.INFERRED, rule, geolocations())


def _of_the_same_shape(subject: Subject) -> Iterator[Positions]:
    """Converters from HDF give each array dimensions of its own, so that only the lengths match."""
    array, context = subject.array, subject.context
    shapes = set(pairwise(array.shape))
    alike = [one for one in context.positions[:MOST_PAIRED] if one.shape in shapes and min(one.shape) > 1]
    alike = sorted(
        (one for one in alike if not fits(one, array)), key=lambda one: distance(array.group, one.group)
    )
    for pair in [pair for pair in pairs_among(alike, context) if frame_of(pair[0], context) == "geographic"][
        :1
    ]:
        layout = layout_of(pair[0], array, context)[0]
        yield _guess(
            subject, pair, layout, "positions of the same shape", "were matched to the data by shape alone"
        )


def _on_the_vertices(subject: Subject) -> Iterator[Positions]:
    """A grid file gives the corners of its cells, which have a row and a column more."""
    array, context = subject.array, subject.context
    shapes = {(rows + 1, columns + 1) for rows, columns in pairwise(array.shape)}
    corners = [one for one in context.positions_in(array.group)[:MOST_PAIRED] if one.shape in shapes]
    for pair in [
        pair for pair in pairs_among(corners, context) if frame_of(pair[0], context) == "geographic"
    ][:1]:
        rule = "positions of the cells' corners"
        yield offered(Strength.INFERRED, rule, geolocation_from(*pair, Layout.GRID, rule, subject))


def _of_the_same_length(subject: Subject) -> Iterator[Positions]:
    """In-situ files give time, latitude and longitude a dimension each, all of one length."""
    context = subject.context
    lengths = {axis.size for axis in subject.axes if axis.abbreviation == "T"}
    found = {
        kind.axis: other
        for other in context.positions_in(subject.array.group)
        if len(other.shape) == 1 and other.size in lengths and not fits(other, subject.array)
        if (kind := labels.horizontal(context.label(other)))
        if kind.frame == "geographic" and not context.is_gridded_by(other)
    }
    if found.keys() == {"X", "Y"}:
        rule, verdict = "positions as many as the times", "were taken for the position at each time"
        yield _guess(subject, (found["X"], found["Y"]), Layout.TRACK, rule, verdict)


CONVENTION = Convention("matching shapes", positions=_positions, listed_as=unlisted)
