"""CF's coordinate variables (chapters 4 and 5), and the attributes that make other arrays secondary."""

from itertools import pairwise

from harvester.conventions import labels
from harvester.conventions.context import Context, names_in
from harvester.conventions.restating import IS_GUESS, TIME_UNIT
from harvester.coordinates import Axis, Coordinates, TimeScale
from harvester.coordinates.time_scale import calendar_named, counts_time
from harvester.formats import Array, Group

_NAMING_ATTRIBUTES = (
    *("coordinates", "bounds", "climatology", "grid_mapping", "formula_terms", "cell_measures", "mesh"),
    *("geometry", "coordinate_interpolation", "interpolation_parameters", "location_index_set"),
    *("node_count", "part_node_count", "interior_ring", "tie_point_mapping"),
)
_STRUCTURAL_ATTRIBUTES = (
    "grid_mapping_name",
    "sample_dimension",
    "instance_dimension",
    "compress",
    "geometry_type",
)
_SURE = (labels.Evidence.STANDARD_NAME, labels.Evidence.UNITS)
_MAPPING_NAMES = ("crs", "spatial_ref")
_BOUNDS_SUFFIXES = ("_bnds", "_bounds", "_bnd", "_bound")


def secondary_arrays(context: Context) -> set[Array]:
    """Coordinates, and all that describes them or the cells: bounds, mappings, terms, topology."""
    secondary: set[Array] = set()
    for array in context.arrays:
        label = context.label(array)
        position = labels.horizontal(label)
        if (
            is_coordinate_variable(array)
            or (position and position.evidence in _SURE and position.frame == "geographic")
            or labels.is_corners(label)
            or array.attr("cf_role") is not None
            or any(name in array.attrs for name in _STRUCTURAL_ATTRIBUTES)
            or (array.size <= 1 and (array.name in _MAPPING_NAMES or "crs_wkt" in array.attrs))
        ):
            secondary.add(array)
        for name in array.attrs:
            if name == "formula_terms" and not _has_field_along(array, context):
                continue  # a file of surface fields may keep its unused levels, whose terms are its data
            if name in _NAMING_ATTRIBUTES or name.endswith(("_connectivity", "_coordinates")):
                secondary.update(set(context.listed(array, name)) - _free_surface(array, name, context))
        if (position or counts_time(label.unit) or array in secondary) and (bounds := _bounds_by_name(array)):
            secondary.add(bounds)
    for group in context.dataset.root.walk():  # xarray lists coordinates that no variable uses here
        secondary.update(group.arrays[n] for n in names_in(group.attr("coordinates")) if n in group.arrays)
    return secondary


def terms_of(array: Array, context: Context) -> tuple[tuple[str, Array], ...]:
    names = names_in(array.attr("formula_terms"))
    found = ((role[:-1], context.find(array, name)) for role, name in pairwise(names) if role.endswith(":"))
    return tuple((role, term) for role, term in found if term)


def _free_surface(array: Array, attribute: str, context: Context) -> set[Array]:
    """The sea's height is a term of an ocean's levels, and among its main products too."""
    return (
        {term for role, term in terms_of(array, context) if role == "eta"}
        if attribute == "formula_terms"
        else set()
    )


def _has_field_along(levels: Array, context: Context) -> bool:
    terms = {levels, *context.listed(levels, "formula_terms"), *context.bounds}
    return levels in context.bounds or any(
        other not in terms and len(other.shape) > len(levels.shape) and set(levels.dims) <= set(other.dims)
        for other in context.arrays
    )


def is_coordinate_variable(array: Array) -> bool:
    return [name.lower() for name in array.sizes] == [array.name.lower()]


def dimension_axes(array: Array, context: Context) -> list[Axis]:
    listed = context.listed(array, "coordinates")
    for name in names_in(array.attr("coordinates")):
        if name not in array.dims and not context.find(array, name):
            context.notes.add("reference-broken", f"the coordinate {name} does not exist")
    taken: set[Array] = set()
    axes = []
    for name, size in zip(array.dims, array.shape, strict=True):
        found = _axis_array(array, name, size, listed, taken, context) if name in array.sizes else None
        if found:
            taken.add(found[0])
        axes.append(_axis(name, size, *found, context) if found else Axis(name, size))
    return _with_positions_by_length(array, axes, context)


def _with_positions_by_length(array: Array, axes: list[Axis], context: Context) -> list[Axis]:
    """Hand-made files give longitude and latitude dimensions of their own, which no field uses."""
    bare = [axis for axis in axes if not axis.coordinates and axis.size > 1]
    if len(bare) < 2 or any(axis.abbreviation in ("X", "Y") for axis in axes):
        return axes
    unused = {
        kind.axis: other
        for other in context.positions_in(array.group)
        if len(other.shape) == 1 and (kind := labels.horizontal(context.label(other)))
        if kind.frame == "geographic" and not context.is_gridded_by(other)
    }
    if unused.keys() != {"X", "Y"} or unused["X"].dims == unused["Y"].dims:
        return axes
    x, y = unused["X"], unused["Y"]
    for pair in ((y, x), (x, y)):
        if [axis.size for axis in bare[-2:]] == [one.size for one in pair]:
            context.notes.add("layout-assumed", f"{x.name} and {y.name} were matched to the data by length")
            sources = dict(zip(bare[-2:], pair, strict=True))
            rule = "a position of the same length"
            return [_axis(a.name, a.size, sources[a], rule, context) if a in sources else a for a in axes]
    return axes


