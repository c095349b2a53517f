"""The invented region in the spring after its case, whose clocks change on 31 March."""

import shutil
from datetime import datetime

import numpy as np
import polars as pl

from gridmart.flows.study.file import read_study
from gridmart.flows.study.regions import region_of
from tests.invented_region import RECIPE, STUDY

SPRING = pl.datetime_range(datetime(2024, 2, 19, 23), datetime(2024, 4, 5, 21), "1h", eager=True).alias("time")
AREAS = {"DE": "DE_LU"}
HISTORY = """[history]
sources = ["fuel_prices.csv"]
areas.DE = "DE_LU"
fit_days = 14
"""


def gas_price(day):
    return 30 + 10 * np.sin(day / 3)


def spring():
    """Rows of a history. Gas sets the price, which also swings with the day in a way that no plant explains."""
    rng, hour = np.random.default_rng(3), np.arange(len(SPRING))
    daily = np.sin(2 * np.pi * (hour - 9) / 24)
    load = {"DE": 2800 + 500 * daily + rng.normal(0, 30, len(hour)), "AT": 900 + 150 * daily}
    wind, hydro = 900 + 700 * np.sin(hour / 17), 500 + 50 * daily
    gas = (load["DE"] + load["AT"] - wind - hydro - 900).clip(0)
    position = 0.25 * gas + hydro - load["AT"]
    price = (gas_price(hour // 24) + 10.1) / 0.4 + 15 * daily + rng.normal(0, 2, len(hour))
    series = {
        **{(kind, zone, ""): mw for zone, mw in load.items() for kind in ("load", "load_forecast")},
        **{(kind, "DE", "wind_onshore"): wind for kind in ("generation", "weather_forecast")},
        **{(kind, "AT", ""): position for kind in ("net_position", "regional_position")},
        **{(kind, "DE", ""): -position for kind in ("net_position", "regional_position")},
        ("generation", "DE", "gas"): 0.75 * gas,
        ("generation", "AT", "gas"): 0.25 * gas,
        ("generation", "AT", "hydro_reservoir"): hydro,
        ("outage", "DE", "gas"): 100.0 * (hour % 7),
        ("price", "DE", ""): price,
        ("price", "AT", ""): price + 4,
        ("flow", "AT", "DE"): position.clip(0),
        ("flow", "DE", "AT"): (-position).clip(0),
        ("ntc", "DE", "CH"): 800.0 + 100 * (hour // 24 % 2),
        ("long_term", "DE", "AT"): 50.0 + 0 * hour,
        ("export_limit", "AT", ""): 5000.0 + hour,
    }
    return pl.concat(
        pl.DataFrame({"kind": kind, "zone": zone, "item": item, "time": SPRING, "value": values.round(2)})
        for (kind, zone, item), values in series.items()
    )


def growing(region, folder, rows=None, history=HISTORY, study=""):
    """A copy of the fitted region, with these rows as its history. Returns its study file."""
    shutil.copytree(region / "case", folder / "case")
    (folder / "recipe.toml").write_text(RECIPE + history)
    (folder / "study.toml").write_text(
        study + STUDY.replace("[scenario", 'options.time_zone = "Europe/Berlin"\n[scenario')
    )
    days = SPRING.gather_every(24)
    fuels = {
        "time": days.dt.replace_time_zone("UTC"),
        "gas": gas_price(np.arange(len(days))),
        "hard_coal": 10.0,
        "co2": 50.0,
    }
    pl.DataFrame(fuels).write_csv(folder / "fuel_prices.csv")
    if rows is not None:
        opened(folder / "study.toml").history.add(rows)
    return folder / "study.toml"


def opened(study):
    return region_of(read_study(study).source)
