-- The fixed tables of format 5. Raw and staged tables are made on loading, and models on running.
-- A column's comment is its description in every model that passes it on. Fact tables have no keys,
-- which would make them several times slower and larger; uniqueness is a check.

create schema meta;
create schema raw;
create schema staged;
create schema result;

create table meta.format (
    version integer not null
);

create sequence meta.dataset_ids;
create table meta.datasets (
    dataset_id integer primary key, -- One version of a data set.
    dataset varchar not null, -- The data set's name.
    version integer not null, -- Counts the loads of this name that differed.
    fingerprint varchar not null,
    formats varchar,
    options varchar,
    time_zone varchar,
    notes varchar[],
    loaded_at timestamp
);

create table meta.studies (
    study varchar primary key, -- The study's name.
    baseline varchar, -- The scenario that the others are compared with.
    scenarios varchar[]
);

create sequence meta.run_ids;
create table meta.runs (
    run_id integer primary key, -- The run that gave this row; for totals, the scenario's latest.
    study varchar not null, -- The study's name.
    scenario varchar not null, -- The scenario's name.
    status varchar not null, -- pending, published or failed.
    appends boolean not null, -- Whether it adds a period to earlier runs, or replaces them.
    dataset_id integer not null, -- One version of a data set.
    fingerprint varchar not null,
    settings varchar not null, -- Every scenario key with its value, as JSON.
    sweep varchar not null, -- The swept keys and their values, as JSON.
    code_version varchar not null, -- The gridmart that solved it.
    created_at timestamp not null, -- When it was stored, in UTC.
    notes varchar, -- Its warnings, one a line.
    error varchar, -- Why it failed.
    format integer -- The warehouse format that it was stored in. Format 1 lacks most shadow prices.
);

create table meta.checks (
    dataset_id integer, -- The data set of an input check.
    run_id integer, -- The run of a result check.
    check_name varchar not null, -- The view in `audit` that lists the offending rows, or a suite's expectation.
    blocking boolean not null, -- Whether failing it keeps a run from being published.
    passed boolean not null, -- Whether no row offends.
    offending_rows bigint, -- How many do.
    example varchar, -- One of them.
    checked_at timestamp, -- When, in UTC.
    skip_reason varchar, -- Where and why it could not apply; null if it applied everywhere.
    validation varchar -- For a suite's expectation: Great Expectations' result, as JSON.
);

create table meta.models (
    name varchar not null,
    study varchar,
    source varchar not null
);

create table result.stages (
    run_id integer,
    stage varchar, -- base_case, market or redispatch.
    recipe varchar, -- The market design or kind of base case.
    holds_lines boolean, -- Whether the stage enforces line ratings on the whole grid.
    security varchar -- n-0, n-1 or curative.
);

-- How many rows of each table were stored, so that the loss of any shows.
create table result.row_counts (
    run_id integer,
    table_name varchar,
    stored_rows bigint
);

create table result.steps (
    run_id integer,
    step integer, -- Position in the data set, from 0.
    time timestamp, -- The step's start, in UTC.
    local_time timestamp, -- The same in the data set's time zone.
    duration_hours double, -- The step's length.
    weight_hours double, -- Hours that the step counts for in totals.
    window_index integer, -- The window that solved it, from 0.
    ramp_hours double,
    energy_hours double,
    start_weight double
);

create table result.nodes (
    run_id integer,
    node varchar, -- The node's id.
    zone varchar, -- The bidding zone, in this scenario's layout.
    control_area varchar, -- The control area.
    lat double, -- Latitude in degrees.
    lon double -- Longitude in degrees.
);

-- The nodes that share a price in a zonal market or a reduced grid. A node with a nodal price has no row.
create table result.price_areas (
    run_id integer,
    stage varchar,
    node varchar,
    area varchar, -- Its zone, or the part of it that clears apart.
    island integer -- Areas with the same number can trade without a link that the market decides.
);

