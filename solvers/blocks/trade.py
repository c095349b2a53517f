"""Commercial exchanges between zones, up to their NTCs (Schönheit et al. 2020, 2.1f-g).

An exchange needs a way: a route between two price areas of one group, or a link that the market decides.
"""

from dataclasses import dataclass

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, ids
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Rows, Solution
from gridmart.solvers.system.areas import Areas
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import Constraints, Exchanges, Transfers, listed
from gridmart.solvers.system.window import Window

TRADE_WEIGHT = 0.1  # among the tie-breaks: no storage cycles just to spare some trade


@dataclass(frozen=True)
class Ntcs:
    capacity_mw: Floats  # (steps, from zone, to zone); zero where there is no trade
    transfers: Transfers | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trade:
    window: Window
    program: Program
    from_zone: Ints
    to_zone: Ints
    capacity_mw: Floats
    exchange: Expr  # by directed border
    net_by_pair: Expr  # by `from_zone * zones + to_zone`: the exchange that way less the exchange back
    export: Expr  # by price area, over the routes
    joint: Expr
    joint_rows: Rows
    notes: tuple[str, ...]

    def read(self, solution: Solution) -> tuple[Exchanges, Constraints]:
        system, steps, program = self.window.system, self.window.steps, self.program
        gain = program.worth(solution, program.rows)[:, self.exchange.column] - self.window.settings.costs.exchange
        exchanges = listed(
            steps,
            from_zone=system.zones[self.from_zone],
            to_zone=system.zones[self.to_zone],
            exchange_mw=solution[self.exchange],
            ntc_mw=self.capacity_mw,
            shadow_price=np.maximum(gain, 0),
            joint_shadow_price=np.abs(program.worth(solution, [self.joint_rows])[:, self.exchange.column]),
        )
        joint = listed(
            steps,
            name=system.joint_limits.id,
            kind=ids(["joint_ntc"]),
            value=solution[self.joint],
            lower=np.nan,
            upper=self.window.series.joint_ntc_mw,
            shadow_price=np.abs(solution.duals[self.joint_rows]),
        )
        return Exchanges(**exchanges), Constraints(**joint)


def add_trade(
    program: Program, window: Window, areas: Areas, capacity_mw: Floats, by_links: Expr | None = None
) -> Trade:
    """`by_links` is, like `net_by_pair`, what decided links carry. Borders of nodal zones are left to the caller."""
    system, zones = window.system, len(window.system.zones)
    from_zone, to_zone = np.nonzero(capacity_mw.any(axis=0))
    capacity = capacity_mw[:, from_zone, to_zone]
    exchange = program.add_variables(len(from_zone), upper=capacity)
    program.add_cost(exchange * window.settings.costs.exchange)
    program.add_tie_break(exchange * TRADE_WEIGHT)  # free trade could run in circles
    out, back = from_zone * zones + to_zone, to_zone * zones + from_zone
    net = exchange.sum_by(out, zones**2) - exchange.sum_by(back, zones**2)

    by_links = Expr.of(np.zeros(zones**2)) if by_links is None else by_links
    linked = np.isin(np.arange(zones**2), by_links.row).reshape(zones, zones)
    traded = capacity_mw.any(axis=0) | capacity_mw.any(axis=0).T
    zonal = ~np.isin(np.arange(zones), areas.zone[areas.is_node])
    borders = np.triu(traded | linked) & zonal[:, None] & zonal
    # Where links and no AC line cross a border, they carry its whole exchange.
    start, end = _routes(areas, borders & (ac_borders(system) | ~linked))
    routed, pair = program.add_variables(len(start), lower=-np.inf), areas.zone[start] * zones + areas.zone[end]
    unrouted = (net - routed.sum_by(pair, zones**2))[borders.ravel()]
    labels = ids(f"{system.zones[first]} to {system.zones[second]}" for first, second in np.argwhere(borders))
    program.add_rows("border", labels, unrouted - by_links[borders.ravel()], 0, 0)

    closed = ~np.isin(np.flatnonzero(borders), pair) & ~linked[borders]
    note = (
        f"No line or link can carry trade on these borders of the NTC table, so there is none: {some(labels[closed])}."
    )
    joint = _joint_exchanges(window, exchange, from_zone, to_zone)
    return Trade(
        window=window,
        program=program,
        from_zone=from_zone,
        to_zone=to_zone,
        capacity_mw=capacity,
        exchange=exchange,
        net_by_pair=net,
        export=routed.sum_by(start, len(areas.id)) - routed.sum_by(end, len(areas.id)),
        joint=joint,
        joint_rows=program.add_rows("joint NTC", system.joint_limits.id, joint, upper=window.series.joint_ntc_mw),
        notes=(note,) if closed.any() and window.settings.ntc.source == "table" else (),
    )


def ac_borders(system: System) -> Bools:
    """(zone, zone): whether a line joins them."""
    crossed = np.zeros((len(system.zones),) * 2, dtype=bool)
    crossed[system.nodes.zone[system.lines.from_node], system.nodes.zone[system.lines.to_node]] = True
    return crossed | crossed.T


def _routes(areas: Areas, borders: Bools) -> tuple[Ints, Ints]:
    """The pairs of areas that lie in one group, on either side of one of these borders."""
    zonal = np.flatnonzero(~areas.is_node)
    zone, group = areas.zone[zonal], areas.group[zonal]
    start, end = np.nonzero(borders[np.ix_(zone, zone)] & (group[:, None] == group))
    return zonal[start], zonal[end]


def _joint_exchanges(window: Window, exchange: Expr, from_zone: Ints, to_zone: Ints) -> Expr:
    limits = window.system.joint_limits
    member, border = np.nonzero((limits.from_zone[:, None] == from_zone) & (limits.to_zone[:, None] == to_zone))
    return exchange[border].sum_by(limits.limit[member], len(limits.id))
