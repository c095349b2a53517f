"""The data's own dispatch as a schedule. Nothing is optimised, so it has no prices."""

from dataclasses import replace

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Floats, ids, ratio, shares, sum_by, take
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.blocks.commitment import online_history
from gridmart.solvers.blocks.plants import generation_cost_per_h
from gridmart.solvers.blocks.shortfalls import split_missing_mw
from gridmart.solvers.blocks.storage import stored
from gridmart.solvers.markets.physical import link_exports_mw, with_physical_flows
from gridmart.solvers.system.results import Balances, Dispatch, LinkFlows, Result, Solves, Storage, Targets, listed
from gridmart.solvers.system.window import Window

IDLE_MW = 1e-4  # a plant that gives less is not running
ROUNDING_MW = 1e-7


def given_dispatch(window: Window) -> Result:
    system, series, plants = window.system, window.series, window.system.plants
    nodes, island = len(system.nodes.id), system.grid.island
    links, asked_mw = _link_flows(window), _asked_mw(window)
    withdrawn_mw = series.demand_mw + link_exports_mw(system, links.flow_mw, links.loss_mw)
    short_mw = sum_by(withdrawn_mw - sum_by(asked_mw, plants.node, nodes), island, system.grid.island_count)
    net_mw, left_mw = _spread(window, asked_mw, short_mw)

    dispatch, storage = _dispatch(window, asked_mw, net_mw), _storage(window, net_mw)
    balances = _balances(window, sum_by(net_mw, plants.node, nodes), withdrawn_mw, left_mw)
    costs = window.settings.costs.in_stage(window.stage)
    cost_per_h = (
        generation_cost_per_h(window, dispatch, storage).sum(axis=1)
        + costs.curtailment * ((dispatch.available_mw - dispatch.generation_mw) @ plants.variable)
        + costs.lost_load * balances.lost_load_mw.sum(axis=1)
        + costs.last_resort_per_mwh * balances.last_resort_mw.sum(axis=1)
        + costs.dumped * balances.dumped_mw.sum(axis=1)
    )
    objective = (cost_per_h * series.weight_h)[:, None]
    asked = listed(
        window.steps, kind=ids(["given_output"]), id=plants.id, target_mw=asked_mw, value_mw=net_mw, penalty=0.0
    )
    result = Result(
        solves=Solves(**listed(window.steps, objective=objective, mip_gap=np.nan, top_cost=np.nan, solve_seconds=0.0)),
        dispatch=dispatch,
        storage=storage,
        balances=balances,
        link_flows=links,
        targets=take(Targets(**asked), (net_mw != asked_mw).ravel()),
        notes=_notes(window, dispatch, links, short_mw - left_mw),
    )
    return with_physical_flows(window, result)


def after_given(window: Window, given: Result) -> Window:
    """For redispatch, wind and sun keep their part of the mismatch. It is no curtailment that could be undone."""
    available_mw = np.where(window.system.plants.variable, given.dispatch.available_mw, window.series.available_mw)
    return replace(window, series=replace(window.series, available_mw=available_mw))


def _asked_mw(window: Window) -> Floats:
    """(steps, plants). Without a dispatch or a set point, a variable plant gives what it can, and any other nothing."""
    plants, series = window.system.plants, window.series
    set_mw = window.set_points("output", len(plants.id))
    otherwise = np.where(np.isnan(set_mw), series.available_mw * plants.variable, set_mw)
    return np.where(np.isnan(series.dispatch_mw), otherwise, series.dispatch_mw)


def _link_flows(window: Window) -> LinkFlows:
    links, given_mw = window.links, window.series.link_dispatch_mw
    flow_mw = np.nan_to_num(np.where(np.isnan(given_mw), window.set_points("flow", len(links.id)), given_mw))
    loss_mw = flow_mw * np.where(flow_mw > 0, 1 - links.efficiency, 1 - 1 / links.reverse_efficiency)
    return LinkFlows(flow_mw, loss_mw + 0.0, flow_mw * np.nan, flow_mw * np.nan, np.zeros(flow_mw.shape))


def _spread(window: Window, asked_mw: Floats, short_mw: Floats) -> tuple[Floats, Floats]:
    """Each plant's output once every island's shortage is spread, and what is left of that by island.

    As in PowSyBl's distributed slack, running plants within their limits share it by weight, until each meets a limit
    or zero.
    """
    system, plants = window.system, window.system.plants
    island, islands = system.grid.island[plants.node], system.grid.island_count
    highest = np.where(plants.variable, plants.capacity_mw, window.series.available_mw)
    lowest = np.maximum(plants.stable_mw, window.series.min_mw)
    within = (lowest <= asked_mw) & (asked_mw <= highest)
    weight = plants.slack_weight * (within & (np.abs(asked_mw) >= IDLE_MW))
    lowest = np.where(asked_mw < 0, lowest, np.maximum(lowest, 0))
    highest = np.where(asked_mw < 0, np.minimum(highest, 0), highest)

    net_mw, left_mw = asked_mw, short_mw
    while (moving := (weight > 0) & (np.abs(left_mw[:, island]) > ROUNDING_MW)).any():
        wanted_mw = net_mw + ratio(left_mw, sum_by(weight, island, islands))[:, island] * weight
        reached_mw = np.where(moving, np.clip(wanted_mw, lowest, highest), net_mw)
        left_mw = left_mw - sum_by(reached_mw - net_mw, island, islands)
        if (reached_mw == wanted_mw)[moving].all():
            return reached_mw, np.where(np.abs(left_mw) > ROUNDING_MW, left_mw, 0)
        net_mw, weight = reached_mw, weight * (reached_mw == wanted_mw)
    return net_mw, np.where(np.abs(left_mw) > ROUNDING_MW, left_mw, 0)


