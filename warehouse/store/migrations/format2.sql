-- From format 1. Its runs keep their rows, and have nulls in the new columns.
-- No migration updates a table, since DuckDB could not alter it again in the same transaction.

alter table meta.runs add column format integer default 1;
alter table result.link_flows add column forward_shadow_price double;
alter table result.link_flows add column reverse_shadow_price double;
alter table result.exchanges add column shadow_price double;
alter table result.exchanges add column joint_shadow_price double;
alter table result.hubs add column price double;
alter table result.constraints add column kind varchar;

create table result.allocations (
    run_id integer,
    stage varchar,
    step integer,
    from_zone varchar,
    to_zone varchar,
    allocated_mw double,
    nominated_mw double,
    shadow_price double
);

alter table result.domain_slices add column other_trade varchar;
alter table result.domain_slices alter other_trade type varchar using 'as cleared';
alter table result.binding_limits add column direction varchar;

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
    min_ram_share double
);

alter table result.dispatch add column shadow_price double;
alter table result.storage add column water_value double;
alter table result.hubs add column node varchar;
alter table result.plants add column must_run boolean;
alter table result.plants add column on_hours_before double;
alter table meta.checks add column skip_reason varchar;
alter table meta.checks add column validation varchar;

create table result.row_counts (
    run_id integer,
    table_name varchar,
    stored_rows bigint
);

create table result.price_areas (
    run_id integer,
    stage varchar,
    node varchar,
    area varchar,
    island integer
);

create table result.outage_factors (
    run_id integer,
    whole_grid boolean,
    line varchar,
    outage varchar,
    member varchar,
    lodf double
);

alter table result.steps add column ramp_hours double;
alter table result.steps add column energy_hours double;
alter table result.steps add column start_weight double;
alter table result.steps alter ramp_hours type double using duration_hours;
alter table result.steps alter energy_hours type double using weight_hours;
alter table result.steps alter start_weight type double using weight_hours / duration_hours;

alter table result.links add column reverse_efficiency double;
alter table result.links add column marginal_cost double;
alter table result.links add column reverse_marginal_cost double;
alter table result.links add column cost_slope double;
alter table result.links add column fixed_cost double;
alter table result.links alter reverse_efficiency type double using efficiency;
alter table result.links alter marginal_cost type double using 0;
alter table result.links alter reverse_marginal_cost type double using 0;
alter table result.links alter cost_slope type double using 0;
alter table result.links alter fixed_cost type double using 0;

alter table result.plants add column is_storage boolean;
alter table result.plants add column start_max_mw double;
alter table result.plants add column stop_max_mw double;
alter table result.plants add column start_min_mw double;
alter table result.plants add column stop_min_mw double;
alter table result.plants add column trips boolean;
alter table result.plants add column initial_output_mw double;
alter table result.plants add column min_mean_mw double;
alter table result.plants add column max_mean_mw double;
alter table result.plants alter is_storage type boolean using storage_mwh > 0;
alter table result.plants alter start_min_mw type double using 0;
alter table result.plants alter stop_min_mw type double using 0;
alter table result.plants alter trips type boolean using true;

alter table result.heat_units add column standing_loss double;
alter table result.heat_units alter standing_loss type double using 0;

create table result.set_points (
    run_id integer,
    stage varchar,
    step integer,
    kind varchar,
    id varchar,
    value double
);
