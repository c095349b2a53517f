"""The unit of work: everything that one stage needs for a run of consecutive steps."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Index, Ints, take
from gridmart.solvers.system.components import Links, System
from gridmart.solvers.system.results import Unspent
from gridmart.solvers.system.settings import Settings


@dataclass(frozen=True)
class Series:
    """The first axis of every array is the steps."""

    step: Ints  # position in the data set
    duration_h: Floats
    weight_h: Floats  # hours that a step counts for in costs
    ramp_h: Floats  # in ramps and minimum times
    energy_h: Floats  # in energy limits
    start_weight: Floats  # how often a start or stop is paid for
    demand_mw: Floats  # by node
    available_mw: Floats  # by plant
    min_mw: Floats  # by plant; while on. Only a committed unit's can exceed what is available
    must_run_mw: Floats  # by plant; on or not
    marginal_cost: Floats  # by plant
    inflow_mw: Floats  # by storage
    charge_cost: Floats  # by storage
    min_level_share: Floats  # by storage, of its volume
    max_level_share: Floats
    link_capacity_mw: Floats  # these six: by link; no columns unless some link has a series
    link_reverse_capacity_mw: Floats
    link_efficiency: Floats
    link_reverse_efficiency: Floats
    link_marginal_cost: Floats
    link_reverse_marginal_cost: Floats
    set_point: Floats  # by System.set_points, in MW or MWh; NaN where free
    dispatch_mw: Floats  # by plant; NaN where not given. No columns unless the scenario has a given stage
    link_dispatch_mw: Floats  # the same by link
    bid_max_price: Floats  # by System.bid_node
    bid_price_slope: Floats
    bid_max_mw: Floats
    shift_key: Floats  # by node; no columns unless the data has the series
    line_rating: Floats  # by line; factor on its ratings
    line_is_out: Bools  # by line; alike in all steps that a window keeps
    ntc_mw: Floats  # by System.table_borders
    joint_ntc_mw: Floats  # by System.joint_limits
    long_term_mw: Floats  # by System.long_term_borders
    export_limit_mw: Floats  # by zone, for all parts of its origin together; NaN for none
    import_limit_mw: Floats
    heat_demand_mw: Floats  # by heat area
    reserve_up_mw: Floats  # by zone
    reserve_down_mw: Floats
    observed_net_position_mw: Floats  # by zone; NaN where not observed
    observed_flow_mw: Floats  # by line; NaN where not observed

    @staticmethod
    def joined(parts: list["Series"]) -> "Series":
        return Series(**{name: np.concatenate([vars(each)[name] for each in parts]) for name in vars(parts[0])})


@dataclass(frozen=True)
class GivenDomain:
    """A published domain as (steps, rows). Steps with fewer rows are padded with an infinite RAM."""

    line: Ids
    outage: Ids
    direction: Floats
    ptdf: Floats  # (steps, rows, System.given_hubs)
    ram_mw: Floats
    fmax_mw: Floats
    frm_mw: Floats
    fref_mw: Floats
    amr_mw: Floats
    fuaf_mw: Floats


@dataclass(frozen=True)
class State:
    """What a window inherits. None leaves the matter to the data's defaults."""

    first_window: bool = True
    level_mwh: Floats | None = None  # by storage
    end_level_mwh: Floats | None = None  # by storage
    heat_level_mwh: Floats | None = None  # by heat unit
    output_mw: Floats | None = None  # by plant, in the step before; NaN where no ramp applies
    link_flow_mw: Floats | None = None  # by link, in the step before
    online: Floats | None = None  # (earlier steps, plants)
    planned_online: Floats | None = None  # (first steps, plants): what the last plan had for them
    unused_energy_mwh: Floats | None = None  # by plant, left from its full-load hours
    beyond_min_mwh: Floats | float = 0.0  # by plant: what earlier rolling windows gave beyond their least energy
    below_max_mwh: Floats | float = 0.0
    unspent: Unspent = field(default_factory=dict)


@dataclass(frozen=True)
class Hook:
    """A user's constraint function, as source, so that any worker can run it."""

    file: str
    function: str
    source: str


@dataclass(frozen=True)
class Window:
    system: System
    settings: Settings
    series: Series
    stage: str = "market"
    state: State = field(default_factory=State)
    given_domain: GivenDomain | None = None
    hooks: tuple[Hook, ...] = ()
    kept_steps: int | None = None  # of a rolling window; the rest is look-ahead
    own_samples_mw: Floats | None = None  # (steps, samples of this part, uncertain plants); NaN where not given
    candidates: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))  # plants whose size is a decision
    fixed_online: Floats | None = None  # (steps, plants); NaN for a unit that is free

    @property
    def steps(self) -> int:
        return len(self.series.step)

    @cached_property
    def links(self) -> Links:
        """The system's, with the figures that may change as (steps, links), or (1, links) where they do not."""
        figures = {}
        for name in Links.BY_STEP:
            by_step = getattr(self.series, f"link_{name}")
            by_step = by_step if by_step.size else getattr(self.system.links, name)[None]
            figures[name] = by_step[:1] if (by_step == by_step[0]).all() else by_step
        return replace(self.system.links, **figures)

    @property
    def level_range_mwh(self) -> tuple[Floats, Floats]:
        """(steps, storages): the least and the most after each step."""
        volume_mwh = self.system.storages.storage_mwh
        return self.series.min_level_share * volume_mwh, self.series.max_level_share * volume_mwh

    def on_own_grid(self) -> "Window":
        """Without the lines that are out of service in its first step."""
        is_out = self.series.line_is_out[0]
        if not is_out.any():
            return self
        series = replace(self.series, line_rating=self.series.line_rating * ~is_out)
        return replace(self, system=self.system.without_lines(is_out), series=series)

    def zeros(self, columns: int) -> Floats:
        return np.zeros((self.steps, columns))

    def set_points(self, kind: str, owners: int) -> Floats:
        """(steps, plants or links); NaN where free."""
        points, values = self.system.set_points, np.full((self.steps, owners), np.nan)
        values[:, points.owner[points.of(kind)]] = self.series.set_point[:, points.of(kind)]
        return values

    def take(self, steps: Index) -> "Window":
        domain = None if self.given_domain is None else take(self.given_domain, steps)
        samples_mw = None if self.own_samples_mw is None else self.own_samples_mw[steps]
        return replace(self, series=take(self.series, steps), given_domain=domain, own_samples_mw=samples_mw)
