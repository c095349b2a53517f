"""Our case format, which is also the one schema that every other format is staged into."""

from gridmart.warehouse.inputs.declarations import Column, Rule, SeriesKind, Table, flag, number, text
from gridmart.warehouse.inputs.history_tables import (
    FOR_ASSEMBLY,
    LINE_PARAMETERS,
    OBSERVED,
    PLANT_PARAMETERS,
    SECTOR_WEIGHTS,
    ZONAL_OUTAGES,
)
from gridmart.warehouse.inputs.study_tables import AVAILABILITY_SAMPLES, CANDIDATES, PLANT_COSTS

# What an id may refer to: the table and column where it must stand.
ENTITIES = {
    "node": ("nodes", "node"),
    "zone": ("nodes", "zone"),
    "line": ("lines", "line"),
    "link": ("links", "link"),
    "plant": ("plants", "plant"),
    "fuel": ("fuels", "fuel"),
    "heat_area": ("heat_units", "heat_area"),
    "sector": ("sector_weights", "sector"),
}
UNLIMITED_MW = 1e7  # stands in for an infinite plant or link: more than the world's demand
CO2 = "co2"  # the row of `fuels` that holds the CO2 price
GAS_INDEX = "gas_index"  # the fuel of offers that follow gas and its CO2, and burn nothing that is known
INDEX_CO2_T_PER_MWH = 0.2
LINK_SERIES = {  # by column of `links`: the series that change it. Of two, the second replaces the first
    "capacity_mw": ("link_ratings",),
    "reverse_capacity_mw": ("link_ratings", "link_reverse_ratings"),
    "efficiency": ("link_efficiencies",),
    "reverse_efficiency": ("link_efficiencies", "link_reverse_efficiencies"),
    "marginal_cost": ("link_costs",),
    "reverse_marginal_cost": ("link_costs", "link_reverse_costs"),
}

_TIME = Column("time", "time", "The start of its interval. A row without one holds at all other times.")
_ENDS = (
    text("from_node", "Flow is positive from here.", True, refers="node"),
    text("to_node", "The other end.", True, refers="node"),
)
_BORDER = (
    text("from_zone", "The exporter.", True, refers="zone"),
    text("to_zone", "The importer.", True, refers="zone"),
)
_PLACE = (
    number("lat", "Latitude in degrees.", low=-90, high=90),
    number("lon", "Longitude in degrees.", low=-180, high=360),
)
_LOOP = Rule("to_node", "from_node = to_node", "is the same as from_node. Correct one end, or remove the row")
_OWN_ZONE = Rule(
    "to_zone", "from_zone = to_zone and capacity_mw > 0", "is the same as from_zone. Correct one, or remove the row"
)

NODES = Table(
    "nodes",
    "The buses of the grid.",
    ("node",),
    (
        text("node", "Its id.", True),
        text("zone", "Its bidding zone; `options.zones` can supply it.", True, unless=("node",)),
        text("control_area", "Whose net position redispatch without cooperation keeps.", default="zone"),
        *_PLACE,
        number("demand_mw", "Demand in every step, unless a series gives it.", default="0"),
        number("load_weight", "Its weight when zonal demand is spread. Unset: its mean demand.", low=0),
        number("shift_key", 'Its weight in the "table" shift key.', default="0"),
        text("substation", "Its name, by which assembly matches lists and published lines."),
        text(
            "synchronous_area",
            "Without lines, a given domain balances each such area by itself. Empty: by Europe's zone names, or one.",
        ),
        text("carrier", "Empty for electricity. A node of another, such as hydrogen, needs a nodal market."),
        number("nominal_kv", "Its voltage, for assembly.", low=0),
    ),
)

