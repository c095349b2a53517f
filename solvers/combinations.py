"""Settings that cannot work together, or not on this data, refused by name before anything is solved."""

from collections.abc import Iterator

import numpy as np

from gridmart.errors import some, suggest
from gridmart.solvers.algebra.arrays import Floats, Ids, among, take
from gridmart.solvers.capacity.shift_keys import methods_in
from gridmart.solvers.stages import plan, redispatches, uses_ntcs
from gridmart.solvers.system.areas import hub_borders, region
from gridmart.solvers.system.components import System
from gridmart.solvers.system.settings import ZONE_KEYS, Settings

_NO_INTEGERS = ("cvxpy:CLARABEL", "cvxpy:OSQP", "cvxpy:SCS", "cvxpy:ECOS")
_NO_CONES = ("highs", "cvxpy:HIGHS", "cvxpy:OSQP", "cvxpy:SCIPY")
MOST_HUB_ZONES = 12  # each connected set of them is a row of the domain


def conflicts(settings: Settings) -> Iterator[str]:
    """Among the settings themselves."""
    market, fbmc, commitment, uncertainty = settings.market, settings.fbmc, settings.commitment, settings.uncertainty
    reserves, sample, risk = settings.reserves, settings.sample, uncertainty.risk is not None
    cones = risk and uncertainty.participation == "optimised"
    on_lines = (
        *(settings.grid.losses, settings.security("redispatch") == "curative"),
        *(reserves.deliverable, settings.redispatch.cooperation == "none"),
    )
    solver = settings.solver if ":" not in settings.solver else f"cvxpy:{settings.solver[6:].upper()}"
    twice = sorted(set(fbmc.region or ()) & set(fbmc.hub_zones))
    rules = {
        "`steps` must end after it starts": settings.steps is not None and settings.steps[1] <= settings.steps[0],
        "give `steps`, or `start` and `end`, not both": settings.steps is not None and (settings.start or settings.end),
        "give `sample.every_nth_week` or `sample.typical_days`, not both": sample.every_nth_week
        and sample.typical_days,
        "`sample.half` needs `sample.every_nth_week` or `sample.typical_days`": sample.half and not sample.applies,
        'a sample has gaps, so it needs `horizon.mode = "independent"`': sample.applies
        and settings.horizon.mode != "independent",
        '`ntc.source = "fixed"` needs `ntc.capacity_mw`': settings.ntc.source == "fixed"
        and settings.ntc.capacity_mw is None,
        f"these are in `fbmc.region` and in `fbmc.hub_zones`; remove them from one: {some(twice)}": twice,
        f"`fbmc.hub_zones` takes {MOST_HUB_ZONES} zones at most": len(fbmc.hub_zones) > MOST_HUB_ZONES,
        "a hybrid market needs `hybrid.nodal_zones`": market == "hybrid" and not settings.hybrid.nodal_zones,
        "`demand.elasticity` needs `demand.reference_price`": settings.demand.elasticity
        and not settings.demand.reference_price,
        "`uncertainty.risk` needs a flow-based or nodal market": risk and market not in ("fbmc", "nodal"),
        '`uncertainty.risk` in a nodal market needs preventive security; set `grid.market_security = "n-1"`': (
            risk and market == "nodal" and settings.security("market") == "curative"
        ),
        'a hybrid market has no curative actions; set `grid.market_security = "n-1"`': market == "hybrid"
        and settings.security("market") == "curative",
        "`uncertainty.distribution` and `uncertainty.response` apply to `uncertainty.samples`; set it": (
            not uncertainty.samples and (uncertainty.distribution != "normal" or uncertainty.response)
        ),
        '`redispatch.window_hours` needs `horizon.mode = "rolling"`': settings.redispatch.window_hours
        and settings.horizon.mode != "rolling",
        '`siting.enabled` needs a market that can use new plants, not "given"': settings.siting.enabled
        and market == "given",
        "a reduced grid has no lines, so no losses, curative actions, deliverable reserves or control areas": (
            settings.reduction.applies and any(on_lines)
        ),
        "`reserves.shared` needs `reserves.deliverable`": reserves.shared and not reserves.deliverable,
        "`reserves.deliverable` needs reserves; set `reserves.enabled` or a share": reserves.deliverable
        and not settings.holds_reserves,
        "`reserves.deliverable` cannot be combined with `uncertainty.risk` in a nodal market": (
            reserves.deliverable and risk and market == "nodal"
        ),
        "`uncertainty.risk` cannot be combined with `fbmc.long_term`": risk and market == "fbmc" and fbmc.long_term,
        "`uncertainty.risk` cannot be combined with `commitment.two_level`": risk and commitment.two_level,
        'optimised `uncertainty.participation` cannot be combined with `commitment.mode = "integer"`': cones
        and commitment.mode == "integer",
        f'optimised `uncertainty.participation` is a cone program, which `solver = "{solver}"` cannot solve': cones
        and solver in _NO_CONES,
        f'`solver = "{solver}"` cannot solve `commitment.mode = "integer"`': commitment.mode == "integer"
        and solver in _NO_INTEGERS,
        '`uncertainty.samples` cannot be combined with `horizon.mode = "rolling"`': uncertainty.samples
        and settings.horizon.mode == "rolling",
        '`commitment.two_level` needs `commitment.mode = "integer"` and `commitment.zones`': (
            commitment.two_level and (commitment.mode != "integer" or not commitment.zones)
        ),
        "`commitment.two_level` needs a uniform, NTC or flow-based market": commitment.two_level
        and market in ("nodal", "hybrid", "given"),
        '`forecast` cannot be combined with `market = "given"`': market == "given" and settings.forecast,
        '`market = "given"` keeps its own storage levels; set `horizon.mode` to "independent" or "rolling"': (
            market == "given" and settings.horizon.mode in ("coarse", "levels")
        ),
        'margins of its own need a base case that keeps line limits, not "ntc" or "given"': (
            settings.has_base_case_margins and fbmc.base_case in ("ntc", "given")
        ),
        '`fbmc.decompose` needs `fbmc.domain = "computed"`': market == "fbmc"
        and fbmc.decompose
        and fbmc.domain == "given",
    }
    yield from (f"{rule}." for rule, broken in rules.items() if broken)
    if solver.startswith("cvxpy:"):
        from gridmart.solvers.algebra.backends.conic import installed_solvers  # importing CVXPY takes a second

        if solver[6:] not in installed_solvers():
            yield f"solver: CVXPY finds no '{solver[6:]}'. {suggest(solver[6:], installed_solvers())}"


