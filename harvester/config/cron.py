"""Cron expressions, read as cron reads them."""

import re
from datetime import UTC, datetime
from typing import Any

_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_WEEKDAY_NAME = re.compile(f"({'|'.join(_WEEKDAYS)})(?:[a-z]*day)?")
_MACROS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}


def cron_trigger(expression: str) -> Any:
    """An APScheduler trigger that reads the five fields as cron does, in UTC. Raises ValueError.

    APScheduler itself counts weekdays from Monday, and wants both the day and the weekday to match.
    """
    from apscheduler.triggers.combining import OrTrigger
    from apscheduler.triggers.cron import CronTrigger

    fields = _MACROS.get(expression.lower(), expression).lower().replace("?", "*").split()
    if len(fields) != 5:
        raise ValueError("write five fields (minute, hour, day, month and weekday), or @daily; or use every")
    minute, hour, day, month, weekday = fields
    common = {"minute": minute, "hour": hour, "month": month, "timezone": UTC}
    weekdays = ",".join(
        _WEEKDAYS[number % 7] for part in weekday.split(",") for number in _weekday_numbers(part)
    )
    if day.startswith("*") or weekday.startswith("*"):
        return CronTrigger(day=day, day_of_week=weekdays, **common)
    return OrTrigger([CronTrigger(day=day, **common), CronTrigger(day_of_week=weekdays, **common)])


def _weekday_numbers(part: str) -> range:
    numbered = _WEEKDAY_NAME.sub(lambda name: str(_WEEKDAYS.index(name[1])), part).replace("*", "0-6")
    found = re.fullmatch(r"([0-7])(?:-([0-7]))?(?:/([1-7]))?", numbered)
    numbers = (
        range(int(found[1]), (int(found[2]) or 7 if found[2] else int(found[1])) + 1, int(found[3] or 1))
        if found
        else None
    )
    if not numbers:
        raise ValueError(f"{part!r} is no weekday: write 0 to 7, or mon, tue and so on")
    return numbers


def checked_cron(expression: str) -> str:
    expression = expression.strip()
    if cron_trigger(expression).get_next_fire_time(None, datetime.now(UTC)) is None:
        raise ValueError("that date never comes")
    return expression
