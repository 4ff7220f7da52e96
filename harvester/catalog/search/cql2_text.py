"""CQL2 text to CQL2 JSON.

The parser recurses without a limit, and on a mistake it goes over each parenthesis twice, so deep or long
text could crash or stall the process. The text is measured before the parser sees it.
"""

import re
from typing import Any

import cql2

from harvester.catalog.search.filters import DEEPEST_NESTING
from harvester.catalog.search.request import SearchError

LONGEST_TEXT = 100_000
_MOST_OPERATORS = 500
_MOST_WORK = 2_000_000  # characters that the parser may have to go over

_QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"")
_NUMBER = r"[-+]?\d++(?:\.\d*+)?(?:e[-+]?\d++)?"
_LISTED_NUMBERS = re.compile(rf"(?<=[(,])\s*+{_NUMBER}(?:\s++{_NUMBER}){{0,3}}\s*+(?=[,)])", re.IGNORECASE)
_OPERATOR = re.compile(r"[<>!]?=|[-+*/%^<>|]|(?<![a-z_])(?:and|or|not|is|in|like|between|div)", re.IGNORECASE)
_PLACE = re.compile(r"--> (\d+):(\d+)")


def parse_text(text: str) -> Any:
    _check_size(text)
    try:
        return cql2.parse_text(text).to_json()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # it raises bare Exceptions, and its panics are not even that
        if place := _PLACE.search(str(error)):
            line, column = map(int, place.groups())
            rest = text.split("\n")[line - 1 : line]
            cause = f"at line {line}, column {column}, near {''.join(rest)[column - 1 : column + 19]!r}"
        else:
            cause = ascii(str(error)[:200])
        raise SearchError(f"the filter is not valid CQL2 text: {cause}") from None


def _check_size(text: str) -> None:
    if len(text) > LONGEST_TEXT:
        raise SearchError(f"a filter in text may have at most {LONGEST_TEXT} characters")
    bare = _QUOTED.sub(lambda quoted: "?" * len(quoted[0]), text)
    depth = work = 0
    for piece in re.split(r"([()])", bare):
        depth = max(0, depth + (piece == "(") - (piece == ")"))
        if depth > DEEPEST_NESTING:
            raise SearchError(f"the filter is nested more than {DEEPEST_NESTING} levels deep")
        work += len(piece) << depth
    if work > _MOST_WORK:
        raise SearchError("the filter is too long for how deeply it is nested: send it as CQL2 JSON")
    if len(_OPERATOR.findall(_LISTED_NUMBERS.sub("", bare))) > _MOST_OPERATORS:
        raise SearchError(f"a filter in text may have at most {_MOST_OPERATORS} operators")