create table result.lines (
    run_id integer,
    line varchar, -- The line's id.
    from_node varchar, -- Flow is positive from here.
    to_node varchar, -- The other end.
    from_zone varchar, -- The zone that a positive flow or exchange leaves.
    to_zone varchar, -- The zone that it enters.
    reactance_pu double, -- Per unit on 100 MVA.
    resistance_pu double, -- Per unit on 100 MVA.
    capacity_mw double, -- The rating.
    reverse_capacity_mw double, -- The rating towards from_node.
    emergency_capacity_mw double, -- The rating after an outage, if it has its own.
    shift_min_deg double,
    shift_max_deg double,
    circuits double, -- Parallel circuits.
    contingency boolean, -- Whether it is an outage under N-1.
    monitored boolean, -- Whether redispatch enforces it.
    voltage_kv double, -- Its voltage level.
    base_case_margin double -- The share cut from its ratings in the base case, if that has margins of its own.
);

create table result.contingencies (
    run_id integer,
    contingency varchar,
    line varchar
);

create table result.skipped_outages (
    run_id integer,
    outage varchar -- The line or group whose loss would split an island.
);

create table result.links (
    run_id integer,
    link varchar, -- The link's id.
    from_node varchar, -- Flow is positive from here.
    to_node varchar, -- The other end.
    from_zone varchar, -- The zone that a positive flow or exchange leaves.
    to_zone varchar, -- The zone that it enters.
    capacity_mw double, -- The rating.
    reverse_capacity_mw double, -- The rating towards from_node.
    efficiency double, -- The share that arrives.
    reverse_efficiency double, -- The share that arrives when sent back.
    marginal_cost double, -- Per MWh sent.
    reverse_marginal_cost double, -- Per MWh sent back.
    cost_slope double,
    fixed_cost double
);

create table result.plants (
    run_id integer,
    plant varchar, -- The plant's id.
    node varchar, -- The node's id.
    zone varchar, -- The bidding zone, in this scenario's layout.
    technology varchar, -- The plant's technology.
    fuel varchar, -- The plant's fuel.
    capacity_mw double, -- Its largest output.
    cost_slope double,
    fixed_cost double,
    start_cost double,
    stop_cost double,
    emissions_t_per_mwh double, -- CO2 per MWh of output.
    variable boolean, -- Wind, sun or run of river.
    flexible boolean, -- Neither variable nor a storage, and not excluded by the scenario.
    redispatchable boolean, -- Whether redispatch may move it.
    committed boolean, -- Whether it has an on/off decision.
    is_binary boolean,
    move_penalty double,
    min_up_hours double,
    min_down_hours double,
    ramp_up_mw_per_h double,
    ramp_down_mw_per_h double,
    full_load_hours double,
    reserve_mw double,
    storage_mwh double, -- Its storage; zero for none.
    charge_mw double, -- Its largest charging power.
    efficiency double,
    discharge_efficiency double,
    standing_loss double,
    must_run boolean,
    on_hours_before double,
    is_storage boolean,
    start_max_mw double,
    stop_max_mw double,
    start_min_mw double,
    stop_min_mw double,
    trips boolean,
    initial_output_mw double,
    min_mean_mw double, -- Its least energy, for each of the steps' energy_hours.
    max_mean_mw double, -- The most.
    markup double -- The part of its marginal cost that is no real cost.
);

-- Between from_mw and to_mw, a plant's kinks add extra_cost * output - offset_per_h to its hourly cost.
create table result.cost_segments (
    run_id integer,
    plant varchar,
    from_mw double,
    to_mw double,
    extra_cost double,
    offset_per_h double
);

create table result.heat_units (
    run_id integer,
    unit varchar, -- The heat unit's id.
    heat_area varchar, -- The heat area.
    kind varchar, -- chp, boiler, power_to_heat or storage.
    plant varchar,
    node varchar,
    zone varchar, -- The zone that bears its cost.
    capacity_mw double,
    marginal_cost double,
    efficiency double,
    storage_mwh double,
    power_per_heat double,
    power_loss_per_heat double,
    standing_loss double
);

create table result.solves (
    run_id integer,
    stage varchar,
    step integer,
    objective double, -- What the stage minimised, constants included.
    mip_gap double, -- The largest relative gap that a MILP stopped at.
    top_cost double,
    solve_seconds double -- Wall time from arrays in to arrays out, summed over the windows.
);

