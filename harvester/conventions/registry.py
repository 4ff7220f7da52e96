"""The one list of conventions, and those that installed packages add to it."""

from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint

from harvester.conventions.choosing import costing_a_note
from harvester.conventions.convention import Convention, unlisted
from harvester.formats import Dataset
from harvester.notes import Notes
from harvester.plugins import installed_conventions

_MODULES = (
    # Producers restate a file before any standard reads it.
    "producers.anemoi",
    "producers.arm",
    "producers.eopf",
    "producers.epic",
    "producers.esmf",
    "producers.gamic",
    "producers.gdal",
    "producers.geoms",
    "producers.ghrsst",
    "producers.gmt",
    "producers.gpm",
    "producers.hdf_eos",
    "producers.ioapi",
    "producers.knmi",
    "producers.mpas",
    "producers.ncl",
    "producers.nisar",
    "producers.nwcsaf",
    "producers.odim",
    "producers.satpy",
    "producers.sentinel3",
    "producers.surfex",
    "producers.tropomi",
    "producers.wdssii",
    "producers.wrf",
    "guesses.sibling_files",
    "standards.cs",
    "standards.ugrid",
    "standards.cf",
    "standards.cfradial",
    "standards.healpix",
    "standards.geozarr",
    "standards.embedded_stac",
    "standards.acdd",
    "guesses.crs_hints",
    "guesses.unrotated",
    "guesses.connectivity",
    "guesses.epochs",
    "guesses.date_fields",
    "guesses.time_attributes",
    "guesses.matching_shapes",
)
_BUILT_IN: list[Convention] = [import_module(f"harvester.conventions.{name}").CONVENTION for name in _MODULES]
installed_conventions()  # looked up once, before workers are forked


def restated(dataset: Dataset, notes: Notes) -> list[Convention]:
    """Has each convention that applies restate the dataset, in turn, and returns those."""
    applying = []
    for convention in (*_installed(), *_BUILT_IN):
        with costing_a_note(convention, notes):
            if convention.applies(dataset):
                if convention.restate:
                    convention.restate(dataset, notes)
                applying.append(convention)
    return applying


@cache
def _installed() -> list[Convention]:
    return [_loaded(point) for point in installed_conventions()]


def _loaded(point: EntryPoint) -> Convention:
    """One that cannot be loaded might have changed any item, so each item says so."""
    try:
        convention = point.load()
        if isinstance(convention, Convention):
            return convention
        cause = f"{point.value} is no Convention"
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"

    def report(dataset: Dataset, notes: Notes) -> None:
        notes.add("convention-failed", f"{point.name} cannot be loaded: {cause}")

    return Convention(point.name, restate=report, listed_as=unlisted)
