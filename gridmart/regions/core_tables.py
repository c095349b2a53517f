"""The Core compilation's workbooks as tables of our case format. All that is peculiar to them is settled here."""

import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from python_calamine import CalamineWorkbook

from gridmart.regions import core_copies
from gridmart.warehouse.inputs.parsing.sheet import as_text

Workbooks = Mapping[str, Path]  # by file name, and by path in the repository

FITTED_UNTIL = datetime(2022, 12, 31, 23)  # UTC
# The compilation lacks these neighbours. BALTIC takes the prices of southern Sweden, which its largest cables reach.
NORDIC_PRICES = {"DK_1": "DK_1", "NO_2": "NO_2", "SE_4": "BALTIC"}
SUMMER_FUELS = "cost_curves/data-july/fuel_prices.xlsx"
_VIRTUAL_HUBS = ("ALBE", "ALDE")
_TECHNOLOGIES = {
    "brown_coal": "lignite",
    "natural_gas": "gas",
    "hydro_pumped_storage": "hydro_pumped",
    "hydro_run_of_river": "hydro_river",
}
COAL_MWH_PER_T = 6.978  # the 6,000 kcal/kg of the API 2 index
OIL_MWH_PER_BARREL = 1.7
MONTHLY_GAS_SHARE = 0.1  # is bought ahead, here at the last 30 days' mean
OWN_DUTCH_SHARE = 0.2
DUTCH_PER_BELGIAN_MW = 1.3  # their yearly consumptions, of about 110 and 83 TWh
# Far below the lines' ratings. Each of these zones is one node, through which Core could otherwise trade with itself.
_ESTIMATED_NTC_MW = {"UA": {"HU": 200, "RO": 200, "SK": 200}, "BALKANS": {"HR": 400, "HU": 400, "RO": 400}}
# Estimates of what yearly and monthly auctions sold, each way. Poland's borders had next to none.
_ESTIMATED_LONG_TERM_MW = {
    "AT": {"CZ": 250, "DE_LU": 4900, "HU": 300, "SI": 400},
    "BE": {"DE_LU": 400, "FR": 600, "NL": 600},
    "CZ": {"DE_LU": 600, "SK": 800},
    "DE_LU": {"FR": 1000, "NL": 1000},
    "HR": {"HU": 800, "SI": 800},
    "HU": {"RO": 600, "SI": 150, "SK": 800},
}
# Reactors that closed for good. The outage series do not show them.
_CLOSED_MW = {("BE", datetime(2022, 9, 23, 20)): 1006, ("BE", datetime(2023, 1, 31, 23)): 1008}
# Spain capped the gas price in its power market, under Royal Decree-Law 10/2022. By month; 40 before these.
_IBERIAN_CAPS = {datetime(2022, 12, 31, 23): 45.0, datetime(2023, 1, 31, 23): 50.0, datetime(2023, 2, 28, 23): 55.0}
# Britain had more gas than its pipes could export, until the winter. Its power prices then imply this share of TTF.
BRITISH_GAS_SHARE, _BRITISH_GLUT_END = 0.65, datetime(2022, 11, 27)


def core_tables(books: Workbooks) -> dict[str, pl.DataFrame]:
    generation = _by_technology(books, "generation", "generation_mw")
    capacity = _capacity(books)
    ntc = _long(books["atc.xlsx"]).select(
        pl.col("id").str.extract_groups(r"^(?<from_zone>DE_LU|IT_NORD|[A-Z]{2})_(?<to_zone>.+)$").struct.unnest(),
        "time",
        capacity_mw="value",
    )
    prices = pl.concat(_by_zone(books[f"day_ahead_prices{part}.xlsx"]) for part in ("", "_non_fbmc"))
    demand = pl.concat(_by_zone(books[f"demand{part}.xlsx"]) for part in ("", "_non_fbmc"))
    nordic_prices = core_copies.prices(books).filter(pl.col("zone").is_in(list(NORDIC_PRICES)))
    prices = pl.concat(
        [prices.rename({"value": "price"}), nordic_prices.with_columns(pl.col("zone").replace(NORDIC_PRICES))],
        how="diagonal",
    )
    demand = pl.concat([demand, core_copies.load_forecasts(books).filter(zone="DK_1")], how="diagonal")
    danish_weather = core_copies.weather_forecasts(books).filter(zone="DK_1")
    positions = _long(books["net_positions.xlsx"], "UTC").filter(~pl.col("id").is_in(_VIRTUAL_HUBS))
    return {
        "zonal_demand": _with_dutch_load(demand.pivot("zone", index="time", values="value").sort("time")),
        "zonal_capacity": capacity,
        "zonal_outages": _with_unreported_outages(_outages(books), generation, capacity),
        "zonal_generation": pl.concat([_dutch_solar(generation, capacity), danish_weather]),
        "fuel_prices": _fuel_prices(books),
        "ntc": pl.concat([ntc, _both_ways(_ESTIMATED_NTC_MW)], how="diagonal"),
        "long_term_allocations": _both_ways(_ESTIMATED_LONG_TERM_MW),
        "line_outages": _line_outages(books),
        "observed_generation": generation.filter((pl.col("zone") != "NL") | (pl.col("technology") != "solar")),
        "observed_prices": prices,
        "observed_net_positions": core_copies.net_positions(books),
        "observed_regional_positions": positions.pivot("id", index="time", values="value"),
        "substation_list": _substations(books),
        "plant_list": _large_plants(books),
        "published_ptdfs": _mean_ptdfs(books),
    }