create table result.dispatch (
    run_id integer,
    stage varchar,
    step integer,
    plant varchar,
    generation_mw double, -- Output; for a storage, its discharge.
    available_mw double, -- The most that it could give.
    min_mw double,
    must_run_mw double,
    marginal_cost double, -- Per MWh at zero output, with this step's fuel and CO2 prices.
    online double, -- 1 on, 0 off, between in the linear relaxation; 1 without commitment.
    started double, -- 1 if it starts in this step.
    stopped double, -- 1 if it stops in this step.
    reserve_up_mw double, -- Upward reserve held.
    reserve_down_mw double, -- Downward reserve held.
    response_mw double, -- Kept free both ways to balance forecast errors.
    shadow_price double -- What its ramps, energy limit, reserves, heat and own constraints add to its cost per MWh.
);

create table result.storage (
    run_id integer,
    stage varchar,
    step integer,
    plant varchar, -- The plant's id.
    charge_mw double, -- Power drawn for charging.
    inflow_mw double, -- Natural inflow.
    spill_mw double, -- Inflow let go.
    level_before_mwh double, -- The level at the step's start.
    level_mwh double, -- The level at its end.
    water_value double, -- What one more MWh in store would save; 0 where redispatch holds it to its schedule.
    room_price double -- What the room that it keeps for curative actions adds to the cost of charging.
);

create table result.balances (
    run_id integer,
    stage varchar,
    step integer,
    node varchar,
    demand_mw double, -- Fixed demand.
    bid_mw double, -- Demand cleared from a bid.
    bid_max_price double,
    bid_price_slope double,
    bid_max_mw double,
    power_to_heat_mw double, -- Power drawn for heat.
    lost_load_mw double, -- Demand not served.
    dumped_mw double, -- Generation that nobody could take.
    injection_mw double, -- Supply less demand.
    price double, -- The cost of one more MWh of demand here; null for a given dispatch.
    angle_rad double, -- Voltage angle.
    imbalance_mw double, -- What the market left on an island; zero unless the data has no lines.
    last_resort_mw double -- What it needs beyond losing all its demand, supplied at `costs.last_resort`.
);

create table result.line_flows (
    run_id integer,
    stage varchar,
    step integer,
    line varchar,
    flow_mw double, -- Physical flow, positive from from_node.
    loss_mw double, -- Power lost on the way.
    shift_deg double, -- The phase shift.
    rating_factor double
);

create table result.link_flows (
    run_id integer,
    stage varchar,
    step integer,
    link varchar, -- The link's id.
    flow_mw double, -- What leaves from_node; to_node gets this less the loss.
    loss_mw double, -- Power lost on the way.
    forward_shadow_price double, -- What one more MW sent forward would save in an hour; null for a flow left open.
    reverse_shadow_price double, -- The same, sent back.
    risk_margin_mw double -- Kept free both ways for the forecast errors that it passes on.
);

create table result.set_points (
    run_id integer,
    stage varchar,
    step integer,
    kind varchar, -- output, discharge, charge, level or flow.
    id varchar, -- The plant or link.
    value double -- In MW, and a level in MWh.
);

create table result.heat (
    run_id integer,
    stage varchar,
    step integer,
    unit varchar,
    heat_mw double, -- Heat output.
    charge_mw double, -- Heat put into storage.
    level_before_mwh double,
    level_mwh double -- The level at the step's end.
);

create table result.heat_balances (
    run_id integer,
    stage varchar,
    step integer,
    heat_area varchar, -- The heat area.
    demand_mw double, -- Heat demand.
    unserved_mw double, -- Heat not served.
    price double -- The cost of one more MWh of heat.
);

create table result.reserves (
    run_id integer,
    stage varchar,
    step integer,
    zone varchar, -- The bidding zone.
    up_required_mw double, -- Upward reserve asked for.
    up_shortage_mw double, -- The part of it not held.
    up_price double, -- The cost of one more MW of it for an hour.
    down_required_mw double, -- Downward reserve asked for.
    down_shortage_mw double, -- The part of it not held.
    down_price double, -- The cost of one more MW of it for an hour.
    up_imported_mw double, -- Upward reserve that other zones hold for it, less what it holds for them.
    down_imported_mw double -- The same, downward.
);

