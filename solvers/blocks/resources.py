"""Everything that injects or withdraws, gathered by price area, and its balance with a network."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, shares, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Rows, Solution
from gridmart.solvers.blocks.commitment import with_feasible_must_run
from gridmart.solvers.blocks.demand import add_bids, bid_range_mw, utility_per_h
from gridmart.solvers.blocks.heat import Heating, add_heat
from gridmart.solvers.blocks.plants import Generation, Schedule, add_plants
from gridmart.solvers.blocks.reserves import Reserve, add_reserves, read_reserves
from gridmart.solvers.blocks.set_points import add_set_points
from gridmart.solvers.blocks.shortfalls import Shortfalls, add_shortfalls, split_missing_mw
from gridmart.solvers.blocks.storage import Stores, add_storage
from gridmart.solvers.system.areas import Areas
from gridmart.solvers.system.results import Balances, Dispatch, HeldPoints, Result, Solves, listed
from gridmart.solvers.system.window import Window

CURATIVE_ROOM = "room for a curative action"  # the name of those rows


@dataclass(frozen=True)
class Bids:
    """By node, and zero for a node without a bid."""

    cleared: Expr
    max_price: Floats
    price_slope: Floats
    max_mw: Floats


@dataclass(frozen=True)
class Resources:
    window: Window
    program: Program
    areas: Areas
    injection: Expr  # by area
    generation: Generation
    stores: Stores
    bids: Bids
    shortfalls: Shortfalls
    sheddable_mw: Floats  # by node: the demand that can be lost
    heating: Heating | None
    reserves: tuple[Reserve, Reserve] | None
    set_points: HeldPoints | None

    def balance(self, export: Expr) -> Rows:
        """Each area exports what it injects. The duals are the prices."""
        self.program.priced = self.program.add_rows("energy balance", self.areas.id, self.injection - export, 0, 0)
        return self.program.priced

    def read(self, solution: Solution, balance: Rows) -> Result:
        window = self.window
        dispatch = self._dispatch(solution)
        storage = self.stores.read(solution, window, self._room_prices(solution))
        heat, heat_balances = self.heating.read(solution, window) if self.heating else (None, None)
        objective = self.program.objective(solution.columns)[:, None]
        return Result(
            solves=Solves(
                **listed(
                    window.steps, objective=objective, mip_gap=solution.mip_gap, top_cost=np.nan, solve_seconds=0.0
                )
            ),
            dispatch=dispatch,
            storage=storage,
            balances=self._balances(solution, dispatch.generation_mw, storage.charge_mw, solution.duals[balance]),
            heat=heat,
            heat_balances=heat_balances,
            reserves=read_reserves(solution, window, *self.reserves) if self.reserves else None,
            set_points=self.set_points,
            notes=self.areas.notes + self.generation.notes + self.stores.notes + solution.notes,
        )

    def _dispatch(self, solution: Solution) -> Dispatch:
        series, status = self.window.series, self.generation.status
        none = self.window.zeros(self.generation.output.size)
        up, down = [solution[reserve.held] for reserve in self.reserves] if self.reserves else (none, none)
        return Dispatch(
            generation_mw=self.generation.offered.read(solution),
            available_mw=series.available_mw,
            min_mw=series.min_mw,
            must_run_mw=series.must_run_mw,
            marginal_cost=series.marginal_cost,
            online=solution[status.online],
            started=solution[status.started],
            stopped=solution[status.stopped],
            reserve_up_mw=up,
            reserve_down_mw=down,
            response_mw=none,
            shadow_price=self._shadow_prices(solution),
        )

    def _shadow_prices(self, solution: Solution) -> Floats:
        """(steps, plants): from all rows but the balance, its own bounds and a storage's level."""
        levels, offered = self.stores.rows, self.generation.offered
        apart = [self.program.priced, *self.generation.bounding]
        apart += [levels.energy_rows, levels.level_rows] if levels else []
        worth = self.program.worth(solution, (rows for rows in self.program.rows if rows not in apart))
        prices = self.window.zeros(offered.by_plant.size)
        prices[:, offered.plant] -= worth[:, offered.column.column[offered.group]]  # alike for all of a plant's pieces
        return prices

    def _room_prices(self, solution: Solution) -> Floats:
        """(steps, storages)."""
        charge, prices = self.stores.charge, self.window.zeros(self.stores.charge.size)
        worth = self.program.worth(solution, (rows for rows in self.program.rows if rows.name == CURATIVE_ROOM))
        prices[:, charge.row] -= worth[:, charge.column]
        return prices

    def _balances(self, solution: Solution, generation_mw: Floats, charge_mw: Floats, price: Floats) -> Balances:
        system, area, areas = self.window.system, self.areas.of_node, len(self.areas.id)
        demand, bid = self.window.series.demand_mw, solution[self.bids.cleared]
        heating = solution[self.heating.power] if self.heating else self.window.zeros(len(area))
        generated = sum_by(generation_mw, system.plants.node, len(area))
        charged = sum_by(charge_mw, system.plants.node[system.storages.plant], len(area))
        offered = np.maximum(generated - np.minimum(demand, 0), 0)
        missing = solution[self.shortfalls.missing][:, area] * shares(
            self.sheddable_mw, area, areas, ~self.areas.cut_off
        )
        lost, last_resort = split_missing_mw(missing, self.sheddable_mw)
        dumped = solution[self.shortfalls.dumped][:, area] * shares(offered, area, areas, ~self.areas.cut_off)
        return Balances(
            demand_mw=demand,
            bid_mw=bid,
            bid_max_price=self.bids.max_price,
            bid_price_slope=self.bids.price_slope,
            bid_max_mw=self.bids.max_mw,
            power_to_heat_mw=heating,
            lost_load_mw=lost,
            dumped_mw=dumped,
            injection_mw=generated - charged - demand - bid - heating + missing - dumped,
            price=price[:, area] + 0.0,  # no negative zero
            last_resort_mw=last_resort,
        )


