"""Monte Carlo redispatch over sampled forecast errors (Cai, ch. 5; Weinhold 2022, 5.5.5)."""

from dataclasses import replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, take
from gridmart.solvers.blocks.links import link_cost_per_h
from gridmart.solvers.blocks.plants import generation_cost_per_h
from gridmart.solvers.markets.redispatch import redispatch
from gridmart.solvers.system.results import Dense, Result, Samples, stack
from gridmart.solvers.system.window import Window

SAMPLES_A_PART = 50  # the unit of parallel work; part of what a seed means
CELLS_A_PROGRAM = 200_000


def sample_redispatch(window: Window, market: Result, part: int) -> Result:
    """The market's result, with the redispatch totals of this part's samples."""
    first = part * SAMPLES_A_PART
    count = min(SAMPLES_A_PART, window.settings.uncertainty.samples - first)
    available = sampled_availability_mw(window, market.dispatch.available_mw, part)
    # Where nothing couples the steps, several samples are just more steps of one program.
    together = 1 if _couples_steps(window) else max(1, CELLS_A_PROGRAM // available[0].size)
    tables = []
    for start in range(0, count, together):
        samples = np.arange(start, min(start + together, count))
        tables.append(_redispatch(window, market, first + samples, available[samples].reshape(-1, available.shape[2])))
    return replace(market, samples=stack(*tables), notes=())


def sampled_availability_mw(window: Window, forecast_mw: Floats, part: int) -> Floats:
    """(samples, steps, plants). Draws depend on seed, step and part alone, so all scenarios meet the same weather."""
    plants, uncertainty = window.system.plants, window.settings.uncertainty
    shape = SAMPLES_A_PART, int(plants.uncertain.sum()) + 1
    draws = np.stack(
        [np.random.default_rng([uncertainty.seed, step, part]).standard_normal(shape) for step in window.series.step],
        axis=1,
    )
    error = np.sqrt(uncertainty.correlation) * draws[..., :1] + np.sqrt(1 - uncertainty.correlation) * draws[..., 1:]
    expected = forecast_mw[:, plants.uncertain]
    available = np.tile(window.series.available_mw, (SAMPLES_A_PART, 1, 1))
    most = np.maximum(plants.capacity_mw[plants.uncertain], expected)
    available[..., plants.uncertain] = np.clip(expected * (1 + uncertainty.sigma * error), 0, most)
    return available


def _couples_steps(window: Window) -> bool:
    system, plants = window.system, window.system.plants
    coupled = (system.is_storage & plants.redispatchable) | plants.committed | plants.limited_over_time
    return bool(coupled.any() or (system.heat_units.kind == "storage").any() or window.hooks)


def _redispatch(window: Window, market: Result, samples: Ints, available_mw: Floats) -> Samples:
    at = np.tile(np.arange(window.steps), len(samples))
    repeated = window.take(at)
    least = np.minimum(repeated.series.min_mw, np.where(window.system.plants.committed, np.inf, available_mw))
    must_run = np.minimum(repeated.series.must_run_mw, available_mw)
    repeated = replace(
        repeated, series=replace(repeated.series, available_mw=available_mw, min_mw=least, must_run_mw=must_run)
    )
    dense = {name: take(table, at) for name, table in market.tables().items() if isinstance(table, Dense)}
    before = replace(market, **dense)  # type: ignore[arg-type]
    after = redispatch(repeated, before)

    variable = window.system.plants.variable
    moved = (after.dispatch.generation_mw - before.dispatch.generation_mw)[:, ~variable]
    moved = np.hstack([moved, before.storage.charge_mw - after.storage.charge_mw])
    cost = (generation_cost_per_h(repeated, after.dispatch) - generation_cost_per_h(repeated, before.dispatch)).sum(
        axis=1
    )
    cost += link_cost_per_h(window.system.links, after.link_flows) - link_cost_per_h(
        window.system.links, before.link_flows
    )
    if after.heat and before.heat:
        cost += (after.heat.heat_mw - before.heat.heat_mw) @ window.system.heat_units.marginal_cost
    return Samples(
        at=at,
        sample=np.repeat(samples, window.steps),
        error_mw=(available_mw - before.dispatch.available_mw)[:, variable].sum(axis=1),
        redispatch_cost=cost * repeated.series.weight_h,
        up_mw=np.maximum(moved, 0).sum(axis=1),
        down_mw=np.maximum(-moved, 0).sum(axis=1),
        curtailed_mw=(available_mw - after.dispatch.generation_mw)[:, variable].sum(axis=1),
        lost_load_mw=after.balances.lost_load_mw.sum(axis=1),
        dumped_mw=after.balances.dumped_mw.sum(axis=1),
    )
