"""Why a file that nearly fits a format is not read as one."""

import re

from gridmart.warehouse.inputs.parsing.sheet import Sheet, as_text, normal
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES


def near_miss(sheet: Sheet) -> str | None:
    """A sentence or two, if its first rows have some format's marks."""
    cells = [as_text(cell) for _, row in sheet.top()[:12] for cell in row[:200]]
    names = set(map(normal, cells))

    def has(pattern: str) -> bool:
        return any(re.search(pattern, name) for name in names)

    if has("^ptdf_") or "ram" in names:
        lacking = "`Ram`" if "ram" not in names else "`DateTimeUtc` or `mtu`, or else `Date` and `Period`"
        return f"It looks like a flow-based domain, but has no column {lacking}."
    if has("mapcode$|^resolutioncode$|areatypecode$"):
        return "It looks like an extract of ENTSO-E's File Library, but lacks `ResolutionCode` or `AreaTypeCode`."
    if has(r"originalauflösung|berechnete_auflösung|(original|calculated)_resolution|netzlast") or has(r"^datum"):
        return (
            "It looks like a SMARD download, but lacks its columns of times (`Datum von` and `Datum bis`, or `Datum`,"
            " `Anfang` and `Ende`), or a unit such as [MWh] in its headers."
        )
    if has(r"(bzn|cta|cty)\||^mtu|actual_aggregated_\[|actual_total_load|day_ahead_price"):
        return (
            "It looks like an ENTSO-E export, but lacks a column of intervals headed `MTU` or `Time (UTC)`, or one of"
            " load, day-ahead prices, generation, capacity, physical flows or transfer capacities. Export it as CSV."
        )
    if names & {"actual_load", "forecasted_load"} or any(
        cell[:1].isupper() and normal(cell) in TECHNOLOGIES for cell in cells
    ):
        return (
            "It looks like a frame of entsoe-py, but its index has no times with an offset. Save it with its time zone."
        )
    if "0" in cells[:2] and has(r"\d[+_]\d\d:?\d\d$"):
        return (
            "It looks like a series of entsoe-py, which does not say what it holds. If prices, put `price` in its name."
        )
    return None