LINES = Table(
    "lines",
    "AC lines and transformers. Ratings and impedances are those of all the row's circuits together.",
    ("line",),
    (
        text("line", "Its id.", True),
        *_ENDS,
        number("reactance_pu", "Per unit on 100 MVA; may be negative.", True, unless=("length_km",)),
        number("capacity_mw", "Its rating; `inf` for none.", True, unless=("voltage_kv",), low=0, unlimited=True),
        number("reverse_capacity_mw", "Its rating towards from_node.", default="capacity_mw", low=0, unlimited=True),
        number("emergency_capacity_mw", "Its rating after an outage. Unset: the normal one.", low=0, unlimited=True),
        number("resistance_pu", "Per unit on 100 MVA; used for losses.", default="0"),
        number("shift_deg", "Phase shift; a positive one lowers the flow.", default="0"),
        number("shift_min_deg", "With shift_max_deg, makes the shift a decision.", default="coalesce(shift_deg, 0)"),
        number("shift_max_deg", "The largest shift.", default="coalesce(shift_deg, 0)"),
        number("angle_min_deg", "The least angle of from_node less to_node; lowers a rating in the intact grid."),
        number("angle_max_deg", "The largest."),
        number("circuits", "Equal parallel circuits; an outage takes one.", default="1", above=0),
        flag("contingency", "Whether it is an outage under N-1.", "true"),
        number("fav_mw", "Final adjustment value, taken off its RAMs.", default="0"),
        number("reverse_fav_mw", "That towards from_node.", default="coalesce(fav_mw, 0)"),
        flag("published", 'Whether operators watch it, for `fbmc.cnes = "published"`.', "false"),
        number("voltage_kv", "With length_km, gives missing impedances and ratings by `line_types`.", low=0),
        number("length_km", "Its length.", low=0),
        text("eic", "Its energy identification codes, with spaces between them."),
    ),
    (
        _LOOP,
        Rule(
            "reactance_pu",
            "reactance_pu = 0",
            "is zero, which has no load flow. Give it a small value, or merge the two nodes",
        ),
        Rule(
            "shift_deg",
            "shift_deg not between shift_min_deg and shift_max_deg",
            "must lie between shift_min_deg and shift_max_deg",
        ),
        Rule("angle_max_deg", "angle_max_deg < angle_min_deg", "is below angle_min_deg. Correct one"),
        Rule(
            "angle_max_deg",
            "coalesce(angle_min_deg, angle_max_deg) is not null and shift_max_deg > shift_min_deg",
            "cannot be held on a line whose shift is a decision. Remove the angle limits, or the range of shifts",
        ),
    ),
)

LINKS = Table(
    "links",
    "HVDC links, whose flow is a decision.",
    ("link",),
    (
        text("link", "Its id.", True),
        *_ENDS,
        number("capacity_mw", "The most that from_node can send; `inf` for no limit.", True, low=0),
        number(
            "reverse_capacity_mw",
            "The most that to_node can send; negative for a least forward flow.",
            default="capacity_mw",
        ),
        number("efficiency", "The share that arrives.", default="1", above=0, high=1),
        number("reverse_efficiency", "The same, sent back.", default="coalesce(efficiency, 1)", above=0),
        number("marginal_cost", "Per MWh sent, in stages that decide its flow.", default="0"),
        number("reverse_marginal_cost", "Per MWh sent back.", default="coalesce(marginal_cost, 0)"),
        number("cost_slope", "By how much these rise per MW at from_node.", default="0", low=0),
        number("fixed_cost", "Per hour.", default="0"),
        number("ramp_up_mw_per_h", "The fastest rise of its flow at from_node, in stages that decide it.", low=0),
        number("ramp_down_mw_per_h", "The fastest fall.", low=0),
        number("set_point_mw", "Fixes its flow at from_node, in stages that decide it."),
        number("dispatch_mw", 'Its flow at from_node under `market = "given"`. Empty: its set point, or zero.'),
        text("from_hub", "The virtual hub of this end in a published domain."),
        text("to_hub", "That of the other end."),
    ),
    (
        _LOOP,
        Rule("reverse_capacity_mw", "-reverse_capacity_mw > capacity_mw", "asks for a least flow above capacity_mw"),
        Rule("reverse_efficiency", "efficiency * reverse_efficiency > 1 + 1e-9", "makes a round trip gain energy"),
        Rule(
            "marginal_cost",
            "reverse_capacity_mw > 0 and marginal_cost * reverse_efficiency + reverse_marginal_cost < -1e-9",
            "and reverse_marginal_cost pay for sending both ways at once. Raise one",
        ),
        Rule(
            "set_point_mw",
            "set_point_mw not between -reverse_capacity_mw * reverse_efficiency - 1e-6 and capacity_mw + 1e-6",
            "is beyond the link's ratings. Correct it",
        ),
    ),
)

