"""Monte Carlo redispatch over sampled forecast errors (Cai, ch. 5; Weinhold 2022, 5.5.5)."""

from dataclasses import replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, ratio, sum_by, take
from gridmart.solvers.blocks.links import link_cost_per_h
from gridmart.solvers.blocks.plants import generation_cost_per_h
from gridmart.solvers.markets.redispatch import redispatch
from gridmart.solvers.markets.weather import SAMPLES_A_PART, sampled_availability_mw
from gridmart.solvers.system.areas import joined_nodes, region
from gridmart.solvers.system.linked import carries_errors
from gridmart.solvers.system.results import Dense, Result, Samples, stack
from gridmart.solvers.system.window import Window

CELLS_A_PROGRAM = 200_000


def sample_redispatch(window: Window, market: Result, part: int) -> Result:
    """The market's result, with the redispatch totals of this part's samples."""
    first = part * SAMPLES_A_PART
    count = min(SAMPLES_A_PART, window.settings.uncertainty.samples - first)
    available, notes = sampled_availability_mw(window, market.dispatch.available_mw, part)
    # Where nothing couples the steps, several samples are just more steps of one program.
    together = 1 if _couples_steps(window) else max(1, CELLS_A_PROGRAM // available[0].size)
    tables = []
    for start in range(0, count, together):
        samples = np.arange(start, min(start + together, count))
        tables.append(_redispatch(window, market, first + samples, available[samples].reshape(-1, available.shape[2])))
    return replace(market, samples=stack(*tables), notes=notes)


def _couples_steps(window: Window) -> bool:
    system, plants = window.system, window.system.plants
    coupled = (system.is_storage & plants.redispatchable) | plants.committed | plants.limited_over_time
    return bool(coupled.any() or (system.heat_units.kind == "storage").any() or window.hooks)


def _responded(window: Window, market: Result) -> Result:
    """The schedule once flexible plants have taken their shares of the errors, as far as their limits allow.

    The shares are those of the market's chance constraints, and without any go by available capacity.
    """
    system, plants, series, dispatch = window.system, window.system.plants, window.series, market.dispatch
    if window.settings.market == "fbmc" and window.settings.uncertainty.risk is not None:
        group = region(system, window.settings)[system.plant_zone].astype(np.intp)
    else:
        group = joined_nodes(system, carries_errors(system))[plants.node]
    count = group.max() + 1
    highest_mw = series.available_mw * dispatch.online
    lowest_mw = np.minimum(np.maximum(series.min_mw * dispatch.online, series.must_run_mw), dispatch.generation_mw)
    has_shares = sum_by(dispatch.response_mw, group, count)[:, group] > 0
    weight = np.where(has_shares, dispatch.response_mw, highest_mw.clip(0) * plants.flexible)

    blown_mw = np.clip(dispatch.generation_mw + series.available_mw - dispatch.available_mw, 0, series.available_mw)
    error_mw = sum_by((blown_mw - dispatch.generation_mw) * plants.variable, group, count)
    asked_mw = dispatch.generation_mw - ratio(error_mw, sum_by(weight, group, count))[:, group] * weight
    balanced_mw = np.where(weight > 0, np.clip(asked_mw, lowest_mw, highest_mw), dispatch.generation_mw)
    output_mw = np.where(plants.variable, blown_mw, balanced_mw)
    moved_mw = sum_by(output_mw - dispatch.generation_mw, plants.node, len(system.nodes.id))
    return replace(
        market,
        dispatch=replace(dispatch, generation_mw=output_mw, available_mw=series.available_mw),
        balances=replace(market.balances, injection_mw=market.balances.injection_mw + moved_mw),
    )


def _redispatch(window: Window, market: Result, samples: Ints, available_mw: Floats) -> Samples:
    at = np.tile(np.arange(window.steps), len(samples))
    repeated = window.take(at)
    least = np.minimum(repeated.series.min_mw, np.where(window.system.plants.committed, np.inf, available_mw))
    must_run = np.minimum(repeated.series.must_run_mw, available_mw)
    repeated = replace(
        repeated, series=replace(repeated.series, available_mw=available_mw, min_mw=least, must_run_mw=must_run)
    )
    dense = {name: take(table, at) for name, table in market.tables().items() if isinstance(table, Dense)}
    cleared = replace(market, **dense)  # type: ignore[arg-type]
    before = _responded(repeated, cleared) if window.settings.uncertainty.response else cleared
    after = redispatch(repeated, before)

    variable = window.system.plants.variable
    moved = (after.dispatch.generation_mw - before.dispatch.generation_mw)[:, ~variable]
    moved = np.hstack([moved, before.storage.charge_mw - after.storage.charge_mw])
    final, responded, scheduled = (
        generation_cost_per_h(repeated, each.dispatch, each.storage).sum(axis=1) for each in (after, before, cleared)
    )
    cost = final - responded
    cost += link_cost_per_h(repeated.links, after.link_flows) - link_cost_per_h(repeated.links, before.link_flows)
    if after.heat and before.heat:
        cost += (after.heat.heat_mw - before.heat.heat_mw) @ window.system.heat_units.marginal_cost
    return Samples(
        at=at,
        sample=np.repeat(samples, window.steps),
        error_mw=(available_mw - cleared.dispatch.available_mw)[:, variable].sum(axis=1),
        redispatch_cost=cost * repeated.series.weight_h,
        up_mw=np.maximum(moved, 0).sum(axis=1),
        down_mw=np.maximum(-moved, 0).sum(axis=1),
        curtailed_mw=(available_mw - after.dispatch.generation_mw)[:, variable].sum(axis=1),
        lost_load_mw=after.balances.lost_load_mw.sum(axis=1),
        last_resort_mw=after.balances.last_resort_mw.sum(axis=1),
        dumped_mw=after.balances.dumped_mw.sum(axis=1),
        response_mw=(before.dispatch.generation_mw - cleared.dispatch.generation_mw)[:, ~variable].sum(axis=1),
        response_cost=(responded - scheduled) * repeated.series.weight_h,
    )
