"""Flow-based market coupling, with NTCs on the region's outer borders (Schönheit et al. 2020, 3.13)."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ints, at_step
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, Solution
from gridmart.solvers.blocks.hooks import add_hooks, with_own_constraints
from gridmart.solvers.blocks.limits import DIRECTIONS
from gridmart.solvers.blocks.links import add_links, link_ratings_mw
from gridmart.solvers.blocks.resources import add_resources
from gridmart.solvers.blocks.risk import RiskAware, UpperRows, add_risk
from gridmart.solvers.blocks.trade import Ntcs, add_trade
from gridmart.solvers.capacity.domain import Domain
from gridmart.solvers.capacity.hubs import HubSet
from gridmart.solvers.capacity.long_term import LongTerm, add_long_term
from gridmart.solvers.markets.nodal import solve_stage
from gridmart.solvers.markets.zonal import with_trade
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import CnecPtdfs, Cnecs, Hubs, Result, listed
from gridmart.solvers.system.window import Window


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
    """The domain shrunk by a share. Watched are its part of the positions, the allocations' part, and that share."""

    def __init__(self, domain: Domain, by_domain: Expr, long_term: LongTerm) -> None:
        super().__init__(domain, Expr.join(by_domain, long_term.position, long_term.domain_share))
        self.varies = True
        self.is_whole = np.arange(self.count) >= self.count - domain.position_limits
        self.scaled_mw = np.nan_to_num(domain.ram_mw, posinf=0) * ~self.is_whole

    def apply(self, step: int, values: Floats) -> Floats:
        by_domain, by_allocations = np.split(values[:-1], 2)
        flow_mw = self.domain.flows(step, by_domain) - self.scaled_mw[step] * values[-1]
        flow_mw[self.is_whole] += self.domain.ptdf(step, np.flatnonzero(self.is_whole)) @ by_allocations
        return np.asarray(flow_mw)

    def upper(self, step: int) -> Floats:
        ram_mw = self.domain.ram_mw[step]
        return np.where(np.isinf(ram_mw) | self.is_whole, ram_mw, 0)

    def violated(self, step: int, values: Floats) -> Ints:
        # All rows meet where the share is zero. Relative to its RAM, the worst row is one that shapes the domain.
        excess_mw = self.apply(step, values) - self.upper(step)
        relative = excess_mw / np.maximum(self.scaled_mw[step], 1)
        return self.worst(step, np.where(excess_mw > TOLERANCE_MW, 1 + relative, 0))

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        rows = keys % self.count
        ptdf = self.domain.ptdf(step, rows)
        return sparse.csr_array(np.column_stack([ptdf, ptdf * self.is_whole[rows, None], -self.scaled_mw[step, rows]]))


