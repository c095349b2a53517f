"""Extracts of ENTSO-E's File Library, and of the server before it: a month of all areas in one long table, in UTC."""

import re
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.errors import InputError, some
from gridmart.warehouse.inputs.declarations import Column, number, text
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import parse_times
from gridmart.warehouse.inputs.readers.fields import Fields, Format, note_unknown
from gridmart.warehouse.inputs.readers.measurements import SCHEMA, Measure, land_column, refuse_units, says_forecast
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES


def _named(name: str, *aliases: str) -> Column:
    return text(name, aliases=aliases)


_VALUES = {
    "load": number("totalload[mw]", aliases=("totalloadvalue",)),
    "price": number("price[currency/mwh]", aliases=("price",)),
    "generation": number("actualgenerationoutput[mw]", aliases=("actualgenerationoutput",)),
    "consumption": number("actualconsumption[mw]", aliases=("actualconsumption",)),
    "capacity": number("aggregatedinstalledcapacity[mw]", aliases=("aggregatedinstalledcapacity",)),
    "flow": number("flow[mw]", aliases=("flowvalue",)),
    "ntc": number("forecasttransfercapacity[mw]", aliases=("forecasttransfercapacity",)),
}
_LABELS = (
    _named("datetime(utc)", "datetime_(utc)", "datetime"),
    _named("areamapcode", "mapcode", "outareamapcode", "outmapcode", "mapcodeout"),
    _named("inareamapcode", "inmapcode", "mapcodein"),
    _named("areatypecode", "outareatypecode", "areaouttypecode"),
    _named("inareatypecode", "areaintypecode"),
    _named("updatetime(utc)", "updatetime_(utc)", "updatetime"),
    *map(_named, ("resolutioncode", "productiontype", "contracttype", "sequence", "currency", "year")),
)
ENTSOE_LIBRARY = Format(
    "ENTSO-E's File Library",
    (Fields("extract", (*_LABELS, *_VALUES.values()), "instancecode *areacode *areaname *areadisplayname month day"),),
)
_MINUTES = {"PT15M": 15.0, "PT30M": 30.0, "PT60M": 60.0, "PT1H": 60.0, "P1D": 1440.0}
_OWNER = ("area", "to_area", "technology", "sequence", "time", "minutes", "year")
_TYPES = ("areatypecode", "inareatypecode")


def detects(source: Source) -> bool:
    if not source.is_one_table:
        return False
    (sheet,) = source.sheets.values()
    return any(
        sheet.has_header("resolutioncode", name) for name in ("areatypecode", "outareatypecode", "areaouttypecode")
    )


def read(source: Source, landing: Landing) -> None:
    (sheet,) = source.sheets.values()
    header = sheet.headed(["resolutioncode"]).header
    names = set(map(normal, header))
    if any(re.search("generationunit|powersystemresource|productionunit", name) for name in names):
        refuse_units(sheet.file)
    columns = {quantity: each for quantity, each in _VALUES.items() if names & {each.name, *each.aliases}}
    if not columns:
        raise InputError(
            f"{sheet.file} is an extract of ENTSO-E's File Library of a kind that is not read. Read are load and its"
            " day-ahead forecast, prices, generation and capacity by type, physical flows and transfer capacities."
        )
    fields = ENTSOE_LIBRARY["extract"]
    note_unknown(
        landing,
        ENTSOE_LIBRARY.title,
        sheet.file,
        "columns",
        [name for name in header if name and fields.status(normal(name)) == "unknown"],
    )
    used = (*_LABELS, *columns.values())
    rows = pl.concat(
        _described(piece[["source_file", "source_row", *(each.name for each in used)]], sheet, landing)
        for piece in landing.pieces(sheet, used)
    )
    if not len(rows):
        landing.note_no_rows(sheet.file)
    rows = _once(_day_ahead(rows, sheet.file, landing), sheet.file, landing)
    landing.files_of_many_zones.add(sheet.file)
    if "load" in columns and not re.search("actual|forecast", sheet.file, re.IGNORECASE):
        landing.note(
            f"{sheet.file} is taken for actual load. If it is the day-ahead forecast, put `forecast` in its name."
        )
    for quantity, column in columns.items():
        measure = Measure("load_forecast" if quantity == "load" and says_forecast(sheet.file) else quantity)
        land_column(
            landing,
            rows.select(name for name in SCHEMA if name in rows.columns),
            measure,
            rows[column.name],
            column.name,
        )


