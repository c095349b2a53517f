"""Two public copies of ENTSO-E's series, as hourly frames in UTC. Files are found by their path in the repository."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

import polars as pl

Copies = Mapping[str, Path]

_WEATHER = {
    "day_ahead_Solar": "solar",
    "day_ahead_Wind Offshore": "wind_offshore",
    "day_ahead_Wind Onshore": "wind_onshore",
}
_GENERATION = {
    "gen_nuclear_mw": "nuclear",
    "gen_hydro_ror_mw": "hydro_river",
    "gen_hydro_res_mw": "hydro_reservoir",
    "gen_hydro_psh_gen_mw": "hydro_pumped",
    "gen_biomass_mw": "biomass",
    "gen_gas_mw": "gas",
    "gen_coal_mw": "hard_coal",
    "gen_lignite_mw": "lignite",
    "gen_oil_mw": "oil",
    "gen_solar_mw": "solar",
    "gen_wind_on_mw": "wind_onshore",
    "gen_wind_off_mw": "wind_offshore",
}


def _monthly(files: Copies, kind: str) -> pl.DataFrame:
    """As zone, item, time and value. Zones of 15 and of 60 minutes stand in one file, and become hours."""
    sheets = [
        pl.read_csv(path, infer_schema=False, glob=False).unpivot(index="CET").drop_nulls()
        for name, path in sorted(files.items())
        if fnmatchcase(name, f"Data/Raw/Day-ahead_{kind}_*")
    ]
    time = pl.col("CET").str.to_datetime("%F %T%:z").dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    names = pl.col("variable").str.splitn("-", 2).struct.rename_fields(["zone", "item"]).struct.unnest()
    rows = pl.concat(sheets).select(names, time=time.dt.truncate("1h"), value=pl.col("value").cast(pl.Float64))
    return rows.group_by("zone", "item", "time", maintain_order=True).mean()


def prices(files: Copies) -> pl.DataFrame:
    return _monthly(files, "price").select("zone", "time", price="value")


def load_forecasts(files: Copies) -> pl.DataFrame:
    return _monthly(files, "load_forecast").select("zone", "time", "value")


def weather_forecasts(files: Copies) -> pl.DataFrame:
    technology = pl.col("item").replace_strict(_WEATHER).alias("technology")
    return _monthly(files, "renewable_forecast").select(
        "zone", technology, "time", generation_mw=pl.col("value").clip(0)
    )


def _yearly(files: Copies, kind: str) -> pl.DataFrame:
    """As zone, time, variable and value."""
    parts = [
        pl.read_parquet(path, glob=False)
        .rename({"__index_level_0__": "time"})
        .unpivot(index="time")
        .with_columns(pl.col("time").dt.replace_time_zone(None).dt.cast_time_unit("us"))
        .with_columns(zone=pl.lit(PurePosixPath(name).parent.name).replace({"DE": "DE_LU"}))
        for name, path in sorted(files.items())
        if fnmatchcase(name, f"data/raw/entsoe/{kind}/*")
    ]
    return pl.concat(parts, how="vertical_relaxed").fill_nan(None).drop_nulls()


def net_positions(files: Copies) -> pl.DataFrame:
    """With a column for each zone. They count the trade with all zones of the coupled market."""
    return _yearly(files, "net_position").pivot("zone", index="time", values="value").sort("time")


def generation(files: Copies) -> pl.DataFrame:
    """Without the column of all other kinds, which mixes several of ours."""
    rows = _yearly(files, "generation_by_type").filter(pl.col("variable").is_in(list(_GENERATION)))
    return rows.select("zone", "time", technology=pl.col("variable").replace(_GENERATION), generation_mw="value")


def gas_and_co2_prices(files: Copies) -> pl.DataFrame:
    """By day. From 2022 on they hold over weekends, and none is interpolated."""
    daily = pl.read_csv(files["data/external/commodity_prices_daily.csv"], glob=False)
    return daily.select(day=pl.col("date").str.to_date(), gas="gas_price_eur_mwh_th", co2="co2_price_eur_t")
