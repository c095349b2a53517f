"""Flow-based market coupling, with NTCs on the region's outer borders (Schönheit et al. 2020, 3.13)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solvers.arrays import Bools, Floats, Ids, Ints, at_step, ids
from solvers.blocks.hooks import add_hooks
from solvers.blocks.network import DcNetwork, add_links
from solvers.blocks.resources import Areas, add_resources
from solvers.blocks.risk import RiskAware, UpperRows, add_risk
from solvers.blocks.trade import Ntcs, Trade, add_trade
from solvers.domain import Domain, HubSet
from solvers.expr import Expr
from solvers.nodal import solve_stage
from solvers.program import Program, Solution
from solvers.results import CnecPtdfs, Cnecs, Hubs, Result, listed
from solvers.window import Window
from solvers.zonal import decided_links, with_trade

DIRECTIONS = ids([None, "forward", "reverse"])  # by 1 and -1


class DomainRows(UpperRows):
    name = "flow-based domain"

    def __init__(self, domain: Domain, position: Expr) -> None:
        self.domain, self.watched = domain, position
        self.count, self.varies = domain.ram_mw.shape[1], domain.varies

    def apply(self, step: int, values: Floats) -> Floats:
        return self.domain.flows(step, values)

    def upper(self, step: int) -> Floats:
        return np.asarray(self.domain.ram_mw[step])

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        return sparse.csr_array(self.domain.ptdf(step, keys % self.count))

    def label(self, key: int) -> str:
        step, row = divmod(int(key), self.count)
        line, outage, direction = (
            at_step(values, step)[row] for values in (self.domain.line, self.domain.outage, self.domain.direction)
        )
        return f"{line} {DIRECTIONS[int(direction)]}" + (f" after the outage of {outage}" if outage else "")


class ScaledDomainRows(DomainRows):
    """The domain shrunk by a share, which is the last watched value."""

    def __init__(self, domain: Domain, position: Expr, share: Expr) -> None:
        super().__init__(domain, Expr.join(position, share))
        self.varies = True
        self.ram_mw = np.nan_to_num(domain.ram_mw, posinf=0)

    def apply(self, step: int, values: Floats) -> Floats:
        return np.asarray(self.domain.flows(step, values[:-1]) - self.ram_mw[step] * values[-1])

    def upper(self, step: int) -> Floats:
        return np.where(np.isinf(self.domain.ram_mw[step]), np.inf, 0)

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        rows = keys % self.count
        return sparse.csr_array(np.column_stack([self.domain.ptdf(step, rows), -self.ram_mw[step, rows]]))


@dataclass(frozen=True)
class Positions:
    by_hub: Expr
    long_term: Expr  # the part of each that long-term allocations carry
    domain_share: Expr


def flow_based_market(window: Window, domain: Domain, ntcs: Ntcs) -> Result:
    system, hubs = window.system, domain.hubs
    inside = np.isin(np.arange(len(system.zones)), hubs.zone)
    decided = np.isin(np.arange(len(system.links.id)), hubs.link)
    resources = add_resources(window, Areas.zones(system))
    program = resources.program

    links = add_links(program, system.links, len(system.nodes.id), decided)
    trade = add_trade(program, window, np.where(inside[:, None] & inside, 0, ntcs.capacity_mw))
    zonal = program.add_variables(len(hubs.zone), lower=-np.inf)
    virtual = (links.flow - links.loss)[hubs.link] * (1.0 * hubs.at_to_node) - links.flow[hubs.link] * (
        1.0 - hubs.at_to_node
    )
    outer = _tie_outer_links(program, window, hubs, virtual, links, trade, inside)
    balance = resources.balance(zonal.sum_by(hubs.zone, len(inside)) + trade.export + outer)

    position = Expr.join(zonal, virtual)
    totals, first_hub = domain.island_total_mw, np.unique(hubs.island, return_index=True)[1]
    program.add_rows(
        "balance of the region", hubs.id[first_hub], position.sum_by(hubs.island, len(first_hub)), totals, totals
    )
    positions = Positions(position, Expr.of(np.zeros(position.size)), Expr.of(np.ones(1)))
    rows: UpperRows = DomainRows(domain, position)
    response = Expr.of(np.zeros(len(system.plants.id)))
    if window.settings.fbmc.long_term:
        positions = _add_long_term(program, window, hubs, position)
        rows = ScaledDomainRows(domain, position - positions.long_term, positions.domain_share)
    elif window.settings.uncertainty.risk is not None:
        effect = np.append(hubs.zone, np.full(len(hubs.link), -1))[:, None] == system.plant_zone
        rows, response = add_risk(resources, rows, 1.0 * effect, inside[system.plant_zone])
    program.lazy.append(rows)
    hooks = add_hooks(resources, link_flow=links.flow)

    solution = solve_stage(resources)
    result = resources.read(solution, balance)
    margin_mw = rows.margins_mw(solution) if isinstance(rows, RiskAware) else np.zeros(domain.ram_mw.shape)
    cnecs, ptdfs = _read_cnecs(window, domain, rows.shadow_prices(solution), margin_mw)
    result = replace(
        result,
        dispatch=replace(result.dispatch, response_mw=solution[response]),
        link_flows=decided_links(links, solution, decided),
        cnecs=cnecs,
        cnec_ptdfs=ptdfs,
        hubs=_read_hubs(window, domain, positions, solution),
        constraints=hooks.read(solution),
        notes=result.notes + domain.notes,
    )
    touching = inside[trade.from_zone] | inside[trade.to_zone]
    settled = trade.settle(
        solution, Expr.join(trade.export, trade.net_by_pair[trade.from_zone * len(inside) + trade.to_zone][touching])
    )
    return with_trade(result, trade, ntcs, solution, settled)


def _tie_outer_links(
    program: Program, window: Window, hubs: HubSet, virtual: Expr, links: DcNetwork, trade: Trade, inside: Bools
) -> Expr:
    """By zone: takes links that leave the region out of the trade, since their NTC covers them too."""
    system, zones = window.system, len(inside)
    zone = system.nodes.zone
    near = zone[hubs.node]
    far = zone[np.where(hubs.at_to_node, system.links.from_node[hubs.link], system.links.to_node[hubs.link])]
    outer = ~inside[far]
    if not outer.any():
        return Expr.of(np.zeros(zones))
    # Where no AC line crosses the border, its links carry the whole exchange.
    start, end = zone[system.lines.from_node], zone[system.lines.to_node]
    pair = (near * zones + far)[outer]
    only_links = np.setdiff1d(pair, [start * zones + end, end * zones + start])
    labels = ids(f"{system.zones[p // zones]} to {system.zones[p % zones]}" for p in only_links)
    program.add_rows(
        "HVDC border", labels, (trade.net_by_pair + virtual[outer].sum_by(pair, zones**2))[only_links], 0, 0
    )
    return virtual[outer].sum_by(near[outer], zones) + links.loss[hubs.link[outer]].sum_by(far[outer], zones)


def _add_long_term(program: Program, window: Window, hubs: HubSet, position: Expr) -> Positions:
    """The convex hull of two polytopes: a share of the domain plus the rest of the allocations (Balas)."""
    system, borders = window.system, window.system.long_term_borders
    hub = np.full(len(system.zones), -1)
    hub[hubs.zone] = np.arange(len(hubs.zone))
    start, end = hub[borders.from_zone], hub[borders.to_zone]
    usable = (start >= 0) & (end >= 0) & (hubs.island[start] == hubs.island[end])
    allocated = window.series.long_term_mw[:, usable]
    share, nominated = program.add_variables(1, upper=1), program.add_variables(int(usable.sum()), upper=allocated)
    labels: Ids = hubs.id[start[usable]] + " to " + hubs.id[end[usable]]
    program.add_rows(
        "long-term allocation", labels, nominated + share[np.zeros(nominated.size, int)] * allocated, upper=allocated
    )
    program.add_tie_break(-share)
    return Positions(
        position, nominated.sum_by(start[usable], position.size) - nominated.sum_by(end[usable], position.size), share
    )


def _read_cnecs(window: Window, domain: Domain, shadow_price: Floats, margin_mw: Floats) -> tuple[Cnecs, CnecPtdfs]:
    rows, step = np.arange(domain.ram_mw.shape[1]), window.series.step
    columns = listed(
        window.steps,
        cnec=rows,
        ptdf_step=step[:, None] if domain.varies else step[0],
        line=domain.line,
        outage=domain.outage,
        direction=DIRECTIONS[domain.direction.astype(int)],
        fmax_mw=domain.fmax_mw,
        frm_mw=domain.frm_mw + margin_mw,
        fav_mw=domain.fav_mw,
        fref_mw=domain.fref_mw,
        f0_mw=domain.f0_mw,
        amr_mw=domain.amr_mw,
        risk_margin_mw=margin_mw,
        ram_mw=domain.ram_mw - margin_mw,
        shadow_price=shadow_price,
    )
    steps = range(len(domain.zone_ptdf))
    ptdfs = np.vstack([domain.ptdf(at) for at in steps])
    return Cnecs(**columns), CnecPtdfs(**listed(len(steps), cnec=rows), ptdfs=ptdfs)


def _read_hubs(window: Window, domain: Domain, positions: Positions, solution: Solution) -> Hubs:
    hubs, links, free = domain.hubs, window.system.links, np.full(len(domain.hubs.zone), np.nan)
    forward, reverse = links.capacity_mw[hubs.link], links.reverse_capacity_mw[hubs.link]
    columns = listed(
        window.steps,
        hub=hubs.id,
        hub_index=np.arange(len(hubs.id)),
        link=np.append(np.full(len(free), None), links.id[hubs.link]),
        island=hubs.island,
        position_mw=solution[positions.by_hub],
        island_total_mw=domain.island_total_mw[:, hubs.island],
        min_mw=np.append(free, np.where(hubs.at_to_node, -reverse, -forward)),
        max_mw=np.append(free, np.where(hubs.at_to_node, forward, reverse)),
        long_term_mw=solution[positions.long_term],
        domain_share=solution[positions.domain_share],
    )
    return Hubs(**columns)