PLANTS = Table(
    "plants",
    "Generators and storages.",
    ("plant",),
    (
        text("plant", "Its id.", True),
        text(
            "node", "Where it feeds in. Empty with lat and lon: the nearest node.", True, unless=("lat",), refers="node"
        ),
        number("capacity_mw", "Its largest output; `inf` for no limit.", True),
        number(
            "marginal_cost",
            "Per MWh at the prices in `fuels`. Empty: from fuel and efficiency. With dispatch_mw it may stay unknown.",
            True,
            unless=("fuel", "dispatch_mw"),
            optional_with="dispatch_mw",
        ),
        number("cost_slope", "By how much the marginal cost rises per MW.", default="0", low=0),
        number("fixed_cost", "Per hour while on.", default="0"),
        number("variable_cost", "Per MWh, beside fuel and CO2, where marginal_cost is empty.", default="0"),
        number("markup", "The part of its cost per MWh that is no real cost. Marts show it apart.", default="0"),
        number(
            "cycling_cost",
            "Per MWh, times `cycling_profile`: stands for starts and stops where there is no commitment.",
            default="0",
            low=0,
        ),
        text("technology", "Groups plants in settings and marts.", default="coalesce(fuel, 'other')"),
        text("fuel", "Its fuel; prices need a row in `fuels`."),
        number("efficiency", "Of fuel into power; for a storage, of charging (then 1 if empty).", low=0, high=1),
        number("emissions_t_per_mwh", "CO2 per MWh of output. Empty: from fuel and efficiency."),
        flag("variable", "Wind, sun, run of river. Empty: whether it has an availability series."),
        number("availability", "Share of its capacity, on top of any series.", default="1", low=0, high=1),
        text("profile", "Another plant, whose availability series it follows.", refers="plant"),
        number("storage_mwh", "Its volume.", default="0", low=0),
        flag("is_storage", "Whether it gives only what it stores or what flows in.", "coalesce(storage_mwh, 0) > 0"),
        number("charge_mw", "Its largest charging power.", default="0", low=0),
        number("charge_cost", "Per MWh drawn, beside the price of that power.", default="0"),
        number("level_cost", "Per MWh in store after a step, and hour.", default="0"),
        number("spill_cost", "Per MWh of inflow that is let go.", default="0"),
        number("discharge_efficiency", "Output per MWh taken from the level.", default="1", above=0, high=1),
        number("standing_loss", "Share of the level lost each hour.", default="0", low=0, high=1),
        number("start_level_mwh", "Its level before each window.", default="coalesce(storage_mwh, 0) / 2", low=0),
        flag("start_loss", "Whether start_level_mwh suffers the first step's standing loss.", "true"),
        text(
            "storage_end",
            "After each window: back at start_level_mwh, anywhere, or at a start level that is itself free.",
            default="'start'",
            choices=("start", "free", "cyclic"),
        ),
        number("min_output_mw", "Its least output while on; negative for flexible demand.", default="0"),
        flag(
            "committable",
            "Whether it can be off. If not, min_output_mw always binds.",
            "coalesce(greatest(start_cost, min_up_hours, min_down_hours) > 0, false)",
        ),
        flag("must_run", "A committable unit that stays on.", "false"),
        number("start_cost", "Per start.", default="0", low=0),
        number("stop_cost", "Per stop.", default="0", low=0),
        number("min_up_hours", "How long it stays on after a start.", default="0", low=0, high=8784),
        number("min_down_hours", "How long it stays off after a stop.", default="0", low=0, high=8784),
        number("start_hours", "The notice that it needs for a start in redispatch.", default="0", low=0, high=8784),
        number("on_hours_before", "Hours on before the first step; negative for hours off. Empty: free."),
        number("ramp_up_mw_per_h", "Largest rise in output.", low=0),
        number("ramp_down_mw_per_h", "Largest fall in output.", low=0),
        number("start_max_mw", "The most in the step of a start. Empty: its ramp, or min_output_mw if more.", low=0),
        number("stop_max_mw", "The same for the step before a stop.", low=0),
        number("start_min_mw", "The least in the step of a start.", default="0", low=0),
        number("stop_min_mw", "The least in the step before a stop.", default="0", low=0),
        flag("trips", "Whether an outage overrides its ramps. If not, it ramps down ahead.", "true"),
        number("initial_output_mw", "Its output before the first step, for ramps. Empty: free."),
        number("set_point_mw", "Fixes its output; for a storage, less its charging."),
        number("dispatch_mw", 'Its output under `market = "given"`; for a storage, less its charging.'),
        number(
            "slack_weight",
            "Its weight when a given dispatch's mismatch is spread. Empty: its capacity, if it is flexible.",
            low=0,
        ),
        number("min_energy_mwh", "Its least output over all the data's steps; windows take their share."),
        number("max_energy_mwh", "The most."),
        number("reserve_mw", "The most reserve that it can hold.", default="greatest(capacity_mw, 0)", low=0),
        number(
            "chp_share", "Share of its available power that must run, times `heat_profile`.", default="0", low=0, high=1
        ),
        number("full_load_hours", "Limits its energy, per year of 8,760 hours.", low=0),
        number("year_in", "The year in which it began to run, for `changes.close_plants`."),
        number("hub_height_m", "Makes it follow its node's `wind_speed`.", above=1),
        *_PLACE,
    ),
    (
        Rule("capacity_mw", "capacity_mw < min_output_mw", "is below min_output_mw, which is 0 unless given"),
        Rule("start_level_mwh", "start_level_mwh > storage_mwh", "is above storage_mwh"),
        Rule("charge_mw", "charge_mw > 0 and not is_storage", "needs storage_mwh above zero"),
        Rule("is_storage", "not is_storage and storage_mwh > 0", "contradicts storage_mwh. Empty one of them"),
        Rule("variable", "variable and is_storage", "cannot be true for a storage"),
        Rule("efficiency", "efficiency = 0 and not is_storage", "must be above 0. Correct it"),
        Rule("min_energy_mwh", "min_energy_mwh > max_energy_mwh", "is above max_energy_mwh. Correct one"),
        Rule(
            "set_point_mw",
            "set_point_mw not between least(min_output_mw, 0) - charge_mw - 1e-6 and greatest(capacity_mw, 0) + 1e-6",
            "is beyond what the plant can do. Correct it",
        ),
        Rule(
            "min_output_mw",
            "min_output_mw < 0 and (committable or is_storage)",
            "cannot be negative for a storage or a committable unit",
        ),
    ),
)

