"""The plants table as one scenario sees it: who is flexible, who is committed, and which cost curve applies."""

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.system.components import CostSteps
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.scenario.changes import Tables


def _within(column: str, chosen: list[str] | None) -> pl.Expr:
    return pl.lit(True) if chosen is None else pl.col(column).is_in(chosen)


def _ramp_mw_per_h(rate: str, jump: str, least: str, shortest_step_h: float) -> pl.Expr:
    """Null where it cannot bind. A unit's limits on starts and stops are held by the same rows, so they need one."""
    range_mw = pl.col("capacity_mw") - pl.col("min_output_mw").clip(upper_bound=0)
    switching = pl.col("committed") & ((pl.col(jump) < pl.col("capacity_mw")) | (pl.col(least) > 0))
    binds = pl.col(rate) * shortest_step_h < range_mw
    return pl.when(binds).then(rate).when(switching).then(range_mw / shortest_step_h).alias(rate)


def modelled_plants(
    tables: Tables, settings: Settings, shortest_step_h: float, priced_by_series: list[str]
) -> pl.DataFrame:
    col, fbmc, redispatch, commitment = pl.col, settings.fbmc, settings.redispatch, settings.commitment
    plants = tables["plants"].join(
        tables["nodes"].select("node", "zone", "data_zone"), on="node", maintain_order="left"
    )
    fuels = tables["fuels"].select("fuel", fuel_price="price", co2_t_per_mwh="co2_t_per_mwh")
    is_storage = col("is_storage")
    flexible = (
        ~is_storage & ~col("variable") & col("set_point_mw").is_null() & _within("technology", settings.plants.flexible)
    )
    shifting = flexible if fbmc.gsk_technologies is None else _within("technology", fbmc.gsk_technologies)
    admitted = _within("zone", redispatch.zones) & _within("technology", redispatch.technologies)
    committed = col("committable") & (commitment.mode != "off")
    # Without commitment, a unit that could be off pays its fixed cost in proportion to its output.
    relaxed = col("committable") & ~committed & ~col("must_run")
    ramps = [
        pl.when(settings.plants.ramps).then(_ramp_mw_per_h(*columns, shortest_step_h))
        for columns in (
            ("ramp_up_mw_per_h", "start_max_mw", "stop_min_mw"),
            ("ramp_down_mw_per_h", "stop_max_mw", "start_min_mw"),
        )
    ]
    limits_its_start = col("start_max_mw").is_not_null() | (col("start_min_mw") > 0)
    starts_from_zero = committed & (col("on_hours_before") < 0) & limits_its_start
    energy_h = float(tables["steps"]["energy_hours"].sum()) or np.nan
    plants = plants.join(fuels, on="fuel", how="left", maintain_order="left").with_columns(committed=committed)
    return plants.with_columns(
        *ramps,
        relaxed=relaxed,
        initial_output_mw=pl.coalesce("initial_output_mw", pl.when(starts_from_zero).then(0.0)),
        min_mean_mw=(col("min_energy_mwh") / energy_h).fill_nan(None),
        max_mean_mw=(col("max_energy_mwh") / energy_h).fill_nan(None),
        flexible=flexible,
        in_shift_key=shifting | (is_storage & fbmc.gsk_storage),
        slack_weight=col("slack_weight").fill_null(col("capacity_mw").clip(0) * flexible),
        stable_mw=col("min_output_mw"),
        has_cost=col("marginal_cost").is_not_null() | col("plant").is_in(priced_by_series),
        marginal_cost=col("marginal_cost").fill_null(0.0),
        redispatchable=(flexible | (is_storage & redispatch.admits_storage)) & admitted,
        uncertain=col("variable") & _within("technology", settings.uncertainty.technologies),
        binary=committed & (commitment.mode == "integer") & _within("zone", commitment.zones),
        min_output_mw=col("min_output_mw").clip(upper_bound=pl.when(relaxed).then(0.0).otherwise(np.inf)),
        fixed_cost=pl.when(relaxed).then(0.0).otherwise("fixed_cost"),
        added_cost=pl.when(relaxed & (col("capacity_mw") > 0))
        .then(col("fixed_cost") / col("capacity_mw"))
        .otherwise(0.0),
        emissions_t_per_mwh=pl.coalesce(
            "emissions_t_per_mwh", pl.when(~is_storage).then(col("co2_t_per_mwh") / col("efficiency")), 0.0
        ),
        fuel_per_mwh=pl.when(is_storage).then(0.0).otherwise(1 / col("efficiency")),
        efficiency=pl.when(is_storage).then(col("efficiency").fill_null(1.0)).otherwise("efficiency"),
    )


def cost_curves(plants: pl.DataFrame, steps: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, CostSteps]:
    """In a MILP, chords replace each quadratic cost; they meet the curve at equal distances."""
    indexed = plants.select("plant", first_cost="marginal_cost").with_row_index("place")
    given = steps.join(indexed, on="plant").sort("place", "from_mw")
    before = pl.col("marginal_cost").shift().over("place").fill_null(pl.col("first_cost"))
    plant, from_mw = given["place"].to_numpy().astype(np.intp), given["from_mw"].to_numpy()
    increase: Floats = given.select((pl.col("marginal_cost") - before).clip(0))["marginal_cost"].to_numpy()
    if settings.commitment.mode == "integer":
        slope, chords = plants["cost_slope"].to_numpy(), settings.commitment.segments
        start = np.minimum(plants["min_output_mw"].to_numpy(), 0)
        width = (plants["capacity_mw"].to_numpy() - start) / chords
        curved = np.repeat(np.flatnonzero(slope > 0), chords - 1)
        kink_mw = start[curved] + width[curved] * np.resize(np.arange(1, chords), len(curved))
        plant, from_mw, increase = (
            np.append(plant, curved),
            np.append(from_mw, kink_mw),
            np.append(increase, (slope * width)[curved]),
        )
        plants = plants.with_columns(
            cost_slope=pl.lit(0.0),
            added_cost=pl.col("added_cost") + slope * (start + width / 2),
            fixed_cost=pl.col("fixed_cost") - slope * start * (start + width) / 2,
        )
    order = np.lexsort([from_mw, plant])
    order = order[increase[order] > 0]
    return plants, CostSteps(plant[order], from_mw[order], increase[order])