def add_resources(window: Window, areas: Areas, schedule: Schedule | None = None) -> Resources:
    """Starts a stage's program."""
    window = with_feasible_must_run(window)
    system, costs, count = window.system, window.settings.costs.in_stage(window.stage), len(areas.id)
    program = Program(window.series.step, window.series.weight_h)
    plant_area = areas.of_node[system.plants.node]
    generation = add_plants(program, window, plant_area, count, schedule)
    stores = add_storage(program, window, generation.output, schedule)
    points = add_set_points(program, window, generation, stores)
    reserves = (
        add_reserves(program, window, generation, bool(areas.is_node.all())) if window.settings.holds_reserves else None
    )
    heating = add_heat(program, window, generation) if len(system.heat_areas) else None
    bids = _add_bids(program, window) if schedule is None else _hold_bids(program, window, schedule.market.balances)
    # A bid that the market cannot serve just does not clear. Once it has cleared, it can be lost.
    sheddable_mw = np.maximum(window.series.demand_mw + bids.cleared.constant, 0)
    supply_mw = sum_by(window.series.available_mw.clip(0), plant_area, count)
    supply_mw += sum_by(np.maximum(-window.series.demand_mw, 0), areas.of_node, count)
    shortfalls = add_shortfalls(program, areas.id, costs, sum_by(sheddable_mw, areas.of_node, count), supply_mw)

    withdrawal = bids.cleared + window.series.demand_mw + (heating.power if heating else 0.0)
    charging = stores.charge.sum_by(plant_area[system.storages.plant], count)
    injection = generation.offered.by_area - charging - withdrawal.sum_by(areas.of_node, count)
    injection += shortfalls.missing - shortfalls.dumped
    return Resources(
        window, program, areas, injection, generation, stores, bids, shortfalls, sheddable_mw, heating, reserves, points
    )


def _add_bids(program: Program, window: Window) -> Bids:
    node, nodes, series = window.system.bid_node, len(window.system.nodes.id), window.series
    curves = (
        sum_by(values, node, nodes) for values in (series.bid_max_price, series.bid_price_slope, bid_range_mw(window))
    )
    return Bids(add_bids(program, window).sum_by(node, nodes), *curves)


def _hold_bids(program: Program, window: Window, market: Balances) -> Bids:
    curves = market.bid_max_price, market.bid_price_slope, market.bid_max_mw
    if window.settings.redispatch.pricing == "cost":
        program.add_cost(Expr.of(-utility_per_h(window, market.bid_mw, *curves)))
    return Bids(Expr.of(market.bid_mw), *curves)