create table result.exchanges (
    run_id integer,
    stage varchar,
    step integer,
    from_zone varchar, -- The exporter.
    to_zone varchar, -- The importer.
    exchange_mw double, -- Scheduled trade in this direction.
    ntc_mw double, -- The capacity that the market had.
    shadow_price double, -- What one more MW of this NTC would save in an hour.
    joint_shadow_price double -- The sum of those of the joint NTCs that cover it.
);

create table result.transfers (
    run_id integer,
    stage varchar,
    step integer,
    from_zone varchar,
    to_zone varchar,
    base_exchange_mw double, -- The border's flow in the nodal base case.
    shift_mw double, -- The largest further shift that is secure.
    trm_mw double, -- Transmission reliability margin.
    limiting_line varchar, -- The line that limits the shift.
    limiting_outage varchar -- The outage under which it does; null for the intact grid.
);

create table result.binding_limits (
    run_id integer,
    stage varchar,
    step integer,
    line varchar, -- The line's id.
    outage varchar, -- The line or group that is out; null for the intact grid.
    flow_mw double, -- The line's flow under that outage.
    limit_mw double, -- Its limit in that direction.
    risk_margin_mw double, -- The margin that a chance constraint keeps.
    shadow_price double, -- What one more MW of this limit would save in an hour.
    direction varchar, -- forward or reverse.
    relief_mw double, -- For a permanent rating after an outage: what curative actions take off the flow. Else null.
    reserve_margin_mw double -- The capacity held for reserve: what calling all of it would add to the flow.
);

create table result.n1_overloads (
    run_id integer,
    stage varchar,
    step integer,
    line varchar, -- The line's id.
    outage varchar, -- The outage that loads it most.
    flow_mw double, -- The line's flow under that outage.
    limit_mw double, -- Its emergency rating.
    risk_margin_mw double, -- Always null.
    shadow_price double -- Always null.
);

create table result.n1_replays (
    run_id integer,
    stage varchar,
    step integer,
    line varchar,
    outage varchar,
    overload_mw double
);

-- Written by the gate, from load flows of its own: a line's flow after an outage gains lodf times each member's.
create table result.outage_factors (
    run_id integer,
    whole_grid boolean, -- False for the lines among a hybrid market's nodal zones.
    line varchar,
    outage varchar,
    member varchar,
    lodf double
);

create table result.cnecs (
    run_id integer,
    stage varchar,
    step integer,
    cnec integer, -- The row's number within its step.
    ptdf_step integer,
    line varchar, -- The critical network element.
    outage varchar, -- The line or group that is out; null for the intact grid.
    direction varchar, -- forward or reverse. Flows and PTDFs are signed in this direction.
    fmax_mw double, -- The full rating.
    frm_mw double, -- Flow reliability margin, with any risk margin.
    fav_mw double, -- Final adjustment value.
    fref_mw double, -- The base case's flow under this outage.
    f0_mw double, -- The flow at zero net positions.
    amr_mw double, -- What the minRAM floor adds.
    risk_margin_mw double, -- The margin that a chance constraint keeps.
    ram_mw double, -- The margin that the market had.
    shadow_price double, -- What one more MW of this limit would save in an hour.
    fuaf_mw double -- The flow of trade outside the region; null where it is not known.
);

-- Totals over a window of the CNECs that result.cnecs leaves out, at the window's first step.
create table result.idle_cnecs (
    run_id integer,
    stage varchar,
    step integer,
    line varchar,
    outage varchar,
    direction varchar,
    hours double,
    hours_meeting_70 double,
    mean_ram_share double,
    min_ram_share double,
    mean_trade_share double,
    min_trade_share double
);

create table result.cnec_ptdfs (
    run_id integer,
    stage varchar,
    step integer,
    cnec integer,
    ptdfs double[]
);