COST_STEPS = Table(
    "cost_steps",
    "Piecewise-linear cost curves: above from_mw, a plant's marginal cost changes.",
    ("plant", "from_mw"),
    (
        text("plant", "The plant.", True, refers="plant"),
        number("from_mw", "The output where the step begins.", True),
        number("marginal_cost", "Per MWh from there on.", True),
    ),
    (
        Rule(
            "marginal_cost",
            """marginal_cost + 1e-6 < greatest(
                (select max(p.marginal_cost) from staged.plants p where p.dataset_id = t.dataset_id
                    and p.plant = t.plant),
                (select max(s.marginal_cost) from staged.cost_steps s
                 where s.dataset_id = t.dataset_id and s.plant = t.plant and s.from_mw < t.from_mw))""",
            "is below the cost at a lower output. Cost curves must be convex",
        ),
    ),
)

FUELS = Table(
    "fuels",
    f"Fuel prices and contents. The price in the row `{CO2}` is per tonne.",
    ("fuel",),
    (
        text("fuel", "Its id.", True),
        number("price", "Per MWh of fuel.", default="0"),
        number("co2_t_per_mwh", "Per MWh of fuel.", default="0", high=1),
    ),
)

DEMAND_BIDS = Table(
    "demand_bids",
    "Demand curves, `price = max_price - price_slope * q`, on top of fixed demand.",
    ("node", "time"),
    (
        text("node", "Where it is bought.", True, refers="node"),
        number("max_price", "What the first MWh is worth.", True),
        number("price_slope", "By how much that falls per MW.", True, low=0),
        number("max_mw", "The most that it takes.", default="'inf'::double", low=0, unlimited=True),
        _TIME,
    ),
    (Rule("price_slope", "price_slope = 0 and isinf(max_mw)", "is zero, so the bid needs max_mw"),),
)

