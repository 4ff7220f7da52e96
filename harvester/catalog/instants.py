"""Instants as whole microseconds since 1970, which both databases store and compare alike."""

import re
from datetime import UTC, date, datetime, timedelta

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000
DAY = 86_400 * SECOND
# Beyond the years 0001 and 9999 in any time zone: the two ends of an open interval.
DAWN, DUSK = -(10**17), 3 * 10**17

_FIRST, _LAST = ((end.replace(tzinfo=UTC) - EPOCH) // MICROSECOND for end in (datetime.min, datetime.max))  # noqa: DTZ901
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TIMESTAMP = re.compile(
    r"(\d{4}-\d\d-\d\d)[Tt ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)(?:\.(\d+))?"
    r"(?:[Zz]|([+-])([01]\d|2[0-3]):([0-5]\d))",
    re.ASCII,
)


def from_datetime(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


def to_datetime(instant: int) -> datetime:
    return EPOCH + instant * MICROSECOND


def to_text(instant: int) -> str:
    return to_datetime(instant).isoformat().replace("+00:00", "Z")


def parse_date(text: str) -> int | None:
    """The first instant, in UTC, of a YYYY-MM-DD date; None if it is no such date."""
    if not _DATE.fullmatch(text):
        return None
    try:
        return (date.fromisoformat(text) - EPOCH.date()).days * DAY
    except ValueError:
        return None


def parse_timestamp(text: str) -> int | None:
    """An RFC 3339 timestamp, cut to the microsecond; None if it is not one."""
    match = _TIMESTAMP.fullmatch(text)
    if not match or (midnight := parse_date(match[1])) is None:
        return None
    _, hour, minute, second, fraction, sign, zone_hour, zone_minute = match.groups()
    minutes = int(hour) * 60 + int(minute)
    if sign:
        minutes -= int(f"{sign}1") * (int(zone_hour) * 60 + int(zone_minute))
    within_minute = int(second) * SECOND + int((fraction or "")[:6].ljust(6, "0"))
    return midnight + minutes * 60 * SECOND + min(within_minute, 60 * SECOND - 1)  # a leap second


def parse_instant(text: str) -> int | None:
    return parse_date(text) if len(text) == len("YYYY-MM-DD") else parse_timestamp(text)


def year_of(instant: int) -> int:
    return to_datetime(within_years(instant)).year


def within_years(instant: int) -> int:
    """The nearest in the years 1 to 9999."""
    return min(max(instant, _FIRST), _LAST)
