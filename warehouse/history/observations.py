"""What was observed in a scenario's steps, and the smooth market in which a fit is held against it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Bools, Floats, ratio
from gridmart.solvers.blocks.trade import ac_borders
from gridmart.solvers.fitting.clearing import Market
from gridmart.solvers.fitting.search import History, Misfit
from gridmart.solvers.fitting.storage import daily_arbitrage_mw
from gridmart.solvers.fitting.supply import Fleets
from gridmart.warehouse.history.fleets import Gathered, fleet_names, gather
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.scenario.series import SeriesReader
from gridmart.warehouse.store.connection import Connection

MOST_STEPS = 1000  # more barely change the parameters
LOW_HOURS = 0.02  # the share of steps in which a fleet may have given less than its must-run
_BY_STEP = ("price", "position_mw", "whole_mw", "trade_mw", "generation_mw")  # of a history
_UNLIMITED_MW = 1e5
_OVERLAPS = """join staged.steps as steps on given.time::date = steps.time::date
    and given.time < steps.time + to_seconds(3600 * steps.duration_hours)
    and given.time + to_seconds(60 * given.minutes) > steps.time"""
_FAMILY = "if(technology like 'hydro%', 'hydro', technology)"
_PRICES = f"""select zone as name, step, avg(price) as value from staged.observed_prices as given {_OVERLAPS}
    group by zone, step, sequence, minutes
    qualify dense_rank() over (partition by zone, step order by sequence <> 'day-ahead', sequence, minutes desc) = 1"""
_GENERATION = f"""select zone || '/' || {_FAMILY} as name, step, sum(value) as value
    from (select zone, technology, step, avg(generation_mw) as value
        from staged.observed_generation as given {_OVERLAPS} group by all)
    group by all"""
_FLOWS = f"""select unnest([from_zone || '>' || to_zone, to_zone || '>' || from_zone]) as name, step,
        unnest([1, -1]) * avg(flow_mw) as value
    from staged.observed_exchanges as given {_OVERLAPS} group by from_zone, to_zone, step"""
_OUTAGES = """select zone || '/' || technology as name, step, avg(outage_mw / capacity_mw) as value
    from staged.zonal_outages as given
    join (select distinct zone, technology, capacity_mw from staged.outage_followers) using (zone, technology)
    asof join staged.steps as steps on given.time >= steps.time
    group by all"""


def build_misfit(
    con: Connection, data: ScenarioData, uncoupled_zones: Sequence[str] = ()
) -> tuple[Misfit, pl.DataFrame]:
    """`con` sees the data set alone, as it was staged. Also returns the fleets' facts."""
    names = fleet_names(data)
    outage_share = _by_step(con, _OUTAGES, data, (names["zone"] + "/" + names["technology"]).to_list())
    followers = [plant for (plant,) in con.execute("select plant from staged.outage_followers").fetchall()]
    gathered = gather(data, np.nan_to_num(outage_share), followers)
    price = observed_prices(con, data)

    read, unknown = SeriesReader(data.data, data.steps, False, {}), np.full(len(data.zones), np.nan)
    regional_mw = read("observed_regional_positions", "zone", data.zones, unknown)
    is_regional = np.asarray(np.isfinite(regional_mw).any(axis=0) & np.isfinite(price).any(axis=0))
    whole_mw = read("observed_net_positions", "zone", data.zones, unknown)
    position_mw = np.where(is_regional, regional_mw, whole_mw)
    storage_mw = _storage_mw(data, price)
    market = _market(data, gathered, price, is_regional, storage_mw)

    # Only fleets that answer to prices say anything about their costs.
    technology = gathered.facts["technology"].str.replace(r"^hydro.*", "hydro")
    family = (gathered.facts["zone"] + "/" + technology).to_list()
    dispatched = gathered.facts.with_columns(family=pl.Series(family)).filter(~pl.col("variable"))
    compared = dispatched.unique("family", maintain_order=True)
    zone = places(compared["zone"], data.zones)
    generation_mw = _by_step(con, _GENERATION, data, compared["family"].to_list())
    generation_mw -= storage_mw.clip(0)[:, zone] * compared["family"].str.ends_with("/hydro").to_numpy()
    series, trade_mw = places(family, compared["family"]), _trade_mw(con, data, market)
    is_uncoupled, whole_mw = np.isin(data.zones, uncoupled_zones), np.where(is_regional, whole_mw, np.nan)
    history = History(price, position_mw, is_regional, whole_mw, is_uncoupled, trade_mw, generation_mw, series, zone)

    usable = np.flatnonzero(np.isfinite(price[:, is_regional]).all(axis=1) & np.isfinite(price).any(axis=1))
    if not len(usable):
        raise InputError("No step of this period has a price for every zone of the region. Add them, or change it.")
    stride = next(each for each in (1, 5, 7, 11, 13, 17, 19, 23, len(usable)) if len(usable) <= 1.5 * MOST_STEPS * each)
    steps = usable[::stride]  # which is prime to 24, so that every hour of the day is met
    fleets = Fleets(**{name: each if name == "zone" else each[steps] for name, each in vars(gathered.fleets).items()})
    timed_market = {name: vars(market)[name][steps] for name in ("demand_mw", "offset", "forward_mw", "backward_mw")}
    timed_history = {name: vars(history)[name][steps] for name in _BY_STEP}
    is_observed = np.asarray(np.isfinite([price, position_mw]).any(axis=(0, 1)))
    facts = gathered.facts.with_columns(
        is_observed=is_observed[fleets.zone], most_must_run=_most_must_run(gathered.fleets, history)
    )
    return Misfit(fleets, replace(market, **timed_market), replace(history, **timed_history)), facts