def _sheets(path: Path) -> dict[str, pl.DataFrame]:
    """All cells as text, with the unnamed first column called `label`."""
    frames = {}
    with CalamineWorkbook.from_path(path) as book:
        for name in book.sheet_names:
            header, *rows = book.get_sheet_by_name(name).to_python() or [[]]
            columns = {
                as_text(title) or ("label" if place == 0 else f"unnamed {place}"): [
                    as_text(row[place]) or None for row in rows
                ]
                for place, title in enumerate(header)
            }
            frames[name] = pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
    return frames


def _first_sheet(path: Path) -> pl.DataFrame:
    return next(iter(_sheets(path).values()))


def _timed(sheet: pl.DataFrame, clock: str) -> pl.DataFrame:
    """As time, id and value. Local series lack autumn's second hour, and have an empty row for the one spring skips."""
    label = pl.col(sheet.columns[0])
    local = pl.when(label.str.len_chars() == 10).then(label + " 00:00:00").otherwise(label).str.to_datetime("%F %T")
    time = local.dt.replace_time_zone(clock, ambiguous="earliest", non_existent="null").dt.convert_time_zone("UTC")
    wide = sheet.select(pl.col(sheet.columns[1:]).cast(pl.Float64), time=time.dt.replace_time_zone(None))
    return (
        wide.unpivot(index="time", variable_name="id")
        .drop_nulls()
        .unique(["id", "time"], keep="first", maintain_order=True)
    )


def _long(path: Path, clock: str = "Europe/Brussels") -> pl.DataFrame:
    return _timed(_first_sheet(path), clock)


def _clock_of(zone: str) -> str:
    """Romania's series are on its own clock: an hour later, its prices equal Hungary's in half of all hours."""
    return "Europe/Bucharest" if zone == "RO" else "Europe/Brussels"


def _by_zone(path: Path) -> pl.DataFrame:
    sheet = _first_sheet(path)
    zones = [zone for zone in sheet.columns[1:] if zone not in _VIRTUAL_HUBS]
    return pl.concat(_timed(sheet.select("label", zone), _clock_of(zone)) for zone in zones).rename({"id": "zone"})


def _by_technology(books: Workbooks, name: str, column: str) -> pl.DataFrame:
    sheets = _sheets(books[f"{name}.xlsx"]) | _sheets(books[f"{name}_non_fbmc.xlsx"])
    rows = pl.concat(_timed(sheet, _clock_of(zone)).with_columns(zone=pl.lit(zone)) for zone, sheet in sheets.items())
    in_use = rows.filter((pl.col("value") != 0).any().over("zone", "id"))
    return in_use.select(
        "zone", pl.col("id").replace(_TECHNOLOGIES).alias("technology"), "time", pl.col("value").alias(column)
    )


def _capacity(books: Workbooks) -> pl.DataFrame:
    names = ("installed_capacities.xlsx", "installed_capacities_non_fbmc_corrected.xlsx")
    rows = pl.concat(_first_sheet(books[name]).unpivot(index="label", variable_name="zone") for name in names)
    return rows.filter(~pl.col("zone").is_in(_VIRTUAL_HUBS)).select(
        "zone", technology=pl.col("label").replace(_TECHNOLOGIES), capacity_mw=pl.col("value").cast(pl.Float64)
    )