def scalar_axes(array: Array, context: Context) -> list[Axis]:
    """Single-valued coordinates such as a height of 2 m. A lone position or a mapping is none."""
    return [
        _axis(scalar.name, 1, scalar, "scalar coordinate", context)
        for scalar in context.listed(array, "coordinates")
        if not scalar.sizes
        and scalar.name not in (*array.dims, *_MAPPING_NAMES, *names_in(array.attr("grid_mapping")))
        and not {"grid_mapping_name", "crs_wkt", "spatial_ref"} & scalar.attrs.keys()
        and not labels.horizontal(context.label(scalar))
    ]


def _axis(name: str, size: int, source: Array, rule: str, context: Context) -> Axis:
    abbreviation = labels.abbreviation(context.label(source)) if source.is_numeric else ""
    return Axis(name, size, abbreviation, (coordinates_of(source, rule, context),))


def _axis_array(
    array: Array, name: str, size: int, listed: list[Array], taken: set[Array], context: Context
) -> tuple[Array, str] | None:
    def lies_along(other: Array) -> bool:
        if other.named_dims and array.named_dims:
            return other.sizes == {name: size}
        return list(other.sizes.values()) == [size] and other not in taken

    namesake = context.find(array, name) if array.named_dims else None
    if namesake and not lies_along(namesake):
        if namesake.group is array.group and namesake.sizes.keys() == {name}:
            context.notes.add(
                "lengths-differ", f"{name} has {namesake.size} values, but {array.path} has {size}"
            )
        namesake = None
    claim = labels.horizontal(context.label(namesake)) if namesake else None
    # An x or y that no grid mapping explains gives way to a longitude or latitude along the same dimension.
    gives_way = bool(claim and claim.frame in ("unknown", "projected") and not array.text("grid_mapping"))
    if (
        namesake
        and not gives_way
        and (not namesake.is_numeric or labels.abbreviation(context.label(namesake)))
    ):
        return namesake, "coordinate variable"
    # Often the real axis has another name, beside plain indices or nothing.
    lineage = [group for group in array.group.lineage() if isinstance(group, Group)]
    unlisted = [other for group in lineage for other in context.positions_in(group)]
    for others, rule in (
        (listed, "listed in coordinates"),
        (unlisted, "the only position along its dimension"),
    ):
        along = [
            (found.axis, other)
            for other in others
            if lies_along(other) and other is not array and (found := labels.horizontal(context.label(other)))
            if not gives_way or found.frame == "geographic"
        ]
        axes = {axis for axis, _ in along}
        if len(axes) == 1:
            return along[0][1], rule
        # Both along one dimension are a list of positions, unless a square grid has no dimension names.
        if len(axes) == 2 and not array.named_dims and array.shape.count(size) == 2:
            return max(along, key=lambda pair: pair[0])[1], rule
        if axes:
            break
    return (namesake, "coordinate variable") if namesake else None


def coordinates_of(array: Array, rule: str, context: Context) -> Coordinates:
    if array not in context.coordinates:
        label = context.label(array)
        context.coordinates[array] = Coordinates(
            array.name,
            array,
            rule,
            unit=label.unit,
            direction=label.positive,
            time=time_scale_of(array, context),
            boundaries=_bounds(array, context),
            climatological=bool(array.text("climatology")),
            formula=label.standard_name if array.text("formula_terms") else "",
            terms=terms_of(array, context),
            standard_name=label.standard_name,
            description=array.text("long_name") or array.text("description"),
        )
    return context.coordinates[array]


def time_scale_of(array: Array, context: Context) -> TimeScale | None:
    unit = array.text(TIME_UNIT) or context.label(array).unit
    if array.attrs.get(IS_GUESS):
        context.notes.add(
            "units-assumed", f"{array.name} was read as {unit}, going by what else is said of it"
        )
    if not array.is_numeric or not counts_time(unit):
        return None
    calendar = array.text("calendar") or array.text("calendar_type") or array.group.root.text("calendar")
    if calendar and not _may_be_calendar(calendar):
        context.notes.add(
            "calendar-assumed", f"{calendar!r} is no calendar, so {array.path} was read in the usual one"
        )
        calendar = ""
    try:
        if array.attr("month_lengths") is not None:
            raise ValueError("it defines a calendar of its own, whose dates have no Gregorian labels")
        return TimeScale.parse(unit, calendar or context.assumed_calendar(array.path))
    except ValueError as error:
        context.undecodable[array] = str(error)
        return None


def _may_be_calendar(name: str) -> bool:
    """One that is unknown and holds a number, or CF's `none`, has other dates than ours."""
    try:
        return bool(calendar_named(name))
    except ValueError:
        return name.lower() == "none" or any(map(str.isdigit, name))


def _bounds(array: Array, context: Context) -> Array | None:
    name = array.text("climatology") or array.text("bounds")
    edges = context.listed(array, "edges")  # as Ferret and GFDL's models name them
    bounds = context.find(array, name) if name else next(iter(edges), None) or _bounds_by_name(array)
    if name and not bounds:
        context.notes.add("reference-broken", f"{array.path} names the bounds {name}, which do not exist")
    return bounds if bounds and bounds.is_numeric else None


def _bounds_by_name(array: Array) -> Array | None:
    siblings = (array.group.arrays.get(array.name + suffix) for suffix in _BOUNDS_SUFFIXES)
    return next((other for other in siblings if other and len(other.shape) == len(array.shape) + 1), None)
