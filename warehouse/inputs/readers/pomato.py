"""POMATO data sets: a zip, folder or workbook, with an optional options file."""

import json
import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.declarations import flag, number, numbers, text, texts
from gridmart.warehouse.inputs.landing import Landing, SeriesLayout
from gridmart.warehouse.inputs.parsing.sheet import Sheet, as_text, read_text
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.typed import empty_table
from gridmart.warehouse.inputs.readers.fields import Fields, Format, Unsupported, note_unknown, read_table, warn_of

_ID = text("id", required=True, aliases=("index",))
_ENDS = texts("node_i", "node_j", required=True)
_ROUTE = "name name_i name_j length geometry technology status commissioned under_construction"
# After its model_structure.json. The harmless columns are those of its own data sets, which its model does not read.
_TABLES = (
    Fields(
        "nodes", (_ID, text("zone"), *numbers("lat", "lon")), "slack voltage name substation info demand demand_factor"
    ),
    Fields(
        "lines",
        (
            _ID,
            *_ENDS,
            *numbers("x_pu", "capacity", required=True),
            *numbers("r_pu", "x"),
            text("voltage"),
            flag("contingency"),
        ),
        f"r b part_of_#_circuits {_ROUTE}",
    ),
    Fields("dclines", (_ID, *_ENDS, number("capacity", required=True)), f"voltage {_ROUTE}"),
    Fields(
        "plants",
        (
            _ID,
            text("node", required=True, unless=("node",)),
            *numbers("g_max", "mc_el", required=True),
            *texts("plant_type", "technology", "fuel", "heatarea", "commissioned"),
            *numbers("availability", "storage_capacity", "d_max", "eta", "h_max", "mc_heat", "lat", "lon"),
        ),
        "name zone chp vom status company city postcode street",
    ),
    Fields("fuel", (_ID, *numbers("fuel_price", "co2_content"))),
    Fields("ntc", (*texts("zone_i", "zone_j", required=True), number("ntc", required=True)), "index"),
)
_SERIES = {
    "demand_el": ("node", "demand_el"),
    "availability": ("plant", "availability"),
    "inflows": ("plant", "inflow"),
    "net_export": ("node", "net_export"),
    "demand_h": ("heatarea", "demand_h"),
    "net_position": ("zone", "net_position"),
}
_WITH_FORECAST = ("demand_el", "availability")
_CLOCKS = ("utc_timestamp", "datetime")
POMATO = Format(
    "POMATO",
    (
        *_TABLES,
        *(
            Fields(
                name, texts("timestep", *_CLOCKS, owner, value, *[f"{value}_da"] * (name in _WITH_FORECAST)), "index"
            )
            for name, (owner, value) in _SERIES.items()
        ),
    ),
    harmless_tables=("data_structure", "zones", "heatareas", "technology"),
    unsupported_tables=("storage_level",),
)


def detects(source: Source) -> bool:
    lines = source.sheets.get("lines")
    return "data_structure" in source.sheets or (lines is not None and lines.has_header("node_i", "node_j"))


def read(source: Source, landing: Landing) -> None:
    sheets = source.sheets
    for fields in _TABLES:
        name, first = fields.table, "id" if _ID in fields.used else None
        if name in ("nodes", "lines", "plants") and name not in sheets:
            landing.missing(source.name, name)
        frame = read_table(landing, POMATO, name, sheets[name], first) if name in sheets else empty_table(fields.used)
        landing.land(f"pomato_{name}", frame)
    found = {f"{name}{twin}": name for name in _SERIES for twin in ("", "_rt", "_da") if f"{name}{twin}" in sheets}
    if "demand_el" not in found.values():
        landing.missing(source.name, "demand_el")
    known = _times_of_timesteps([sheets[name] for name in found], landing)
    for name, kind in found.items():
        _read_series(name, kind, sheets, known, landing)
    for name in POMATO.unsupported_tables:
        if name in sheets and len(sheets[name].top()) > 1:
            warn_of(landing, "POMATO", Unsupported(name, sheets[name].file, None, "is not modelled"))
    unknown = [name for name in sheets if name not in found and not POMATO.declares(name)]
    note_unknown(landing, "POMATO", source.name, "tables", unknown)
    _read_options(source, landing)


