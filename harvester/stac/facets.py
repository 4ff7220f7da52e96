"""Well-known attributes, under the names that STAC's common metadata and extensions give them."""

import re
from typing import Any

from harvester.formats.model import Node
from harvester.stac.common_metadata import first_text

Json = dict[str, Any]
_LONGEST = 100
# CMIP6's own attribute comes first, then CMIP5's and CORDEX's.
_MODEL_FACETS = {
    "cmip6:source_id": ("source_id", "model_id", "cmip6_source_id"),
    "cmip6:experiment_id": ("experiment_id", "driving_experiment_name", "scenario"),
    "cmip6:variant_label": ("variant_label", "driving_variant_label", "driving_model_ensemble_member"),
    "cmip6:mip_era": ("mip_era", "project_id"),
    "cmip6:activity_id": ("activity_id", "activity"),
    "cmip6:institution_id": ("institution_id", "institute_id", "cmip6_institution_id"),
    "cmip6:realm": ("realm", "modeling_realm"),
    **{
        f"cmip6:{name}": (name,)
        for name in (
            "frequency",
            "table_id",
            "variable_id",
            "grid_label",
            "sub_experiment_id",
            "nominal_resolution",
        )
    },
    "cordex:domain_id": ("domain_id", "CORDEX_domain"),
    "cordex:driving_source_id": ("driving_source_id", "driving_model_id"),
}
_PROJECT = re.compile(r"CMIP|CORDEX|4MIPs", re.IGNORECASE)
_DOI = re.compile(r"(?:doi:\s*|https?://(?:dx\.)?doi\.org/)?(10\.\d{4,9}/[!-~]+?)\.?", re.IGNORECASE)
_NOTHING = ("", "none", "n/a", "na", "unknown", "not applicable")


def facets(attributes: Node) -> Json:
    doi = _DOI.fullmatch(
        first_text(attributes, "doi", "identifier_product_doi", "product_doi", "dataset_doi", "id")
    )
    instruments = re.split(
        "[,;]", first_text(attributes, "instrument", "sensor", "instruments", "instrument_name")
    )
    fields = {
        **_of_model(attributes),
        "platform": first_text(attributes, "platform", "platform_id", "platform_name", "satellite_name"),
        "processing:level": attributes.text("processing_level"),
        "sci:doi": doi[1] if doi else "",
    }
    found: Json = {name: text for name, text in fields.items() if _is_usable(text)}
    if listed := [name for name in dict.fromkeys(map(str.strip, instruments[:50])) if _is_usable(name)]:
        found["instruments"] = listed
    return found


def _is_usable(text: str) -> bool:
    return text.lower() not in _NOTHING and len(text) <= _LONGEST


def _of_model(attributes: Node) -> dict[str, str]:
    """Other files use these names for other things."""
    project = " ".join(map(attributes.text, ("mip_era", "project_id", "activity", "Conventions")))
    if not (_PROJECT.search(project) or all(map(attributes.text, ("source_id", "experiment_id")))):
        return {}
    found = {name: first_text(attributes, *names) for name, names in _MODEL_FACETS.items()}
    member = [
        attributes.number(name) or 0 for name in ("realization", "initialization_method", "physics_version")
    ]
    if not found["cmip6:variant_label"] and all(member):
        found["cmip6:variant_label"] = "r{:g}i{:g}p{:g}".format(*member)
    if table := re.match(r"Table (\w+)", found["cmip6:table_id"]):  # CMIP5 adds a date and a checksum
        found["cmip6:table_id"] = table[1]
    return found