def _most_must_run(fleets: Fleets, history: History) -> Floats:
    """By fleet: the share of what is in service that it gave, heat allowing, in all but its lowest hours, or NaN."""
    in_service_mw = fleets.available_mw * (1 - fleets.outage_share).clip(0) * fleets.heat_share
    observed_mw = np.column_stack([history.generation_mw, np.full(len(in_service_mw), np.nan)])[:, history.series]
    share = ratio(observed_mw, in_service_mw, np.nan)
    return np.array([np.nanquantile(own, LOW_HOURS) if np.isfinite(own).any() else np.nan for own in share.T]).clip(
        0, 1
    )


def observed_prices(con: Connection, data: ScenarioData) -> Floats:
    """(steps, zones)."""
    price = _by_step(con, _PRICES, data, data.zones)
    if not np.isfinite(price).any():
        raise InputError(
            "The data set has no observed price in this period. Add `observed_prices`, or change the period."
        )
    return price


def _by_step(con: Connection, query: str, data: ScenarioData, names: Sequence[str]) -> Floats:
    """(steps, names) from rows of name, step and value; NaN where there is none."""
    first, values = data.steps["step"][0], np.full((len(data.steps), len(names)), np.nan)
    rows = (
        con.sql(query)
        .pl()
        .filter(pl.col("name").is_in(names), pl.col("step").is_between(first, data.steps["step"][-1]))
    )
    values[rows["step"].to_numpy() - first, places(rows["name"], names)] = rows["value"].to_numpy()
    return values


def _trade_mw(con: Connection, data: ScenarioData, market: Market) -> Floats:
    """(steps, borders). A flow is the trade only where links alone cross the border."""
    zones = data.system.zones
    names = list(zones[market.from_zone] + ">" + zones[market.to_zone])
    flow_mw = _by_step(con, f"select name, step, sum(value) as value from ({_FLOWS}) group by all", data, names)
    return np.where(ac_borders(data.system)[market.from_zone, market.to_zone], np.nan, flow_mw)


def _storage_mw(data: ScenarioData, price: Floats) -> Floats:
    """(steps, zones). A zone's storages act as one."""
    net_mw, step_h = np.zeros(price.shape), float(data.steps["duration_hours"].to_numpy().mean())
    day = (np.arange(len(price)) * step_h // 24).astype(np.intp)
    storages = data.tables["plants"].filter("is_storage", pl.col("charge_mw") > 0, pl.col("storage_mwh") > 0)
    by_zone = storages.group_by("zone").agg(
        pl.min_horizontal("charge_mw", "capacity_mw").sum(),
        pl.min_horizontal("storage_mwh", 12 * pl.col("charge_mw")).sum(),
        (pl.col("efficiency") * pl.col("discharge_efficiency")).mean(),
    )
    for zone, power_mw, volume_mwh, efficiency in by_zone.iter_rows():
        if power_mw * efficiency > 0:
            place = data.zones.index(zone)
            net_mw[:, place] = daily_arbitrage_mw(price[:, place], day, step_h, power_mw, volume_mwh, efficiency)
    return net_mw


def _market(data: ScenarioData, gathered: Gathered, price: Floats, is_regional: Bools, storage_mw: Floats) -> Market:
    zones, borders = len(data.zones), data.system.table_borders
    area = np.unique(np.where(is_regional, -1, np.arange(zones)), return_inverse=True)[1]
    capacity_mw = np.zeros((len(price), zones, zones))
    if len(borders.from_zone):
        capacity_mw[:, borders.from_zone, borders.to_zone] = gathered.ntc_mw.clip(max=_UNLIMITED_MW)
    else:
        capacity_mw += _border_ratings_mw(data)
    traded = capacity_mw.any(axis=0) | capacity_mw.any(axis=0).T
    start, end = np.nonzero(np.triu(traded & (area[:, None] != area)))
    return Market(
        demand_mw=gathered.demand_mw - storage_mw,
        area=area,
        offset=np.where(is_regional, price, 0),
        from_zone=start,
        to_zone=end,
        forward_mw=capacity_mw[:, start, end],
        backward_mw=capacity_mw[:, end, start],
        price_level=max(float(np.nanmean(np.abs(price))), 1.0),
    )


def _border_ratings_mw(data: ScenarioData) -> Floats:
    """(zone, zone), for data without NTCs: its links, and a third of its lines' ratings."""
    system, total_mw = data.system, np.zeros((len(data.zones),) * 2)
    for branches, share in ((system.lines, 1 / 3), (system.links, 1.0)):
        ends = system.nodes.zone[branches.from_node], system.nodes.zone[branches.to_node]
        np.add.at(total_mw, ends, share * branches.capacity_mw.clip(max=_UNLIMITED_MW))
    return total_mw + total_mw.T