def misfits(system: System, settings: Settings, series: set[str], ramp_h: Floats, absent: Ids) -> Iterator[str]:
    """Between the settings and the data. `series` names the data's; `absent` technologies may lack plants."""
    fbmc, uncertainty, plants = settings.fbmc, settings.uncertainty, system.plants
    flow_based, computed = settings.market == "fbmc", settings.market == "fbmc" and fbmc.domain == "computed"
    keys = methods_in(fbmc.gsk) | methods_in(fbmc.cne_gsk)
    steady_keys = {"flat", "capacity"} | (set() if "shift_keys" in series else {"table"})
    steady_cnes = methods_in(fbmc.cne_gsk) <= steady_keys if fbmc.cnes == "threshold" else fbmc.cnes != "congested"
    shifters = take(system.lines, system.actions.owners("phase_shifter"))
    unshifting = shifters.id[shifters.shift_min_deg == shifters.shift_max_deg]
    no_table = settings.ntc.source == "table" and "ntc" not in series and not len(system.new_borders.from_zone)
    without_hub = np.setdiff1d(fbmc.hub_zones, system.zones[system.given_hubs.zone[system.given_hubs.zone >= 0]])
    unfit_joint = list(_unfit_joint_limits(system, settings))
    may_act_once_built = settings.siting.enabled and (settings.curative.plants or settings.curative.technologies)
    rules = {
        'the data has no `ntc` table. Add one, or set `ntc.source` to "fixed", "nodal_flows" or "grid"': no_table
        and uses_ntcs(system, settings),
        f"`costs.last_resort` must be above the cost of lost load, which is {settings.costs.lost_load:,g}": (
            settings.costs.last_resort_per_mwh <= settings.costs.lost_load
        ),
        "`costs.last_resort` must be above `costs.price_cap`": (
            settings.costs.last_resort_per_mwh <= (settings.costs.price_cap or 0)
        ),
        '`horizon.mode = "levels"` needs a `storage_levels` series': settings.horizon.mode == "levels"
        and "storage_levels" not in series,
        "`forecast = true` needs a forecast series, and the data has none": settings.forecast
        and not any(name.endswith("_forecast") for name in series),
        '`fbmc.domain = "given"` needs a published domain in the data': flow_based
        and not computed
        and not len(system.given_hubs.id),
        "the flow-based region has no zone. A given domain's hubs must be named like the zones": (
            flow_based and (computed or len(system.given_hubs.id)) and not region(system, settings).any()
        ),
        f"the given domain has no hub for these `fbmc.hub_zones`: {some(without_hub)}": flow_based
        and not computed
        and len(without_hub),
        "a joint NTC on the borders of `fbmc.hub_zones` must join one such zone to the region, in one direction, and"
        f" share no border with another: {some(unfit_joint)}": flow_based and unfit_joint,
        "`fbmc.long_term` needs a `long_term_allocations` table": flow_based
        and fbmc.long_term
        and "long_term_allocations" not in series,
        "a calibrated base case needs `observed_net_positions` or `observed_flows`": (
            computed and fbmc.base_case == "calibrated" and not series & {"observed_net_positions", "observed_flows"}
        ),
        'the "table" shift key needs the column `shift_key` in `nodes`, or the series `shift_keys`': computed
        and "table" in keys
        and "shift_keys" not in series
        and not system.nodes.shift_key.any(),
        "`fbmc.base_case_cne_margin` needs CNEs that are known beforehand: a list, those across borders, or those of"
        " an `fbmc.cne_gsk` that is the same in every step": computed
        and fbmc.base_case_cne_margin is not None
        and not steady_cnes,
        "curative security needs an action: `curative.plants`, `.technologies`, `.links` or `.phase_shifters`": (
            settings.is_curative and not len(system.actions.id) and not may_act_once_built
        ),
        f"`curative.phase_shifters` needs shift_min_deg and shift_max_deg for: {some(unshifting)}": len(unshifting),
        "a reduced grid is made once, from all lines; set `grid.line_outages = false`": settings.reduction.applies
        and settings.grid.line_outages
        and "line_outages" in series,
        "`reduction` is for redispatch, which this scenario does not have": settings.reduction.applies
        and not redispatches(system, settings),
        "commitment needs steps of equal length, or equal `ramp_hours`": plants.committed.any()
        and np.ptp(ramp_h) > 1e-9,
        'a link\'s `cost_slope` cannot be combined with `commitment.mode = "integer"`': plants.binary.any()
        and system.links.cost_slope.any(),
        "`commitment.mode` is set, but no plant is `committable`": settings.commitment.mode != "off"
        and not plants.committed.any(),
        f"{(~plants.has_cost).sum():,} plant(s) have no cost: {some(plants.id[~plants.has_cost], 3)}. Add a"
        ' `plant_costs` table to `dataset.add`, or run `market = "given"` without redispatch': (
            not plants.has_cost.all() and any(stage.recipe != "given" for stage in plan(system, settings))
        ),
        "a given dispatch needs fixed demand, without bids, an elasticity or heat": settings.takes_given_dispatch
        and len(system.bid_node) + len(system.heat_areas),
        "`uncertainty` needs a variable plant": (settings.uncertainty.risk or settings.uncertainty.samples)
        and not plants.uncertain.any(),
        '`uncertainty.distribution = "weibull"` is for wind; name it in `uncertainty.technologies`': (
            uncertainty.distribution == "weibull"
            and uncertainty.technologies is None
            and len(set(plants.technology[plants.uncertain])) > 1
        ),
    }
    yield from (f"{rule}." for rule, broken in rules.items() if broken)
    yield from _unknown_names(system, settings, np.append(plants.technology, absent))