create table result.hubs (
    run_id integer,
    stage varchar,
    step integer,
    hub varchar, -- A zone of the region, or one end of a link.
    hub_index integer,
    link varchar, -- The link of a virtual hub; null for a zone.
    island integer,
    position_mw double, -- Its net position within the region.
    island_total_mw double, -- Only in runs of format 1; the positions on an island sum to zero.
    min_mw double,
    max_mw double,
    long_term_mw double, -- The part that long-term allocations carry.
    domain_share double, -- The flow-based domain's weight in its hull with those; 1 without.
    price double, -- The price at this hub.
    node varchar -- The converter of a virtual hub.
);

create table result.allocations (
    run_id integer,
    stage varchar,
    step integer,
    from_zone varchar, -- The exporter.
    to_zone varchar, -- The importer.
    allocated_mw double, -- The long-term allocation.
    nominated_mw double, -- The trade that relies on it, beyond the flow-based domain.
    shadow_price double -- What one more MW of it would save in an hour, at the same domain share.
);

create table result.flow_parts (
    run_id integer,
    stage varchar,
    step integer,
    line varchar, -- The critical network element.
    outage varchar, -- The line or group that is out; null for the intact grid.
    flow_mw double, -- The market's physical flow, which the parts sum to.
    internal_mw double, -- From trade within the line's own zone.
    loop_mw double, -- From trade within other zones.
    import_export_mw double, -- From exchanges of the line's own zones.
    transit_mw double, -- From exchanges between other zones.
    phase_shift_mw double -- From phase shifters.
);

create table result.price_parts (
    run_id integer,
    stage varchar,
    step integer,
    zone varchar, -- The bidding zone, in this scenario's layout.
    kind varchar,
    element varchar,
    outage varchar, -- The line or group that is out; null for the intact grid.
    direction varchar, -- forward or reverse, for a line or link.
    shadow_price double, -- What one more MW of this limit would save in an hour.
    price_part double
);

create table result.targets (
    run_id integer,
    stage varchar,
    step integer,
    kind varchar, -- observed_net_position, observed_flow, control_area_position, given_output or border_limit.
    id varchar, -- The zone, line, control area, plant or border of regions.
    target_mw double, -- What it should be.
    value_mw double, -- What it is.
    penalty double
);

create table result.constraints (
    run_id integer,
    stage varchar,
    step integer,
    name varchar, -- The joint NTC or own constraint.
    value double, -- Its left side; one over a window stands at the window's first step.
    lower double, -- Its lower bound.
    upper double, -- Its upper bound.
    shadow_price double, -- What one more unit of its bound would save.
    kind varchar -- joint_ntc; or for an own constraint on_plants, or on_more if it bounds storage or flows too.
);

create table result.samples (
    run_id integer,
    stage varchar,
    step integer,
    sample integer, -- The sample's number, from 0.
    error_mw double,
    redispatch_cost double,
    up_mw double,
    down_mw double,
    curtailed_mw double,
    lost_load_mw double,
    dumped_mw double,
    response_mw double,
    response_cost double,
    last_resort_mw double
);

create table result.action_ranges (
    run_id integer,
    kind varchar,
    id varchar,
    down double,
    up double
);

create table result.curative_actions (
    run_id integer,
    stage varchar,
    step integer,
    outage varchar, -- The line or group that is out.
    kind varchar, -- plant, link or phase_shifter.
    id varchar, -- The plant, link or line that acts.
    change double
);

create table result.siting (
    run_id integer,
    plant varchar, -- The id of what is built there.
    candidate varchar, -- Its id in `candidates`.
    node varchar, -- The node's id.
    built_mw double, -- The capacity that is built; zero for none.
    max_mw double, -- The most that could be.
    cost_per_mw_year double -- Its annuity and fixed cost.
);

create table result.region_ptdfs (
    run_id integer,
    from_region varchar, -- A border's flow is positive from this region of the reduced grid.
    to_region varchar, -- The region on its other side.
    region varchar, -- The region that exports, to all nodes of the island alike.
    node varchar, -- In its place, a converter in it; else null.
    ptdf double -- The border's flow per MW.
);

create table result.region_flows (
    run_id integer,
    stage varchar,
    step integer,
    from_region varchar, -- A border's flow is positive from this region of the reduced grid.
    to_region varchar, -- The region on its other side.
    scheduled_mw double,
    offset_mw double,
    flow_mw double,
    limit_mw double, -- The border's limit from from_region.
    reverse_limit_mw double, -- Its limit towards it.
    shadow_price double
);

