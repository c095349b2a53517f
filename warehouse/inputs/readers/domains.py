"""Published flow-based domains: JAO's CSV and JSON, its older CWE files, and RTE's tables."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.declarations import Column, number, numbers, text, texts
from gridmart.warehouse.inputs.landing import Landing, SeriesLayout
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.parsing.sheet import Row, Sheet, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import localise, parse_time
from gridmart.warehouse.inputs.parsing.typed import PROVENANCE
from gridmart.warehouse.inputs.readers.fields import Fields, Format, note_unknown, telling_rows, unknown_columns

_MARKET_CLOCK = ZoneInfo("Europe/Brussels")
_COLUMNS = (
    text("id", aliases=("row", "idoriginal")),
    text("datetimeutc", aliases=("mtu",)),
    text("date", aliases=("deliverydate",)),
    number("period"),
    text("cnename", aliases=("criticalbranchname",)),
    text("cneeic", aliases=("criticalbrancheic",)),
    *texts("cnecname", "cneceic"),
    text("contname", aliases=("outagename",)),
    text("direction"),
    Column("presolved", "flag", aliases=("nonredundant",)),
    number("ram", required=True, unless=("ram",), aliases=("remainingavailablemargin",)),
    *numbers("fmax", "frm", "fref", "amr", "fuaf", "f0core", "f0all", "shadowprice"),
)
_PAGE = {"source_file": pl.String, "given_rows": pl.Int64, "total_rows": pl.Int64}
_KNOWN = {name for column in _COLUMNS for name in (column.name, *column.aliases)}
JAO = Format(
    "JAO and RTE",
    (
        Fields(
            "domain",
            (*_COLUMNS, *numbers("ptdf_*", "hub_*")),
            # These fields describe the row, or are already part of its RAM.
            "tso* cne* cont* hub[ft]* substation* elementtype fmaxtype outage* criticalbranch* justification imax u"
            " minram* frefinit fnrao fcore fall f0* lta* cva iva fav ftotalltn fltn ftotal fileid num_date"
            " significant aac mrid biddingzone* m??flow imaxmethod active rammcp brancheic maxz2zptdf",
        ),
    ),
)


def detects(source: Source) -> bool:
    if source.has_suffix(".json"):
        head = source.text(source.only_file or "")[:100_000].lower()
        return (
            "datetimeutc" in head
            or all(each in head for each in ('"hubs"', '"ptdfs"'))
            or all(each in head for each in ('"from_utc"', '"hub_'))
        )
    if not source.is_one_table:
        return False
    sheet = _plainly_headed(next(iter(source.sheets.values())))
    if sheet.has_header("mtu"):
        names = sheet.headed(["mtu"]).names
        return "ram" in names or any(name.startswith("hub_") for name in names)
    return any(
        sheet.has_header(*names)
        for names in (("datetimeutc",), ("period", "ram"), ("period", "remainingavailablemargin"))
    )


def read(source: Source, landing: Landing) -> None:
    file, is_json = source.only_file or "", source.has_suffix(".json")
    landing.land("jao_pages", pl.DataFrame(schema=_PAGE))
    for sheet in (
        [_json_sheet(source.text(file), file + source.label, landing)]
        if is_json
        else map(_plainly_headed, source.sheets.values())
    ):
        header = sheet.headed(_KNOWN).header
        if any(normal(name) in ("ram", "remainingavailablemargin") for name in header):
            _read_domain(_hubs_as_columns(sheet) if "biddingarea_shortname" in map(normal, header) else sheet, landing)
        else:
            _read_net_positions(sheet, header, landing)


def _read_domain(sheet: Sheet, landing: Landing) -> None:
    header = sheet.headed(_KNOWN).header
    hubs = {normal(name): name.split("_", 1)[1] for name in header if name.lower().startswith(("ptdf_", "hub_"))}
    # RTE names its PTDF columns by the bare hub.
    hubs = hubs or {
        normal(name): name for name in header if name and normal(name) not in (*_KNOWN, *PROVENANCE, "num_date")
    }
    names = {column: landing.options.zone_names.get(hub, hub) for column, hub in hubs.items()}
    if not names:
        raise InputError(
            f"{sheet.file} has no PTDF column. Export it again with the columns Ptdf_AT, Ptdf_BE and so on."
        )
    pieces = landing.pieces(sheet, (*_COLUMNS, *numbers(*hubs)))
    frame = pl.concat(telling_rows(_land_rows(piece, names, landing)) for piece in pieces)
    unknown = [name for name in unknown_columns(JAO["domain"], sheet, frame) if normal(name) not in hubs]
    note_unknown(landing, JAO.title, sheet.file, "columns", unknown)
    if not len(frame):
        landing.note_no_rows(sheet.file)


def _land_rows(frame: pl.DataFrame, hub_of_column: dict[str, str], landing: Landing) -> pl.DataFrame:
    times = [
        _time(row, landing)
        for row in frame.select("source_file", "source_row", "datetimeutc", "date", "period").iter_rows()
    ]
    _note_open_dates(frame, landing)
    rest = frame[[name for name in frame.columns if name not in hub_of_column]]
    landing.land("jao_rows", rest.with_columns(time=pl.Series(times, dtype=pl.Datetime("us"))))
    ptdfs = (
        frame.select("source_file", "source_row", hub=pl.lit(hub), ptdf=frame[column])
        for column, hub in hub_of_column.items()
    )
    landing.land("jao_ptdfs", pl.concat(ptdfs).drop_nulls("ptdf"))
    return frame


def _note_open_dates(frame: pl.DataFrame, landing: Landing) -> None:
    """JAO writes the year or the day first, but a spreadsheet may have saved the file with the month first."""
    labels = frame["datetimeutc"].drop_nulls().unique(maintain_order=True)
    readings = [(parse_time(label, True), parse_time(label, False)) for label in labels]
    is_open = all(None not in each for each in readings) and any(ours != other for ours, other in readings)
    if is_open and landing.options.day_first is None:
        landing.note(
            f"{frame['source_file'][0]}: its dates are read with the day first. If the month is first, set"
            " `options.day_first = false`."
        )


def _read_net_positions(sheet: Sheet, header: list[str], landing: Landing) -> None:
    others = [normal(name) for name in header if not name.lower().startswith("hub_")]
    if len(others) == len(header):
        raise InputError(
            f"{sheet.file} has neither a RAM column nor net positions (hub_AT and so on). Other JAO pages are not read."
        )
    options, landing.options = landing.options, landing.options.model_copy(update={"time_zone": "UTC"})
    landing.land_series("jao.net_positions", sheet, SeriesLayout(time_names=("datetimeutc", "mtu"), skipped=others))
    landing.options = options
    for name in ("jao_rows", "jao_ptdfs"):
        if name not in landing.raw_tables:
            columns = (*_COLUMNS, Column("time", "time")) if name == "jao_rows" else (text("hub"), number("ptdf"))
            landing.land_table(name, None, columns)


def _time(row: tuple[Any, ...], landing: Landing) -> datetime | None:
    """Periods count hours from local midnight, so that a day can have 23 or 25."""
    file, number, utc, date, period = row
    moment = parse_time(utc or date or "", landing.options.day_first is not False)
    if moment is not None and utc:
        return localise(moment, ZoneInfo("UTC"))[0]
    if moment is not None and period is not None and 1 <= period <= 25:
        return localise(datetime(moment.year, moment.month, moment.day), _MARKET_CLOCK)[0] + timedelta(hours=period - 1)
    problem = f"{shown(utc or date or '')} is no time, nor a date with a period from 1 to 25. Correct it"
    landing.problems.add(file, number, "DateTimeUtc" if utc else "Date", problem, structural=True)
    return None


def _plainly_headed(sheet: Sheet) -> Sheet:
    """jao-py parts the words of JAO's names with underscores, and drops the `hub_` before net positions."""
    sheet = _unmixed(sheet)
    found = next(
        ((row, cells) for row, cells in sheet.top() if {"mtu", "date_time_utc"} & set(map(normal, cells))), None
    )
    if found is None:
        return sheet
    number, cells = found
    are_positions = "ram" not in map(normal, cells) and re.search("net.?pos", sheet.file, re.IGNORECASE)

    def plain(name: str) -> str:
        if are_positions and re.fullmatch(r"[A-Z]{2}\w*", name) and normal(name) != "mtu":
            return name if normal(name).startswith("hub_") else f"hub_{name}"
        is_a_hub = re.match("(ptdf|hub)_(?!from$|to$)", normal(name))
        return name.replace(" ", "_") if is_a_hub else normal(name).replace("_", "")

    header = [plain(as_text(cell)) for cell in cells]
    return replace(sheet, rows=lambda: ((row, header if row == number else own) for row, own in sheet.rows()))


