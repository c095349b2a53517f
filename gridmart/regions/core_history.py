"""Core's history up to a day, from the compilation and the public copies."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import polars as pl

from gridmart.regions import core_copies
from gridmart.regions.core_files import WINTER_END
from gridmart.regions.core_tables import NORDIC_PRICES, summer_coal_and_oil_prices
from gridmart.warehouse.growth.calendar import DAY
from gridmart.warehouse.growth.region import Region

FIRST_DAY = date(2022, 9, 1)


def history_rows(
    region: Region, paths: Mapping[str, Path], winter: Mapping[str, pl.DataFrame], until: date
) -> pl.DataFrame:
    """`winter` has the compilation's tables. Of two sources for one value, the first here counts."""
    zone, technology = pl.col("zone"), pl.col("technology")
    prices = core_copies.prices(paths).with_columns(zone.replace(NORDIC_PRICES))
    frames = [
        _rows("price", pl.concat([prices, winter["observed_prices"]], how="diagonal"), "price"),
        _rows("load_forecast", core_copies.load_forecasts(paths), "value"),
        _rows("weather_forecast", core_copies.weather_forecasts(paths), "generation_mw", technology),
        _wide_rows("net_position", core_copies.net_positions(paths)),
        _wide_rows("regional_position", winter["observed_regional_positions"]),
        _rows("outage", winter["zonal_outages"].filter(technology != "nuclear"), "outage_mw", technology),
        _rows("ntc", winter["ntc"].drop_nulls("time").rename({"from_zone": "zone"}), "capacity_mw", pl.col("to_zone")),
    ]
    if until > WINTER_END:
        frames.append(_rows("generation", core_copies.generation(paths), "generation_mw", technology))
    frames.append(_rows("generation", winter["observed_generation"], "generation_mw", technology))
    if (flows := winter.get("observed_exchanges")) is not None:
        frames.append(_rows("flow", flows.rename({"from_zone": "zone"}), "flow_mw", pl.col("to_zone")))
    if (redispatch := winter.get("observed_redispatch")) is not None:
        frames += [
            _rows(f"redispatch_{way}", redispatch.rename({"area": "zone"}), f"{way}_mw") for way in ("up", "down")
        ]
    rows = pl.concat([pl.concat(frames).filter(zone.is_in(region.basis.zones)), *_fuels(region, paths, winter, until)])
    in_span = pl.col("time").is_between(region.calendar.at(FIRST_DAY), region.calendar.at(until + DAY), closed="left")
    return rows.filter(in_span).unique(["kind", "zone", "item", "time"], keep="first", maintain_order=True)


def _rows(kind: str, frame: pl.DataFrame, value: str, item: pl.Expr | None = None) -> pl.DataFrame:
    named = pl.lit("") if item is None else item
    return frame.select(kind=pl.lit(kind), zone="zone", item=named, time="time", value=pl.col(value).cast(pl.Float64))


def _wide_rows(kind: str, frame: pl.DataFrame) -> pl.DataFrame:
    return _rows(kind, frame.unpivot(index="time", variable_name="zone").drop_nulls(), "value")


def _fuels(
    region: Region, paths: Mapping[str, Path], winter: Mapping[str, pl.DataFrame], until: date
) -> list[pl.DataFrame]:
    """A price for each day, at its midnight."""
    local_day = region.calendar.local(pl.col("time")).dt.date()
    daily = [winter["fuel_prices"].group_by(day=local_day, maintain_order=True).agg(pl.exclude("time").first())]
    if until > WINTER_END:
        daily += [core_copies.gas_and_co2_prices(paths), summer_coal_and_oil_prices(paths)]
    midnight = pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(region.calendar.time_zone)
    time = midnight.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    prices = (each.unpivot(index="day").drop_nulls().with_columns(zone=pl.lit(""), time=time) for each in daily)
    return [_rows("fuel", each, "value", pl.col("variable")) for each in prices]
