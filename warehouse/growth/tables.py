"""Days' inputs and observations as tables of the case format."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, ratio
from gridmart.warehouse.growth.basis import Basis, Fleet
from gridmart.warehouse.growth.morning import DayInputs

Tables = dict[str, pl.DataFrame]
MOST_SHARE = 1.4  # of its capacity that a fleet may give, as `availability` allows
_ESTIMATES: dict[str, Any] = {
    **dict.fromkeys(("zone", "series", "rule"), pl.String),
    "is_late": pl.Boolean,
    "steps": pl.Float64,
    "mean": pl.Float64,
    "day": pl.String,
}


def input_tables(
    basis: Basis, days: Mapping[date, DayInputs], capacity_mw: Mapping[Fleet, float], region: list[str]
) -> Tables:
    inputs = list(days.values())
    times = pl.concat(each.times for each in inputs)

    def wide(by_day: Sequence[Mapping[str, Floats]]) -> pl.DataFrame:
        return pl.DataFrame(
            {"time": times} | {name: np.concatenate([each[name] for each in by_day]).round(6) for name in by_day[0]}
        )

    def long(by_day: Sequence[Mapping[tuple[str, str], Floats]], *names: str) -> pl.DataFrame:
        frames = (
            pl.DataFrame(
                {
                    names[0]: key[0],
                    names[1]: key[1],
                    "time": times,
                    names[2]: np.concatenate([each[key] for each in by_day]).round(3),
                }
            )
            for key in by_day[0]
        )
        return pl.concat(frames) if by_day[0] else pl.DataFrame()

    heat = 0.65 + 0.35 * np.cos(2 * np.pi * (times.dt.ordinal_day().to_numpy() - 20) / 365.25)
    estimates = [(*row, day.isoformat()) for day, each in days.items() for row in each.estimates]
    tables = {
        "plants": _scaled_plants(basis, capacity_mw),
        "zonal_demand": wide([each.load for each in inputs]),
        "availability": wide([_shares(basis, each, capacity_mw) for each in inputs]),
        "fuel_prices": wide(
            [{fuel: np.full(len(each.times), price) for fuel, price in each.fuel_prices.items()} for each in inputs]
        ),
        "heat_profile": pl.DataFrame({"time": times} | dict.fromkeys(basis.zones, heat.round(6))),
        "cycling_profile": wide([dict.fromkeys(basis.zones, _cycling(each, region)) for each in inputs]),
        "zonal_outages": long([_outages_mw(each, capacity_mw) for each in inputs], "zone", "technology", "outage_mw"),
        "ntc": long([each.ntc for each in inputs], "from_zone", "to_zone", "capacity_mw"),
        "estimates": pl.DataFrame(estimates, _ESTIMATES, orient="row").with_columns(
            pl.col("mean").round(2), pl.col("zone").replace("", None)
        ),
    }
    return tables | _optional_tables(basis, inputs, times)


def _scaled_plants(basis: Basis, capacity_mw: Mapping[Fleet, float]) -> pl.DataFrame:
    factors = [
        capacity_mw[fleet] / basis.capacity_mw[fleet] if fleet in capacity_mw and basis.capacity_mw[fleet] else 1.0
        for fleet in basis.plants.select("zone", "technology").iter_rows()
    ]
    return basis.plants.drop("zone").with_columns((pl.col("capacity_mw") * pl.Series(factors)).round(3))


def _outages_mw(inputs: DayInputs, capacity_mw: Mapping[Fleet, float]) -> dict[Fleet, Floats]:
    """A fleet that had another size on this day gives what it then could, up to its size in the tables."""
    return {
        fleet: (outage_mw + (capacity_mw[fleet] - inputs.capacity_mw[fleet])).clip(0)
        for fleet, outage_mw in inputs.outage.items()
    }


def _shares(basis: Basis, inputs: DayInputs, capacity_mw: Mapping[Fleet, float]) -> dict[str, Floats]:
    shares = {}
    for (zone, technology), profile in basis.profiles.items():
        size_mw = np.asarray(capacity_mw.get((zone, technology), basis.capacity_mw[zone, technology]))
        if technology == "hydro_stored":
            room_mw = 0.9 * capacity_mw[zone, "hydro"] - inputs.output[zone, "hydro"]
            shares[profile] = ratio(room_mw, size_mw).clip(0, 1)
        else:
            shares[profile] = ratio(inputs.output[zone, technology], size_mw).clip(
                0, 1 if technology == "hydro" else MOST_SHARE
            )
    return shares


def _cycling(inputs: DayInputs, region: list[str]) -> Floats:
    """As `assembly.cycling` has it."""
    residual_mw, load_mw = inputs.residual_mw(region), np.sum([inputs.load[zone] for zone in region], axis=0)
    in_tenths = ratio(residual_mw - residual_mw.mean(), np.asarray(0.1 * load_mw.mean()))
    return np.asarray(in_tenths * (1 + inputs.fuel_prices["gas_index"] / 100) / 2).round(3)


def _optional_tables(basis: Basis, inputs: list[DayInputs], times: pl.Series) -> Tables:
    """Limits on net positions and long-term allocations. The case's own allocations hold where none were published."""
    keys = sorted({key for each in inputs for key in each.optional})
    series = {
        key: np.concatenate([each.optional.get(key, np.full(len(each.times), np.nan)) for each in inputs])
        for key in keys
    }
    tables = {}
    for kind in ("export_limit", "import_limit"):
        if limits := {zone: values.clip(0) for (own, zone, _), values in series.items() if own == kind}:
            tables[f"{kind}s"] = pl.DataFrame({"time": times} | limits).fill_nan(None)
    timed = [
        pl.DataFrame({"from_zone": start, "to_zone": end, "capacity_mw": values, "time": times}).drop_nans(
            "capacity_mw"
        )
        for (kind, start, end), values in series.items()
        if kind == "long_term"
    ]
    if timed:
        none = pl.concat(timed).select("from_zone", "to_zone", capacity_mw=0.0)
        own = basis.table("long_term_allocations")
        own = none.clear() if own is None else own.filter(pl.col("time").is_null()) if "time" in own.columns else own
        always = pl.concat([own.select(none.columns), none]).unique(
            ["from_zone", "to_zone"], keep="first", maintain_order=True
        )
        tables["long_term_allocations"] = pl.concat([always, *timed], how="diagonal")
    return tables


