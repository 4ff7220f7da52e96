"""A licence gets its SPDX identifier only where the text is plainly that licence."""

import pytest

from harvester.stac.licences import spdx_identifier

MODEL_OUTPUT = (
    "Model data produced by The Centre is licensed under a Creative Commons Attribution-{} 4.0 International "
    "License (https://creativecommons.org/licenses/). Consult https://example.org/terms for citation "
    "requirements. The producers give no warranty, either express or implied, including, but not limited to, "
    "fitness for a purpose."
)


@pytest.mark.parametrize(
    ("text", "identifier"),
    [
        ("cc-by-4.0", "CC-BY-4.0"),
        ("CC BY 4.0", "CC-BY-4.0"),
        ("CC0", "CC0-1.0"),
        ("MIT", "MIT"),
        ("BSD-3-Clause", "BSD-3-Clause"),
        ("CC BY-NC-ND 4.0", "CC-BY-NC-ND-4.0"),
        ("CC BY-SA 3.0 IGO", "CC-BY-SA-3.0-IGO"),
        ("Creative Commons Attribution 4.0 International (CC BY 4.0)", "CC-BY-4.0"),
        ("https://creativecommons.org/licenses/by/4.0/legalcode", "CC-BY-4.0"),
        ("https://spdx.org/licenses/CC-BY-4.0.html", "CC-BY-4.0"),
        ("https://creativecommons.org/publicdomain/zero/1.0/", "CC0-1.0"),
        ("These data are released under the terms of the CC-BY 4.0 licence. Please cite us.", "CC-BY-4.0"),
        ("No restrictions. CC0 1.0 Universal", "CC0-1.0"),
        ("Apache License, Version 2.0", "Apache-2.0"),
        (MODEL_OUTPUT.format("ShareAlike"), "CC-BY-SA-4.0"),
        (MODEL_OUTPUT.format("NonCommercial-ShareAlike"), "CC-BY-NC-SA-4.0"),
    ],
)
def test_a_plain_grant(text, identifier):
    assert spdx_identifier(text) == identifier


@pytest.mark.parametrize(
    "text",
    [
        "Metadata are CC0; data are for non-commercial use",
        "Not available under CC0 or CC-BY-4.0",
        "Not available under CC-BY-4.0",
        "CC-BY-4.0 or CC-BY-SA-4.0",
        "CC-BY-4.0, except for the station data",
        "CC BY 4.0. Commercial users must ask first.",
        "Will be released under CC-BY-4.0 in 2030",
        "Software: MIT License",
        "Stricter than CC BY 4.0",
        "Las figuras son CC0",
        "CC0 for the grid, CC-BY for the fields",
        "CC-BY",
        "CC-BY-7.0",
        "Version-1.0",
        "Fair",
    ],
)
def test_anything_else_is_other(text):
    assert spdx_identifier(text) == "other"
