"""What a stage returns. Each `stored` class is one result table, and each field one of its columns.

A `Dense` table holds (steps, ids) arrays. A `Listed` table holds one entry per row, and its `at`
is the row's position among the window's steps. NaN stands for null. A stored row also has its run, stage and step.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints, take
from gridmart.solvers.system.columns import ALWAYS, Column, column, number, stored

# By own constraint over a window, with how often its name came before: what its lower and upper bound have left.
Unspent = dict[tuple[str, int], Floats]
_GIVEN_DOMAIN = "run_id in (select run_id from meta.runs where (settings ->> '$.fbmc.domain') = 'given')"
_UNPRICED = "(run_id, stage) in (select (run_id, stage) from result.stages where recipe = 'given')"
_NO_MILP = "run_id not in (select run_id from result.plants where is_binary and run_id is not null)"
_AT_COST = "run_id in (select run_id from meta.runs where (settings ->> '$.redispatch.pricing') = 'cost')"
# A link has both shadow prices or neither. audit.link_prices checks which links must have them.
_OPEN_LINK = "(forward_shadow_price is null) = (reverse_shadow_price is null)"


class Axis(NamedTuple):
    """What the columns of a dense table's arrays stand for."""

    name: str  # of the stored column
    ids: str  # their path in a `System`
    meaning: str = ""


@dataclass(frozen=True)
class Dense:
    axis: ClassVar[Axis]


@dataclass(frozen=True)
class Listed:
    at: Ints
    retired: ClassVar[dict[str, Column]] = {}  # stored columns that new runs leave null


@stored
class Dispatch(Dense):
    axis = Axis("plant", "plants.id")
    generation_mw: Floats = column("Output; for a storage, its discharge.")
    available_mw: Floats = column("The most that it could give.")
    min_mw: Floats
    must_run_mw: Floats
    marginal_cost: Floats = column("Per MWh at zero output, with this step's fuel and CO2 prices.")
    online: Floats = column("1 on, 0 off, between in the linear relaxation; 1 without commitment.")
    started: Floats = column("1 if it starts in this step.")
    stopped: Floats = column("1 if it stops in this step.")
    reserve_up_mw: Floats = column("Upward reserve held.")
    reserve_down_mw: Floats = column("Downward reserve held.")
    response_mw: Floats = column("Kept free both ways to balance forecast errors.")
    shadow_price: Floats = column(
        "What its ramps, energy limit, reserves, heat and own constraints add to its cost per MWh."
    )


@stored
class Storage(Dense):
    axis = Axis("plant", "storages.id", "The plant's id.")
    charge_mw: Floats = column("Power drawn for charging.")
    inflow_mw: Floats = column("Natural inflow.")
    spill_mw: Floats = column("Inflow let go.")
    level_before_mwh: Floats = column("The level at the step's start.")
    level_mwh: Floats = column("The level at its end.")
    water_value: Floats = column("What one more MWh in store would save; 0 where redispatch holds it to its schedule.")
    room_price: Floats = column(
        "What the room that it keeps for curative actions adds to the cost of charging.", earlier="0"
    )
    charge_cost: Floats = column("Per MWh drawn, beside the price of that power.", earlier="0")
    min_level_share: Floats = column("The least level after the step, over the volume.", earlier="0")
    max_level_share: Floats = column("The most.", earlier="1")


@stored
class Balances(Dense):
    axis = Axis("node", "nodes.id")
    demand_mw: Floats = column("Fixed demand.")
    bid_mw: Floats = column("Demand cleared from a bid.")
    bid_max_price: Floats
    bid_price_slope: Floats
    bid_max_mw: Floats = column(may_be_infinite=True)
    power_to_heat_mw: Floats = column("Power drawn for heat.")
    lost_load_mw: Floats = column("Demand not served.")
    dumped_mw: Floats = column("Generation that nobody could take.")
    injection_mw: Floats = column("Supply less demand.")
    price: Floats = column("The cost of one more MWh of demand here; null for a given dispatch.", null_if=_UNPRICED)
    last_resort_mw: Floats = column(
        "What it needs beyond losing all its demand, supplied at `costs.last_resort`.", earlier="0"
    )


@stored
class Voltages(Dense):
    """Stored as further columns of `balances`."""

    axis = Balances.axis
    angle_rad: Floats = column("Voltage angle.")
    imbalance_mw: Floats = column("What the market left on an island; zero unless the data has no lines.")