def observed_tables(rows: pl.DataFrame, zones: list[str], step_minutes: float, first_time: Any) -> Tables:
    """`rows` are a history's, and may begin before `first_time` for the naive baselines."""
    rows = (
        rows.filter(pl.col("zone").is_in(zones))
        .sort("kind", "zone", "item", "time")
        .with_columns(minutes=float(step_minutes))
    )

    def of(kind: str, **names: str) -> pl.DataFrame:
        return rows.filter(kind=kind).select("time", "minutes", **names)

    def wide(kind: str) -> pl.DataFrame:
        own = rows.filter(pl.col("time") >= first_time, kind=kind)
        return own.pivot("zone", index="time", values="value").sort("time") if len(own) else pl.DataFrame()

    redispatch = (of(f"redispatch_{way}", area="zone", **{f"{way}_mw": "value"}) for way in ("up", "down"))
    return {
        "observed_prices": of("price", zone="zone", price="value"),
        "observed_generation": of("generation", zone="zone", technology="item", generation_mw="value"),
        "observed_exchanges": of("flow", from_zone="zone", to_zone="item", flow_mw="value").filter(
            pl.col("to_zone").is_in(zones)
        ),
        "observed_redispatch": next(redispatch).join(
            next(redispatch), on=["area", "time", "minutes"], maintain_order="left"
        ),
        "observed_net_positions": wide("net_position"),
        "observed_regional_positions": wide("regional_position"),
    }