_CAPACITY = number("capacity_mw", "The most that can be traded.", True, low=0, unlimited=True)
NTC = Table(
    "ntc",
    "Directed transfer capacities; absent pairs have none.",
    ("from_zone", "to_zone", "time"),
    (*_BORDER, _CAPACITY, _TIME),
    (_OWN_ZONE,),
)

JOINT_NTC = Table(
    "joint_ntc",
    "Limits on the sum of several directed exchanges: a row per border, each with the limit's capacity.",
    ("name", "from_zone", "to_zone", "time"),
    (text("name", "The limit's id.", True), *_BORDER, _CAPACITY, _TIME),
    (
        Rule(
            "capacity_mw",
            """exists (select 1 from staged.joint_ntc j where j.dataset_id = t.dataset_id and j.name = t.name
                and j.time is not distinct from t.time and j.capacity_mw <> t.capacity_mw)""",
            "differs between the rows of one limit. Give them all the same",
        ),
    ),
)

LONG_TERM = Table(
    "long_term_allocations",
    "Capacity sold before the day-ahead market.",
    ("from_zone", "to_zone", "time"),
    (*_BORDER, number("capacity_mw", "What was allocated.", True, low=0), _TIME),
    (_OWN_ZONE,),
)

CONTINGENCIES = Table(
    "contingencies",
    "Groups of lines that trip together, as further outages.",
    ("contingency", "line"),
    (text("contingency", "The group's id.", True), text("line", "One of its lines.", True, refers="line")),
    (
        Rule(
            "contingency",
            "exists (select 1 from staged.lines l where l.dataset_id = t.dataset_id and l.line = t.contingency)",
            "is also a line's id. Give the group a name of its own",
        ),
    ),
)

LINE_OUTAGES = Table(
    "line_outages",
    "When lines are out of service. A line is out in each window of which these cover half or more.",
    (),
    (
        text("line", "The line, with all its circuits.", True, refers="line"),
        Column("start", "time", "When it goes out.", True),
        Column("end", "time", "When it is back.", True),
    ),
    (Rule("end", '"end" <= start', "is not after start. Correct one"),),
)