def _dispatch(window: Window, asked_mw: Floats, net_mw: Floats) -> Dispatch:
    system, series, plants = window.system, window.series, window.system.plants
    output_mw, none = np.where(system.is_storage, np.maximum(net_mw, 0), net_mw), np.zeros(net_mw.shape)
    online = 1.0 * (~plants.committed | (output_mw >= IDLE_MW))
    change = np.nan_to_num(np.diff(online, axis=0, prepend=online_history(window)[-1:])) * plants.committed
    unused_mw = np.maximum(series.available_mw - asked_mw, 0)
    return Dispatch(
        generation_mw=output_mw,
        available_mw=np.where(plants.variable, output_mw + unused_mw, series.available_mw),
        min_mw=series.min_mw,
        must_run_mw=series.must_run_mw,
        marginal_cost=series.marginal_cost,
        online=online,
        started=np.maximum(change, 0),
        stopped=np.maximum(-change, 0),
        reserve_up_mw=none,
        reserve_down_mw=none,
        response_mw=none,
        shadow_price=none,
    )


def _storage(window: Window, net_mw: Floats) -> Storage:
    """A full storage spills its inflow."""
    storages, series = window.system.storages, window.series
    charge_mw, output_mw = np.maximum(-net_mw[:, storages.plant], 0), np.maximum(net_mw[:, storages.plant], 0)
    gain_mw = charge_mw * storages.efficiency + series.inflow_mw - output_mw / storages.discharge_efficiency
    levels = [storages.start_level_mwh if window.state.level_mwh is None else window.state.level_mwh]
    spill_mw, (least_mwh, most_mwh) = np.zeros(gain_mw.shape), window.level_range_mwh
    for step, hours in enumerate(series.duration_h):
        unspilled_mwh = levels[-1] * (1 - storages.standing_loss) ** hours + gain_mw[step] * hours
        spill_mw[step] = np.clip((unspilled_mwh - most_mwh[step]) / hours, 0, series.inflow_mw[step])
        levels.append(unspilled_mwh - spill_mw[step] * hours)
        beyond = (levels[-1] < least_mwh[step] - 1e-3) | (levels[-1] > most_mwh[step] + 1e-3)
        if (beyond := beyond | (charge_mw[step] > storages.charge_mw + 1e-3)).any():
            raise SolveError(
                f"the given dispatch takes these storages beyond their volume or charging power:"
                f" {some(storages.id[beyond])}. Correct it or their `start_level_mwh`, or carry levels on with"
                ' `horizon.mode = "rolling"`.',
                [int(series.step[step])],
            )
    return stored(window, charge_mw, series.inflow_mw, spill_mw, np.array(levels))


def _balances(window: Window, supplied_mw: Floats, withdrawn_mw: Floats, left_mw: Floats) -> Balances:
    """What no plant can take is lost load or dumping, pro rata."""
    grid, demand_mw, none = window.system.grid, window.series.demand_mw, np.zeros(supplied_mw.shape)
    missing_mw, dumped_mw = (
        np.maximum(sign * left_mw, 0)[:, grid.island] * shares(np.maximum(size, 0), grid.island, grid.island_count)
        for sign, size in ((1, withdrawn_mw), (-1, supplied_mw - np.minimum(withdrawn_mw, 0)))
    )
    lost_mw, last_resort_mw = split_missing_mw(missing_mw, np.maximum(demand_mw, 0))
    return Balances(
        demand_mw=demand_mw,
        bid_mw=none,
        bid_max_price=none,
        bid_price_slope=none,
        bid_max_mw=none,
        power_to_heat_mw=none,
        lost_load_mw=lost_mw,
        dumped_mw=dumped_mw,
        injection_mw=supplied_mw - demand_mw + missing_mw - dumped_mw,
        price=none * np.nan,
        last_resort_mw=last_resort_mw,
    )


def _notes(window: Window, dispatch: Dispatch, flows: LinkFlows, spread_mw: Floats) -> tuple[str, ...]:
    plants, links, output_mw = window.system.plants, window.links, dispatch.generation_mw
    too_low = (output_mw < plants.stable_mw - 1e-3) & (np.abs(output_mw) >= IDLE_MW)
    too_large = (flows.flow_mw > links.capacity_mw + 1e-3) | (-flows.flow_mw > links.reverse_capacity_mw + 1e-3)
    beyond = [
        *plants.id[(too_low | (output_mw > dispatch.available_mw + 1e-3)).any(axis=0)],
        *links.id[too_large.any(axis=0)],
    ]
    notes = {
        "The given dispatch does not balance, so running plants share the mismatch; see `mart.deviations`.": (
            np.abs(spread_mw).max() > 1e-3
        ),
        f"The given dispatch lies outside the limits of: {some(beyond)}. It is taken as it is.": beyond,
    }
    return tuple(note for note, applies in notes.items() if applies)