@stored
class LineFlows(Dense):
    axis = Axis("line", "lines.id")
    flow_mw: Floats = column("Physical flow, positive from from_node.")
    loss_mw: Floats = column("Power lost on the way.")
    shift_deg: Floats = column("The phase shift.")
    rating_factor: Floats


@stored
class LinesOut(Listed):
    """The lines that are out of service, and carry nothing."""

    line: Ids


@stored
class LinkFlows(Dense):
    axis = Axis("link", "links.id", "The link's id.")
    flow_mw: Floats = column("What leaves from_node; to_node gets this less the loss.")
    loss_mw: Floats = column("Power lost on the way.")
    forward_shadow_price: Floats = column(
        "What one more MW sent forward would save in an hour; null for a flow left open.", null_if=_OPEN_LINK
    )
    reverse_shadow_price: Floats = column("The same, sent back.", null_if=_OPEN_LINK)
    risk_margin_mw: Floats = column("Kept free both ways for the forecast errors that it passes on.", earlier="0")


@stored
class LinkFigures(Listed):
    """A link's figures in the steps where a series changes them."""

    link: Ids
    capacity_mw: Floats
    reverse_capacity_mw: Floats
    efficiency: Floats
    reverse_efficiency: Floats
    marginal_cost: Floats
    reverse_marginal_cost: Floats


@stored
class Heat(Dense):
    axis = Axis("unit", "heat_units.id")
    heat_mw: Floats = column("Heat output.")
    charge_mw: Floats = column("Heat put into storage.")
    level_before_mwh: Floats
    level_mwh: Floats = column("The level at the step's end.")


@stored
class HeatBalances(Dense):
    axis = Axis("heat_area", "heat_areas", "The heat area.")
    demand_mw: Floats = column("Heat demand.")
    unserved_mw: Floats = column("Heat not served.")
    price: Floats = column("The cost of one more MWh of heat.")


@stored
class Reserves(Dense):
    axis = Axis("zone", "zones", "The bidding zone.")
    up_required_mw: Floats = column("Upward reserve asked for.")
    up_shortage_mw: Floats = column("The part of it not held.")
    up_price: Floats = column("The cost of one more MW of it for an hour.")
    down_required_mw: Floats = column("Downward reserve asked for.")
    down_shortage_mw: Floats = column("The part of it not held.")
    down_price: Floats = column("The cost of one more MW of it for an hour.")
    up_imported_mw: Floats = column(
        "Upward reserve that other zones hold for it, less what it holds for them.", earlier="0"
    )
    down_imported_mw: Floats = column("The same, downward.", earlier="0")


@stored
class Solves(Listed):
    objective: Floats = column("What the stage minimised, constants included.")
    mip_gap: Floats = column("The largest relative gap that a MILP stopped at.", null_if=f"{_NO_MILP} or {_UNPRICED}")
    top_cost: Floats = column(null_if=f"stage <> 'redispatch' or {_AT_COST}")  # the c_max of ranked redispatch
    solve_seconds: Floats = column("Wall time from arrays in to arrays out, summed over the windows.")


@stored
class Exchanges(Listed):
    from_zone: Ids = column("The exporter.")
    to_zone: Ids = column("The importer.")
    exchange_mw: Floats = column("Scheduled trade in this direction.")
    ntc_mw: Floats = column("The capacity that the market had.", may_be_infinite=True)
    shadow_price: Floats = column("What one more MW of this NTC would save in an hour.")
    joint_shadow_price: Floats = column("The sum of those of the joint NTCs that cover it.")


@stored
class Transfers(Listed):
    """How an NTC came from the grid."""

    from_zone: Ids
    to_zone: Ids
    base_exchange_mw: Floats = column("The border's flow in the nodal base case.")
    shift_mw: Floats = column("The largest further shift that is secure.", may_be_infinite=True)
    trm_mw: Floats = column("Transmission reliability margin.")
    limiting_line: Ids = column("The line that limits the shift.", null_if="limiting_outage is null")
    limiting_outage: Ids = column("The outage under which it does; null for the intact grid.", null_if=ALWAYS)


