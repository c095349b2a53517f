"""Replies of ENTSO-E's web service: an XML document, or a ZIP of them, as rows.

entsoe-py supplies the codes of areas and production types. Its parsers put several resolutions on one clock and merge
auctions, so the documents are read here.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.parsing.sheet import normal
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES

DAY_AHEAD = "day-ahead"
MOST_UNPACKED_BYTES = 2**30
MOST_POINTS = 400_000  # of one period: ten years of quarter-hours
_TIME = pl.Datetime("us")
VALUES: dict[str, Any] = {
    **dict.fromkeys(("quantity", "area", "to_area", "technology", "sequence", "currency"), pl.String),
    "source_row": pl.Int64,
    "time": _TIME,
    "minutes": pl.Float64,
    "value": pl.Float64,
}
MESSAGES: dict[str, Any] = {
    **dict.fromkeys(("message", "area", "technology", "plant", "unit"), pl.String),
    "revision": pl.Int64,
    "is_active": pl.Boolean,
    "start": _TIME,
    "end": _TIME,
    "outage_mw": pl.Float64,
}
# By document type, and by process type where that tells.
_QUANTITIES = {
    ("A65", "A16"): "load",
    ("A65", "A01"): "load_forecast",
    ("A75", "A16"): "generation",
    ("A69", "A01"): "weather_forecast",
    ("A68", "A33"): "capacity",
    ("A72", "A16"): "reservoir",
    ("A44", None): "price",
    ("A25", None): "net_position",
    ("A61", None): "ntc",
    ("A11", None): "flow",
}
_CANCELLED, _WITHDRAWN = "A09", "A13"
_NO_DATA = "999"
_RESOURCE = "production_RegisteredResource."


@dataclass(frozen=True)
class Reply:
    values: pl.DataFrame  # `source_row` counts a document's time series
    messages: pl.DataFrame  # a row for each level of each outage; `unit` is null for a whole plant
    documents: int  # without acknowledgements
    notes: list[str]


def members(content: bytes, file: str) -> dict[str, bytes]:
    """A ZIP's documents by name, or the one document."""
    if not content.startswith(b"PK"):
        return {file: content}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{file} unpacks to more than 1 GB. Ask for a shorter period.")
            return {name: archive.read(name) for name in archive.namelist() if name.lower().endswith(".xml")}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{file} is a damaged ZIP archive ({error}). Get it again.") from error


def read_reply(content: bytes, file: str) -> Reply:
    values, messages, documents, notes = [], [], 0, []
    for name, member in members(content, file).items():
        place = file if name == file else f"{file}, {name}"
        try:
            root = _document(member, place)
            if root.tag == "Acknowledgement_MarketDocument":
                if root.findtext("Reason/code") != _NO_DATA or "No matching data" not in reason_of(member):
                    raise InputError(f"{place} is a refusal, and holds no data: {reason_of(member)}")
            elif root.findtext("type") in ("A77", "A80"):
                messages += list(_outage_levels(root))
            else:
                values += list(_values(root, place))
            for period in root.iter("Period"):
                if any(int(_text(point, "position")) > _positions(period) for point in period.iter("Point")):
                    notes.append(
                        f"{place}: points after the end of their period, {_span(period)[1]} UTC, are left out."
                    )
            documents += root.tag != "Acknowledgement_MarketDocument"
        except (ElementTree.ParseError, ValueError, OverflowError) as error:
            raise InputError(f"{place} is a damaged ENTSO-E document ({error}). Get it again.") from error
    return Reply(
        pl.DataFrame(values, VALUES, orient="row"), pl.DataFrame(messages, MESSAGES, orient="row"), documents, notes
    )


def reason_of(content: bytes) -> str:
    """An acknowledgement's own words, if it has any."""
    found = re.search(rb"<text>(.*?)</text>", content, re.DOTALL)
    return " ".join(found[1].decode(errors="replace").split())[:300] if found else ""


def _document(content: bytes, place: str) -> Element:
    if b"<!DOCTYPE" in content:  # no reply has one, and its entities could fill the memory
        raise InputError(f"{place} is no ENTSO-E document. It may be a web page; get it again.")
    root = ElementTree.fromstring(content)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, path: str) -> str:
    if not (found := (element.findtext(path) or "").strip()):
        raise ValueError(f"a <{element.tag}> lacks <{path}>")
    return found


def _area(code: str) -> str:
    from entsoe.mappings import Area  # which imports pandas

    return next((area.name for area in Area if area.code == code), code)


def _technology(code: str | None) -> str | None:
    from entsoe.mappings import PSRTYPE_MAPPINGS

    return code and TECHNOLOGIES.get(normal(PSRTYPE_MAPPINGS.get(code.strip(), "")), code)


