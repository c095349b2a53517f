"""What does not change over time: a power system as frozen dataclasses of arrays.

Fields share their names, meanings and units with the columns of the case format. A field that
names another table (`node`, `zone`) holds positions in that table.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints, ids
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.load_flow import Lines


@dataclass(frozen=True)
class Nodes:
    id: Ids
    zone: Ints
    data_zone: Ids  # before the scenario's layout
    control_area: Ints
    synchronous_area: Ints  # as the data names them, for a given domain without lines
    shift_key: Floats
    in_use: Bools  # has demand, a plant, a bid, a heat unit or a converter


@dataclass(frozen=True)
class Links:
    """`Window.links` has the figures of each step."""

    BY_STEP: ClassVar = (
        *("capacity_mw", "reverse_capacity_mw", "efficiency", "reverse_efficiency"),
        *("marginal_cost", "reverse_marginal_cost"),
    )

    id: Ids
    from_node: Ints
    to_node: Ints
    capacity_mw: Floats
    reverse_capacity_mw: Floats  # negative for a minimum forward flow
    efficiency: Floats
    reverse_efficiency: Floats
    marginal_cost: Floats
    reverse_marginal_cost: Floats
    cost_slope: Floats
    fixed_cost: Floats
    ramp_up_mw_per_h: Floats  # NaN for no limit
    ramp_down_mw_per_h: Floats

    @property
    def usable(self) -> Bools:
        return (self.capacity_mw > 0) | (self.reverse_capacity_mw > 0)


@dataclass(frozen=True)
class Plants:
    id: Ids
    node: Ints
    technology: Ids
    fuel: Ids
    capacity_mw: Floats
    cost_slope: Floats
    fixed_cost: Floats  # per hour on
    emissions_t_per_mwh: Floats
    variable: Bools
    flexible: Bools
    redispatchable: Bools
    in_shift_key: Bools
    uncertain: Bools
    committed: Bools  # has an on/off decision in this scenario
    binary: Bools
    must_run: Bools
    start_cost: Floats
    stop_cost: Floats
    min_up_hours: Floats
    min_down_hours: Floats
    start_hours: Floats
    on_hours_before: Floats  # negative: hours off; NaN: unknown
    ramp_up_mw_per_h: Floats
    ramp_down_mw_per_h: Floats
    start_max_mw: Floats  # NaN: its ramp or its minimum output
    stop_max_mw: Floats
    start_min_mw: Floats
    stop_min_mw: Floats
    trips: Bools
    initial_output_mw: Floats  # NaN: free
    full_load_hours: Floats
    min_mean_mw: Floats  # its energy limits over the data's `energy_h`; NaN for none
    max_mean_mw: Floats
    reserve_mw: Floats
    has_cost: Bools  # the others count as free, and only a given dispatch may use them
    slack_weight: Floats
    stable_mw: Floats  # the data's minimum output, even where the scenario has no commitment

    @property
    def limited_over_time(self) -> Bools:
        """Has a ramp or an energy limit."""
        ramps, energy = (self.ramp_up_mw_per_h, self.ramp_down_mw_per_h), (self.min_mean_mw, self.max_mean_mw)
        return np.asarray(np.isfinite([*ramps, *energy, self.full_load_hours]).any(axis=0))


@dataclass(frozen=True)
class CostSteps:
    """Kinks of convex cost curves, sorted by plant and output."""

    plant: Ints
    from_mw: Floats
    cost_increase: Floats  # by how much the marginal cost rises here


@dataclass(frozen=True)
class Storages:
    id: Ids
    plant: Ints
    storage_mwh: Floats
    charge_mw: Floats
    efficiency: Floats
    discharge_efficiency: Floats
    standing_loss: Floats  # share of the level, per hour
    level_cost: Floats
    spill_cost: Floats
    start_level_mwh: Floats
    start_loss: Bools
    storage_end: Ids  # "start", "free" or "cyclic"


@dataclass(frozen=True)
class HeatUnits:
    id: Ids
    heat_area: Ints
    kind: Ids
    plant: Ints  # -1 except for CHP
    node: Ints  # -1 except for power-to-heat
    capacity_mw: Floats
    marginal_cost: Floats
    efficiency: Floats
    storage_mwh: Floats
    standing_loss: Floats
    start_level_mwh: Floats
    start_loss: Bools
    storage_end: Ids  # "start" or "free"
    power_per_heat: Floats
    power_loss_per_heat: Floats


@dataclass(frozen=True)
class SetPoints:
    """What has a set point in some step."""

    kind: Ids  # output, discharge, charge or level of a plant, or flow of a link
    owner: Ints

    def of(self, *kinds: str) -> Bools:
        return np.isin(self.kind, kinds)


@dataclass(frozen=True)
class Actions:
    """What can move after an outage, and how far: in MW, and a phase shifter in degrees."""

    kind: Ids  # plant, link or phase_shifter
    id: Ids
    owner: Ints  # among the plants, links or lines
    down: Floats
    up: Floats

    def owners(self, kind: str) -> Ints:
        return np.asarray(self.owner[self.kind == kind])


@dataclass(frozen=True)
class Borders:
    """Directed pairs of zones."""

    from_zone: Ints
    to_zone: Ints


@dataclass(frozen=True)
class JointLimits:
    """Limits on the sum of several directed exchanges. `limit` and the zones have a row per member."""

    id: Ids
    limit: Ints
    from_zone: Ints
    to_zone: Ints


@dataclass(frozen=True)
class GivenHubs:
    """What each hub of a given domain stands for: a zone, one end of a link, or nothing."""

    id: Ids
    zone: Ints  # -1 if not a zone
    link: Ints  # -1 if not a link's end
    at_to_node: Bools


@dataclass(frozen=True)
class System:
    zones: Ids
    control_areas: Ids
    heat_areas: Ids
    nodes: Nodes
    lines: Lines
    outage_groups: dict[str, tuple[str, ...]]
    links: Links
    plants: Plants
    cost_steps: CostSteps
    storages: Storages
    heat_units: HeatUnits
    set_points: SetPoints
    actions: Actions  # in the order of their kinds above
    bid_node: Ints
    table_borders: Borders
    new_borders: Borders  # made by a zone layout; their NTCs come from the grid
    joint_limits: JointLimits
    long_term_borders: Borders
    lost_allocations: tuple[str, ...]  # of zones that a layout has replaced
    given_hubs: GivenHubs
    region: Ids | None  # by node, where redispatch sees a reduced grid; none spans two AC islands
    power_curve: Floats  # (speed and share, points); without points, the built-in one applies

    @cached_property
    def grid(self) -> Grid:
        return Grid(len(self.nodes.id), self.lines, self.outage_groups)

    def without_lines(self, is_out: Bools) -> "System":
        grid = self.grid.without(is_out)
        system = replace(self, lines=grid.lines)
        vars(system)["grid"] = grid  # which keeps its factorisation and its outages
        return system

    @property
    def has_grid(self) -> bool:
        """Without lines, links are the grid only if no NTC table or published domain stands in for it."""
        commercial = len(self.table_borders.from_zone) or len(self.given_hubs.id)
        return bool(len(self.lines.id) or (len(self.links.id) and not commercial))

    @cached_property
    def plant_zone(self) -> Ints:
        return self.nodes.zone[self.plants.node]

    @cached_property
    def zone_origin(self) -> Ids:
        """By zone: the data's zone that it is, or is a part of. None for one that joins several."""
        origins = [set(self.nodes.data_zone[self.nodes.zone == zone]) for zone in range(len(self.zones))]
        return ids(own.pop() if len(own) == 1 else None for own in origins)

    @cached_property
    def is_storage(self) -> Bools:
        return np.isin(np.arange(len(self.plants.id)), self.storages.plant)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "grid": self.grid}