def _unmixed(sheet: Sheet) -> Sheet:
    """The CWE files separate some cells with ';' and others with '|'."""
    top = sheet.top()
    if sheet.delimiter is None or not top or "biddingarea_shortname" not in normal(" ".join(top[0][1])):
        return sheet
    return replace(
        sheet, rows=lambda: ((number, ";".join(cells).replace("|", ";").split(";")) for number, cells in sheet.rows())
    )


def _hubs_as_columns(sheet: Sheet) -> Sheet:
    """From repeated pairs of area and factor."""
    headed = sheet.headed(_KNOWN)
    pairs = [index for index, name in enumerate(headed.names[:-1]) if name == "biddingarea_shortname"]
    plain = [index for index in range(len(headed.names)) if index not in pairs and index - 1 not in pairs]

    def rows() -> Iterator[Row]:
        return (row for chunk in headed.chunks() for row in zip(*chunk, strict=True))

    hubs = list(dict.fromkeys(as_text(row[index]) for _, row in rows() for index in pairs if as_text(row[index])))

    def widened() -> Iterator[Row]:
        yield headed.header_row, [*(headed.header[index] for index in plain), *(f"ptdf_{hub}" for hub in hubs)]
        for row_number, row in rows():
            factors = {as_text(row[index]): row[index + 1] for index in pairs}
            yield row_number, [*(row[index] for index in plain), *(factors.get(hub, "") for hub in hubs)]

    return replace(sheet, rows=widened)