HEAT_UNITS = Table(
    "heat_units",
    "Whatever serves a heat area.",
    ("unit",),
    (
        text("unit", "Its id.", True),
        text("heat_area", "The area that it serves.", True),
        text("kind", "What it is.", True, choices=("chp", "boiler", "power_to_heat", "storage")),
        number("capacity_mw", "Its largest heat output, and a storage's largest charging.", True, low=0),
        number("marginal_cost", "Per MWh of heat.", default="0"),
        text("plant", "For CHP: its electric side.", refers="plant"),
        number("power_per_heat", "For CHP: the least power per MW of heat.", default="0", low=0),
        number("power_loss_per_heat", "For CHP: capacity lost per MW of heat.", default="0", low=0),
        text("node", "For power-to-heat: where it draws.", refers="node"),
        number("efficiency", "Heat per MWh drawn; for a storage, of charging.", default="1", above=0),
        number("storage_mwh", "For a storage: its size.", default="0", low=0),
        number("standing_loss", "Share of its level lost each hour.", default="0", low=0, high=1),
        number("start_level_mwh", "Its level before each window.", default="coalesce(storage_mwh, 0) / 2", low=0),
        flag("start_loss", "Whether start_level_mwh suffers the first step's standing loss.", "true"),
        text(
            "storage_end",
            "After each window: back at start_level_mwh, or anywhere.",
            default="'start'",
            choices=("start", "free"),
        ),
    ),
    (
        Rule("plant", "kind = 'chp' and plant is null", "is needed for CHP"),
        Rule("node", "kind = 'power_to_heat' and node is null", "is needed for power-to-heat"),
        Rule("efficiency", "kind = 'storage' and efficiency > 1", "cannot exceed 1 for a storage"),
        Rule("start_level_mwh", "start_level_mwh > storage_mwh", "is above storage_mwh"),
    ),
)

_STEP_TIME = Column("time", "time", "The step.", True)
STEPS = Table(
    "steps",
    "The steps, if they are not simply the series' evenly spaced times.",
    ("time",),
    (
        _STEP_TIME,
        number("duration_hours", "Its length.", True, above=0),
        number("weight_hours", "What it counts for in costs and totals.", default="duration_hours", above=0),
        number("ramp_hours", "What it counts for in ramps and minimum times.", default="duration_hours", above=0),
        number(
            "energy_hours",
            "What it counts for in min_energy_mwh and max_energy_mwh.",
            default="coalesce(weight_hours, duration_hours)",
            low=0,
        ),
        number(
            "start_weight",
            "How often a start or stop in it is paid for.",
            default="coalesce(weight_hours / duration_hours, 1)",
            low=0,
        ),
    ),
)

DOMAIN_ROWS = Table(
    "domain_rows",
    "A published flow-based domain: `sum(ptdf * position) <= ram_mw`.",
    ("cnec", "time"),
    (
        text("cnec", "The row's id within its step.", True),
        number("ram_mw", "Remaining available margin.", True),
        text("line", "The critical element.", default="cnec"),
        text("outage", "Its contingency."),
        text(
            "direction", "A label only; PTDFs are already signed.", default="'forward'", choices=("forward", "reverse")
        ),
        *(number(f"{name}_mw", "Passed on to `mart.cnecs`.") for name in ("fmax", "frm", "fref", "amr")),
        number("fuaf_mw", "The flow of trade outside the region, which the 70% test adds to the RAM."),
        _TIME,
    ),
)

DOMAIN_PTDFS = Table(
    "domain_ptdfs",
    "Its PTDFs; absent ones are zero.",
    ("cnec", "hub", "time"),
    (
        text("cnec", "The row.", True),
        text("hub", "A zone, or the from_hub or to_hub of a link.", True),
        number("ptdf", "Flow per MW exported.", True),
        _TIME,
    ),
    (
        Rule(
            "cnec",
            """not exists (select 1 from staged.domain_rows r
                where r.dataset_id = t.dataset_id and r.cnec = t.cnec and r.time is not distinct from t.time)""",
            "has no row with the same time in `domain_rows`",
        ),
    ),
)

# These only serve to prepare the tables above.
ZONES = Table(
    "zones",
    "Replaces the zones in `nodes`.",
    ("node",),
    (text("node", "The node.", True, refers="node"), text("zone", "Its zone.", True)),
)

LINE_TYPES = Table(
    "line_types",
    "One circuit's figures by voltage. Rows add to, or replace, the built-in ones.",
    ("voltage_kv",),
    (
        number("voltage_kv", "The voltage level.", True, above=0),
        number("reactance_ohm_per_km", "Series reactance.", True, above=0),
        number("resistance_ohm_per_km", "Series resistance.", default="0", low=0),
        number("capacity_mw", "Thermal rating.", True, low=0),
    ),
)

