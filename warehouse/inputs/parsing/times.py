"""Time labels to UTC: ISO, day-first and spreadsheet dates, offsets, and both clock changes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

from gridmart.errors import InputError
from gridmart.warehouse.inputs.parsing.problems import shown

NOMINAL_START = datetime(2000, 1, 1)  # of steps that have numbers and no times
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ABBREVIATIONS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
}
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::00)?(?:Z|\+00:00)?", re.ASCII)
_LABEL = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<sep>[-./ ]) ?(?P<b>\d{1,2}|[a-z]{3,9})[-./, ]+(?P<c>\d{1,4})\.?"
    r"(?:[t, ]+(?P<hour>\d{1,2})(?:[:.](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)? ?(?P<half>am|pm)?)?"
    r" ?\(?(?:(?P<name>[a-z]{1,4})?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)\)?",
    re.ASCII,
)
_HOUR_24 = re.compile(r"\d[Tt, ]+24(?:[:.]00|$)")


@dataclass
class Times:
    """By label. A local time that occurs twice in autumn also has a `second`."""

    first: dict[str, datetime] = field(default_factory=dict)
    second: dict[str, datetime] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    numbered: bool = False
    mended: list[str] = field(default_factory=list)  # midnights that are written with the day that they end
    hour_ending: bool = False  # its days end at 24:00


def to_utc(moment: datetime) -> datetime:
    """Naive UTC, as the warehouse holds it. A naive time is UTC already."""
    try:
        return moment if moment.tzinfo is None else moment.astimezone(UTC).replace(tzinfo=None)
    except OverflowError as error:
        raise InputError(f"{moment} lies at the end of the calendar. Give a time within the data's years.") from error


def localise(moment: datetime, zone: tzinfo) -> list[datetime]:
    """The UTC times that a clock shows as this: none in the spring gap, two in autumn."""
    if moment.tzinfo is not None:
        return [to_utc(moment)]
    early, late = (to_utc(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    return [] if early > late else sorted({early, late})


def parse_times(labels: Iterable[str], zone: tzinfo, day_first: bool | None) -> Times:
    """`labels` are in the file's order."""
    labels, times = list(labels), Times()
    if labels and all(re.fullmatch(r"[tT]\d{1,6}|\d{1,4}", label, re.ASCII) for label in labels):
        times.first = {label: NOMINAL_START + timedelta(hours=int(label.lstrip("tT"))) for label in labels}
        times.numbered = True
        return times
    if day_first is None and all(map(_PLAIN_ISO.fullmatch, labels)):
        day_first = True  # the order does not matter, and one reading is enough
    readings = {
        order: {label: parse_time(label, order) for label in labels}
        for order in (True, False)
        if day_first in (None, order)
    }
    best = _likelier(list(readings.values()))
    if best is None:
        label = next(label for label in labels if readings[True][label] != readings[False][label])
        times.problems[label] = (
            f"{shown(label)} can be read day first or month first. Set `options.day_first`, or write 2024-02-01"
        )
    moments = next(iter(readings.values())) if best is None else best
    times.mended = _midnights_that_end_their_day(moments)
    times.hour_ending = bool(times.mended) or any(_HOUR_24.search(label) for label in labels)
    mended = set(times.mended)
    for label, written in moments.items():
        moment = written + timedelta(days=1) if written and label in mended else written
        if moment is None:
            times.problems[label] = (
                f"{shown(label)} is not a time. Write it like 2024-02-01 13:00, with an offset if you wish"
            )
        elif not (candidates := localise(moment, zone)):
            times.problems[label] = (
                f"{shown(label)} does not exist in {zone}: the clocks skip it."
                " Remove the row, or correct `options.time_zone`"
            )
        else:
            times.first[label] = candidates[0]
            if len(candidates) > 1:
                times.second[label] = candidates[1]
    return times


def _midnights_that_end_their_day(moments: dict[str, datetime | None]) -> list[str]:
    """The labels that come straight after the last step of their own date, if the times rise apart from that."""
    clocks = [(label, moment.replace(tzinfo=None)) for label, moment in moments.items() if moment]
    rises = [later - earlier for (_, earlier), (_, later) in pairwise(clocks) if later > earlier]
    found = []
    for (_, earlier), (label, later) in pairwise(clocks):
        is_midnight = later == datetime(earlier.year, earlier.month, earlier.day)
        if is_midnight and later < earlier and later + timedelta(days=1) - earlier in rises:
            found.append(label)
        elif earlier - later > timedelta(hours=1):  # the clocks go back by no more
            return []
    return found


def _likelier(readings: list[dict[str, datetime | None]]) -> dict[str, datetime | None] | None:
    """The reading with fewer failures, or else the only one whose days follow each other."""
    if len(readings) == 1 or readings[0] == readings[1]:
        return readings[0]
    failures = [list(reading.values()).count(None) for reading in readings]
    if failures[0] != failures[1]:
        return readings[failures.index(min(failures))]
    consecutive = list(filter(_has_consecutive_days, readings))
    return consecutive[0] if len(consecutive) == 1 else None


def _has_consecutive_days(reading: dict[str, datetime | None]) -> bool:
    days = sorted({moment.toordinal() for moment in reading.values() if moment})
    return all(later - earlier == 1 for earlier, later in pairwise(days))


def parse_time(label: str, day_first: bool = True) -> datetime | None:
    try:
        if _PLAIN_ISO.fullmatch(label):  # most labels, and many times quicker
            moment: datetime | None = datetime.fromisoformat(label)
        else:
            moment = _parse(" ".join(label.lower().split()), day_first)
    except (ValueError, OverflowError):
        return None
    return moment if moment and 1900 <= moment.year <= 2200 else None


def _parse(label: str, day_first: bool) -> datetime | None:
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", label):  # days, as spreadsheets count them
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(float(label.replace(",", ".")) * 1440))
    if not (found := _LABEL.fullmatch(label)):
        return datetime.fromisoformat(label.upper())
    a, b, c = found["a"], found["b"], found["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or (b.isdigit() and not day_first and found["sep"] != "."):  # dots always mean day first
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if hour > (12 if found["half"] else 24) or minute > 59 or second > 59:
        return None
    hour = hour % 12 + 12 * (found["half"] == "pm") if found["half"] else hour
    date = datetime(
        int(year) + 2000 * (len(year) <= 2), int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1, int(day)
    )
    # Workbooks store times as fractions of a day, a hair off the minute.
    moment = date + timedelta(hours=hour, minutes=minute, seconds=60 if second == 59 else second)
    if found["sign"]:
        offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        return moment.replace(tzinfo=timezone(offset if found["sign"] == "+" else -offset))
    if found["name"]:
        known = found["name"] in _ABBREVIATIONS
        return moment.replace(tzinfo=timezone(timedelta(hours=_ABBREVIATIONS[found["name"]]))) if known else None
    return moment