def _records(content: dict[str, Any]) -> Sequence[dict[str, Any]]:
    """Of JAO's own reply, or of the two files in which JAOEU.jl saves an hour's domain and a day's net positions."""
    if "constraints" in content:
        time = {"dateTimeUtc": content["target_mtu_utc"]}
        return [time | row.pop("ptdfs") | row for row in content["constraints"]]
    if "timestamps" in content:
        return [
            {"dateTimeUtc": time} | {hub["key"]: hub["values"][place] for hub in content["zones"]}
            for place, time in enumerate(content["timestamps"])
        ]
    records: Sequence[dict[str, Any]] = content["data"]
    return records


def _json_sheet(written: str, file: str, landing: Landing) -> Sheet:
    try:
        content = json.loads(written)
        records = _records(content) if isinstance(content, dict) else content
        for record in records:
            outages = [
                str(each.get("branchName") or each.get("branchname") or "")
                for each in record.pop("contingencies", None) or []
            ]
            record["contName"] = record.get("contName") or " ".join(outages)
        totals = {name.lower(): value for name, value in content.items()} if isinstance(content, dict) else {}
        total = int(totals.get("totalrowswithfilter") or totals.get("totalrows") or 0)
    except (OverflowError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{file} is not a JAO response with rows under 'data' ({error}). Download it again."
        ) from error
    landing.land("jao_pages", pl.DataFrame([(file, len(records), min(total, 2**62))], schema=_PAGE, orient="row"))
    header = list(dict.fromkeys(name for record in records for name in record))
    return Sheet.of(file, header, [[record.get(name) for name in header] for record in records])