@stored
class LineLimits(Listed):
    """Line and outage pairs at their limit."""

    line: Ids = column("The line's id.")
    outage: Ids = column("The line or group that is out; null for the intact grid.", null_if=ALWAYS)
    flow_mw: Floats = column("The line's flow under that outage.")
    limit_mw: Floats = column("Its limit in that direction.")
    risk_margin_mw: Floats = column("The margin that a chance constraint keeps.")
    shadow_price: Floats = column("What one more MW of this limit would save in an hour.")
    direction: Ids = column("forward or reverse.")
    relief_mw: Floats = column(
        "For a permanent rating after an outage: what curative actions take off the flow. Else null.", null_if=ALWAYS
    )
    reserve_margin_mw: Floats = column(
        "The capacity held for reserve: what calling all of it would add to the flow.", earlier="0"
    )


@stored
class CurativeActions(Listed):
    outage: Ids = column("The line or group that is out.")
    kind: Ids = column("plant, link or phase_shifter.")
    id: Ids = column("The plant, link or line that acts.")
    change: Floats  # in MW, and for a phase shifter in degrees


@stored
class RegionFlows(Listed):
    """The borders of a reduced grid."""

    from_region: Ids = column("A border's flow is positive from this region of the reduced grid.")
    to_region: Ids = column("The region on its other side.")
    scheduled_mw: Floats  # the market's flow by the PTDFs alone
    offset_mw: Floats  # the flow at balanced regions
    flow_mw: Floats
    limit_mw: Floats = column("The border's limit from from_region.", may_be_infinite=True)
    reverse_limit_mw: Floats = column("Its limit towards it.", may_be_infinite=True)
    shadow_price: Floats  # negative for the reverse limit


@stored
class Overloads(Listed):
    retired: ClassVar = dict.fromkeys(("risk_margin_mw", "shadow_price"), number("Always null.", ALWAYS))
    line: Ids = column("The line's id.")
    outage: Ids = column("The outage that loads it most.")
    flow_mw: Floats = column("The line's flow under that outage.")
    limit_mw: Floats = column("Its emergency rating.")


@stored
class Cnecs(Listed):
    cnec: Ints = column("The row's number within its step.")
    ptdf_step: Ints
    line: Ids = column("The critical network element.")
    outage: Ids = column("The line or group that is out; null for the intact grid.", null_if=ALWAYS)
    direction: Ids = column("forward or reverse. Flows and PTDFs are signed in this direction.")
    fmax_mw: Floats = column("The full rating.", null_if=_GIVEN_DOMAIN)
    frm_mw: Floats = column("Flow reliability margin, with any risk margin.", null_if=_GIVEN_DOMAIN)
    fav_mw: Floats = column("Final adjustment value.", null_if=_GIVEN_DOMAIN)
    fref_mw: Floats = column("The base case's flow under this outage.", null_if=_GIVEN_DOMAIN)
    f0_mw: Floats = column("The flow at zero net positions.", null_if=_GIVEN_DOMAIN)
    amr_mw: Floats = column("What the minRAM floor adds.", null_if=_GIVEN_DOMAIN)
    risk_margin_mw: Floats = column("The margin that a chance constraint keeps.")
    ram_mw: Floats = column("The margin that the market had.")
    shadow_price: Floats = column("What one more MW of this limit would save in an hour.")
    fuaf_mw: Floats = column(
        "The flow of trade outside the region; null where it is not known.",
        null_if=f"{_GIVEN_DOMAIN} or run_id in (select run_id from meta.runs where format < 5)",
    )


@stored
class IdleCnecs(Listed):
    """Totals over a window's steps of the rows that are not stored, at its first step."""

    line: Ids
    outage: Ids = column(null_if=ALWAYS)
    direction: Ids
    hours: Floats
    hours_meeting_70: Floats = column(null_if=_GIVEN_DOMAIN)
    mean_ram_share: Floats = column(null_if="min_ram_share is null")
    min_ram_share: Floats = column(null_if="mean_ram_share is null")
    mean_trade_share: Floats = column(
        null_if="mean_ram_share is null", earlier="mean_ram_share"
    )  # with the flow of trade outside the region
    min_trade_share: Floats = column(null_if="mean_ram_share is null", earlier="min_ram_share")


@stored
class CnecPtdfs(Listed):
    cnec: Ints
    ptdfs: Floats = column(sql_type="double[]")  # (rows, hubs)


