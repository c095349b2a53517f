"""HVDC links: their flows, losses, costs, ramps and set points."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, ratio
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Solution
from gridmart.solvers.system.components import Links
from gridmart.solvers.system.results import LinkFlows
from gridmart.solvers.system.window import Window

RAMP = "link ramp"  # the name of those rows


@dataclass(frozen=True)
class DcNetwork:
    """By link; zero for those that the stage leaves open."""

    flow: Expr  # leaving from_node
    loss: Expr
    export: Expr  # by node
    decided: Bools
    sent: Expr  # by decided link
    returned: Expr

    def read(self, program: Program, solution: Solution) -> LinkFlows:
        """The flows and shadow prices of open links are NaN."""
        flow = np.where(self.decided, solution[self.flow], np.nan)
        forward, reverse = np.full((2, *flow.shape), np.nan)
        if self.decided.any():
            worth = program.worth(solution, (rows for rows in program.rows if rows.name != RAMP))
            forward[:, self.decided], reverse[:, self.decided] = (
                worth[:, self.sent.column],
                worth[:, self.returned.column],
            )
        return LinkFlows(flow, solution[self.loss], forward, reverse, np.zeros(flow.shape))


def link_ratings_mw(window: Window, margin: float = 0.0) -> Floats:
    """(forward and reverse, steps, links). A margin does not lower a least flow."""
    links, none = window.links, window.zeros(len(window.links.id))
    reverse_mw = np.minimum(links.reverse_capacity_mw, links.reverse_capacity_mw * (1 - margin))
    return np.array([none + links.capacity_mw * (1 - margin), none + reverse_mw])


def link_bounds_mw(window: Window, margin: float = 0.0) -> tuple[Floats, Floats]:
    """The least and the most that is sent, each as (forward and reverse, steps, links)."""
    forward_mw, reverse_mw = link_ratings_mw(window, margin)
    least = np.array([np.clip(-reverse_mw, 0, forward_mw), 0 * forward_mw])
    most = np.array([forward_mw, np.maximum(reverse_mw, 0)])
    set_mw = window.set_points("flow", len(window.links.id))
    fixed = np.clip([set_mw, -set_mw / window.links.reverse_efficiency], least, most)
    return np.where(np.isnan(fixed), least, fixed), np.where(np.isnan(fixed), most, fixed)


def add_links(program: Program, window: Window, decided: Bools, margin: float = 0.0) -> DcNetwork:
    """Ratings apply at the sending end, which pays for the loss in either direction."""
    links, nodes = window.links, len(window.system.nodes.id)
    count, link = len(links.id), np.flatnonzero(decided)
    least, most = (bound[..., link] for bound in link_bounds_mw(window, margin))
    columns = [program.add_variables(len(link), least[way], most[way]) for way in range(2)]
    sent, returned = (each.sum_by(link, count) for each in columns)
    program.add_tie_break(sent + returned)  # a link beside free AC lines could carry anything
    program.add_cost(sent * links.marginal_cost + returned * links.reverse_marginal_cost + links.fixed_cost * decided)
    curved = links.cost_slope[link] > 0
    for way, at_from_node in enumerate((np.ones((1, count)), links.reverse_efficiency)):
        slope = (links.cost_slope * at_from_node**2)[:, link[curved]]
        program.add_quadratic_cost(columns[way][curved], slope, (least + most)[way][:, curved] / 2)

    arrived, come_back = (
        _arriving(program, links.id[link], each, share[:, link]).sum_by(link, count)
        for each, share in zip(columns, (links.efficiency, links.reverse_efficiency), strict=True)
    )
    flow = sent - come_back
    # On the links' own columns, so that a ramp's dual stays out of their shadow prices.
    _add_ramps(program, window, sent - returned * links.reverse_efficiency, decided)
    lossy = np.flatnonzero(((links.efficiency != 1) | (links.reverse_efficiency != 1)).any(axis=0))
    loss = (sent - arrived + returned - come_back)[lossy].sum_by(lossy, count)
    export = flow.sum_by(links.from_node, nodes) - (flow - loss).sum_by(links.to_node, nodes)
    return DcNetwork(flow, loss, export, decided, *columns)


def _add_ramps(program: Program, window: Window, flow: Expr, decided: Bools) -> None:
    """A window's first step is free, unless a rolling one hands on its flows."""
    links = window.system.links
    rates = np.fmin([links.ramp_down_mw_per_h, links.ramp_up_mw_per_h], np.inf)
    limited = decided & np.isfinite(rates).any(axis=0)
    if not limited.any():
        return
    fall_mw, rise_mw = rates[:, None, limited] * window.series.ramp_h[:, None]
    if (before_mw := window.state.link_flow_mw) is None:
        fall_mw[0] = rise_mw[0] = np.inf
    else:
        fall_mw[0], rise_mw[0] = fall_mw[0] - before_mw[limited], rise_mw[0] + before_mw[limited]
    change = flow[limited] - flow[limited].earlier(1, window.steps)
    program.add_rows(RAMP, links.id[limited], change, -fall_mw, rise_mw)


def _arriving(program: Program, labels: Ids, sent: Expr, efficiency: Floats) -> Expr:
    """The energy balance must have the same terms in every step, so an efficiency that changes gets its own row."""
    changes = (efficiency != efficiency[0]).any(axis=0)
    steady: Expr = sent * (efficiency[0] * ~changes)
    if not changes.any():
        return steady
    arriving = program.add_followers(int(changes.sum()))
    program.add_rows("link efficiency", labels[changes], (sent * efficiency)[changes] - arriving, 0, 0)
    return steady + arriving.sum_by(np.flatnonzero(changes), sent.size)


def _sent_mw(links: Links, flows: LinkFlows) -> tuple[Floats, Floats]:
    """Forward and back. Only a link with a loss on the round trip can do both at once, and its loss tells."""
    round_trip = 1 - links.efficiency * links.reverse_efficiency
    by_loss = ratio(flows.loss_mw - flows.flow_mw * (1 - links.efficiency), round_trip)
    returned = np.where(round_trip > 1e-9, by_loss, np.maximum(-flows.flow_mw, 0) / links.reverse_efficiency)
    return flows.flow_mw + returned * links.reverse_efficiency, returned


def link_cost_per_h(links: Links, flows: LinkFlows | None) -> Floats:
    """By step, of the links that the stage decided."""
    if flows is None:
        return np.zeros(1)
    sent, returned = _sent_mw(links, flows)
    linear = sent * links.marginal_cost + returned * links.reverse_marginal_cost + links.fixed_cost
    rising = links.cost_slope * (sent**2 + (returned * links.reverse_efficiency) ** 2) / 2
    return np.asarray(((linear + rising) * ~np.isnan(flows.forward_shadow_price)).sum(axis=1))


def loose_links(links: Links, flows: LinkFlows) -> Ids:
    """Lossy links that run both ways at once, which burns energy where prices are negative."""
    burnt_mw = np.minimum(*_sent_mw(links, flows)) * (1 - links.efficiency * links.reverse_efficiency)
    return links.id[(burnt_mw > 1e-3).any(axis=0)]
