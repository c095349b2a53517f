"""What a stage returns. Each dataclass is one result table, and each field one of its columns.

A `Dense` table holds (steps, ids) arrays. A `Listed` table holds one entry per row, and its `at`
is the row's position among the window's steps. NaN stands for null.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints, take

# By own constraint over a window, with how often its name came before: what its lower and upper bound have left.
Unspent = dict[tuple[str, int], Floats]


@dataclass(frozen=True)
class Dense:
    pass


@dataclass(frozen=True)
class Listed:
    at: Ints


@dataclass(frozen=True)
class Dispatch(Dense):
    generation_mw: Floats
    available_mw: Floats
    min_mw: Floats
    must_run_mw: Floats
    marginal_cost: Floats
    online: Floats
    started: Floats
    stopped: Floats
    reserve_up_mw: Floats
    reserve_down_mw: Floats
    response_mw: Floats  # kept free, up and down, to balance forecast errors
    shadow_price: Floats  # what ramps, energy limits, reserves, heat and own constraints add to its cost


@dataclass(frozen=True)
class Storage(Dense):
    charge_mw: Floats
    inflow_mw: Floats
    spill_mw: Floats
    level_before_mwh: Floats
    level_mwh: Floats
    water_value: Floats
    room_price: Floats  # what the room that it keeps for curative actions adds to the cost of charging


@dataclass(frozen=True)
class Balances(Dense):
    demand_mw: Floats
    bid_mw: Floats
    bid_max_price: Floats
    bid_price_slope: Floats
    bid_max_mw: Floats
    power_to_heat_mw: Floats
    lost_load_mw: Floats
    dumped_mw: Floats
    injection_mw: Floats
    price: Floats
    last_resort_mw: Floats  # what it needs beyond losing all its demand


@dataclass(frozen=True)
class Voltages(Dense):
    angle_rad: Floats
    imbalance_mw: Floats  # what a zonal market left on an island; zero unless the data has no grid


@dataclass(frozen=True)
class LineFlows(Dense):
    flow_mw: Floats
    loss_mw: Floats
    shift_deg: Floats
    rating_factor: Floats


@dataclass(frozen=True)
class LinkFlows(Dense):
    flow_mw: Floats  # leaving from_node; to_node receives this less the loss
    loss_mw: Floats
    forward_shadow_price: Floats  # NaN where the stage leaves the flow open
    reverse_shadow_price: Floats
    risk_margin_mw: Floats


@dataclass(frozen=True)
class Heat(Dense):
    heat_mw: Floats
    charge_mw: Floats
    level_before_mwh: Floats
    level_mwh: Floats


@dataclass(frozen=True)
class HeatBalances(Dense):
    demand_mw: Floats
    unserved_mw: Floats
    price: Floats


@dataclass(frozen=True)
class Reserves(Dense):
    up_required_mw: Floats
    up_shortage_mw: Floats
    up_price: Floats
    down_required_mw: Floats
    down_shortage_mw: Floats
    down_price: Floats
    up_imported_mw: Floats
    down_imported_mw: Floats


@dataclass(frozen=True)
class Solves(Listed):
    objective: Floats
    mip_gap: Floats
    top_cost: Floats  # the c_max of ranked redispatch
    solve_seconds: Floats


@dataclass(frozen=True)
class Exchanges(Listed):
    from_zone: Ids
    to_zone: Ids
    exchange_mw: Floats
    ntc_mw: Floats
    shadow_price: Floats
    joint_shadow_price: Floats  # of the joint limits that cover it


@dataclass(frozen=True)
class Transfers(Listed):
    """How an NTC came from the grid."""

    from_zone: Ids
    to_zone: Ids
    base_exchange_mw: Floats
    shift_mw: Floats
    trm_mw: Floats
    limiting_line: Ids
    limiting_outage: Ids


@dataclass(frozen=True)
class LineLimits(Listed):
    """Line and outage pairs at their limit."""

    line: Ids
    outage: Ids
    flow_mw: Floats
    limit_mw: Floats
    risk_margin_mw: Floats
    shadow_price: Floats
    direction: Ids
    relief_mw: Floats  # what curative actions take off; NaN for a limit that holds before them
    reserve_margin_mw: Floats  # what calling all reserve adds


@dataclass(frozen=True)
class CurativeActions(Listed):
    outage: Ids
    kind: Ids
    id: Ids
    change: Floats  # in MW, and for a phase shifter in degrees


@dataclass(frozen=True)
class RegionFlows(Listed):
    """The borders of a reduced grid."""

    from_region: Ids
    to_region: Ids
    scheduled_mw: Floats  # the market's flow by the PTDFs alone
    offset_mw: Floats  # the flow at balanced regions
    flow_mw: Floats
    limit_mw: Floats
    reverse_limit_mw: Floats
    shadow_price: Floats  # negative for the reverse limit


@dataclass(frozen=True)
class Overloads(Listed):
    line: Ids
    outage: Ids
    flow_mw: Floats
    limit_mw: Floats


@dataclass(frozen=True)
class Cnecs(Listed):
    cnec: Ints  # with ptdf_step, the key of this row's PTDFs
    ptdf_step: Ints
    line: Ids
    outage: Ids
    direction: Ids
    fmax_mw: Floats
    frm_mw: Floats
    fav_mw: Floats
    fref_mw: Floats
    f0_mw: Floats
    amr_mw: Floats
    risk_margin_mw: Floats
    ram_mw: Floats
    shadow_price: Floats
    fuaf_mw: Floats


@dataclass(frozen=True)
class IdleCnecs(Listed):
    """Totals over a window's steps of the rows that are not stored, at its first step."""

    line: Ids
    outage: Ids
    direction: Ids
    hours: Floats
    hours_meeting_70: Floats
    mean_ram_share: Floats
    min_ram_share: Floats
    mean_trade_share: Floats  # with the flow of trade outside the region
    min_trade_share: Floats


