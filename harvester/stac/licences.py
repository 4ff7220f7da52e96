"""Reads a licence's wording, and gives its SPDX identifier only where the text is plainly that licence.

A wrong identifier tells people that they may use data when they may not, so any doubt gives `other`.
"""

import re
from functools import lru_cache

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

OTHER = "other"

_TERMS = {
    "BY": "by|attribution",
    "NC": r"nc|non[\s-]?commercial",
    "ND": r"nd|no[\s-]?deriv(?:ative)?s",
    "SA": r"sa|share[\s-]?alike",
}
_GAP = r"[\s_/,()-]*"
_CREATIVE_COMMONS = re.compile(
    rf"\b(?:cc|creative{_GAP}commons(?:\.org/licenses|{_GAP}licen[cs]e)?|(?=attribution))"
    rf"(?P<terms>(?:{_GAP}(?:{'|'.join(_TERMS.values())}|cc))+)"
    rf"(?:{_GAP}(?:international|licen[cs]e|version|v))*"
    rf"{_GAP}(?P<version>\d(?:\.\d)?)(?!\d)(?:{_GAP}(?P<port>igo|au|at|de|nl|us|uk|fr|jp)\b)?"
)
_NAMED = {
    "CC0-1.0": re.compile(r"\b(?:cc[ -]?0|cc[ -]?zero|creative commons zero|publicdomain/zero)\b"),
    "Apache-2.0": re.compile(r"\bapache[\s,/-]*(?:licen[cs]e[\s,]*)?(?:version |v)?2(?:\.0)?\b"),
    "MIT": re.compile(r"\bmit licen[cs]e\b"),
    "ODbL-1.0": re.compile(r"\b(?:odbl|open database licen[cs]e)\b"),
    "OGL-UK-3.0": re.compile(r"\bopen[ -]government[ -]licence[ /(]*(?:v|version[ /])?3(?:\.0)?\b"),
}
_URL = re.compile(r"(?:https?://|www\.)\S*")
_SENTENCE_END = re.compile(r"[.;!]\s+|\n")
_MARK = "\0"
_GRANT = re.compile(
    r"(?:.*\b(?:under|licensed(?: as| with)?|licen[cs]e(?: is)?|subject to|see))?"
    r"(?:\W|\b(?:a|an|the|terms|and|conditions|of|creative|commons)\b)*"
)
"""What may stand before the licence's name in its sentence."""
_HARMLESS = re.compile(
    r".*\b(?:warrant(?:y|ies)|liabilit(?:y|ies)|liable)\b.*"
    r"|\b(?:no|without(?: any)?) (?:restrictions?|rights reserved)\b"
    r"|\bincluding some limitations\b"  # of the data, in CMIP's standard wording
)
_QUALIFIERS = frozenset(
    " ".join(
        [
            "not no non never cannot nor nicht pas",
            "except excepting excluding unless only but however otherwise if either sauf",
            "until after before formerly previously was were will pending embargo embargoed",
            "metadata software code documentation logo some most part parts partly portions others",
            "similar compatible like modified original additional",
            "commercial noncommercial academic educational personal internal",
            "restricted restriction restrictions permission prohibited forbidden proprietary reserved",
            "approval consent agreement registration",
        ]
    ).split()
)
"""Words that deny a licence, or narrow it to some time, part or use."""
_ANY_LICENCE = re.compile(r"\bcc[ -]?by\b|\b[al]?gpl|\bbsd\b|\b(?:nc|nd)\b")


@lru_cache(maxsize=256)
def spdx_identifier(text: str) -> str:
    """The SPDX identifier of the one licence that the text grants without conditions, or `other`."""
    if re.fullmatch(r"MIT|ISC|Unlicense|[\w.+-]*\d[\w.+-]*", text) and (listed := _listed(text)):
        return listed
    names, rest = _licences_named(text.lower().replace(_MARK, " "))
    if len(names) != 1:
        return OTHER
    sentences = _SENTENCE_END.split(rest)
    openings = [sentence.partition(_MARK)[0] for sentence in sentences if _MARK in sentence]
    remarks = " ".join(_HARMLESS.sub(" ", one) if _MARK not in one else one for one in sentences)
    is_qualified = _QUALIFIERS.intersection(re.findall(r"\w+", remarks)) or _ANY_LICENCE.search(remarks)
    if is_qualified or not any(_GRANT.fullmatch(opening) for opening in openings):
        return OTHER
    return _listed(names.pop()) or OTHER


def _licences_named(text: str) -> tuple[set[str], str]:
    """The licences that the text names, and the text with a mark for each name and without its URLs."""
    names: set[str] = set()

    def marked(part: str) -> str:
        names.update(map(_creative_commons, _CREATIVE_COMMONS.finditer(part)))
        part = _CREATIVE_COMMONS.sub(_MARK, part)
        for name, pattern in _NAMED.items():
            part, count = pattern.subn(_MARK, part)
            if count:
                names.add(name)
        return part

    def without_url(url: re.Match[str]) -> str:
        return (_MARK if _MARK in marked(url[0]) else " ") + ("." if url[0].endswith(".") else "")

    rest = marked(_URL.sub(without_url, text))
    return names, rest


def _creative_commons(found: re.Match[str]) -> str:
    terms = [term for term, spellings in _TERMS.items() if re.search(spellings, found["terms"])]
    version = found["version"] if "." in found["version"] else f"{found['version']}.0"
    return "-".join(filter(None, ["CC", *terms, version, (found["port"] or "").upper()]))


def _listed(name: str) -> str | None:
    try:
        return str(canonicalize_license_expression(name))
    except InvalidLicenseExpression:
        return None
