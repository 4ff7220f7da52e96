"""Steps between times, as ISO 8601 spells them and as people say them."""

import re


def iso_duration(seconds: float) -> str | None:
    rounded = round(seconds)
    seconds = rounded if abs(seconds - rounded) <= 1e-4 * seconds else seconds
    days, rest = divmod(seconds, 86400)
    fields = zip((rest // 3600, rest % 3600 // 60, rest % 60), "HMS", strict=True)
    clock = "".join(f"{value:.6f}".rstrip("0").rstrip(".") + mark for value, mark in fields if value >= 1e-6)
    return "P" + (f"{days:.0f}D" if days else "") + (f"T{clock}" if clock else "") if days or clock else None


def frequency_of(step: str) -> str:
    """The word that people use for an ISO 8601 step, where there is one."""
    if found := re.fullmatch(r"PT(\d+)H|P(\d+)D", step):
        count, unit = (found[1], "hourly") if found[1] else (found[2], "daily")
        return unit if count == "1" else f"{count}-{unit}"
    return {"P1M": "monthly", "P3M": "seasonal", "P1Y": "yearly"}.get(step, step)


def seconds_of(step: str) -> float:
    """At the longest, for months and years."""
    days, _, clock = step.partition("T")
    lengths = ((days, {"Y": 366 * 86400, "M": 31 * 86400, "D": 86400}), (clock, {"H": 3600, "M": 60, "S": 1}))
    return sum(
        float(count) * units.get(unit, 0)
        for text, units in lengths
        for count, unit in re.findall(r"(\d{1,9}(?:\.\d+)?)([A-Z])", text)
    )