def flow_based_market(window: Window, domain: Domain, ntcs: Ntcs) -> Result:
    system, hubs, areas = window.system, domain.hubs, domain.hubs.areas
    inside, zonal = np.isin(np.arange(len(system.zones)), areas.zone[hubs.area]), np.arange(len(hubs.area))
    resources = add_resources(window, areas)
    program = resources.program

    links = add_links(program, window, areas.decided)
    position = program.add_followers(len(hubs.id))
    virtual = position[len(hubs.area) + np.arange(len(hubs.link))]
    converted = hubs.converted(links.flow, links.loss)
    converters = program.add_rows("virtual hub", hubs.id[len(hubs.area) :], converted - virtual, 0, 0)
    first_hub = np.unique(hubs.island, return_index=True)[1]
    program.add_rows("balance of the region", hubs.id[first_hub], position.sum_by(hubs.island, len(first_hub)), 0, 0)

    outer_mw = np.where(inside[:, None] & inside, 0, ntcs.capacity_mw)
    trade = add_trade(program, window, areas, outer_mw, _trade_by_outer_links(system, hubs, converted))
    outer_links = (links.export * (1.0 - hubs.inside)).sum_by(areas.of_node, len(areas.id))
    balance = resources.balance(position[zonal].sum_by(hubs.area, len(areas.id)) + trade.export + outer_links)

    rows: UpperRows = DomainRows(domain, position)
    long_term, response = None, Expr.of(np.zeros(len(system.plants.id)))
    if window.settings.fbmc.long_term:
        long_term = add_long_term(program, window, hubs, ntcs.capacity_mw)
        by_domain = program.add_followers(position.size)
        program.add_rows("flow-based part", hubs.id, by_domain + long_term.position - position, 0, 0)
        rows = ScaledDomainRows(domain, by_domain, long_term)
    elif window.settings.uncertainty.risk is not None:
        effect = np.append(hubs.area, np.full(len(hubs.link), -1))[:, None] == areas.of_node[system.plants.node]
        rows, response = add_risk(resources, rows, 1.0 * effect, inside[system.plant_zone])
    program.lazy.append(rows)
    hooks = add_hooks(resources, link_flow=links.flow)

    solution = solve_stage(resources)
    result = with_own_constraints(resources.read(solution, balance), hooks, solution)
    margin_mw = rows.margins_mw(solution) if isinstance(rows, RiskAware) else np.zeros(domain.ram_mw.shape)
    cnecs, ptdfs = _read_cnecs(window, domain, rows.shadow_prices(solution), margin_mw)
    price = np.hstack([solution.duals[balance][:, hubs.area], solution.duals[converters]])
    result = replace(
        result,
        dispatch=replace(result.dispatch, response_mw=solution[response]),
        link_flows=links.read(program, solution),
        cnecs=cnecs,
        cnec_ptdfs=ptdfs,
        hubs=_read_hubs(window, hubs, solution[position], price, long_term, solution),
        allocations=long_term.read(solution) if long_term else None,
        notes=result.notes + domain.notes + (long_term.notes if long_term else ()),
    )
    return with_trade(result, trade, ntcs, solution)


def _trade_by_outer_links(system: System, hubs: HubSet, converted: Expr) -> Expr:
    """By `from_zone * zones + to_zone`: what links that leave the region carry, since their NTC covers them too."""
    links, zone, zones = system.links, system.nodes.zone, len(system.zones)
    far_node = np.where(hubs.at_to_node, links.from_node[hubs.link], links.to_node[hubs.link])
    outer = ~hubs.inside[far_node]
    near, far = zone[hubs.node[outer]], zone[far_node[outer]]
    return converted[outer].sum_by(far * zones + near, zones**2) - converted[outer].sum_by(near * zones + far, zones**2)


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
        fuaf_mw=domain.fuaf_mw,
    )
    steps = range(len(domain.zone_ptdf))
    ptdfs = np.vstack([domain.ptdf(at) for at in steps])
    return Cnecs(**columns), CnecPtdfs(**listed(len(steps), cnec=rows), ptdfs=ptdfs)


def _read_hubs(
    window: Window, hubs: HubSet, position_mw: Floats, price: Floats, long_term: LongTerm | None, solution: Solution
) -> Hubs:
    links, free = window.links, window.zeros(len(hubs.area)) * np.nan
    forward, reverse = link_ratings_mw(window)
    forward, reverse = forward[:, hubs.link], (reverse * np.maximum(links.reverse_efficiency, 1))[:, hubs.link]
    columns = listed(
        window.steps,
        hub=hubs.id,
        hub_index=np.arange(len(hubs.id)),
        link=np.append(np.full(len(hubs.area), None), links.id[hubs.link]),
        node=np.append(np.full(len(hubs.area), None), window.system.nodes.id[hubs.node]),
        island=hubs.island,
        position_mw=position_mw,
        min_mw=np.hstack([free, np.where(hubs.at_to_node, -reverse, -forward)]),
        max_mw=np.hstack([free, np.where(hubs.at_to_node, forward, reverse)]),
        long_term_mw=solution[long_term.position] if long_term else 0.0,
        domain_share=solution[long_term.domain_share] if long_term else 1.0,
        price=price,
    )
    return Hubs(**columns)