ZONAL_GENERATION = Table(
    "zonal_generation",
    "Available wind or sun by zone, spread over the plants by capacity.",
    ("zone", "technology", "time"),
    (
        text("zone", "The zone.", True, refers="zone"),
        text("technology", "The plants' technology.", True),
        _STEP_TIME,
        number("generation_mw", "What they could give together.", True, low=0),
    ),
    (
        Rule(
            "technology",
            """not exists (select 1 from staged.plants p join staged.nodes n using (dataset_id, node)
                where p.dataset_id = t.dataset_id and n.zone = t.zone and p.technology = t.technology
                    and p.capacity_mw > 0)
                and exists (select 1 from staged.nodes n where n.dataset_id = t.dataset_id)""",
            "has no plant in this zone. Add one, or remove the rows",
        ),
    ),
)

POWER_CURVE = Table(
    "power_curve",
    "Replaces the built-in wind turbine. Linear between points and zero outside them.",
    ("speed_m_per_s",),
    (number("speed_m_per_s", "At hub height.", True, low=0), number("share", "Of capacity.", True, low=0, high=1)),
)

FOR_SOLVING = (
    *(NODES, LINES, LINKS, PLANTS, COST_STEPS, FUELS, DEMAND_BIDS, NTC, JOINT_NTC, LONG_TERM, CONTINGENCIES),
    *(HEAT_UNITS, STEPS, DOMAIN_ROWS, DOMAIN_PTDFS, CANDIDATES, AVAILABILITY_SAMPLES, LINE_OUTAGES),
)
# Only some scenarios read these, and only those mind a step that has no row.
USED_BY_SOME = tuple(table.name for table in (NTC, JOINT_NTC, LONG_TERM, AVAILABILITY_SAMPLES))
PREPARING = (
    *(PLANT_COSTS, ZONES, LINE_TYPES, ZONAL_GENERATION, POWER_CURVE),
    *(ZONAL_OUTAGES, SECTOR_WEIGHTS, PLANT_PARAMETERS, LINE_PARAMETERS),
)
TABLES = {table.name: table for table in (*FOR_SOLVING, *PREPARING, *OBSERVED, *FOR_ASSEMBLY)}