def _described(rows: pl.DataFrame, sheet: Sheet, landing: Landing) -> pl.DataFrame:
    """With the columns of SCHEMA. Control areas go, since they only repeat or divide what zones and countries have."""
    rows = rows.filter(pl.col(name).str.contains("(?i)BZN|CTY").fill_null(True) for name in _TYPES)
    labels, is_yearly = (
        rows["datetime(utc)"].drop_nulls().unique(maintain_order=True),
        _VALUES["capacity"].name in rows.columns,
    )
    times = parse_times(labels, ZoneInfo("UTC"), landing.options.day_first)
    kinds = {
        name: TECHNOLOGIES.get(normal(name), normal(name)) for name in rows["productiontype"].drop_nulls().unique()
    }
    time = pl.col("datetime(utc)").replace_strict(times.first, default=None, return_dtype=SCHEMA["time"])
    is_first_auction = pl.col("sequence").is_null() | (pl.col("sequence") == "1")
    rows = rows.with_columns(
        time=time,
        area="areamapcode",
        to_area="inareamapcode",
        technology=pl.col("productiontype").replace(kinds),
        sequence=pl.when(is_first_auction).then(pl.lit("day-ahead")).otherwise("Sequence " + pl.col("sequence")),
        minutes=pl.col("resolutioncode")
        .str.to_uppercase()
        .replace_strict(_MINUTES, default=None, return_dtype=pl.Float64),
        # A year begins on the evening before, in UTC.
        year=pl.coalesce(pl.col("year").cast(pl.Float64, strict=False), time.dt.offset_by("1d").dt.year())
        if is_yearly
        else pl.lit(None, pl.Float64),
    )
    needed = {"area": ("AreaMapCode", "it is empty")}
    if not is_yearly:
        needed["time"] = "DateTime(UTC)", "it is no time that can be read one way only"
        needed["minutes"] = "ResolutionCode", f"it is none of {', '.join(_MINUTES)}"
    for name, (column, problem) in needed.items():
        for row in rows.filter(pl.col(name).is_null())["source_row"].head(100):
            landing.problems.add(
                sheet.file, row, column, f"{problem}. Use the file as it was downloaded", structural=True
            )
    return rows


def _day_ahead(rows: pl.DataFrame, file: str, landing: Landing) -> pl.DataFrame:
    is_day_ahead = pl.col("contracttype").str.contains("(?i)day.?ahead|daily").fill_null(True)
    if len(others := rows.filter(~is_day_ahead)["contracttype"].unique(maintain_order=True)):
        landing.note(f"{file}: only day-ahead rows are used, and those of {some(others)} are left out.")
    return rows.filter(is_day_ahead)


def _once(rows: pl.DataFrame, file: str, landing: Landing) -> pl.DataFrame:
    """A bidding zone's row comes before its country's, and a later publication before an earlier one."""
    rank = pl.sum_horizontal(pl.col(name).str.contains("(?i)BZN").fill_null(False) for name in _TYPES)
    rows = rows.filter(rank == rank.max().over("area", "to_area"))
    latest = rows.filter(pl.col("updatetime(utc)").eq_missing(pl.col("updatetime(utc)").max().over(_OWNER)))
    if len(latest) < len(rows):
        landing.note(
            f"{file}: {len(rows) - len(latest):,} rows were published again later, and the later ones are used."
        )
    return latest