def _unfit_joint_limits(system: System, settings: Settings) -> Iterator[str]:
    """Those that no limit on net positions can stand for."""
    joint, is_hub = system.joint_limits, among(system.zones, settings.fbmc.hub_zones)
    on_border = hub_borders(system, settings)[joint.from_zone, joint.to_zone]
    border = joint.from_zone * len(is_hub) + joint.to_zone
    for limit in np.unique(joint.limit[on_border]):
        own = joint.limit == limit
        start, end = joint.from_zone[own], joint.to_zone[own]
        has_one_hub = any(len(set(near)) == 1 and not is_hub[far].any() for near, far in ((start, end), (end, start)))
        if (own.sum() > 1 and not (has_one_hub and on_border[own].all())) or np.isin(border[own], border[~own]).any():
            yield joint.id[limit]


def _unknown_names(system: System, settings: Settings, technologies: Ids) -> Iterator[str]:
    zones, lines, inside = system.zones, system.lines.id, region(system, settings)
    known_by_key: dict[str, Ids] = {
        **dict.fromkeys(ZONE_KEYS, zones),
        **dict.fromkeys(
            ("fbmc.export_limits_mw", "fbmc.import_limits_mw"), np.append(zones[inside], system.zone_origin[inside])
        ),
        **dict.fromkeys(("fbmc.cnes", "fbmc.min_ram_lines", "redispatch.monitored_lines"), lines),
        **dict.fromkeys(("redispatch.technologies", "plants.flexible", "uncertainty.technologies"), technologies),
        **dict.fromkeys(("fbmc.gsk_technologies", "curative.technologies"), technologies),
    }
    for key, known in known_by_key.items():
        section, name = key.split(".")
        value = getattr(getattr(settings, section), name)
        for unknown in sorted(set(value) - set(known)) if isinstance(value, list | dict) else ():
            yield f"{key}: '{unknown}' is not in the data. {suggest(unknown, filter(None, known))}"
