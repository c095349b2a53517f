"""Rows on standard output: as a table for people, or as CSV or JSON for programs."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

Rows = Iterable[Sequence[Any]]


def _cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}" + (f":{value:%S}" if value.second else "")
    return "" if value is None else printable(str(value))


def printable(text: str) -> str:
    """Control characters in a name would move the cursor."""
    return "".join(each if each.isprintable() else " " for each in text)


def _decimals(values: list[Any]) -> int:
    largest = max((abs(value) for value in values if isinstance(value, float) and math.isfinite(value)), default=0)
    if largest >= 10 or largest < 1e-6:
        return 2
    return 4 if largest >= 0.01 else 8


def table(columns: Sequence[str], rows: Rows, decimals: dict[str, int] | None = None) -> str:
    by_column = [list(column) for column in zip(*rows, strict=True)] or [[] for _ in columns]
    blocks = []
    for name, values in zip(columns, by_column, strict=True):
        places = (decimals or {}).get(name, _decimals(values))
        cells = [_cell(value, places) for value in values]
        width = max(map(len, (name, *cells)))
        numeric = any(
            isinstance(value, int | float | Decimal) and not isinstance(value, bool) and value == value
            for value in values
        )
        blocks.append([text.rjust(width) if numeric else text.ljust(width) for text in (name, "-" * width, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*blocks, strict=True))


def write_csv(columns: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)


def _plain(value: object) -> object:
    """JSON has no infinity and no dates."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {str(name): _plain(each) for name, each in value.items()}
    return value.isoformat() if isinstance(value, date) else value


def write_json(columns: Sequence[str], rows: Rows) -> None:
    names = [name if name not in columns[:index] else f"{name}_{index}" for index, name in enumerate(columns)]
    sys.stdout.write("[")
    for index, row in enumerate(rows):
        sys.stdout.write(
            ("," if index else "")
            + "\n  "
            + json.dumps(_plain(dict(zip(names, row, strict=True))), default=str, ensure_ascii=False)
        )
    sys.stdout.write("\n]\n")