@dataclass(frozen=True)
class CnecPtdfs(Listed):
    cnec: Ints
    ptdfs: Floats  # (rows, hubs)


@dataclass(frozen=True)
class Hubs(Listed):
    hub: Ids
    hub_index: Ints
    link: Ids
    node: Ids
    island: Ints
    position_mw: Floats
    min_mw: Floats
    max_mw: Floats
    long_term_mw: Floats  # the part of the position carried by long-term allocations
    domain_share: Floats  # weight of the flow-based domain in the hull with those
    price: Floats


@dataclass(frozen=True)
class Allocations(Listed):
    """The long-term allocations that widen the domain."""

    from_zone: Ids
    to_zone: Ids
    allocated_mw: Floats
    nominated_mw: Floats
    shadow_price: Floats


@dataclass(frozen=True)
class FlowParts(Listed):
    line: Ids
    outage: Ids
    flow_mw: Floats
    internal_mw: Floats
    loop_mw: Floats
    import_export_mw: Floats
    transit_mw: Floats
    phase_shift_mw: Floats


@dataclass(frozen=True)
class PriceParts(Listed):
    zone: Ids
    kind: Ids
    element: Ids
    outage: Ids
    direction: Ids
    shadow_price: Floats
    price_part: Floats


@dataclass(frozen=True)
class Targets(Listed):
    """Values that a stage was penalised for missing."""

    kind: Ids
    id: Ids
    target_mw: Floats
    value_mw: Floats
    penalty: Floats


@dataclass(frozen=True)
class HeldPoints(Listed):
    """The set points that a stage held."""

    kind: Ids
    id: Ids
    value: Floats


@dataclass(frozen=True)
class Constraints(Listed):
    """Joint NTCs and the user's own rows."""

    name: Ids
    kind: Ids  # joint_ntc; or the user's own: on_plants, or on_more if it bounds storage, lines or links too
    value: Floats
    lower: Floats
    upper: Floats
    shadow_price: Floats


@dataclass(frozen=True)
class Samples(Listed):
    sample: Ints
    error_mw: Floats
    redispatch_cost: Floats
    up_mw: Floats
    down_mw: Floats
    curtailed_mw: Floats
    lost_load_mw: Floats
    dumped_mw: Floats
    response_mw: Floats
    response_cost: Floats
    last_resort_mw: Floats


@dataclass(frozen=True)
class Result:
    """A stage's tables for one window. Field names are table names."""

    solves: Solves
    dispatch: Dispatch
    storage: Storage
    balances: Balances
    voltages: Voltages | None = None
    line_flows: LineFlows | None = None
    link_flows: LinkFlows | None = None
    heat: Heat | None = None
    heat_balances: HeatBalances | None = None
    reserves: Reserves | None = None
    exchanges: Exchanges | None = None
    transfers: Transfers | None = None
    binding_limits: LineLimits | None = None
    curative_actions: CurativeActions | None = None
    region_flows: RegionFlows | None = None
    n1_overloads: Overloads | None = None
    cnecs: Cnecs | None = None
    idle_cnecs: IdleCnecs | None = None
    cnec_ptdfs: CnecPtdfs | None = None
    hubs: Hubs | None = None
    allocations: Allocations | None = None
    flow_parts: FlowParts | None = None
    price_parts: PriceParts | None = None
    targets: Targets | None = None
    set_points: HeldPoints | None = None
    constraints: Constraints | None = None
    samples: Samples | None = None
    notes: tuple[str, ...] = ()
    unspent: Unspent = field(default_factory=dict)

    def tables(self) -> dict[str, Dense | Listed]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Dense | Listed)}

    def head(self, steps: int) -> "Result":
        """The first steps only: what a rolling window keeps."""
        kept = {
            name: take(table, table.at < steps if isinstance(table, Listed) else slice(steps))
            for name, table in self.tables().items()
        }
        return replace(self, **kept)  # type: ignore[arg-type]

    def tail(self, first: int) -> "Result":
        """From this step on."""
        kept: dict[str, Any] = {
            name: take(replace(table, at=table.at - first), table.at >= first)
            if isinstance(table, Listed)
            else take(table, slice(first, None))
            for name, table in self.tables().items()
        }
        return replace(self, **kept)


def joined(results: list[Result]) -> Result:
    """Of consecutive runs of steps. What is unspent is that after the last."""
    firsts = np.cumsum([0, *(len(result.solves.at) for result in results)])
    parts: dict[str, list[Any]] = {}
    for first, result in zip(firsts, results, strict=False):
        for name, table in result.tables().items():
            parts.setdefault(name, []).append(
                replace(table, at=table.at + first) if isinstance(table, Listed) else table
            )
    tables: dict[str, Any] = {name: stack(*each) for name, each in parts.items()}
    return replace(results[-1], **tables, notes=tuple(note for result in results for note in result.notes))


T = TypeVar("T", bound=Listed | Dense)


def stack(*tables: T | None) -> T | None:
    present = [table for table in tables if table is not None]
    if not present:
        return None
    names = [column.name for column in fields(present[0])]
    columns: dict[str, Any] = {name: np.concatenate([getattr(table, name) for table in present]) for name in names}
    return replace(present[0], **columns)


def listed(steps: int, **columns: Floats | Ints | Ids | float | None) -> dict[str, Any]:
    """Columns that broadcast to (steps, rows), flattened for a Listed table, with their `at`."""
    arrays = {name: np.asarray(value) for name, value in columns.items()}
    shape = np.broadcast_shapes((steps, 1), *(array.shape for array in arrays.values()))
    arrays["at"] = np.arange(steps)[:, None]
    return {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
