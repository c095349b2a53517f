"""A scenario's steps: those of its period, or a weighted sample of them."""

from itertools import pairwise

import numpy as np
import polars as pl

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Floats, Ints, sum_by
from gridmart.solvers.analysis.typical_days import every_nth, typical_days
from gridmart.solvers.system.settings import Sample, Settings
from gridmart.warehouse.inputs.parsing.times import to_utc
from gridmart.warehouse.scenario.extract import Extract, places
from gridmart.warehouse.scenario.series import Matches, SeriesReader

LEAST_TOTAL_SHARE = 0.02  # of the demand; the sample need not match a smaller technology's output


def period_steps(steps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    span = f"the data has {len(steps):,} steps, from {steps['time'][0]} to {steps['time'][-1]} UTC"
    if settings.steps is not None:
        if settings.steps[1] > len(steps):
            raise InputError(f"`steps` ends at {settings.steps[1]:,}, but {span}. Lower it.")
        return steps[settings.steps[0] : settings.steps[1]]
    start, end = (to_utc(moment) if moment else None for moment in (settings.start, settings.end))
    finish = steps.select(pl.col("time") + pl.duration(seconds=pl.col("duration_hours") * 3600))["time"][-1]
    chosen = steps.filter(pl.col("time") >= (start or steps["time"][0]), pl.col("time") < (end or finish))
    reaches_beyond = (start and start < steps["time"][0]) or (end and end > finish)
    if not len(chosen) or reaches_beyond:
        raise InputError(
            f"the period from {start or 'the start'} to {end or 'the end'} UTC is not covered: {span}."
            " Add data, or change the period."
        )
    return chosen


def sampled_steps(data: Extract, steps: pl.DataFrame, sample: Sample) -> pl.DataFrame:
    """With `sample_half`, and the day or week as `stretch`, which no window leaves."""
    if not sample.applies:
        return steps.with_columns(sample_half=pl.lit(None, pl.Int32), stretch=0)
    key = steps["step"][0], len(steps), sample
    if key not in data.samples:
        data.samples[key] = _sampled(data, steps, sample)
    return data.samples[key]


def _sampled(data: Extract, steps: pl.DataFrame, sample: Sample) -> pl.DataFrame:
    """It depends on the data alone, so that all scenarios get the same days."""
    day = (pl.col("local_time").dt.date() - pl.col("local_time").dt.date().first()).dt.total_days()
    steps = steps.with_columns(stretch=(day if sample.typical_days else day // 7).rank("dense").cast(pl.Int64) - 1)
    hours = np.bincount(steps["stretch"].to_numpy(), steps["weight_hours"].to_numpy()).astype(float)
    if sample.typical_days:
        picks = typical_days(*_days_figures(data, steps), hours, sample.typical_days)
    else:
        picks = every_nth(hours, sample.every_nth_week or 1)
    chosen = pl.DataFrame({"stretch": picks.unit, "stands_for_h": picks.weight_h, "sample_half": picks.half})
    if sample.half and not len(chosen := chosen.filter(sample_half=sample.half)):
        raise InputError("the sample is one day or week, so it has no second half. Remove `sample.half`.")
    factor = pl.col("stands_for_h") / pl.col("weight_hours").sum().over("stretch")
    factor *= hours.sum() / float(chosen["stands_for_h"].sum())
    return (
        steps.join(chosen, on="stretch", maintain_order="left")
        .with_columns(pl.col("weight_hours", "start_weight") * factor.round(9), pl.col("sample_half").cast(pl.Int32))
        .drop("stands_for_h")
    )


def _days_figures(data: Extract, steps: pl.DataFrame) -> tuple[Floats, Floats]:
    """By day: the means of each zone's demand and of its variable fleets; and the totals that a sample should match.

    The totals are the demand, each variable technology, and the cost of fuel for what these leave.
    """
    nodes, fuels = data.tables["nodes"], data.tables["fuels"]
    plants = data.tables["plants"].join(nodes.select("node", "zone"), on="node", maintain_order="left")
    variable = plants.filter("variable").with_columns(mw=pl.col("capacity_mw") * pl.col("availability"))
    burning = plants.filter(pl.col("efficiency") > 0).join(fuels, on="fuel", maintain_order="left")
    fuel_mw = (burning["capacity_mw"].clip(0) / burning["efficiency"]).to_numpy()
    zone, technology = _codes(nodes["zone"]), _codes(variable["technology"])
    fleet = _codes(variable["zone"] + " " + variable["technology"])
    matches: Matches = {}
    demand_mw, output_mw, fuel_cost = [], [], []
    for day in steps.partition_by("stretch", maintain_order=True):
        read, weight = SeriesReader(data, day, False, matches), day["weight_hours"].to_numpy()
        weight = weight / weight.sum()
        followed = variable["profile"].fill_null(variable["plant"])
        demand_mw.append(weight @ read("demand", "node", nodes["node"], nodes["demand_mw"].to_numpy()))
        output_mw.append(weight @ read("availability", "profile", followed, np.ones(len(variable))))
        fuel_cost.append(weight @ read("fuel_prices", "plant", burning["fuel"], burning["price"].to_numpy()) @ fuel_mw)
    by_node_mw, by_plant_mw = np.array(demand_mw), np.array(output_mw) * variable["mw"].to_numpy()
    load_mw, by_technology_mw = by_node_mw.sum(axis=1), _sums(by_plant_mw, technology)
    is_large = by_technology_mw.mean(axis=0) > LEAST_TOTAL_SHARE * load_mw.mean()
    for_the_rest = np.array(fuel_cost) * (load_mw - by_plant_mw.sum(axis=1)).clip(0)
    return (
        np.hstack([_sums(by_node_mw, zone), _sums(by_plant_mw, fleet)]),
        np.column_stack([load_mw, by_technology_mw[:, is_large], for_the_rest]),
    )


def _codes(names: pl.Series) -> Ints:
    return places(names, names.unique(maintain_order=True))


def _sums(values: Floats, codes: Ints) -> Floats:
    return sum_by(values, codes, int(codes.max(initial=-1)) + 1)


def stretches(steps: pl.DataFrame) -> list[tuple[int, int]]:
    """The positions of each one's first step, and of the step after its last."""
    return list(pairwise([0, *(np.flatnonzero(np.diff(steps["stretch"].to_numpy())) + 1).tolist(), len(steps)]))