def _outages(books: Workbooks) -> pl.DataFrame:
    reported = _by_technology(books, "generation_outages", "outage_mw")
    hours = reported.select(pl.datetime_range(pl.col("time").min(), pl.col("time").max(), "1h").alias("time"))
    closed = [
        hours.filter(pl.col("time") >= since).with_columns(
            zone=pl.lit(zone), technology=pl.lit("nuclear"), outage_mw=float(mw)
        )
        for (zone, since), mw in _CLOSED_MW.items()
    ]
    together = pl.concat([reported, *closed], how="diagonal").group_by("zone", "technology", "time")
    return together.agg(pl.col("outage_mw").sum().clip(0)).sort("zone", "technology", "time")


def _with_unreported_outages(outages: pl.DataFrame, generation: pl.DataFrame, capacity: pl.DataFrame) -> pl.DataFrame:
    """France's reactors gave 15 GW less in September 2022 than their outage messages leave, and 8 GW less in December.

    That gap counts as an outage which goes on fading as it did in the fitting period.
    """
    is_ours, day = (pl.col("zone") == "FR") & (pl.col("technology") == "nuclear"), pl.col("time").dt.epoch("s") / 86400
    known = generation.filter(is_ours, pl.col("time") < FITTED_UNTIL).join(outages, on=["zone", "technology", "time"])
    gap_mw = capacity.filter(is_ours)["capacity_mw"].sum() - pl.col("outage_mw") - pl.col("generation_mw")
    points = known.sort("time").select(day=day, log_gap=gap_mw.clip(1).log())
    rate, level = np.polyfit(points["day"].to_numpy(), points["log_gap"].to_numpy(), 1)
    return outages.with_columns(
        pl.col("outage_mw") + pl.when(is_ours).then((level + rate * day).exp().round()).otherwise(0)
    )


def _with_dutch_load(demand: pl.DataFrame) -> pl.DataFrame:
    """The Dutch forecast fits its zone's balance far worse than Belgium's does, so it takes mostly that one's shape."""
    return demand.with_columns(
        NL=OWN_DUTCH_SHARE * pl.col("NL") + (1 - OWN_DUTCH_SHARE) * DUTCH_PER_BELGIAN_MW * pl.col("BE")
    )


def _both_ways(borders_mw: dict[str, dict[str, int]]) -> pl.DataFrame:
    one_way = [(one, other, mw) for one, by_other in borders_mw.items() for other, mw in by_other.items()]
    rows = one_way + [(other, one, mw) for one, other, mw in one_way]
    return pl.DataFrame(rows, {"from_zone": pl.String, "to_zone": pl.String, "capacity_mw": pl.Float64}, orient="row")


def _line_outages(books: Workbooks) -> pl.DataFrame:
    """Each line by its code, for the market days of which its messages cover half or more."""
    start, end = (
        pl.col(name).str.to_datetime(time_unit="us").dt.replace_time_zone("Europe/Brussels", ambiguous="earliest")
        for name in ("start", "end")
    )
    messages = _first_sheet(books["transmission_outages.xlsx"]).drop_nulls("eic")
    quarters = messages.select(line="eic", time=pl.datetime_ranges(start, end, "15m", closed="left")).explode("time")
    days = quarters.drop_nulls().unique().group_by("line", day=pl.col("time").dt.truncate("1d")).len()
    midnights = {"start": pl.col("day"), "end": pl.col("day").dt.offset_by("1d")}
    in_utc = {name: each.dt.convert_time_zone("UTC").dt.replace_time_zone(None) for name, each in midnights.items()}
    return days.filter(pl.col("len") >= 48).select("line", **in_utc).sort("line", "start")


def _dutch_solar(generation: pl.DataFrame, capacity: pl.DataFrame) -> pl.DataFrame:
    """Nearly none is reported. Its capacity is given Belgium's sun."""
    solar_mw = dict(capacity.filter(technology="solar").select("zone", "capacity_mw").iter_rows())
    belgian = generation.filter(zone="BE", technology="solar")
    return belgian.with_columns(
        zone=pl.lit("NL"), generation_mw=pl.col("generation_mw") * solar_mw["NL"] / solar_mw["BE"]
    )


