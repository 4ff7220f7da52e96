"""The conformance classes that the API meets."""

_STAC = "https://api.stacspec.org"
_OGC = "http://www.opengis.net/spec"
_CQL2 = (
    "cql2-text",
    "cql2-json",
    "basic-cql2",
    "advanced-comparison-operators",
    "case-insensitive-comparison",
    "basic-spatial-functions",
    "basic-spatial-functions-plus",
    "spatial-functions",
    "temporal-functions",
    "array-functions",
)

CONFORMANCE_CLASSES = [
    *(f"{_STAC}/v1.0.0/{name}" for name in ("core", "collections", "ogcapi-features", "item-search")),
    *(
        f"{_STAC}/{version}/{route}#{extension}"
        for route in ("item-search", "ogcapi-features")
        for version, extension in (
            ("v1.0.0", "fields"),
            ("v1.0.0", "query"),
            ("v1.0.0", "sort"),
            ("v1.0.0-rc.1", "free-text"),
        )
    ),
    f"{_STAC}/v1.0.0-rc.2/item-search#filter",
    f"{_STAC}/v1.0.0-rc.2/ogcapi-features#filter",
    f"{_STAC}/v1.0.0-rc.1/collection-search",
    *(f"{_STAC}/v1.0.0-rc.1/collection-search#{name}" for name in ("free-text", "filter", "sort", "fields")),
    f"{_STAC}/v0.3.0/aggregation",
    f"{_OGC}/ogcapi-common-2/1.0/conf/simple-query",
    f"{_OGC}/ogcapi-features-1/1.0/conf/core",
    f"{_OGC}/ogcapi-features-1/1.0/conf/geojson",
    f"{_OGC}/ogcapi-features-3/1.0/conf/queryables",
    f"{_OGC}/ogcapi-features-3/1.0/conf/filter",
    f"{_OGC}/ogcapi-features-3/1.0/conf/features-filter",
    *(f"{_OGC}/cql2/1.0/conf/{name}" for name in _CQL2),
]