create table result.zone_groups (
    run_id integer,
    zone_group varchar, -- A name in `zones.groups`, or `all`.
    zone varchar
);

-- Analyses on request. Each belongs to a run, or else to a data set.

create table result.essential_cnecs (
    run_id integer,
    dataset_id integer,
    method varchar, -- conditional or unconditional.
    impact_threshold double, -- Outages that change a loading by less were screened out.
    line varchar, -- The line's id.
    outage varchar -- The line or group that is out; null for the intact grid.
);

create table result.domain_facets (
    run_id integer,
    dataset_id integer,
    time timestamp, -- The step's start, in UTC.
    line varchar, -- The critical network element.
    outage varchar, -- The line or group that is out; null for the intact grid.
    direction varchar, -- forward or reverse.
    ram_mw double -- The row's margin.
);

create table result.domain_ranges (
    run_id integer,
    dataset_id integer,
    time timestamp, -- The step's start, in UTC.
    hub varchar, -- A zone of the region, or one end of a link.
    min_position_mw double, -- The lowest net position that the domain allows.
    max_position_mw double -- The highest.
);

create table result.domain_exchanges (
    run_id integer,
    dataset_id integer,
    time timestamp, -- The step's start, in UTC.
    from_zone varchar, -- The exporter.
    to_zone varchar, -- The importer.
    max_exchange_mw double -- The most that they can trade while all other zones are at zero.
);

create table result.domain_slices (
    run_id integer,
    dataset_id integer,
    time timestamp, -- The step's start, in UTC.
    x_border varchar, -- The first border, as FROM>TO.
    y_border varchar, -- The second.
    vertex integer, -- Counts counter-clockwise, from 0.
    x_mw double, -- Exchange over the first border.
    y_mw double, -- Exchange over the second.
    line varchar, -- The element that limits the edge to the next vertex; null if that side is open or a link limits it.
    outage varchar, -- Its outage.
    other_trade varchar -- `as cleared` for a slice; `free` for the domain's projection, taken where that slice is flat.
);

create table result.nodal_ptdfs (
    run_id integer,
    dataset_id integer,
    line varchar, -- The line's id.
    node varchar, -- Where a MW is injected.
    reference varchar, -- Where it is withdrawn; null for all nodes of the island alike.
    ptdf double -- The flow that this puts on the line.
);

create table result.lodfs (
    run_id integer,
    dataset_id integer,
    line varchar, -- The line's id.
    outage varchar, -- The line or group that is out.
    member varchar, -- The line itself, or one of the group's.
    lodf double -- The share of the member's flow that moves to the line. One that loses a circuit is scaled to its full rating.
);

create table result.shift_keys (
    run_id integer,
    dataset_id integer,
    time timestamp, -- The step's start, in UTC.
    gsk varchar, -- The shift key; `scenario` for the scenario's own mix by zone.
    zone varchar, -- The bidding zone, or a part of it that clears apart.
    node varchar, -- The node's id.
    share double -- Its share of a change in the zone's net position.
);

create table result.zonal_ptdfs (
    run_id integer,
    dataset_id integer,
    time timestamp, -- The step's start, in UTC.
    gsk varchar, -- The shift key; `scenario` for the scenario's own mix by zone.
    line varchar, -- The line's id.
    zone varchar, -- The zone that exports a MW.
    reference varchar, -- Where it is withdrawn; null for all nodes alike.
    ptdf double -- The flow that this puts on the line.
);

create table result.ptdf_statistics (
    run_id integer,
    dataset_id integer,
    line varchar, -- The critical network element.
    from_zone varchar, -- The exporter.
    to_zone varchar, -- The importer.
    gsk varchar, -- The shift key.
    observations integer, -- Steps times outages, the intact grid included.
    mean_ptdf double, -- The mean of the zone-to-zone PTDF over these.
    standard_deviation double, -- Its standard deviation.
    p_value double -- Of a one-way ANOVA that all the shift keys have one mean; null if nothing varies.
);
