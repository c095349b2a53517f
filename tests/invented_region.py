"""The sources of a small invented region, with a history that a known market made."""

from datetime import datetime

import numpy as np
import polars as pl

from tests.helpers import main, write_case

DAYS = 21
TIMES = pl.datetime_range(datetime(2024, 1, 1), datetime(2024, 1, DAYS, 23), "1h", eager=True).alias("time")
GRID = {
    "nodes": """node,zone,lat,lon,substation,nominal_kv
        n1,DE,53,9,Nordheim,400
        n2,DE,52,10,Mitte,400
        n3,DE,51,9,Südbach,400
        weak,DE,52.2,10.2,Dorf,220
        low,DE,52,10,Mitte,110
        island,DE,54,8,Insel,400
        island2,DE,54,8.1,Riff,400
        s1,AT,48,13,Tal,400
        s2,AT,47,14,Berg,400
        c1,CH,47.5,8,Grenze,400
        c2,CH,47,8,Innen,400
        p1,PL,52,16,Ost,400""",
    "lines": """line,from_node,to_node,voltage_kv,length_km,circuits,capacity_mw,eic
        n12,n1,n2,400,100,2,,11T000000000012A
        n23,n2,n3,400,100,2,,
        n13,n1,n3,400,200,2,,
        weak,n2,weak,220,20,2,100,
        low,n2,low,110,1,1,,
        reef,island,island2,400,5,1,,
        ns1,n3,s1,400,300,1,,
        ns2,n2,s1,400,400,1,,
        s12,s1,s2,400,100,2,,
        ch,n3,c1,400,300,2,,
        inner,c1,c2,400,50,1,,
        pl,n2,p1,400,300,1,,""",
    "plant_list": """plant,name,zone,technology,capacity_mw,year_in,year_out,lat,lon,storage_mwh
        1,Groß,DE,gas,2000,2010,,52.2,10.2,
        2,Alt,DE,hard_coal,1000,1980,2020,51,9,
        3,Kohle,DE,hard_coal,1000,1990,,51,9,
        4,Wind,DE,wind_onshore,1000,2015,,53,9,
        5,Fluss,AT,hydro_reservoir,1000,1960,,47,14,
        6,Pumpe,AT,hydro_pumped,200,1970,,47,14,1000""",
    "zonal_capacity": """zone,technology,capacity_mw
        DE,gas,2400
        DE,hard_coal,1000
        DE,wind_onshore,3000
        AT,gas,800
        AT,hydro,1200""",
    "published_ptdfs": """element,outage,hub,ptdf
        Tal - Suedbach 1,,DE,0
        Tal - Suedbach 1,,AT,0.5
        Tal - Suedbach 1,Mitte - Tal,DE,0
        Tal - Suedbach 1,Mitte - Tal,AT,1
        Nirgends - Tal,,DE,0.1
        Nirgends - Tal,,AT,0.3""",
}
RECIPE = """sources = ["sources"]
zones = ["DE", "AT"]
neighbours = ["CH", "NO"]
add_links = [{ link = "cable", from_node = "Nordheim", to_node = "NO", capacity_mw = 200 }]
"""
STUDY = """[dataset]
path = "case"
[scenario.fbmc]
market = "fbmc"
fbmc.region = ["DE", "AT"]
grid.redispatch_security = "n-1"
"""


def history(seed=1):
    """Tables by name. Gas sets the price at an efficiency of 40%, whenever it runs."""
    rng, hour = np.random.default_rng(seed), np.arange(len(TIMES))
    daily = np.sin(2 * np.pi * (hour - 8) / 24)
    load = {"DE": 2800 + 500 * daily, "AT": 900 + 150 * daily}
    wind = 900 + 700 * np.sin(hour / 17) * rng.uniform(0.8, 1, len(hour))
    hydro, gas_price = 400 + 100 * (hour // 168) + 50 * daily, 30 + 10 * np.sin(hour // 24)
    gas = (load["DE"] + load["AT"] - wind - hydro - 900).clip(0)
    outputs = {
        ("DE", "wind_onshore"): wind,
        ("DE", "gas"): 0.75 * gas,
        ("AT", "gas"): 0.25 * gas,
        ("AT", "hydro"): hydro,
    }
    position = 0.25 * gas + hydro - load["AT"]

    def long(values, **labels):
        return pl.DataFrame({"time": TIMES, **values}).with_columns(
            **{name: pl.lit(text) for name, text in labels.items()}
        )

    return {
        "zonal_demand": long(load),
        "fuel_prices": long({"gas": gas_price, "hard_coal": 10 + 0 * hour, "co2": 50 + 0 * hour}),
        "observed_generation": pl.concat(
            long({"generation_mw": mw}, zone=zone, technology=kind) for (zone, kind), mw in outputs.items()
        ),
        "observed_prices": pl.concat(long({"price": (gas_price + 10.1) / 0.4}, zone=zone) for zone in load),
        "observed_regional_positions": long({"DE": -position, "AT": position}),
        "observed_exchanges": long({"flow_mw": position}, from_zone="AT", to_zone="DE"),
    }


def write_region(folder, tables=None, recipe=RECIPE):
    """Returns the recipe's file."""
    write_case(folder / "sources", **{name: text.replace("\n        ", "\n") for name, text in GRID.items()})
    for name, frame in (tables or history()).items():
        frame.write_csv(folder / "sources" / f"{name}.csv")
    (folder / "study.toml").write_text(STUDY)
    (folder / "recipe.toml").write_text(recipe)
    return folder / "recipe.toml"


def with_noise(tables, since, seed=2):
    """From this time on, all that a backtest may not know is noise, and hydro's hours are shuffled within each week."""
    rng, noisy = np.random.default_rng(seed), dict(tables)
    known = ("biomass", "waste", "other_renewable", "solar", "wind_onshore", "wind_offshore", "hydro")
    for name in (name for name in tables if name.startswith("observed_")):
        frame, is_late = tables[name], pl.col("time").dt.replace_time_zone(None) >= since
        is_secret = is_late & ~pl.col("technology").is_in(known) if "technology" in frame.columns else is_late
        values = [column for column in frame.columns if frame[column].dtype == pl.Float64 and column != "minutes"]
        noise = {column: pl.Series(rng.uniform(0, 5000, len(frame))) for column in values}
        noisy[name] = frame.with_columns(
            pl.when(is_secret).then(noise[each]).otherwise(each).alias(each) for each in values
        )
    week = pl.col("time").dt.truncate("1w")
    is_shuffled = (pl.col("technology") == "hydro") & (week.dt.replace_time_zone(None) >= since)
    shuffled = pl.col("generation_mw").reverse().over("zone", "technology", week)
    noisy["observed_generation"] = noisy["observed_generation"].with_columns(
        generation_mw=pl.when(is_shuffled).then(shuffled).otherwise("generation_mw")
    )
    return noisy


def backtested(folder):
    assert main("assemble", folder / "recipe.toml") == 0
    assert main("fit", folder / "study.toml", "--period", "2024-01-01..2024-01-14") == 0
    assert main("run", folder / "study.toml", "--period", "2024-01-16..2024-01-17", "--db", folder / "db.duckdb") == 0
