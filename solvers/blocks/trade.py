"""Commercial exchanges between zones, up to their NTCs (Schönheit et al. 2020, 2.1f-g)."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints, ids
from solvers.backends.choose import solve
from solvers.expr import Expr
from solvers.program import Program, Rows, Solution
from solvers.results import Constraints, Exchanges, Transfers, listed
from solvers.window import Window


@dataclass(frozen=True)
class Ntcs:
    capacity_mw: Floats  # (steps, from zone, to zone); zero where there is no trade
    transfers: Transfers | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trade:
    window: Window
    from_zone: Ints
    to_zone: Ints
    capacity_mw: Floats
    exchange: Expr  # by directed border
    joint: Expr
    joint_rows: Rows

    @property
    def export(self) -> Expr:
        zones = len(self.window.system.zones)
        return self.exchange.sum_by(self.from_zone, zones) - self.exchange.sum_by(self.to_zone, zones)

    @property
    def net_by_pair(self) -> Expr:
        """By `from_zone * zones + to_zone`: the exchange that way less the exchange back."""
        zones = len(self.window.system.zones)
        out, back = self.from_zone * zones + self.to_zone, self.to_zone * zones + self.from_zone
        return self.exchange.sum_by(out, zones**2) - self.exchange.sum_by(back, zones**2)

    def read(self, solution: Solution, settled: Solution | None = None) -> tuple[Exchanges, Constraints]:
        system, steps, values = self.window.system, self.window.steps, settled or solution
        exchanges = listed(
            steps,
            from_zone=system.zones[self.from_zone],
            to_zone=system.zones[self.to_zone],
            exchange_mw=values[self.exchange],
            ntc_mw=self.capacity_mw,
        )
        joint = listed(
            steps,
            name=system.joint_limits.id,
            value=values[self.joint],
            lower=np.nan,
            upper=self.window.series.joint_ntc_mw,
            shadow_price=np.abs(solution.duals[self.joint_rows]),
        )
        return Exchanges(**exchanges), Constraints(**joint)

    def settle(self, solution: Solution, kept: Expr) -> Solution:
        """The least trade that gives `kept` the same values: free exchanges can run in circles."""
        window, columns = self.window, solution.columns.copy()
        if window.settings.costs.exchange > 0 or window.hooks or not self.exchange.size:
            return solution
        program = Program(window.series.step, window.series.weight_h)
        exchange = program.add_variables(self.exchange.size, upper=self.capacity_mw)
        program.add_cost(exchange)

        def rewritten(expr: Expr) -> Expr:
            return exchange.mapped(expr.step_matrix(columns.shape[1])[:, self.exchange.column].toarray())

        same, values = rewritten(kept), solution[self.exchange]
        program.add_rows("net position", ids([""] * kept.size), same - same.value(values), 0, 0)
        joint_mw = np.maximum(window.series.joint_ntc_mw, solution[self.joint])
        program.add_rows("joint NTC", window.system.joint_limits.id, rewritten(self.joint), upper=joint_mw)
        columns[:, self.exchange.column] = solve(program).columns
        return Solution(columns, solution.duals, solution.lazy_duals)


def add_trade(program: Program, window: Window, capacity_mw: Floats) -> Trade:
    joint_limits = window.system.joint_limits
    from_zone, to_zone = np.nonzero(capacity_mw.any(axis=0))
    capacity = capacity_mw[:, from_zone, to_zone]
    exchange = program.add_variables(len(from_zone), upper=capacity)
    program.add_cost(exchange * window.settings.costs.exchange)
    member, border = np.nonzero(
        (joint_limits.from_zone[:, None] == from_zone) & (joint_limits.to_zone[:, None] == to_zone)
    )
    joint = exchange[border].sum_by(joint_limits.limit[member], len(joint_limits.id))
    rows = program.add_rows("joint NTC", joint_limits.id, joint, upper=window.series.joint_ntc_mw)
    return Trade(window, from_zone, to_zone, capacity, exchange, joint, rows)
