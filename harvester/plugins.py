"""The conventions that installed packages offer. Nothing of theirs is imported here."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

GROUP = "harvester.conventions"


@cache
def installed_conventions() -> list[EntryPoint]:
    return sorted(entry_points(group=GROUP), key=lambda point: (point.name, point.value))


def installed_versions() -> list[tuple[str, str]]:
    """Changes when a convention is installed, removed or upgraded."""
    return [(point.value, point.dist.version if point.dist else "") for point in installed_conventions()]