def _fuel_prices(books: Workbooks) -> pl.DataFrame:
    """Per MWh of fuel. Coal by the tonne and oil by the barrel are in euros: the dollar quotes over a rounded rate."""
    history = _first_sheet(books["fuel_history.xlsx"]).select("Date", "TTF DA")
    daily = _timed(history, "Europe/Brussels").pivot("id", index="time", values="value").sort("time")
    daily = daily.fill_null(strategy="forward").with_columns(monthly=pl.col("TTF DA").rolling_mean(30, min_samples=1))
    quoted = _long(books["fuel_prices.xlsx"]).pivot("id", index="time", values="value").sort("time")
    cap = pl.lit(40.0)
    for since, price in _IBERIAN_CAPS.items():
        cap = pl.when(pl.col("time") >= since).then(price).otherwise(cap)
    return quoted.join_asof(daily, on="time").select(
        "time",
        gas=(1 - MONTHLY_GAS_SHARE) * pl.col("gas") + MONTHLY_GAS_SHARE * pl.col("monthly"),
        hard_coal=pl.col("coal") / COAL_MWH_PER_T,
        oil=pl.col("oil") / OIL_MWH_PER_BARREL,
        co2="eua",
        gas_GB=pl.col("gas") * pl.when(pl.col("time") < _BRITISH_GLUT_END).then(BRITISH_GAS_SHARE).otherwise(1),
        gas_ES=pl.min_horizontal("gas", cap),
    )


def summer_coal_and_oil_prices(books: Workbooks) -> pl.DataFrame:
    """By day, from a later version of the workbook, which ends in July 2023."""
    quoted = _first_sheet(books[SUMMER_FUELS]).with_columns(pl.col("coal", "oil").cast(pl.Float64))
    daily = quoted.group_by(day=pl.col("label").str.slice(0, 10).str.to_date(), maintain_order=True)
    return daily.agg(hard_coal=pl.col("coal").first() / COAL_MWH_PER_T, oil=pl.col("oil").first() / OIL_MWH_PER_BARREL)


def _substations(books: Workbooks) -> pl.DataFrame:
    numbers = pl.col("lat", "lon", "demand_key").cast(pl.Float64)
    rows = (
        _first_sheet(books["substations.xlsx"])
        .with_columns(numbers)
        .unique(["zone", "name"], keep="first", maintain_order=True)
    )
    return rows.select("zone", "lat", "lon", substation="name", region="nuts2", load_weight="demand_key")


def _large_plants(books: Workbooks) -> pl.DataFrame:
    """The thermal ones, whose fuels are surer here than in the wider list."""
    plants = _first_sheet(books["plants.xlsx"]).filter(~pl.col("type").str.contains("hydro|marine|biomass|waste"))
    year = pl.col("construction_year").cast(pl.Float64, strict=False)
    return plants.select(
        "name",
        "zone",
        pl.col("lat", "lon").cast(pl.Float64),
        plant="large " + pl.col("label"),
        technology=pl.col("type").replace(_TECHNOLOGIES),
        capacity_mw=pl.col("installed_capacity").cast(pl.Float64),
        year_in=pl.when(year > 1900).then(year),
    )


def _mean_ptdfs(books: Workbooks) -> pl.DataFrame:
    """Each element by its two ends, its name and its code."""
    substations = dict(_first_sheet(books["substations.xlsx"]).select("node_id", "name").iter_rows())
    lines = {row["line_id"]: row for row in _first_sheet(books["grid.xlsx"]).iter_rows(named=True)}

    def named(line_id: object) -> str:
        line = lines[str(line_id)]
        start, end = substations[line["substation_1"]], substations[line["substation_2"]]
        return f"{start} - {end} ({line['name']}) {line['eic'] or ''}".strip()

    groups = _first_sheet(books["contingencies.xlsx"]).iter_rows()
    outages = {number: " + ".join(map(named, json.loads(members))) or None for number, members in groups}
    means = _first_sheet(books["ptdf_z_obs_means.xlsx"]).drop("label", "zone", *_VIRTUAL_HUBS)
    return (
        means.unpivot(index=["line_id", "contingency"], variable_name="hub")
        .select(
            "hub",
            element=pl.col("line_id").replace_strict({line_id: named(line_id) for line_id in means["line_id"]}),
            outage=pl.col("contingency").replace_strict(outages, return_dtype=pl.String),
            ptdf=pl.col("value").cast(pl.Float64),
        )
        .unique(["element", "outage", "hub"], keep="first", maintain_order=True)
    )
