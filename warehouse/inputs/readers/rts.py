"""The RTS-GMLC test system: its SourceData tables, and the series that its pointers name."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PurePosixPath

import polars as pl

from gridmart.errors import InputError, some
from gridmart.warehouse.inputs.declarations import numbers, texts
from gridmart.warehouse.inputs.landing import Landing, SeriesLayout
from gridmart.warehouse.inputs.parsing.sheet import normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.typed import empty_table
from gridmart.warehouse.inputs.readers.fields import Fields, Format, note_unknown, read_table, unsupported_cells

_ENDS = texts("uid", "from_bus", "to_bus", required=True)
_TABLES = (
    Fields(
        "bus",
        (*texts("bus_id", "area", required=True), *numbers("mw_load", required=True), *numbers("lat", "lng")),
        "bus_name basekv bus_type mvar_load v_mag v_angle mvar_shunt_b sub_area zone",
        {"mw_shunt_g": 0},
    ),
    Fields(
        "branch",
        (*_ENDS, *numbers("r", "x", "cont_rating", required=True), *numbers("lte_rating", "ste_rating", "tr_ratio")),
        "b perm_outrate tran_outrate duration length",
    ),
    Fields(
        "dc_branch",
        (*_ENDS, *numbers("mw_load", required=True)),
        "control_mode r_line v_mag_kv r_compound margin metered_end mttr_line_hours line_* from_* to_*",
    ),
    Fields(
        "gen",
        (
            *texts("gen_uid", "bus_id", "unit_type", "category", "fuel", required=True),
            *numbers("pmax_mw", "pmin_mw", "fuel_price_$/mmbtu", "vom", required=True),
            *numbers("min_down_time_hr", "min_up_time_hr", "ramp_rate_mw/min", "start_heat_cold_mbtu"),
            *numbers("non_fuel_start_cost_$", "non_fuel_shutdown_cost_$", "hr_avg_0", "emissions_co2_lbs/mmbtu"),
            *numbers("pump_load_mw", "storage_roundtrip_efficiency"),
            *numbers(*(f"output_pct_{k}" for k in range(5)), *(f"hr_incr_{k}" for k in range(1, 5))),
        ),
        "gen_id unit_group mw_inj mvar_inj v_setpoint_p.u. qmax_mvar qmin_mvar for mttf_hr mttr_hr"
        " scheduled_maint_weeks fuel_sulfur_content_% emissions_* damping_ratio inertia_mj/mw base_mva"
        " transformer_x_p.u. unit_x_p.u.",
        dict.fromkeys(("start_time_*", "start_heat_warm_mbtu", "start_heat_hot_mbtu"), 0),
    ),
    Fields(
        "storage",
        (*texts("gen_uid", "storage", "position"), *numbers("max_volume_gwh", "initial_volume_gwh")),
        "rating_mva",
        {"start_energy": 0, "inflow_limit_gwh": None},
    ),
    Fields(
        "reserves",
        texts("reserve_product", "eligible_regions", "eligible_device_subcategories", "direction"),
        "requirement_(mw) eligible_device_categories",
        {"timeframe_(sec)": None},
    ),
    Fields(
        "timeseries_pointers",
        texts("simulation", "category", "object", "parameter", "data_file", required=True),
        "scaling_factor",
    ),
)
RTS = Format("RTS-GMLC", _TABLES, harmless_tables=("simulation_objects",))
_PARAMETERS = ("MW Load", "PMax MW", "PMin MW", "Natural_Inflow", "Requirement")
_CLOCK = ("year", "month", "day", "period")


def _pointers(source: Source) -> str | None:
    return next((file for file in source.files if PurePosixPath(file).name.lower() == "timeseries_pointers.csv"), None)


def detects(source: Source) -> bool:
    return _pointers(source) is not None


def read(source: Source, landing: Landing) -> None:
    folder = PurePosixPath(_pointers(source) or "").parent
    frames = {}
    for fields in _TABLES:
        name, file = fields.table, source.find(str(folder / f"{fields.table}.csv"))
        if file is None and name in ("bus", "branch", "gen", "timeseries_pointers"):
            landing.missing(source.name, name)
        frame = read_table(landing, RTS, name, source.sheet(file)) if file else empty_table(fields.used)
        frames[name] = landing.land(f"rts_{name}", frame)
    _note_the_rest(source, folder, frames, landing)

    absent, done = set(), set()
    for pointer in frames["timeseries_pointers"].drop_nulls(["simulation", "data_file"]).iter_rows(named=True):
        real_time, target = pointer["simulation"] == "REAL_TIME", pointer["data_file"]
        if (real_time and not landing.options.real_time) or target in done:
            continue
        done.add(target)
        file = source.find(str(folder / target))
        if file is None and real_time:
            absent.add(PurePosixPath(target).name)
        elif file is None:
            problem = (
                f"'{target}' is not inside the data set. Point to the folder that holds both SourceData and the series"
            )
            landing.problems.add(pointer["source_file"], pointer["source_row"], "Data File", problem, structural=True)
        elif (sheet := source.sheet(file)).has_header(*_CLOCK):
            layout = SeriesLayout(time_names=(), label_parts=_CLOCK, times=_period_times)
            landing.land_series(f"rts.{target}", sheet, layout)
        elif pointer["category"] != "Reserve":
            raise InputError(f"{file} needs the columns Year, Month, Day and Period.")
    if absent:
        landing.note(f"These real-time files are absent, so day-ahead series stand in: {some(sorted(absent))}.")


def _note_the_rest(source: Source, folder: PurePosixPath, frames: dict[str, pl.DataFrame], landing: Landing) -> None:
    if unsupported := [found.name for fields in _TABLES for found in unsupported_cells(fields, frames[fields.table])]:
        landing.note(f"These columns are not modelled, and every start is a cold one: {some(unsupported, 30)}.")
    beside = [path for path in map(PurePosixPath, source.files) if path.parent == folder]
    note_unknown(
        landing, RTS.title, source.name, "tables", [path.name for path in beside if not RTS.declares(normal(path.stem))]
    )
    parameters = sorted(set(frames["timeseries_pointers"]["parameter"].drop_nulls()) - set(_PARAMETERS))
    note_unknown(landing, RTS.title, "timeseries_pointers.csv", "parameters", parameters)


def _period_times(labels: Iterable[str]) -> dict[str, datetime]:
    """By 'year month day period'. The highest period of a file says how long one is."""
    whole = [label.split() for label in labels if re.fullmatch(r"(\d{1,4} ){3}\d{1,4}", label, re.ASCII)]
    minutes = 5 if max((int(label[3]) for label in whole), default=0) > 24 else 60
    times = {}
    for label in whole:
        year, month, day, period = map(int, label)
        with suppress(ValueError, OverflowError):  # then reported with its row, as an unknown step
            times[" ".join(label)] = datetime(year, month, day) + timedelta(minutes=minutes * (period - 1))
    return times
