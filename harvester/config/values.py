"""The kinds of value that settings take, as people write them."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*(ms|min|[smhdw])\s*"
_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*([MG])(?:i?B)?", re.I)
_SMALLEST_SIZE = 128 << 20
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")


def _duration(value: Any) -> timedelta:
    text = str(value.total_seconds() if isinstance(value, timedelta) else value).strip()
    text += "s" if text[-1:].isdigit() else ""
    if not re.fullmatch(f"(?:{_DURATION_PART})+", text):
        raise ValueError("write a duration such as 30s, 15m, 1h or 7d")
    seconds = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(_DURATION_PART, text))
    if not 0 < seconds < 1e10:
        raise ValueError("a duration must be above zero, and below three centuries")
    return timedelta(seconds=seconds)


def spelled_duration(duration: timedelta) -> str:
    seconds = duration.total_seconds()
    unit = next((unit for unit in ("d", "h", "m") if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:g}{unit}"


def _size(value: Any) -> int:
    found = _SIZE.fullmatch(str(value).strip())
    size = int(float(found[1]) * 1024 ** (2 + (found[2] in "gG"))) if found else value
    if not isinstance(size, int) or size < _SMALLEST_SIZE:
        raise ValueError("write a size of at least 128MB, such as 512MB or 2GB")
    return size


def _web_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write a URL that starts with http:// or https://")
    return url.rstrip("/")


def checked_id(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}", name):
        raise ValueError("an id has up to 128 letters, digits, dots, dashes and underscores")
    return name


def cron_trigger(expression: str) -> Any:
    """An APScheduler trigger that reads the five fields as cron does, in UTC. Raises ValueError.

    APScheduler itself counts weekdays from Monday, and wants both the day and the weekday to match.
    """
    from apscheduler.triggers.combining import OrTrigger
    from apscheduler.triggers.cron import CronTrigger

    fields = expression.lower().split()
    if len(fields) != 5:
        raise ValueError("write five fields: minute, hour, day, month and weekday")
    minute, hour, day, month, weekday = fields
    common = {"minute": minute, "hour": hour, "month": month, "timezone": UTC}
    weekdays = ",".join(
        _WEEKDAYS[number % 7] for part in weekday.split(",") for number in _weekday_numbers(part)
    )
    if day.startswith("*") or weekday.startswith("*"):
        return CronTrigger(day=day, day_of_week=weekdays, **common)
    return OrTrigger([CronTrigger(day=day, **common), CronTrigger(day_of_week=weekdays, **common)])


def _weekday_numbers(part: str) -> range:
    numbered = re.sub("|".join(_WEEKDAYS), lambda name: str(_WEEKDAYS.index(name[0])), part).replace(
        "*", "0-6"
    )
    found = re.fullmatch(r"([0-7])(?:-([0-7]))?(?:/([1-7]))?", numbered)
    numbers = (
        range(int(found[1]), (int(found[2]) or 7 if found[2] else int(found[1])) + 1, int(found[3] or 1))
        if found
        else None
    )
    if not numbers:
        raise ValueError(f"{part!r} is no weekday: write 0 to 7, or mon, tue and so on")
    return numbers


def _cron(expression: str) -> str:
    if cron_trigger(expression).get_next_fire_time(None, datetime.now(UTC)) is None:
        raise ValueError("that date never comes")
    return expression


Duration = Annotated[timedelta, BeforeValidator(_duration)]
Size = Annotated[int, BeforeValidator(_size)]
WebUrl = Annotated[str, AfterValidator(_web_url)]
Cron = Annotated[str, AfterValidator(_cron)]
Texts = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