_WITH_FORECAST = (
    SeriesKind("demand", "node", number("demand_mw", "Fixed demand; negative for an injection.")),
    # Real data has shares somewhat above 1; far above, they are MW or per cent.
    SeriesKind(
        "availability", "plant", number("share", "Share of its capacity that a plant can give.", low=0, high=1.4)
    ),
    SeriesKind("inflow", "plant", number("inflow_mw", "Into a storage.", low=0)),
    SeriesKind(
        "zonal_demand",
        "zone",
        number("demand_mw", "Spread over the zone's nodes by load_weight; replaces their demand."),
    ),
)
SERIES = {
    kind.name: kind
    for kind in (
        *_WITH_FORECAST,
        *(SeriesKind(f"{kind.name}_forecast", kind.of, kind.value, used_by="forecast") for kind in _WITH_FORECAST),
        SeriesKind(
            "must_run",
            "plant",
            number("share", "Share of its capacity that a plant must give, as far as available.", low=0, high=1.4),
        ),
        SeriesKind("min_output", "plant", number("output_mw", "Replaces min_output_mw; may be negative.")),
        SeriesKind("max_output", "plant", number("output_mw", "Caps what a plant can give; may be negative.")),
        SeriesKind("set_points", "plant", number("output_mw", "Replaces set_point_mw; may have gaps."), False),
        SeriesKind("dispatch", "plant", number("output_mw", "Replaces a plant's dispatch_mw."), used_by="given"),
        SeriesKind("link_dispatch", "link", number("flow_mw", "Replaces a link's dispatch_mw."), used_by="given"),
        SeriesKind(
            "discharge_set_points",
            "plant",
            number("output_mw", "Fixes a storage's output; may have gaps.", low=0),
            False,
        ),
        SeriesKind(
            "charge_set_points", "plant", number("charge_mw", "Fixes its charging; may have gaps.", low=0), False
        ),
        SeriesKind(
            "level_set_points",
            "plant",
            number("level_mwh", "Fixes its level after a step; may have gaps.", low=0),
            False,
            holds="at end",
        ),
        SeriesKind(
            "link_set_points", "link", number("flow_mw", "Replaces a link's set_point_mw; may have gaps."), False
        ),
        SeriesKind(
            "storage_levels",
            "plant",
            number(
                "share", 'Of its volume as a step begins, for `horizon.mode = "levels"`; may have gaps.', low=0, high=1
            ),
            False,
            holds="at start",
        ),
        SeriesKind("min_levels", "plant", number("share", "Of its volume: the least after a step.", high=1)),
        SeriesKind("max_levels", "plant", number("share", "The most.", high=1)),
        SeriesKind("charge_costs", "plant", number("charge_cost", "Replaces the storage's own.")),
        SeriesKind("link_ratings", "link", number("share", "Factor on a link's ratings.", low=0)),
        SeriesKind("link_reverse_ratings", "link", number("share", "Replaces that factor for the way back.")),
        SeriesKind("link_efficiencies", "link", number("efficiency", "Replaces a link's, both ways.", above=0, high=1)),
        SeriesKind(
            "link_reverse_efficiencies", "link", number("efficiency", "Replaces that for the way back.", above=0)
        ),
        SeriesKind("link_costs", "link", number("marginal_cost", "Replaces a link's, both ways.")),
        SeriesKind("link_reverse_costs", "link", number("marginal_cost", "Replaces that for the way back.")),
        SeriesKind("sector_profiles", "sector", number("factor", "Its demand over its mean demand.", low=0)),
        SeriesKind("marginal_costs", "plant", number("marginal_cost", "Replaces the plant's own.")),
        SeriesKind("fuel_prices", "fuel", number("price", "Replaces the price in `fuels`.")),
        SeriesKind("shift_keys", "node", number("weight", "Replaces a node's shift_key."), used_by="gsk"),
        SeriesKind("line_ratings", "line", number("share", "Factor on a line's ratings.", low=0)),
        SeriesKind(
            "export_limits",
            "zone",
            number("limit_mw", "Its largest net position within a flow-based region; may have gaps.", low=0),
            False,
        ),
        SeriesKind("import_limits", "zone", number("limit_mw", "Its largest net import, likewise.", low=0), False),
        SeriesKind("heat_profile", "zone", number("share", "Factor on each plant's chp_share.", low=0, high=1)),
        SeriesKind(
            "cycling_profile",
            "zone",
            number("factor", "On each plant's cycling_cost: positive in a day's peak, and negative in its trough."),
        ),
        SeriesKind("heat_demand", "heat_area", number("demand_mw", "Heat to be served.", low=0)),
        SeriesKind("reserve_up", "zone", number("reserve_mw", "Upward reserve to be held.", low=0), used_by="reserves"),
        SeriesKind(
            "reserve_down", "zone", number("reserve_mw", "Downward reserve to be held.", low=0), used_by="reserves"
        ),
        SeriesKind(
            "wind_speed",
            "node",
            number("speed_m_per_s", "At `options.wind_height_m`, for plants with hub_height_m.", low=0, high=100),
        ),
        SeriesKind(
            "observed_net_positions",
            "zone",
            number("net_position_mw", "For a calibrated base case and backtests; may have gaps."),
            False,
        ),
        SeriesKind(
            "observed_regional_positions",
            "zone",
            number(
                "net_position_mw", "Trade with the zones that have this series, as JAO publishes it; may have gaps."
            ),
            False,
        ),
        SeriesKind("observed_flows", "line", number("flow_mw", "For a calibrated base case; may have gaps."), False),
    )
}
