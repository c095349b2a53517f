"""Periods relative to a moment, such as the day after a scheduled run."""

import re
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from gridmart.errors import InputError

_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}


def resolve_period(period: str, moment: datetime, time_zone: str) -> tuple[datetime, datetime]:
    """From local midnight to local midnight, so that a day can have 23 or 25 hours."""
    zone = ZoneInfo(time_zone)
    days = [_day(part.strip().lower(), moment.astimezone(zone).date()) for part in period.split("..")]
    if len(days) > 2 or days[0] is None or days[-1] is None or days[-1] < days[0]:
        raise InputError(
            f"'{period}' is no period. Write yesterday, today, tomorrow, a number of days from today such as +2,"
            " a date such as 2026-01-31, or two of these as FIRST..LAST."
        )
    if days[0].year < 2 or days[-1].year > 9998:
        raise InputError(f"The period '{period}' reaches the end of the calendar. Name days within the data's years.")
    return datetime.combine(days[0], time(), zone), datetime.combine(days[-1] + timedelta(days=1), time(), zone)


def _day(word: str, today: date) -> date | None:
    if word in _DAYS or re.fullmatch(r"[+-]?\d{1,4}", word):
        return today + timedelta(days=_DAYS[word] if word in _DAYS else int(word))
    try:
        return date.fromisoformat(word)
    except ValueError:
        return None
