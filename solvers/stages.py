"""Which stages a scenario needs, and the recipe of each. A new market design is entered here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, among
from gridmart.solvers.blocks.trade import Ntcs
from gridmart.solvers.capacity.domain import Domain, computed_domain, given_domain
from gridmart.solvers.capacity.ntc import ntcs
from gridmart.solvers.capacity.position_limits import with_position_limits
from gridmart.solvers.markets.flow_based import flow_based_market
from gridmart.solvers.markets.given import after_given, given_dispatch
from gridmart.solvers.markets.nodal import calibrated_base_case, nodal_market, zero_exchange_base_case
from gridmart.solvers.markets.physical import with_physical_flows
from gridmart.solvers.markets.redispatch import redispatch
from gridmart.solvers.markets.sampling import sample_redispatch
from gridmart.solvers.markets.weather import SAMPLES_A_PART
from gridmart.solvers.markets.zonal import hybrid_market, in_two_levels, ntc_market, uniform_market
from gridmart.solvers.system.areas import region
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import Window

Earlier = Mapping[str, Result]  # this window's results, by stage name


@dataclass(frozen=True)
class Stage:
    name: str  # base_case, market, redispatch or samples; `reference` only serves to find NTCs
    recipe: str
    needs: tuple[str, ...] = ()
    parts: int = 1
    is_borrowed: bool = False

    @property
    def is_stored(self) -> bool:
        return self.name != "reference" and not self.is_borrowed

    @property
    def role(self) -> str:
        return {"reference": "base_case", "samples": "redispatch"}.get(self.name, self.name)


def base_stages(system: System, settings: Settings) -> list[Stage]:
    """The stages before the market."""
    stages, fbmc = [], settings.fbmc
    base = fbmc.base_case if settings.market == "fbmc" and fbmc.domain == "computed" else None
    from_grid = settings.ntc.source in ("nodal_flows", "grid") or (
        settings.ntc.source == "table" and len(system.new_borders.from_zone) > 0
    )
    if from_grid and uses_ntcs(system, settings) and base != settings.ntc.base_case:
        stages.append(Stage("base_case" if base is None else "reference", settings.ntc.base_case))
    if base is not None:
        stages.append(Stage("base_case", base, tuple(stage.name for stage in stages if base == "ntc")))
    return stages


def plan(system: System, settings: Settings, borrowed: Sequence[Stage] = ()) -> list[Stage]:
    """`borrowed` are another scenario's base stages, which replace its own."""
    stages = [replace(stage, is_borrowed=True) for stage in borrowed] or base_stages(system, settings)
    stages.append(Stage("market", settings.market, tuple(stage.name for stage in stages)))
    if redispatches(system, settings):
        stages.append(Stage("redispatch", "redispatch" if system.region is None else "regions", ("market",)))
    if samples := settings.uncertainty.samples:
        stages.append(Stage("samples", "samples", ("market",), -(-samples // SAMPLES_A_PART)))
    return stages


def stage_facts(settings: Settings, stage: Stage, has_hooks: bool) -> tuple[list[object], dict[str, bool | set[str]]]:
    """What tells a stage's result from others beside its settings, and the settings that it does not depend on.

    A setting that is not named here counts, which errs towards solving again. A test changes each named one.
    """
    has_risk = settings.uncertainty.risk is not None
    is_plain_nodal = (
        stage.recipe in ("nodal", "zero_exchange")
        and not (stage.role == "market" and has_risk)
        and settings.horizon.mode != "coarse"
        and not has_hooks
        and not settings.has_base_case_margins
    )
    unused: dict[str, bool | set[str]] = {}
    if stage.role != "redispatch":
        unused = {"redispatch": {"enabled", "penalty", "cooperation"}, "reduction": True}
    if not is_plain_nodal:
        return [stage.name, stage.recipe], unused
    # Such a stage is the same whether it is a market or a base case, and whatever market follows it.
    unused |= dict.fromkeys(("market", "base_case_from", "ntc", "fbmc", "hybrid", "uncertainty"), True)
    unused["grid"] = {"security", "base_case_security", "market_security", "redispatch_security", "report_n1"}
    if not settings.plants.headroom:
        unused["redispatch"] = True
    return [stage.recipe, settings.security(stage.role), settings.reports_n1, has_risk], unused


def redispatches(system: System, settings: Settings) -> bool:
    if settings.redispatch.enabled is not None:
        return settings.redispatch.enabled
    without_grid = len(system.nodes.id) > 1 and not len(system.lines.id)
    if without_grid and (settings.fbmc.domain == "given" or not len(system.links.id)):
        return False
    return bool(system.plants.has_cost.all()) and (settings.market != "nodal" or settings.forecast)


def ntc_borders(system: System, settings: Settings, recipe: str) -> Bools:
    """(zone, zone): the pairs that trade by NTC in a stage."""
    together = {
        "ntc": np.zeros(len(system.zones), dtype=bool),
        "hybrid": among(system.zones, settings.hybrid.nodal_zones),
        "fbmc": region(system, settings) & ~among(system.zones, settings.fbmc.hub_zones),
    }.get(recipe, np.ones(len(system.zones), dtype=bool))
    return np.asarray(~(together[:, None] & together) & ~np.eye(len(together), dtype=bool))


def uses_ntcs(system: System, settings: Settings) -> bool:
    in_base_case = settings.market == "fbmc" and settings.fbmc.domain == "computed" and settings.fbmc.base_case == "ntc"
    return bool(ntc_borders(system, settings, "ntc" if in_base_case else settings.market).any())


def solve_window(stage: Stage, window: Window, earlier: Earlier, part: int = 0) -> Result:
    if stage.recipe == "samples":
        return sample_redispatch(window, earlier["market"], part)
    return _RECIPES[stage.recipe](window, earlier)


def _ntcs(window: Window, earlier: Earlier, recipe: str) -> Ntcs:
    reference = earlier.get("reference") or earlier.get("base_case")
    return ntcs(window, reference, ntc_borders(window.system, window.settings, recipe))


def _zonal(window: Window, earlier: Earlier, market: Callable[[Window], Result]) -> Result:
    """Clear a zonal market and find its physical flows. Phase shifters stay as in the base case."""
    two_levels = window.settings.commitment.two_level and window.stage == "market"
    result = in_two_levels(window, market) if two_levels else market(window)
    base_flows = earlier["base_case"].line_flows if "base_case" in earlier else None
    return with_physical_flows(window, result, base_flows.shift_deg if base_flows else None)


def _ntc(window: Window, earlier: Earlier) -> Result:
    capacities = _ntcs(window, earlier, "ntc")
    return _zonal(window, earlier, lambda each: ntc_market(each, capacities))


def _hybrid(window: Window, earlier: Earlier) -> Result:
    capacities = _ntcs(window, earlier, "hybrid")
    return _zonal(window, earlier, lambda each: hybrid_market(each, capacities))


def flow_based_capacities(window: Window, earlier: Earlier) -> tuple[Domain, Ntcs]:
    given = window.settings.fbmc.domain == "given"
    domain = given_domain(window) if given else computed_domain(window, earlier["base_case"])
    capacities = _ntcs(window, earlier, "fbmc")
    return with_position_limits(window, domain, capacities), capacities


def _flow_based(window: Window, earlier: Earlier) -> Result:
    domain, capacities = flow_based_capacities(window, earlier)
    return _zonal(window, earlier, lambda each: flow_based_market(each, domain, capacities))


def _redispatch(window: Window, earlier: Earlier) -> Result:
    market = earlier["market"]
    return redispatch(after_given(window, market) if window.settings.market == "given" else window, market)


_Recipes = dict[str, Callable[[Window, Earlier], Result]]
# These hold every line within its rating. The gate replays their flows, and refuses a recipe that it does not know.
ON_GRID: _Recipes = {
    "nodal": lambda window, _: nodal_market(window),
    "zero_exchange": lambda window, _: zero_exchange_base_case(window),
    "calibrated": lambda window, _: calibrated_base_case(window),
    "redispatch": _redispatch,
}
_RECIPES: _Recipes = ON_GRID | {
    "uniform": lambda window, earlier: _zonal(window, earlier, uniform_market),
    "ntc": _ntc,
    "hybrid": _hybrid,
    "fbmc": _flow_based,
    "given": lambda window, _: given_dispatch(window),
    "regions": _redispatch,
}
