"""What one GRIB field is: its parameter, level, member and times."""

from datetime import UTC, datetime
from typing import NamedTuple

from harvester.errors import DatasetError
from harvester.formats.grib.grids import Grid, grid_of
from harvester.formats.grib.library import Message, opened
from harvester.formats.grib.messages import Header


class Parameter(NamedTuple):
    """What the fields of one variable share."""

    name: str
    level_type: str
    step_type: str
    long_name: str
    units: str
    standard_name: str


class Field(NamedTuple):
    edition: int
    centre: str
    grid: Grid
    parameter: Parameter
    level: float
    member: int | None
    reference: int
    """In seconds since 1970, as is `valid`."""
    valid: int


def field_of(header: Header) -> Field:
    with opened(header.message) as message:
        parameter = Parameter(
            message.text("cfVarName") or _numbered(message, header.edition),
            message.text("typeOfLevel") or "level",
            message.text("stepType"),
            *map(message.text, ("name", "units", "cfName")),
        )
        return Field(
            header.edition,
            message.text("centreDescription"),
            grid_of(header, message),
            parameter,
            message.number("level") if message.has("level") else 0,
            message.whole("number") if message.has("number") else None,
            _instant(message, "dataDate", "dataTime"),
            _instant(message, *_validity_keys(message)),
        )


def _validity_keys(message: Message) -> tuple[str, str]:
    """A satellite's image or a radar's has no lead."""
    return ("validityDate", "validityTime") if message.has("step") else ("dataDate", "dataTime")


def _numbered(message: Message, edition: int) -> str:
    """A name for a parameter from a centre's own tables."""
    keys = (
        ("table2Version", "indicatorOfParameter")
        if edition == 1
        else ("discipline", "parameterCategory", "parameterNumber")
    )
    return "param" + "_".join(str(message.whole(key)) for key in keys)


def _instant(message: Message, date_key: str, time_key: str) -> int:
    date, clock = message.whole(date_key), message.whole(time_key)
    try:
        moment = datetime(date // 10_000, date // 100 % 100, date % 100, *divmod(clock, 100), tzinfo=UTC)
    except (ValueError, OverflowError) as error:
        raise DatasetError(f"a GRIB message has the impossible time {date} {clock:04}") from error
    return int(moment.timestamp())