def _span(period: Element) -> tuple[datetime, datetime]:
    start, end = (datetime.fromisoformat(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    return start.astimezone(UTC).replace(tzinfo=None), end.astimezone(UTC).replace(tzinfo=None)


def _length(resolution: str) -> timedelta:
    """Months and years are about so long. Each interval's true start follows from its period."""
    found = re.fullmatch(r"P(T?)([1-9]\d*)([MHDWY])", resolution)
    minutes = {"TM": 1, "TH": 60, "D": 1440, "W": 10_080, "M": 43_830, "Y": 525_960}
    if not found or found[1] + found[3] not in minutes:
        raise ValueError(f"'{resolution}' is no resolution")
    return timedelta(minutes=int(found[2]) * minutes[found[1] + found[3]])


def _positions(period: Element) -> int:
    start, end = _span(period)
    return max(round((end - start) / _length(_text(period, "resolution"))), 1)


def _levels(series: Element, period: Element, field: str) -> tuple[timedelta, list[tuple[int, int, float]]]:
    """The length of a position, and each point's first position, the position after its last, and its value.

    On a curve of type A03 a value holds until the next point. On any other, a missing position is a gap.
    """
    start, end = _span(period)
    length = _length(_text(period, "resolution"))
    count = _positions(period)
    given = {int(_text(each, "position")) - 1: float(_text(each, field)) for each in period.iter("Point")}
    points = sorted((place, value) for place, value in given.items() if place < count)
    if points and points[0][0] < 0:
        raise ValueError(f"a position is below 1 in the period from {start} UTC")
    holds = series.findtext("curveType") == "A03"
    stops = [first for first, _ in points[1:]] + [count] if holds else [first + 1 for first, _ in points]
    levels = [(first, stop, value) for (first, value), stop in zip(points, stops, strict=False)]
    return (end - start) / count if length > timedelta(days=7) else length, levels


def _values(root: Element, place: str) -> Iterator[tuple[Any, ...]]:
    kind, process = root.findtext("type"), root.findtext("process.processType")
    quantity = _QUANTITIES.get((kind or "", process)) or _QUANTITIES.get((kind or "", None))
    series_list = root.findall("TimeSeries")
    if quantity is None or (kind == "A25" and any(each.findtext("businessType") != "B09" for each in series_list)):
        raise InputError(
            f"{place} is an ENTSO-E document of a kind that is not read (type {kind}, process {process}). Read are"
            " actual and day-ahead load, generation by type, day-ahead wind and sun, capacity, reservoirs, outages of"
            " plants, prices, net positions, forecasted transfer capacities and physical flows."
        )
    for number, series in enumerate(series_list, start=1):
        labels, sign = _labels(series, quantity)
        for period in series.iter("Period"):
            length, levels = _levels(series, period, "price.amount" if quantity == "price" else "quantity")
            if levels and levels[-1][1] > MOST_POINTS:
                raise ValueError("a period is far too long")
            start, minutes = _span(period)[0], length / timedelta(minutes=1)
            for first, stop, value in levels:
                signed = sign * abs(value) if quantity == "net_position" else value
                yield from ((*labels, number, start + at * length, minutes, signed) for at in range(first, stop))


def _labels(series: Element, quantity: str) -> tuple[tuple[str | None, ...], float]:
    """The first six columns of VALUES, and a net position's sign."""
    technology, currency = _technology(series.findtext("MktPSRType/psrType")), series.findtext("currency_Unit.name")
    if quantity not in ("price", "net_position", "ntc", "flow"):
        feeds = series.findtext("inBiddingZone_Domain.mRID")
        area = _area(feeds or _text(series, "outBiddingZone_Domain.mRID"))
        return (
            "consumption" if quantity == "generation" and not feeds else quantity,
            area,
            None,
            technology,
            None,
            None,
        ), 1
    source, sink = _text(series, "out_Domain.mRID"), _text(series, "in_Domain.mRID")
    if quantity in ("ntc", "flow"):
        return (quantity, _area(source), _area(sink), None, None, None), 1
    auction = (series.findtext("classificationSequence_AttributeInstanceComponent.position") or "1").strip()
    is_daily = (series.findtext("contract_MarketAgreement.type") or "A01").strip() == "A01"
    sequence = "intraday" if not is_daily else DAY_AHEAD if auction == "1" else f"sequence {auction}"
    imports = source.startswith("REGION")
    return (quantity, _area(sink if imports else source), None, None, sequence, currency), -1 if imports else 1


def _outage_levels(root: Element) -> Iterator[tuple[Any, ...]]:
    """A message that is no longer active has one row without times, since it ends its earlier revisions."""
    message, revision = _text(root, "mRID"), int(_text(root, "revisionNumber"))
    if (root.findtext("docStatus/value") or "").strip() in (_CANCELLED, _WITHDRAWN):
        yield message, None, None, None, None, revision, False, None, None, None
        return
    for series in root.findall("TimeSeries"):
        area = _area(_text(series, "biddingZone_Domain.mRID"))
        technology, plant = _technology(_text(series, f"{_RESOURCE}pSRType.psrType")), _text(series, f"{_RESOURCE}mRID")
        is_unit = root.findtext("type") == "A80"
        unit = (series.findtext(f"{_RESOURCE}pSRType.powerSystemResources.mRID") or plant) if is_unit else None
        nominal_mw = float(_text(series, f"{_RESOURCE}pSRType.powerSystemResources.nominalP"))
        for period in series.iter("Available_Period"):
            (start, end), (length, levels) = _span(period), _levels(series, period, "quantity")
            for first, stop, available_mw in levels:
                times = start + first * length, min(start + stop * length, end)
                yield message, area, technology, plant, unit, revision, True, *times, max(nominal_mw - available_mw, 0)
