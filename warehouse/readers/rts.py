"""The RTS-GMLC test system: its SourceData tables, and the series that its pointers name."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PurePosixPath

from solvers.errors import InputError, some
from warehouse.declarations import Column, numbers, text, texts
from warehouse.landing import Landing, SeriesLayout
from warehouse.parsing.source import Source

_ENDS = texts("uid", "from_bus", "to_bus", required=True)
_TABLES: dict[str, tuple[Column, ...]] = {
    "bus": (*texts("bus_id", "area", required=True), *numbers("mw_load", required=True), *numbers("lat", "lng")),
    "branch": (
        *_ENDS,
        *numbers("r", "x", "cont_rating", required=True),
        *numbers("lte_rating", "ste_rating", "tr_ratio"),
    ),
    "dc_branch": (*_ENDS, *numbers("mw_load", required=True)),
    "gen": (
        *texts("gen_uid", "bus_id", "unit_type", "category", "fuel", required=True),
        *numbers("pmax_mw", "pmin_mw", "fuel_price_$/mmbtu", "vom", required=True),
        *numbers(
            "min_down_time_hr", "min_up_time_hr", "ramp_rate_mw/min", "start_heat_cold_mbtu", "non_fuel_start_cost_$"
        ),
        *numbers(
            "non_fuel_shutdown_cost_$",
            "hr_avg_0",
            "emissions_co2_lbs/mmbtu",
            "pump_load_mw",
            "storage_roundtrip_efficiency",
        ),
        *numbers(*(f"output_pct_{k}" for k in range(5)), *(f"hr_incr_{k}" for k in range(1, 5))),
    ),
    "storage": (*texts("gen_uid", "storage", "position"), *numbers("max_volume_gwh", "initial_volume_gwh")),
    "reserves": texts("reserve_product", "eligible_regions", "eligible_device_subcategories", "direction"),
    "timeseries_pointers": (
        *texts("simulation", "category", "object", "parameter", "data_file", required=True),
        text("scaling_factor"),
    ),
}
_CLOCK = ("year", "month", "day", "period")


def _pointers(source: Source) -> str | None:
    return next((file for file in source.files if PurePosixPath(file).name.lower() == "timeseries_pointers.csv"), None)


def detects(source: Source) -> bool:
    return _pointers(source) is not None


def read(source: Source, landing: Landing) -> None:
    folder = PurePosixPath(_pointers(source) or "").parent
    frames = {}
    for name, columns in _TABLES.items():
        file = source.find(str(folder / f"{name}.csv"))
        if file is None and name in ("bus", "branch", "gen", "timeseries_pointers"):
            landing.missing(source.name, name)
        frames[name] = landing.land_table(f"rts_{name}", source.sheet(file) if file else None, columns)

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