@stored
class Hubs(Listed):
    retired: ClassVar = {
        "island_total_mw": number("Only in runs of format 1; the positions on an island sum to zero.", ALWAYS)
    }
    hub: Ids = column("A zone of the region, or one end of a link.")
    hub_index: Ints
    link: Ids = column("The link of a virtual hub; null for a zone.", null_if="node is null")
    node: Ids = column("The converter of a virtual hub.", null_if="link is null")
    island: Ints
    position_mw: Floats = column("Its net position within the region.")
    min_mw: Floats = column(null_if="link is null")
    max_mw: Floats = column(null_if="link is null")
    long_term_mw: Floats = column("The part that long-term allocations carry.")
    domain_share: Floats = column("The flow-based domain's weight in its hull with those; 1 without.")
    price: Floats = column("The price at this hub.")


@stored
class Allocations(Listed):
    """The long-term allocations that widen the domain."""

    from_zone: Ids = column("The exporter.")
    to_zone: Ids = column("The importer.")
    allocated_mw: Floats = column("The long-term allocation.")
    nominated_mw: Floats = column("The trade that relies on it, beyond the flow-based domain.")
    shadow_price: Floats = column("What one more MW of it would save in an hour, at the same domain share.")


@stored
class FlowParts(Listed):
    line: Ids = column("The critical network element.")
    outage: Ids = column("The line or group that is out; null for the intact grid.", null_if=ALWAYS)
    flow_mw: Floats = column("The market's physical flow, which the parts sum to.")
    internal_mw: Floats = column("From trade within the line's own zone.")
    loop_mw: Floats = column("From trade within other zones.")
    import_export_mw: Floats = column("From exchanges of the line's own zones.")
    transit_mw: Floats = column("From exchanges between other zones.")
    phase_shift_mw: Floats = column("From phase shifters.")


@stored
class PriceParts(Listed):
    zone: Ids = column("The bidding zone, in this scenario's layout.")
    kind: Ids
    element: Ids = column(null_if="kind in ('losses', 'other')")
    outage: Ids = column("The line or group that is out; null for the intact grid.", null_if=ALWAYS)
    direction: Ids = column("forward or reverse, for a line or link.", null_if="kind not in ('cnec', 'line', 'link')")
    shadow_price: Floats = column(
        "What one more MW of this limit would save in an hour.", null_if="kind in ('reference', 'losses', 'other')"
    )
    price_part: Floats


@stored
class Targets(Listed):
    """Values that a stage was penalised for missing."""

    kind: Ids = column("observed_net_position, observed_flow, control_area_position, given_output or border_limit.")
    id: Ids = column("The zone, line, control area, plant or border of regions.")
    target_mw: Floats = column("What it should be.")
    value_mw: Floats = column("What it is.")
    penalty: Floats


@stored
class HeldPoints(Listed):
    """The set points that a stage held."""

    kind: Ids = column("output, discharge, charge, level or flow.")
    id: Ids = column("The plant or link.")
    value: Floats = column("In MW, and a level in MWh.")


@stored
class Constraints(Listed):
    """Joint NTCs and the user's own rows."""

    name: Ids = column("The joint NTC or own constraint.")
    kind: Ids = column("joint_ntc; or for an own constraint on_plants, or on_more if it bounds storage or flows too.")
    value: Floats = column("Its left side; one over a window stands at the window's first step.")
    lower: Floats = column("Its lower bound.", null_if=ALWAYS)
    upper: Floats = column("Its upper bound.", null_if="kind <> 'joint_ntc'", may_be_infinite=True)
    shadow_price: Floats = column("What one more unit of its bound would save.")


@stored
class Samples(Listed):
    sample: Ints = column("The sample's number, from 0.")
    error_mw: Floats
    redispatch_cost: Floats
    up_mw: Floats
    down_mw: Floats
    curtailed_mw: Floats
    lost_load_mw: Floats
    dumped_mw: Floats
    response_mw: Floats = column(earlier="0")
    response_cost: Floats = column(earlier="0")
    last_resort_mw: Floats = column(earlier="0")


@dataclass(frozen=True)
class Result:
    """A stage's tables for one window. Field names are table names."""

    solves: Solves
    dispatch: Dispatch
    storage: Storage
    balances: Balances
    voltages: Voltages | None = field(default=None, metadata={"table": "balances"})
    line_flows: LineFlows | None = None
    lines_out: LinesOut | None = None
    link_flows: LinkFlows | None = None
    link_figures: LinkFigures | None = None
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