def _read_series(
    name: str, kind: str, sheets: dict[str, Sheet], known: dict[str, datetime] | None, landing: Landing
) -> None:
    """A long table may carry its forecast in a second column."""
    sheet, (owner, value) = sheets[name], _SERIES[kind]
    if len(sheet.top()) < 2:
        return landing.note_no_rows(sheet.file)
    layout = SeriesLayout((owner,), (value, name, "value"), ("timestep", *_CLOCKS), skipped=("index",))
    if known is not None and sheet.has_header("timestep"):
        layout = replace(layout, times=lambda _: known)
    if kind in _WITH_FORECAST and f"{kind}_da" not in sheets and sheet.has_header(owner, value, f"{value}_da"):
        landing.land_series(
            f"pomato.{kind}_da", sheet, replace(layout, value_names=(f"{value}_da",), skipped=("index", value))
        )
        layout = replace(layout, skipped=("index", f"{value}_da"))
    return landing.land_series(f"pomato.{name}", sheet, layout)


def _times_of_timesteps(sheets: list[Sheet], landing: Landing) -> dict[str, datetime] | None:
    """Only some sheets say which time a label such as t0001 stands for. POMATO goes by the labels."""
    for sheet in sheets:
        for clock in (clock for clock in _CLOCKS if sheet.has_header("timestep", clock)):
            headed = sheet.headed(("timestep", clock))
            step_at, clock_at = headed.names.index("timestep"), headed.names.index(clock)
            first: dict[str, tuple[int, str]] = {}
            for row_numbers, rows in headed.chunks():
                for row_number, row in zip(row_numbers, rows, strict=True):
                    first.setdefault(as_text(row[step_at]), (row_number, as_text(row[clock_at])))
            steps = sorted(first, key=_with_numbers_in_order)
            numbers_, labels = [first[step][0] for step in steps], [first[step][1] for step in steps]
            times = landing.time_column(sheet.file, clock, labels, numbers_).to_list()
            if all(times) and times:
                return dict(zip(steps, _rising(times, numbers_, sheet.file, landing), strict=True))
            if any(times):
                return {step: time for step, time in zip(steps, times, strict=True) if time}
    return None


def _with_numbers_in_order(label: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", label)]


def _rising(times: list[datetime], rows: list[int], file: str, landing: Landing) -> list[datetime]:
    falls = [row for row, (earlier, later) in zip(rows[1:], pairwise(times), strict=True) if later <= earlier]
    if not falls:
        return times
    landing.note(
        f"{file}, row {falls[0]}: its time is not later than that of the `timestep` before. The labels' order holds,"
        " as in POMATO, and times count on by the hour from the first."
    )
    return [times[0] + timedelta(hours=place) for place in range(len(times))]


def _read_options(source: Source, landing: Landing) -> None:
    """POMATO's options say what each plant type is. Without them, the data speaks for itself."""
    chosen, inside = landing.options.pomato_options, [file for file in source.files if file.lower().endswith(".json")]
    file, written = None, "{}"
    if chosen:
        file, written = chosen, read_text(Path(chosen), chosen, landing.options.encoding)
    elif found := [name for name in inside if re.search('"(plant_types|heat)"', source.text(name))]:
        file, written = found[0], source.text(found[0])
    try:
        options = json.loads(written)
        roles = [(str(kind), role) for role, kinds in options.get("plant_types", {}).items() for kind in kinds]
        heat, storages = options.get("heat", {}), {**options.get("parameters", {}), **options.get("storages", {})}
        settings = {
            "has_types": "plant_types" in options,
            "actual": str(options.get("timeseries", {}).get("type", "rt")),
            "heat": bool(heat.get("include", options.get("heat_model", False))),
            "chp_efficiency": float(heat.get("chp_efficiency", 0.1)),
            "heat_storage_start": float(heat.get("default_storage_level", 0.5)),
            "storage_start": float(storages.get("storage_start", 0.5)),
            "storage_end": float(storages.get("storage_end", 0.5)),
        }
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is not a POMATO options file ({error}). Correct it, or leave it out.") from error
    if file:
        landing.note(
            f"{Path(file).name} gave plant types, series type, storage start and heat."
            " Its market settings belong in the study file."
        )
    landing.land(
        "pomato_plant_types", pl.DataFrame(roles, schema={"plant_type": pl.String, "role": pl.String}, orient="row")
    )
    landing.land("pomato_options", pl.DataFrame([settings]))
